/** Writes a whole number with commas between its thousands. `toLocaleString` would load the locale data. */
export function formatCount(count: number): string {
  return `${count}`.replace(/\B(?=(\d{3})+$)/g, ",");
}

/** Writes a count with its noun, as in "1 line" and "2,000 lines". */
export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}
