// The handler `imap-file`, which redirects a click on an image to the URL that a map file has for that place.
import { type Bytes, toText } from "../../../base/bytes.ts";
import { escapeUrl } from "../../../base/escape.ts";
import type { Position } from "../../../base/position.ts";
import { NO_BODY } from "../../../http/response.ts";
import { release } from "../../content.ts";
import type { DiskEntry } from "../../disk/entry.ts";
import { HTML } from "../../pages/status-page.ts";
import { Refusal, redirection } from "../../refusal.ts";
import type { Reply } from "../../request/handler.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { Links } from "./links.ts";
import { clickOf, isHit, type MapLine, type Point, parseMap, squaredDistance } from "./map-file.ts";
import { menuPage } from "./menu.ts";

export function imageMapReply(request: InternalRequest, entry: DiskEntry): Reply | Refusal {
  const { inputs, rules, filename = "", path, status } = request;
  const file = inputs.open(entry, filename);
  if (file instanceof Refusal) return file;
  release(file);
  const placeOf = (index: number): Position => ({ file: toText(filename), line: index + 1 });
  if (!("bytes" in file)) return fault(`${toText(filename)} is too large for an image map`);

  // Every click has another query, so its outcome would only crowd others out of the cache.
  inputs.markUncacheable();
  const lines = parseMap(file.bytes);
  const links = new Links(request);
  const click = clickOf(request.readQuery());
  if (!click && rules.imapMenu !== "none")
    return { status, fields: [HTML], body: menuPage(path, lines, links, rules.imapMenu) };

  for (const [index, line] of lines.entries()) {
    if (line.value === "" && /^[^#]/.test(line.keyword) && request.dialect.refusesShortMapLines)
      return fault("A line of the image map has no URL", placeOf(index));
    links.read(line);
    if (click && isHit(line, click))
      return follow(links.resolve(line.value), `The click is in this ${line.keyword}`, placeOf(index));
  }
  const nearest = click && nearestPoint(lines, click);
  return nearest
    ? follow(
        links.resolve(nearest.value),
        "The click is nearest to this point",
        placeOf(lines.indexOf(nearest)),
      )
    : follow(links.resolve(), `No shape in ${toText(filename)} has the click, so its default applies`);
}

function nearestPoint(lines: readonly MapLine[], click: Point): MapLine | undefined {
  const distance = ({ points }: MapLine): number => squaredDistance(points[0] as Point, click);
  const candidates = lines.filter(({ keyword, points }) => keyword === "point" && points.length > 0);
  return candidates.sort((one, other) => distance(one) - distance(other))[0];
}

function fault(reason: string, at?: Position): Refusal {
  return new Refusal(500, reason, [], { module: "imagemap", at });
}

function follow(url: Bytes, reason: string, at?: Position): Reply | Refusal {
  if (/^nocontent$/i.test(url)) return { status: 204, fields: [], body: NO_BODY, isBuiltIn: true };
  if (/^error$/i.test(url)) return fault(`${reason}, and the image map asks for an error`, at);
  return redirection(302, reason, escapeUrl(url), { module: "imagemap", at });
}
