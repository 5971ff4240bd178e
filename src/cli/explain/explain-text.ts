import { formatEndpoint } from "../../base/address.ts";
import { toText } from "../../base/bytes.ts";
import { shortPath } from "../../base/paths.ts";
import { formatPosition } from "../../config/problem.ts";
import { phrase } from "../../http/status.ts";
import type { Explanation } from "../../inspect/explain/explain.ts";
import { type Chain, type Hop, MAX_FOLLOWED_REDIRECTS } from "../../inspect/explain/follow.ts";
import type { TracedMapping } from "../../inspect/explain/site-trace.ts";
import type { VhostVerdict } from "../../inspect/rule-sets/explainer.ts";
import { mention } from "../../inspect/words/servers.ts";
import { type Colour, labelled, type Paint, widest } from "../output.ts";
import { forwardRows } from "./backend.ts";
import { type Row, roundRows } from "./rounds-text.ts";

/** Past this many, vhosts that played no part are counted and not named. `--json` names them all. */
const MAX_ROWS = 30;
const MAX_ADVICE = 5;
const LABEL_WIDTH = 21;

function rowsText(rows: readonly Row[], paint: Paint): string[] {
  return rows.flatMap(([label, text, colour]) =>
    labelled(paint, `${label} `.padEnd(LABEL_WIDTH), text, colour),
  );
}

/** Lays out one request. In a chain of redirects, the matching is left out if it chose the same server as for `previous`. */
export function explanationText({ question, explanation }: Hop, paint: Paint, previous?: Hop): string[] {
  const [line, ...fields] = toText(question.head).trimEnd().split("\r\n");
  if (!fields[0]?.startsWith("Host:")) fields.unshift("no Host header");
  const request = `${line}, ${fields.join(", ")}, arriving on ${formatEndpoint(question.via)}`;
  const isRepeat =
    previous?.explanation.server === explanation.server && previous.question.via.port === question.via.port;
  return [
    ...rowsText([["request", request]], paint),
    ...(isRepeat ? [] : matchingText(explanation, paint)),
    ...rowsText(responseRows(explanation), paint),
  ];
}

export function chainText({ hops, end, loop = [] }: Chain, paint: Paint): string[] {
  const last = hops.at(-1)?.explanation.location;
  const ending: Record<Chain["end"], Row[]> = {
    response: [],
    elsewhere: [["not followed", `${last} is not on a name and a port of this configuration`, "yellow"]],
    loop: [["redirect loop", loop.join(" → "), "red"]],
    "too many": [
      [
        "redirect loop",
        `it still redirects after ${MAX_FOLLOWED_REDIRECTS} times, and browsers give up there`,
        "red",
      ],
    ],
  };
  const blocks = [
    ...hops.map((hop, at) => explanationText(hop, paint, hops[at - 1])),
    rowsText(ending[end], paint),
  ];
  return blocks.flatMap((block, at) => (at > 0 && block.length > 0 ? ["", ...block] : block));
}

function matchingText({ steps, verdicts }: Explanation, paint: Paint): string[] {
  const losers = verdicts.filter(({ advice }) => advice).slice(0, MAX_ADVICE);
  return [
    ...rowsText(
      steps.map(({ step, label = step, outcome }) => [label, outcome, "cyan"]),
      paint,
    ),
    ...verdictsText(verdicts, paint),
    "",
    ...losers.flatMap(({ vhost, advice }) => [
      ...rowsText([["to change it", `${mention(vhost)} would fit, but lost. ${advice}`, "yellow"]], paint),
      "",
    ]),
  ];
}

function responseRows(explanation: Explanation): Row[] {
  const { server, forward, mapping, status, path, location } = explanation;
  const colour: Colour = status < 400 ? "green" : "red";
  const reason: Row = ["reason", reasonText(explanation)];
  const outcome: Row[] = forward
    ? [reason, ...forwardRows(forward)]
    : [
        ["mapped by", mapping ? mappingText(mapping) : ""],
        reason,
        ["coding", codingText(explanation)],
        [
          `${status} ${phrase(status)}`,
          location ?? (path ? shortPath(path) : generatedPage(explanation)),
          colour,
        ],
      ];
  const rows: Row[] = [["server", mention(server)], ...roundRows(explanation), ...outcome];
  return rows.filter(([, text]) => text !== "");
}

function generatedPage({ isListing, isStatusPage }: Explanation): string {
  if (isStatusPage) return "the status page";
  return isListing ? "a listing" : "no file is served";
}

function mappingText({ directive, at, isInherited, pattern, folder }: TracedMapping): string {
  const line = pattern === undefined ? directive : `${directive} ${shortPath(pattern)}`;
  const source = at ? formatPosition(at) : "the default";
  return `${line} (${source}${isInherited ? ", inherited from the main server" : ""}), under ${shortPath(folder)}`;
}

function reasonText({ reason = "", decidedAt }: Explanation): string {
  const line = decidedAt && formatPosition(decidedAt);
  return line && !reason.includes(line) ? `${reason} (${line})` : reason;
}

function codingText({ coding, hasCodings, request }: Explanation): string {
  const accepted = request?.field("accept-encoding");
  if (!hasCodings) return coding ? `${coding}, whatever the client accepts` : "";
  if (accepted !== undefined) return `${coding ?? "none"}, for Accept-Encoding: ${toText(accepted)}`;
  return `${coding ?? "none"}; to see what a browser gets, add --header 'Accept-Encoding: gzip, br, zstd'`;
}

function verdictsText(verdicts: readonly VhostVerdict[], paint: Paint): string[] {
  if (verdicts.length === 0) return [];
  const matters = ({ verdict, advice }: VhostVerdict): boolean =>
    verdict === "matched" || advice !== undefined;
  const shown = verdicts.length <= MAX_ROWS ? verdicts : verdicts.filter(matters).slice(0, MAX_ROWS);
  const nameWidth = widest(shown.map(({ vhost }) => vhost.name));
  const placeWidth = widest(shown.map(({ vhost }) => formatPosition(vhost.at)));
  const rows = shown.flatMap(({ vhost, verdict, why }) => {
    const columns = `${vhost.name.padEnd(nameWidth)}  ${formatPosition(vhost.at).padEnd(placeWidth)}  ${why}`;
    return labelled(
      paint,
      `  ${verdict}`.padEnd(LABEL_WIDTH),
      columns.trimEnd(),
      verdict === "matched" ? "green" : "dim",
    );
  });
  const rest = verdicts.filter((verdict) => !shown.includes(verdict));
  const counts = [...new Set(rest.map(({ verdict }) => verdict))].map((wanted) => {
    const count = rest.filter(({ verdict }) => verdict === wanted).length;
    return `${paint(`  ${wanted}`.padEnd(LABEL_WIDTH), "dim")}${count} more, which --json names`;
  });
  return [...rows, ...counts];
}
