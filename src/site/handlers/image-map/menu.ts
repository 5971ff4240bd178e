// The page of links that an image map gives to a browser which shows no images.
import { type Bytes, toText } from "../../../base/bytes.ts";
import { escapeControls, escapeHtml, escapeUrl } from "../../../base/escape.ts";
import type { MenuStyle } from "../../../config/model/rules/image-maps.ts";
import { page } from "../../pages/status-page.ts";
import { type Links, leadsNowhere } from "./links.ts";
import type { MapLine } from "./map-file.ts";

/** A comment is markup, which lets the map's author lay out a menu that is not `formatted`. */
function markupFor(line: MapLine, links: Links, style: MenuStyle): string {
  const { keyword, value, label = value } = line;
  links.read(line);
  if (keyword === "") return style === "semiformatted" ? "<br>\n" : "\n";
  if (keyword === "#") return style === "formatted" ? "" : `${toText(value)}\n`;
  if (keyword === "base" || value === "") return "";
  const isDefault = keyword === "default";
  const url = links.resolve(isDefault ? undefined : value);
  if (leadsNowhere(url)) return "";
  const link = `<a href="${escapeHtml(escapeUrl(url))}">${escapeHtml(toText(label))}</a>`;
  return style === "unformatted" ? link : `<p>${isDefault ? "(Default) " : ""}${link}</p>\n`;
}

export function menuPage(path: Bytes, lines: readonly MapLine[], links: Links, style: MenuStyle): Buffer {
  const title = `Menu for ${escapeControls(toText(path))}`;
  const heading = style === "formatted" ? `<h1>${escapeHtml(title)}</h1>\n<hr>\n` : "";
  return page(title, heading + lines.map((line) => markupFor(line, links, style)).join(""));
}
