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
  "td img{vertical-align:middle;margin-right:.5rem}tr>:nth-child(4){text-align:left;white-space:normal}" +
  // On a phone the name needs the room more than the time does.
  "@media(max-width:30rem){tr>:nth-child(3){display:none}}";

function formatSize(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(bytes || 1) / 10));
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${" KMGT"[power]}iB`;
}

function iconMarkup({ icon, alt }: ListingEntry): string {
  const text = alt ? `[${escapeHtml(toText(alt))}]` : "";
  return icon ? `<img src="${escapeHtml(escapeUrl(icon))}" alt="${text}">` : text && `${text} `;
}

function row(entry: ListingEntry, { options }: Order, hasIcons: boolean, hasDescriptions: boolean): string {
  const { name, size, modified, description = "" } = entry;
  const slash = size === undefined ? "/" : "";
  // A colon in a relative link would make the name's start a scheme.
  const link = `<a href="${escapeHtml(escapePath(name).replaceAll(":", "%3A"))}${slash}">`;
  const icon = hasIcons ? iconMarkup(entry) : "";
  const start = options & IndexOption.IconsAreLinks ? link + icon : icon + link;
  const cells = [
    `${start}${escapeHtml(escapeControls(toText(name)))}${slash}</a>`,
    size === undefined ? "" : formatSize(size),
    modified?.toJSON()?.slice(0, 16).replace("T", " ") ?? "",
    ...(hasDescriptions ? [description] : []),
  ];
  return `<tr><td>${cells.join("</td><td>")}</td></tr>`;
}

function heading(column: Column, label: string, order: Order): string {
  if (order.options & (IndexOption.IgnoreClient | IndexOption.SuppressColumnSorting))
    return `<th>${label}</th>`;
  const state = column === order.column ? ` aria-sort="${order.isDescending ? "de" : "a"}scending"` : "";
  return `<th${state}><a href="${escapeHtml(escapeUrl(queryFor(column, order)))}">${label}</a></th>`;
}

/** Returns a listing's table. It has a column of descriptions only if some entry has one. */
export function listingTable(entries: readonly ListingEntry[], order: Order, hasIcons: boolean): string {
  const hasDescriptions =
    !(order.options & IndexOption.SuppressDescription) && entries.some(({ description }) => description);
  const headings = [
    heading("N", "Name", order),
    heading("S", "Size", order),
    heading("M", "Modified (UTC)", order),
    hasDescriptions ? heading("D", "Description", order) : "",
  ];
  const rows = entries.map((entry) => row(entry, order, hasIcons, hasDescriptions));
  return ["<table>", `<tr>${headings.join("")}</tr>`, ...rows, "</table>"].join("\n");
}

/** Returns a listing's page from its parts, which are markup. A header takes the heading's place, as in Apache. */
export function listingPage(path: Bytes, header: string | undefined, table: string, footer: string): Buffer {
  const title = `Index of ${escapeControls(toText(path))}`;
  return page(title, [header ?? `<h1>${escapeHtml(title)}</h1>`, table, footer].join("\n"), STYLE);
}
