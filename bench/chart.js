// Draws throughput as one group of horizontal bars for each load, all on one scale.
import { number } from "./harness.js";

const WIDTH = 760;
const LEFT = 130;
const LONGEST = 560;
const ROW = 20;

const colourOf = (name) =>
  name === "pools-ts" ? "#1565c0" : name.startsWith("floor") ? "#cfd8dc" : "#78909c";

/** `groups` is `[{ title, bars: [{ name, value }] }]`. */
export function drawChart(title, groups) {
  const largest = Math.max(...groups.flatMap(({ bars }) => bars.map(({ value }) => value)));
  const parts = [`<text x="12" y="26" font-size="16" font-weight="bold">${title}</text>`];
  let y = 36;
  for (const group of groups) {
    y += ROW + 6;
    parts.push(`<text x="12" y="${y}" font-weight="bold">${group.title}</text>`);
    for (const { name, value } of group.bars) {
      const length = Math.max(1, Math.round((value / largest) * LONGEST));
      y += ROW;
      parts.push(
        `<text x="${LEFT - 8}" y="${y}" text-anchor="end">${name}</text>`,
        `<rect x="${LEFT}" y="${y - 12}" width="${length}" height="15" fill="${colourOf(name)}"/>`,
        `<text x="${LEFT + length + 6}" y="${y}">${number(value)}</text>`,
      );
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + ROW}" role="img" font-family="sans-serif" font-size="13" fill="#212121">`,
    `<title>${title}</title>`,
    `<rect width="100%" height="100%" fill="#fff"/>`,
    ...parts,
    "</svg>\n",
  ].join("\n");
}
