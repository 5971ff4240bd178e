import { obtain } from "../../base/collections.ts";
import type { Position } from "../../base/position.ts";
import { formatPosition } from "../../config/problem.ts";
import type { Finding } from "../checks/finding.ts";
import { curlCommand } from "../probes/probe.ts";
import { fact, html, type Markup } from "./html.ts";

/** Draws findings, warnings before notes. Findings that differ only in their line are drawn once. */
export function findingBlocks(findings: readonly Finding[]): Markup[] {
  const alike = new Map<string, { finding: Finding; lines: Position[] }>();
  const rank = ({ severity }: Finding): number => Number(severity === "note");
  for (const finding of findings.toSorted((a, b) => rank(a) - rank(b))) {
    const { code, message, fix, example, at } = finding;
    const key = JSON.stringify([code, message, fix, example && curlCommand(example)]);
    obtain(alike, key, () => ({ finding, lines: [] })).lines.push(at);
  }
  return [...alike.values()].map(({ finding, lines }) => block(finding, lines));
}

function block({ severity, code, message, fix, example }: Finding, lines: readonly Position[]): Markup {
  const isRepeated = lines.length > 1;
  return html`<details class="finding ${severity}">
    <summary><b>${severity}: ${code}</b> ${message}.${isRepeated && ` (${lines.length} lines)`}</summary>
    <dl>
      ${fix && fact("Fix", `${fix}.`)}
      ${example && fact("See", html`<code>${curlCommand(example)}</code>`)}
      ${fact(isRepeated ? "Lines" : "Line", lines.map(formatPosition).join(", "))}
    </dl>
  </details>`;
}
