// Draws groups of rows, each row with one horizontal bar for each column.
const LEFT = 120;
const COLUMN = 220;
const LONGEST = 160;
const ROW = 19;

/** `groups` is `[{ title, rows: [{ name, values }] }]`. Each column of each group has its own scale. */
export function drawChart(title, columns, groups) {
  const parts = [
    `<text x="12" y="26" font-size="16" font-weight="bold">${title}</text>`,
    ...columns.map((name, column) => `<text x="${LEFT + column * COLUMN}" y="52">${name}</text>`),
  ];
  let y = 52;
  for (const group of groups) {
    y += ROW + 8;
    parts.push(`<text x="12" y="${y}" font-weight="bold">${group.title}</text>`);
    for (const { name, values } of group.rows) {
      y += ROW;
      parts.push(`<text x="${LEFT - 8}" y="${y}" text-anchor="end">${name}</text>`);
      for (const [column, value] of values.entries()) {
        const largest = Math.max(1, ...group.rows.map((row) => row.values[column]));
        const [x, length] = [LEFT + column * COLUMN, Math.ceil((value / largest) * LONGEST)];
        const colour = name === "createPool" ? "#1565c0" : "#90a4ae";
        parts.push(
          `<rect x="${x}" y="${y - 12}" width="${length}" height="14" fill="${colour}"/>`,
          `<text x="${x + length + 5}" y="${y}">${value.toLocaleString("en-US")}</text>`,
        );
      }
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${LEFT + columns.length * COLUMN}" height="${y + ROW}" role="img" font-family="sans-serif" font-size="13" fill="#212121">`,
    `<title>${title}</title>`,
    `<rect width="100%" height="100%" fill="#fff"/>`,
    ...parts,
    "</svg>\n",
  ].join("\n");
}
