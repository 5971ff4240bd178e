// What is concluded from a figure's rounds.

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Returns Student's t for a two-sided 95% interval. Past the table, the series is within 0.5% of it. */
function studentT(degrees) {
  return [12.71, 4.3, 3.18, 2.78][degrees - 1] ?? 1.96 + 2.4 / degrees + 3 / degrees ** 2;
}

/**
 * Returns the geometric mean of the ratios of `values` to `theirs`, and the ends of its 95% confidence interval.
 * They are divided round by round, so that both sides of a ratio met the same noise. One round bounds nothing.
 */
export function ratioOf(values, theirs) {
  const logs = values.map((value, round) => Math.log(value / theirs[round]));
  const count = logs.length;
  const mean = sum(logs) / count;
  const variance = sum(logs.map((log) => (log - mean) ** 2)) / (count - 1);
  const margin = count === 1 ? Number.POSITIVE_INFINITY : studentT(count - 1) * Math.sqrt(variance / count);
  return { middle: Math.exp(mean), low: Math.exp(mean - margin), high: Math.exp(mean + margin) };
}

/** Returns whether the rounds fail to tell the two sides of a ratio apart. */
export const isLevel = ({ low, high }) => low <= 1 && high >= 1;
