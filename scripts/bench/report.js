// From rounds to figures. A figure has a `title` and vhostd's `values`; one that is a comparison has a `peer`,
// `theirs` and `ratios` too. `least` and `most` bound the ratios, or else the values.

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** What a round measures. */
const MEASURES = {
  rate: { unit: "/s", digits: 0 },
  p99: { label: "99th percentile", unit: " ms", digits: 1 },
  cost: { label: "processor time", unit: " µs", digits: 0 },
  memory: { label: "memory", unit: " MB", digits: 0 },
};

const valuesOf = ({ rounds }, measure) => rounds.map((round) => round[measure]);

/** Of the ways to set a peer up, the one that does best by that measure. */
function best(entrants, measure) {
  const sorted = entrants.toSorted((a, b) => median(valuesOf(a, measure)) - median(valuesOf(b, measure)));
  return sorted.at(measure === "rate" ? -1 : 0);
}

function compare(title, ours, peer, measure) {
  const { label, unit, digits } = MEASURES[measure];
  const [values, theirs] = [ours, peer].map((entrant) => valuesOf(entrant, measure));
  // Round by round, so that both sides of a ratio met the same noise.
  const ratios = values.map((value, round) => value / theirs[round]);
  return {
    title: label ? `${title}: ${label}` : title,
    measure,
    unit,
    digits,
    values,
    peer: peer.name,
    theirs,
    ratios,
  };
}

export function figuresOf({ title, entrants: [ours, ...peers], floors = {}, ceilings = {} }) {
  const named = (name) => peers.filter((peer) => peer.name === name);
  const rates = [...new Set(peers.map(({ name }) => name))].map((name) => ({
    ...compare(title, ours, best(named(name), "rate"), "rate"),
    least: floors[name],
  }));
  if (named("nginx").length === 0) return rates;
  const others = Object.entries(ceilings).map(([measure, most]) => ({
    ...compare(title, ours, best(named("nginx"), measure === "cost" ? "cost" : "rate"), measure),
    most,
  }));
  return [...rates, ...others];
}

/** Undefined if the figure is within its bounds. */
export function shortfall({ title, peer, values, ratios = values, least, most }) {
  const middle = median(ratios);
  const found = `${title} is ${middle.toFixed(2)}${peer ? ` of ${peer}` : ""}`;
  if (middle < least) return `${found}, and must be at least ${least}.`;
  return middle > most ? `${found}, and must be at most ${most}.` : undefined;
}

function amount(values, { unit, digits }) {
  const places = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return median(values).toLocaleString("en", places) + unit;
}

function withRange(ratios) {
  const [middle, least, most] = [median(ratios), Math.min(...ratios), Math.max(...ratios)].map((ratio) =>
    ratio.toFixed(2),
  );
  return ratios.length === 1 ? middle : `${middle} (${least}–${most})`;
}

/** Markdown that is aligned, so that it reads in a terminal too. */
export function table(figures) {
  const cells = (figure, index) => [
    ...(figure.title === figures[index - 1]?.title
      ? ["", ""]
      : [figure.title, amount(figure.values, figure)]),
    ...(figure.peer ? [figure.peer, amount(figure.theirs, figure), withRange(figure.ratios)] : ["", "", ""]),
  ];
  const rows = [["Case", "vhostd", "Beside", "Its figure", "Ratio (range)"], ...figures.map(cells)];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  rows.splice(
    1,
    0,
    widths.map((width) => "-".repeat(width)),
  );
  return rows
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`)
    .join("\n");
}
