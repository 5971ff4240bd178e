// Renders the status page, which has no script and loads nothing else.

import { escapeHtml } from "../base/escape.ts";
import { htmlPage, NO_ICON } from "../base/html.ts";
import type { Status } from "./status.ts";
import { type Cell, type StatusTable, summarize } from "./summary.ts";

const STYLE = `
:root {
  color-scheme: light dark;
  --paper: #f6f7f9; --card: #fff; --ink: #1b2230; --faint: #586275; --rule: #d9dee7;
  --good: #17663f; --warning: #8a4b00; --bad: #b3261e;
}
@media (prefers-color-scheme: dark) {
  :root {
    --paper: #11151c; --card: #1a202b; --ink: #e6eaf2; --faint: #9ca8bd; --rule: #303a4b;
    --good: #8fdcb0; --warning: #f5c26b; --bad: #ffa39b;
  }
}
* { box-sizing: border-box; }
html { background: var(--paper); color: var(--ink); font: 100%/1.45 system-ui, sans-serif; }
body { max-width: 78rem; margin: 0 auto; padding: 1.5rem 1rem; font-size: .875rem; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.5rem; letter-spacing: -.02em; line-height: 1.2; }
h2 { margin: 1.75rem 0 .5rem; font-size: 1rem; }
p { margin: .25rem 0; color: var(--faint); }
a { color: inherit; }
footer { margin-top: 1.5rem; }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(9.5rem, 1fr)); gap: .5rem; margin: 1rem 0 0; }
dl div, pre, .table { border: 1px solid var(--rule); border-radius: .5rem; background: var(--card); }
dl div, pre { padding: .5rem .75rem; }
dt, thead th { color: var(--faint); font-size: .75rem; font-weight: 400; }
dd { margin: 0; font-weight: 600; }
pre { margin: .5rem 0 0; border-color: var(--bad); white-space: pre-wrap; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .4rem .75rem; text-align: left; vertical-align: baseline; }
thead th, .figure { white-space: nowrap; }
tbody tr { border-top: 1px solid var(--rule); }
.figure { text-align: right; }
.good { color: var(--good); }
.warning { color: var(--warning); }
.bad { color: var(--bad); }
.good, .warning, .bad { font-weight: 600; }

/* Each row becomes a card, and each cell carries its column's name. */
@media (max-width: 60rem) {
  thead { display: none; }
  table, tbody { display: block; }
  tr { display: grid; grid-template-columns: repeat(auto-fill, minmax(5.5rem, 1fr)); gap: .25rem .5rem; padding: .6rem .75rem; }
  tbody tr:first-child { border: 0; }
  th, td { grid-column: 1 / -1; padding: 0; }
  td::before { content: attr(data-column); margin-right: .5rem; color: var(--faint); font-size: .75rem; font-weight: 400; }
  .figure { grid-column: auto; text-align: left; white-space: normal; }
  .figure::before { display: block; }
}
`;

function classes(...names: (string | false | undefined)[]): string {
  const list = names.filter(Boolean).join(" ");
  return list && ` class="${list}"`;
}

function tableHtml({ title, columns, firstFigure, rows, note }: StatusTable): string {
  const head = columns.map(
    (name, at) => `<th scope="col"${classes(at >= firstFigure && "figure")}>${name}</th>`,
  );
  const cell = ({ text, tone }: Cell, at: number): string =>
    at === 0
      ? `<th scope="row">${escapeHtml(text)}</th>`
      : `<td data-column="${columns[at]}"${classes(at >= firstFigure && "figure", tone)}>${escapeHtml(text)}</td>`;
  return `<h2>${title}</h2>
<div class="table"><table aria-label="${title}">
<thead><tr>${head.join("")}</tr></thead>
<tbody>
${rows.map((row) => `<tr>${row.map(cell).join("")}</tr>`).join("\n")}
</tbody>
</table></div>${note ? `\n<p>${note}</p>` : ""}`;
}

export function statusHtml(status: Status, serverName: string): string {
  const { headline, facts, errors, tables } = summarize(status);
  const title = `Server status for ${serverName}`;
  const tiles = facts.map(
    ({ label, text, tone }) => `<div><dt>${label}</dt><dd${classes(tone)}>${escapeHtml(text)}</dd></div>`,
  );
  const body = `<h1>${escapeHtml(title)}</h1>
<p>${escapeHtml(headline)}</p>
<dl>${tiles.join("")}</dl>
${errors.length > 0 ? `<pre>${escapeHtml(errors.join("\n"))}</pre>` : ""}
${tables.map(tableHtml).join("\n")}
<footer><p>As of ${new Date(status.time).toUTCString()}. Rates are for about the last minute, and the rest since the start.
<a href="?refresh=5">Refresh every 5 seconds</a>, or see <a href="?auto">Apache's fields</a> or
<a href="?metrics">Prometheus metrics</a>.</p></footer>`;
  return htmlPage(title, STYLE, body, NO_ICON);
}
