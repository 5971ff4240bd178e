import { relative, resolve } from "node:path";
import { formatEndpoint } from "../../base/address.ts";
import { Failure } from "../../base/errors.ts";
import type { Loaded } from "../../config/load.ts";
import type { Config, Server } from "../../config/model/config.ts";
import type { Source } from "../../config/read/source.ts";
import { passedOverInEither } from "../../inspect/checks/passed-over.ts";
import type { Change } from "../../inspect/diff/changes.ts";
import { isWholeCopy, rootBeside, treeOf } from "../../inspect/diff/copied-tree.ts";
import { type Diff, diff, isEmpty } from "../../inspect/diff/diff.ts";
import { reasonFor } from "../../inspect/diff/reasons.ts";
import { exampleJson } from "../../inspect/probes/probe.ts";
import { formatAddress, rootOf, serverJson } from "../../inspect/words/servers.ts";
import type { Flags } from "../arguments.ts";
import { painter, print, printError, printJson } from "../output.ts";
import { passedOverJson, passedOverText } from "../passed-over.ts";
import { errorLines, load, ruleSet, sourceOf } from "../source.ts";
import { UsageError } from "../usage.ts";
import { diffText } from "./diff-text.ts";

export async function diffCommand(flags: Flags): Promise<number> {
  const { to, "to-root": toRoot, "to-rules": toRules } = flags;
  if (to === undefined && toRoot === undefined && toRules === undefined)
    throw new UsageError("diff needs --to FILE, --to-root FOLDER or --to-rules NAME");
  const rules = ruleSet(toRules) ?? flags.rules;
  const before = await loadSide("present", flags, sourceOf(flags));
  const next = { ...flags, file: to ?? flags.file, rules };
  const after = await loadSide("next", next, nextSource(next, before.config));
  const found = diff(before.config, after.config);
  const lines = passedOverInEither(before, after);
  const paint = painter(process.stdout);
  if (flags.json) printJson({ ...diffJson(found), ...passedOverJson(lines, flags.lenient) });
  else print([...diffText(found, paint), ...passedOverText(lines, paint)]);
  return flags.strict && !isEmpty(found) ? 1 : 0;
}

/** Returns the next configuration's source. A copied tree is read as if it had been put in the original's place. */
function nextSource(flags: Flags, present: Config): Source {
  const source = sourceOf(flags);
  const original = treeOf(present);
  if (flags["to-root"] !== undefined) {
    const copy = resolve(flags["to-root"]);
    const file = resolve(copy, flags.to ?? relative(original, present.main.at.file));
    return { ...source, file, copy: { original, copy } };
  }
  const copy = rootBeside(present, resolve(source.root, source.file));
  if (copy === undefined) return source;
  if (isWholeCopy(present, { original, copy })) return { ...source, copy: { original, copy } };
  printError(
    `Included files are read from ${original}. If ${copy} is the next root, name it with --to-root.`,
  );
  return source;
}

async function loadSide(side: string, flags: Flags, source: Source): Promise<Loaded & { config: Config }> {
  const { config, problems } = await load(flags, source);
  if (config) return { config, problems };
  throw new Failure([...errorLines(problems), `The ${side} configuration cannot be used.`].join("\n"));
}

function diffJson(found: Diff): object {
  const pairJson = ([from, to]: readonly [Server, Server]) => ({
    from: serverJson(from),
    to: serverJson(to),
  });
  return {
    changes: found.changes.filter(({ from, to }) => from && to).map(changeJson),
    complete: found.isComplete,
    refusals: found.changes.filter(({ from, to }) => !from || !to).map(changeJson),
    added: found.added.map(serverJson),
    removed: found.removed.map(serverJson),
    unreachable: found.unreachable.map(serverJson),
    roots: found.roots.map((pair) => ({
      ...pairJson(pair),
      before: rootOf(pair[0]),
      after: rootOf(pair[1]),
    })),
    certificates: found.certificates.map((pair) => ({
      ...pairJson(pair),
      before: certificatesJson(pair[0]),
      after: certificatesJson(pair[1]),
    })),
    closed: found.closed.map(formatAddress),
    opened: found.opened.map(formatAddress),
    protocols: found.protocols.map(([, { local, isTls }]) => ({
      via: formatEndpoint(local),
      from: isTls ? "http" : "https",
      to: isTls ? "https" : "http",
    })),
  };
}

function changeJson({ from, to, example: [before, after] }: Change): object {
  return {
    from: from ? serverJson(from) : null,
    to: to ? serverJson(to) : null,
    example: exampleJson(before),
    reasons: { from: reasonFor(before).text, to: reasonFor(after).text },
  };
}

function certificatesJson({ settings }: Server): object[] {
  return (settings.tls?.certificates ?? []).map(({ file, fingerprint }) => ({ file, fingerprint }));
}
