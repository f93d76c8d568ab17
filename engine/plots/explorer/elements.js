// Making elements. Whatever comes from a graph is only ever set as text.

const INK = "#1a202c", FAINT = "#5a6372", FONT = "12px system-ui, sans-serif";

const byId = (id) => document.getElementById(id);
const counted = (count, one, many = `${one}s`) => `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
const shortened = (text) => ([...text].length > 24 ? `${[...text].slice(0, 23).join("")}…` : text);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// XML has no way to write most control characters, so a picture shows them as escapes.
const printable = (text) =>
  text.replace(/[\0-\x1f\ufffe\uffff]/g, (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`);

function svgText(text, x, y, attributes = {}) {
  const font = { "font-family": "system-ui, sans-serif", "font-size": 12, fill: INK };
  return svg("text", { x, y, ...font, ...attributes }, printable(text));
}

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = FONT;
const widthOf = (text) => ruler.measureText(printable(text)).width;

// The outlines of marks, as corners on the unit circle. Each colour of a category has its own.
const corners = (count, turn, inner = 1) => Array.from({ length: count }, (_, at) => {
  const angle = 2 * Math.PI * (at / count + turn), radius = at % 2 ? inner : 1;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
});
const SHAPES = {
  square: corners(4, 1 / 8), triangle: corners(3, 0), diamond: corners(4, 0), wedge: corners(3, 1 / 2),
  pentagon: corners(5, 0), cross: corners(8, 1 / 8, 0.5), star: corners(10, 0, 0.48),
};

// Corners reach further than a circle does, so that all marks look equally large.
const reachOf = (shape) => ({ circle: 1, star: 1.7 })[shape] ?? 1.3;

function mark(shape, x, y, radius, attributes) {
  if (shape === "circle") return svg("circle", { cx: x, cy: y, r: radius, ...attributes });
  const reach = radius * reachOf(shape);
  const points = SHAPES[shape].map(([dx, dy]) => `${(x + reach * dx).toFixed(1)},${(y + reach * dy).toFixed(1)}`);
  return svg("polygon", { points: points.join(" "), ...attributes });
}
