import { isLevel, ratioOf } from "./statistics.js";

const COLOURS = { vhostd: "#1f6feb", Apache: "#b4691e", Caddy: "#3d8f6b" };
const [WIDTH, LEFT, TOP, BAR, GAP, UNIT, MAX_RATIO] = [880, 260, 64, 13, 16, 260, 2];

const text = (x, y, content, attributes = "") => `<text x="${x}" y="${y}" ${attributes}>${content}</text>`;
const xOf = (ratio) => LEFT + Math.round(Math.min(ratio, MAX_RATIO) * UNIT);

/** Draws a ratio as a bar, with its confidence interval as a line across the bar's end. */
function bar(y, colour, ratio) {
  const { middle, low, high } = ratio;
  const label = `${middle.toFixed(2)}${isLevel(ratio) ? " (level)" : ""}${middle > MAX_RATIO ? " (cut)" : ""}`;
  return [
    `<rect x="${LEFT}" y="${y}" width="${xOf(middle) - LEFT}" height="${BAR - 2}" fill="${colour}"/>`,
    `<path d="M${xOf(low)} ${y + (BAR - 2) / 2}H${xOf(high)}" stroke="#1f2328" stroke-width="1.5"/>`,
    text(xOf(high) + 5, y + 10, label, 'font-size="11" stroke="#fff" stroke-width="3" paint-order="stroke"'),
  ];
}

/** Returns an SVG with bars of each server's rate over nginx's. */
export function chart(figures) {
  const shapes = [];
  let y = TOP;
  const rates = figures.filter(({ measure }) => measure === "rate");
  for (const { title, values, theirs: nginx } of rates.filter(({ peer }) => peer === "nginx")) {
    shapes.push(text(LEFT - 10, y + 10, title.replaceAll("`", ""), 'text-anchor="end" font-weight="600"'));
    const others = rates.filter((other) => other.title === title && other.peer in COLOURS);
    for (const { peer, theirs } of [{ peer: "vhostd", theirs: values }, ...others]) {
      shapes.push(...bar(y, COLOURS[peer], ratioOf(theirs, nginx)));
      y += BAR;
    }
    y += GAP;
  }
  const legend = Object.entries(COLOURS).map(
    ([name, colour], index) =>
      `<rect x="${LEFT + index * 100}" y="12" width="11" height="11" fill="${colour}"/>${text(LEFT + index * 100 + 16, 22, name)}`,
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y}" width="${WIDTH}" font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">`,
    "<title>Requests a second, as a ratio to nginx</title>",
    `<rect width="${WIDTH}" height="${y}" fill="#fff"/>`,
    ...legend,
    text(LEFT + 300, 22, "A line is a 95% confidence interval"),
    `<path d="M${xOf(1)} ${TOP - 10}V${y - 8}" stroke="#1f2328" stroke-dasharray="3 3"/>`,
    text(xOf(1), TOP - 16, "nginx = 1", 'text-anchor="middle"'),
    ...shapes,
    "</svg>\n",
  ].join("\n");
}
