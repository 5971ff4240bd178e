import { median } from "./report.js";

const COLOURS = { vhostd: "#1f6feb", Apache: "#b4691e", Caddy: "#3d8f6b" };
const [WIDTH, LEFT, TOP, BAR, GAP, UNIT, LONGEST] = [760, 170, 64, 13, 16, 260, 2];

const text = (x, y, content, attributes = "") => `<text x="${x}" y="${y}" ${attributes}>${content}</text>`;

/** Bars of each server's rate over nginx's, as SVG. */
export function chart(figures) {
  const shapes = [];
  let y = TOP;
  const rates = figures.filter(({ measure }) => measure === "rate");
  for (const { title, ratios } of rates.filter(({ peer }) => peer === "nginx")) {
    shapes.push(text(LEFT - 10, y + 10, title, 'text-anchor="end" font-weight="600"'));
    const others = rates
      .filter((other) => other.title === title && other.peer in COLOURS)
      .map((other) => [other.peer, ratios.map((ratio, round) => ratio / other.ratios[round])]);
    for (const [name, toNginx] of [["vhostd", ratios], ...others]) {
      const ratio = median(toNginx);
      const length = Math.round(Math.min(ratio, LONGEST) * UNIT);
      const label = `${ratio.toFixed(2)}${ratio > LONGEST ? " (cut)" : ""}`;
      shapes.push(
        `<rect x="${LEFT}" y="${y}" width="${length}" height="${BAR - 2}" fill="${COLOURS[name]}"/>`,
      );
      shapes.push(
        text(
          LEFT + length + 5,
          y + 10,
          label,
          'font-size="11" stroke="#fff" stroke-width="3" paint-order="stroke"',
        ),
      );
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
    `<path d="M${LEFT + UNIT} ${TOP - 10}V${y - 8}" stroke="#1f2328" stroke-dasharray="3 3"/>`,
    text(LEFT + UNIT, TOP - 16, "nginx = 1", 'text-anchor="middle"'),
    ...shapes,
    "</svg>\n",
  ].join("\n");
}
