import { obtain } from "../../base/collections.ts";
import { decodeFile } from "../../base/decode.ts";
import { plural } from "../../base/plural.ts";
import type { Position } from "../../base/position.ts";
import { wrap } from "../../base/wrap.ts";
import { readSource } from "../../config/files.ts";
import {
  formatPosition,
  fullMessage,
  PASSED_OVER,
  positionJson,
  type Severity,
} from "../../config/problem.ts";
import { startObstacles } from "../../daemon/preflight.ts";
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
  const { config, problems, hosts } = await load(flags);
  const obstacles = config ? await startObstacles(config, hosts !== undefined) : [];
  const findings = diagnose({ config, problems: [...problems, ...obstacles] }).map(withEffect);
  const passedOver = findings.filter(({ code }) => code === PASSED_OVER.code).length;
  const count = (wanted: Severity): number => findings.filter(({ severity }) => severity === wanted).length;
  const ok = count("error") === 0 && !(flags.strict && count("warning") > 0);
  if (flags.json) {
    printJson({ ok, findings: findings.map(findingJson) });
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

function withEffect(finding: Finding): Finding {
  const { affects, message } = finding;
  return affects ? { ...finding, message: `${message}. The line could change ${EFFECTS[affects]}` } : finding;
}

function findingJson(finding: Finding): object {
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
