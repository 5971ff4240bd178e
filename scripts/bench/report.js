export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Round by round, so that both sides of a ratio met the same noise. */
export function ratios(ours, theirs, figure = "rate") {
  return ours.rounds.map((own, round) => own[figure] / theirs.rounds[round][figure]);
}

export function withSpread(values, digits = 2) {
  const [middle, least, most] = [median(values), Math.min(...values), Math.max(...values)].map((value) =>
    value.toFixed(digits),
  );
  return values.length === 1 ? middle : `${middle} (${least}–${most})`;
}

/** Markdown that is aligned, so that it reads in a terminal too. */
export function table(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  return [line(rows[0]), line(widths.map((width) => "-".repeat(width))), ...rows.slice(1).map(line)].join(
    "\n",
  );
}

export function ratesTable(results) {
  const rows = results.flatMap(({ title, entrants, isPipelined }) =>
    entrants.map((entrant, index) => [
      index === 0 ? title : "",
      entrant.name,
      Math.round(median(entrant.rounds.map(({ rate }) => rate))).toLocaleString("en"),
      index === 0 ? "" : withSpread(ratios(entrants[0], entrant)),
      median(entrant.rounds.map(({ cost }) => cost)).toFixed(1),
      isPipelined ? "" : median(entrant.rounds.map(({ p99 }) => p99)).toFixed(1),
      entrant.memory.toFixed(0),
    ]),
  );
  return table([
    ["Case", "Server", "Requests/s", "vhostd's ratio to it", "Processor, µs", "p99, ms", "Memory, MB"],
    ...rows,
  ]);
}

export function caseTargets({ title, entrants: [ours, ...peers], floors = {}, isLarge, mostMemory }) {
  const targets = peers
    .filter(({ name }) => name in floors)
    .map((peer) => ({
      title: `${title}, ratio to ${peer.name}`,
      values: ratios(ours, peer),
      least: floors[peer.name],
    }));
  const nginx = peers.find(({ name }) => name === "nginx");
  if (isLarge && nginx)
    targets.push({ title: `${title}, processor time over nginx's`, values: ratios(ours, nginx, "cost") });
  if (mostMemory) targets.push({ title: `${title}, MB`, values: [ours.memory], most: mostMemory, digits: 0 });
  return targets;
}

export function holds({ values, least = 0, most = Number.POSITIVE_INFINITY }) {
  return median(values) >= least && median(values) <= most;
}

export function targetsTable(targets) {
  const rows = targets.map((target) => [
    target.title,
    withSpread(target.values, target.digits),
    target.least ? `at least ${target.least}` : target.most ? `at most ${target.most}` : "",
    target.least || target.most ? (holds(target) ? "yes" : "NO") : "",
  ]);
  return table([["Figure", "Median (range)", "Must be", "Holds"], ...rows]);
}
