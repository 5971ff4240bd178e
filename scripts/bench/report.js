// Turns rounds into figures, and figures into a table. A figure has a `title` and vhostd's `values`. One that is a
// comparison has a `peer` and `theirs` too. `least` and `most` bound its ratio, or else its values.
import { isLevel, median, ratioOf } from "./statistics.js";

/** What a round measures. */
const MEASURES = {
  rate: { unit: "/s", digits: 0 },
  p99: { label: "99th percentile", unit: " ms", digits: 1 },
  cost: { label: "processor time", unit: " µs", digits: 0 },
  memory: { label: "memory", unit: " MB", digits: 0 },
};

const valuesOf = ({ rounds }, measure) => rounds.map((round) => round[measure]);

/** Returns the way to set a peer up that does best by that measure. */
function best(entrants, measure) {
  const sorted = entrants.toSorted((a, b) => median(valuesOf(a, measure)) - median(valuesOf(b, measure)));
  return sorted.at(measure === "rate" ? -1 : 0);
}

function compare(title, ours, peer, measure) {
  const { label, unit, digits } = MEASURES[measure];
  const [values, theirs] = [ours, peer].map((entrant) => valuesOf(entrant, measure));
  return {
    title: label ? `${title}: ${label}` : title,
    measure,
    unit,
    digits,
    values,
    peer: peer.name,
    theirs,
  };
}

export function figuresOf({
  title,
  entrants: [ours, ...peers],
  floors = {},
  ceilings = {},
  rival = "nginx",
}) {
  const named = (name) => peers.filter((peer) => peer.name === name);
  const rates = [...new Set(peers.map(({ name }) => name))].map((name) => ({
    ...compare(title, ours, best(named(name), "rate"), "rate"),
    least: floors[name],
  }));
  if (named(rival).length === 0) return rates;
  const others = Object.entries(ceilings).map(([measure, most]) => ({
    ...compare(title, ours, best(named(rival), measure === "cost" ? "cost" : "rate"), measure),
    most,
  }));
  return [...rates, ...others];
}

function withInterval({ middle, low, high }) {
  return middle.toFixed(2) + (Number.isFinite(high) ? ` (${low.toFixed(2)}–${high.toFixed(2)})` : "");
}

/** Describes a figure that is out of its bounds. That `isCertain` only if its whole interval is. */
export function shortfall({ title, peer, values, theirs, least, most }) {
  const found = peer ? ratioOf(values, theirs) : { middle: median(values) };
  const { middle, low = middle, high = middle } = found;
  if (!(middle < least || middle > most)) return undefined;
  const bound = middle < least ? `at least ${least}` : `at most ${most}`;
  const isCertain = high < least || low > most;
  const text = `${title} is ${withInterval(found)}${peer ? ` of ${peer}` : ""}, and must be ${bound}.`;
  return { isCertain, text: isCertain ? text : `${text} That may be noise: try more rounds.` };
}

function amount(values, { unit, digits }) {
  const places = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return median(values).toLocaleString("en", places) + unit;
}

function comparisonCells(figure) {
  const ratio = ratioOf(figure.values, figure.theirs);
  const isAhead = figure.measure === "rate" ? ratio.middle > 1 : ratio.middle < 1;
  const verdict = isLevel(ratio) ? "level" : isAhead ? "ahead" : "behind";
  const hasVerdict = !figure.hasNoVerdict && figure.values.length > 1;
  return [figure.peer, amount(figure.theirs, figure), withInterval(ratio), hasVerdict ? verdict : ""];
}

/** Returns Markdown that is aligned, so that it reads in a terminal too. */
export function table(figures) {
  const cells = (figure, index) => [
    ...(figure.title === figures[index - 1]?.title
      ? ["", ""]
      : [figure.title, amount(figure.values, figure)]),
    ...(figure.peer ? comparisonCells(figure) : ["", "", "", ""]),
  ];
  const head = ["Case", "vhostd", "Beside", "Its figure", "Ratio (95% interval)", "vhostd is"];
  const body = figures.map(cells);
  const widths = head.map((_, column) => Math.max(...[head, ...body].map((row) => row[column].length)));
  return [head, widths.map((width) => "-".repeat(width)), ...body]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`)
    .join("\n");
}
