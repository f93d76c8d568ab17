// Saving the table and the picture.

const PNG_SCALE = 2;

function save(name, blob) {
  const link = html("a", { download: name, href: URL.createObjectURL(blob) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// As in Coterie's own CSV files, an apostrophe keeps a spreadsheet from running a text as a formula.
function csvField(value) {
  let text = [value ?? ""].flat().join(";");
  if (typeof value !== "number" && /^'*[=+\-@\t]\d*\D/.test(text)) text = `'${text}`;
  return /^[#%]|[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function saveTable(columns, count) {
  const rows = Array.from({ length: count }, (_, row) => columns.map((column) => column.values[row]));
  const lines = [columns.map((column) => column.name), ...rows].map((row) => `${row.map(csvField).join(",")}\n`);
  save("community.csv", new Blob(lines, { type: "text/csv" }));
}

function wrapped(text, width) {
  const lines = [];
  for (const word of text.split(" ").filter(Boolean)) {
    if (lines.length && widthOf(`${lines.at(-1)} ${word}`) < width) lines.push(`${lines.pop()} ${word}`);
    else lines.push(word);
  }
  return lines;
}

// The picture as it is now, with its title, its notes and its legend.
function wholePicture() {
  const width = byId("picture").clientWidth, parts = [];
  let y = 6;
  for (const id of ["title", "notice", "caption"]) {
    const look = id === "title" ? { "font-size": 16, "font-weight": 600 } : { fill: FAINT };
    for (const line of wrapped(byId(id).textContent, width * (id === "title" ? 0.65 : 0.95))) {
      parts.push(svgText(line, 8, (y += 19), look));
    }
  }
  for (const part of [byId("picture"), byId("legend")]) {
    parts.push(svg("svg", { y: y + 4, width, height: part.clientHeight }, ...part.cloneNode(true).childNodes));
    y += part.clientHeight + 4;
  }
  const whole = svg("svg", { width, height: y, viewBox: `0 0 ${width} ${y}` }, svg("rect", { width, height: y, fill: "white" }), ...parts);
  return new Blob([new XMLSerializer().serializeToString(whole)], { type: "image/svg+xml" });
}

async function savePng() {
  const image = html("img", { src: URL.createObjectURL(wholePicture()) });
  await image.decode();
  const canvas = html("canvas", { width: PNG_SCALE * image.width, height: PNG_SCALE * image.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  canvas.toBlob((blob) => save("community.png", blob));
}
