import { obtain } from "../../base/collections.ts";
import { decodeFile } from "../../base/decode.ts";
import { plural } from "../../base/plural.ts";
import type { Position } from "../../base/position.ts";
import { wrap } from "../../base/wrap.ts";
import { readSource } from "../../config/files.ts";
import type { Loaded } from "../../config/load.ts";
import {
  formatPosition,
  fullMessage,
  PASSED_OVER,
  positionJson,
  type Severity,
} from "../../config/problem.ts";
import { startObstacles } from "../../daemon/preflight.ts";
import type { LoadedSnapshot } from "../../daemon/supervisor.ts";
import type { Finding } from "../../inspect/checks/finding.ts";
import { diagnose } from "../../inspect/checks/findings.ts";
import { curlCommand, exampleJson } from "../../inspect/probes/probe.ts";
import type { Flags } from "../arguments.ts";
import { labelled, type Paint, painter, print, printError, printJson } from "../output.ts";
import { load } from "../source.ts";

const EFFECTS = { matching: "which server gets a request", response: "the responses" } as const;
const COLOURS = { error: "red", warning: "yellow", note: "cyan" } as const;

/** Runs `-t`, which prints the errors on standard error and the other findings on standard output. */
export async function check(flags: Flags): Promise<number> {
  const findings = await findingsAtStart(await load(flags));
  const passedOver = findings.filter(({ code }) => code === PASSED_OVER.code).length;
  const count = (wanted: Severity): number => findings.filter(({ severity }) => severity === wanted).length;
  const ok = passes(findings, flags.strict);
  if (flags.json) {
    printJson(checkJson(findings, flags.strict));
    return ok ? 0 : 1;
  }

  const sources = new Map<string, string[]>();
  for (const finding of findings) {
    const quoted = sourceLine(finding.at, sources);
    if (finding.severity === "error") printError(...errorText(finding, quoted, painter(process.stderr)), "");
    else print([...findingText(finding, quoted, painter(process.stdout)), ""]);
  }
  const counts = (["error", "warning", "note"] as const)
    .filter(count)
    .map((kind) => plural(count(kind), kind));
  if (passedOver > 0) counts.push(`${plural(passedOver, "line")} passed over`);
  const verdict = ok
    ? "Syntax OK"
    : count("error") > 0
      ? "The configuration cannot be used"
      : "Failed under --strict";
  (ok ? print : printError)(
    `${verdict}${counts.length > 0 ? `: ${counts.join(", ")}` : ", and nothing to remark on"}.`,
  );
  return ok ? 0 : 1;
}

export function findingsOf(loaded: Loaded): Finding[] {
  return diagnose(loaded).map(withEffect);
}

/** Returns a configuration's findings, with whatever would make its start on this machine fail. */
export async function findingsAtStart({ config, problems, hosts }: LoadedSnapshot): Promise<Finding[]> {
  const obstacles = config ? await startObstacles(config, hosts !== undefined) : [];
  return findingsOf({ config, problems: [...problems, ...obstacles] });
}

function passes(findings: readonly Finding[], isStrict: boolean | undefined): boolean {
  return !findings.some(({ severity }) => severity === "error" || (isStrict && severity === "warning"));
}

export function checkJson(findings: readonly Finding[], isStrict = false): object {
  return { ok: passes(findings, isStrict), findings: findings.map(findingJson) };
}

function withEffect(finding: Finding): Finding {
  const { affects, message } = finding;
  return affects ? { ...finding, message: `${message}. The line could change ${EFFECTS[affects]}` } : finding;
}

export function findingJson(finding: Finding): object {
  const { code, severity, at, example } = finding;
  return {
    code,
    severity,
    ...positionJson(at),
    message: fullMessage(finding),
    example: example ? exampleJson(example) : null,
  };
}

function sourceLine({ file, line }: Position, sources: Map<string, string[]>): string | undefined {
  try {
    const text = obtain(sources, file, () => decodeFile(readSource(file)).split("\n"))
      [line - 1]?.trim()
      .replaceAll("\t", " ");
    return text && `${String(line).padStart(6)} | ${text.length > 90 ? `${text.slice(0, 89)}…` : text}`;
  } catch {
    return undefined;
  }
}

/** Lays out an error. It wraps only on a terminal, since editors and `grep` expect one line. */
function errorText(finding: Finding, quoted: string | undefined, paint: Paint): string[] {
  const lead = `${paint(`${formatPosition(finding.at)}:`, "bold")} ${paint("error:", "red")}`;
  const message = paint(fullMessage(finding));
  const lines = process.stderr.isTTY ? [lead, ...wrap(message, "  ")] : [`${lead} ${message}`];
  return quoted ? [...lines, paint(quoted, "dim")] : lines;
}

function findingText(
  { at, severity, code, message, fix, example }: Finding,
  quoted: string | undefined,
  paint: Paint,
): string[] {
  return [
    `${paint(`${formatPosition(at)}:`, "bold")} ${paint(`${severity}:`, COLOURS[severity])} ${code}`,
    ...(quoted ? [paint(quoted, "dim")] : []),
    ...labelled(paint, "  cause  ", `${message}.`),
    ...(fix ? labelled(paint, "  fix    ", `${fix}.`, "green") : []),
    ...(example ? [`${paint("  see    ", "dim")}${paint(curlCommand(example))}`] : []),
  ];
}
