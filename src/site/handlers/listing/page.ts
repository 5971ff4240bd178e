import { type Bytes, toText } from "../../../base/bytes.ts";
import { escapeControls, escapeHtml, escapePath, escapeUrl } from "../../../base/escape.ts";
import { type Column, IndexOption } from "../../../config/model/rules/listing.ts";
import { page } from "../../pages/status-page.ts";
import { type ListingEntry, type Order, queryFor } from "./order.ts";

const STYLE =
  "h1{font-size:1.5rem}h1,td:first-child{overflow-wrap:anywhere}table{width:100%;border-collapse:collapse}" +
  "th,td{padding:.35rem 0;text-align:left;border-bottom:1px solid #8884}pre{white-space:pre-wrap}" +
  "th+th,td+td{padding-left:1.5rem;text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums}" +
  'th a{color:inherit}[aria-sort^=a]::after{content:" ↑"}[aria-sort^=d]::after{content:" ↓"}' +
  // On a phone the name needs the room more than the time does.
  "@media(max-width:30rem){th:last-child,td:last-child{display:none}}";

function formatSize(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(bytes || 1) / 10));
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${" KMGT"[power]}iB`;
}

function row({ name, size, modified }: ListingEntry): string {
  const slash = size === undefined ? "/" : "";
  // A colon in a relative link would make the name's start a scheme.
  const href = escapeHtml(escapePath(name).replaceAll(":", "%3A"));
  const cells = [
    `<a href="${href}${slash}">${escapeHtml(escapeControls(toText(name)))}${slash}</a>`,
    size === undefined ? "" : formatSize(size),
    modified?.toJSON()?.slice(0, 16).replace("T", " ") ?? "",
  ];
  return `<tr><td>${cells.join("</td><td>")}</td></tr>`;
}

function heading(column: Column, label: string, order: Order): string {
  if (order.options & (IndexOption.IgnoreClient | IndexOption.SuppressColumnSorting))
    return `<th>${label}</th>`;
  const state = column === order.column ? ` aria-sort="${order.isDescending ? "de" : "a"}scending"` : "";
  return `<th${state}><a href="${escapeHtml(escapeUrl(queryFor(column, order)))}">${label}</a></th>`;
}

/** `header` and `readme` are markup. A header takes the heading's place, as it did in Apache. */
export function listingPage(
  path: Bytes,
  entries: readonly ListingEntry[],
  order: Order,
  header?: string,
  readme = "",
): Buffer {
  const title = `Index of ${escapeControls(toText(path))}`;
  const parent = path === "/" ? [] : [{ name: "..", size: undefined, modified: undefined }];
  const table = [
    "<table>",
    `<tr>${heading("N", "Name", order)}${heading("S", "Size", order)}${heading("M", "Modified (UTC)", order)}</tr>`,
    ...[...parent, ...entries].map(row),
    "</table>",
  ];
  return page(title, [header ?? `<h1>${escapeHtml(title)}</h1>`, ...table, readme].join("\n"), STYLE);
}
