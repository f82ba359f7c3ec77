// Draws groups of horizontal bars, narrow enough for a phone to show at full size.
const WIDTH = 340;
const LEFT = 128;
const LONGEST = 156;
const ROW = 19;

/** `groups` is `[{ title, bars: [{ name, value }] }]`. Each group has its own scale. */
export function drawChart(title, groups) {
  const parts = [`<text x="8" y="22">${title}</text>`];
  let y = 22;
  for (const group of groups) {
    y += ROW + 8;
    parts.push(`<text x="8" y="${y}" font-weight="bold">${group.title}</text>`);
    const bars = group.bars.filter(({ value }) => value !== undefined);
    const largest = Math.max(1, ...bars.map(({ value }) => value));
    for (const { name, value } of bars) {
      y += ROW;
      const length = Math.ceil((value / largest) * LONGEST);
      const colour = name === "createPool" ? "#1565c0" : "#90a4ae";
      parts.push(
        `<text x="${LEFT - 6}" y="${y}" text-anchor="end">${name}</text>`,
        `<rect x="${LEFT}" y="${y - 12}" width="${length}" height="14" fill="${colour}"/>`,
        `<text x="${LEFT + length + 5}" y="${y}">${Math.round(value).toLocaleString("en-US")}</text>`,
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
