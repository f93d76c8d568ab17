// Draws the constant `page`, which pages.py writes, with Plotly.
// Names arrive escaped for Plotly. Titles do not, so they are only ever set as text.
"use strict";

const element = (id) => document.getElementById(id);
const network = element("network");
const slider = element("level");
const LETTER_WIDTH = 6.6, LINE_HEIGHT = 13, MOST_LABELS = 250;
const CROWDED = 300; // among more nodes than this, a label may cover other nodes
const config = { responsive: true, displaylogo: false, showSendToCloud: false };
let scene;

function lineTrace({ colour, opacity, width, ends }) {
  const along = (axis) => ends.flatMap((edge) => [...edge.map((end) => scene.places[end][axis]), null]);
  return { x: along(0), y: along(1), mode: "lines", opacity, line: { color: colour, width }, hoverinfo: "skip" };
}

function nodeTrace() {
  const isQuery = (node) => node < scene.queries;
  return {
    x: scene.places.map((place) => place[0]),
    y: scene.places.map((place) => place[1]),
    mode: "markers",
    hovertext: scene.hovers,
    hoverinfo: "text",
    marker: {
      color: scene.colours,
      opacity: 1,
      size: scene.diameters.map((size, node) => (isQuery(node) ? size + 9 : size)),
      symbol: scene.places.map((_, node) => (isQuery(node) ? "star" : "circle")),
      line: { color: "white", width: 1 },
    },
  };
}

// The labels of the nodes in view, in order, each where it covers no other. Zooming in shows more.
function labelsInView() {
  const { xaxis, yaxis, width, height } = network.layout;
  const fraction = (value, axis) => (value - axis.range[0]) / (axis.range[1] - axis.range[0]);
  const box = (x, y, halfWidth, halfHeight) => [x - halfWidth, y - halfHeight, x + halfWidth, y + halfHeight];
  const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const shown = scene.places
    .map(([x, y], node) => ({ node, x: fraction(x, xaxis), y: fraction(y, yaxis) }))
    .filter(({ x, y }) => Math.min(x, y) >= 0 && Math.max(x, y) <= 1)
    .map(({ node, x, y }) => ({
      node,
      x: x * (width ?? network.clientWidth),
      y: y * (height ?? network.clientHeight),
      radius: scene.diameters[node] / 2 + (node < scene.queries ? 4 : 0),
    }));
  const isCrowded = shown.length > CROWDED;
  const taken = isCrowded ? [] : shown.map(({ x, y, radius }) => box(x, y, radius, radius));
  const labels = { x: [], y: [], text: [], textposition: [], "marker.size": [], "textfont.color": [] };
  for (const { node, x, y, radius } of shown) {
    const isMember = node < scene.members;
    if (node >= scene.queries && isMember && (isCrowded || labels.x.length >= MOST_LABELS)) continue;
    const half = (scene.lengths[node] * LETTER_WIDTH) / 2, up = radius + 1 + LINE_HEIGHT / 2;
    const choices = [
      ["top center", 0, up], ["bottom center", 0, -up],
      ["middle right", radius + 2 + half, 0], ["middle left", -radius - 2 - half, 0],
    ].map(([position, dx, dy]) => ({ position, area: box(x + dx, y + dy, half, LINE_HEIGHT / 2) }));
    const free = choices.find(({ area }) => !taken.some((other) => overlap(area, other)));
    const choice = free ?? (node < scene.queries ? choices[0] : null);
    if (!choice) continue;
    taken.push(choice.area);
    labels.x.push(scene.places[node][0]);
    labels.y.push(scene.places[node][1]);
    labels.text.push(scene.labels[node]);
    labels.textposition.push(choice.position);
    labels["marker.size"].push(2 * radius);
    labels["textfont.color"].push(isMember ? "#1a202c" : "#7b8494");
  }
  return labels;
}

function placeLabels() {
  const update = Object.entries(labelsInView()).map(([key, values]) => [key, [values]]);
  return Plotly.restyle(network, Object.fromEntries(update), network.data.length - 1);
}

function drawNetwork() {
  const axis = (which) => {
    const values = scene.places.map((place) => place[which]);
    const low = Math.min(...values), high = Math.max(...values), margin = 0.08 * (high - low) || 1;
    return { visible: false, range: [low - margin, high + margin] };
  };
  const labels = {
    x: [], y: [], mode: "markers+text", hoverinfo: "skip",
    marker: { opacity: 0 }, textfont: { size: 11, shadow: "auto" },
  };
  const layout = {
    xaxis: axis(0), yaxis: axis(1), margin: { l: 0, r: 0, t: 0, b: 0 },
    showlegend: false, dragmode: "pan", hovermode: "closest", hoverlabel: { align: "left" },
  };
  const tools = { scrollZoom: true, doubleClick: "reset", modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d"] };
  return Plotly.newPlot(network, [...scene.lines.map(lineTrace), nodeTrace(), labels], layout, { ...config, ...tools });
}

function drawChart(level) {
  const { sizes, values, levels, isScore } = page.chart;
  const name = isScore ? "score" : "gain";
  const curve = {
    x: sizes, y: values, mode: sizes.length > 1 ? "lines" : "markers", line: { color: "#2b6cb0" },
    hovertemplate: `%{x:,} members: ${name} %{y:.3f}<extra></extra>`,
  };
  const dots = {
    x: levels, y: levels.map((size) => values[sizes.indexOf(size)]), hoverinfo: "skip",
    mode: "markers+text", text: levels.map((size) => size.toLocaleString("en")),
    textposition: "top center", cliponaxis: false,
    marker: { size: 10, color: levels.map((_, each) => (each === level ? "#dd6b20" : "#1a202c")) },
  };
  const layout = {
    xaxis: { title: { text: "community size" }, type: isScore ? "log" : "linear", dtick: isScore ? 1 : undefined, fixedrange: true },
    yaxis: { title: { text: name }, fixedrange: true },
    margin: { l: 55, r: 15, t: 20, b: 45 }, showlegend: false,
  };
  return Plotly.react(element("chart"), [curve, dots], layout, { ...config, displayModeBar: false });
}

async function show(level) {
  scene = page.scenes[level];
  document.title = element("title").textContent = scene.title;
  element("caption").textContent = scene.caption;
  const answer = page.chart && page.chart.levels[level] === page.chart.answer ? ", the search's own answer" : "";
  element("position").textContent = `Level ${level + 1} of ${page.scenes.length}${answer}`;
  if (page.chart) await drawChart(level);
  await drawNetwork();
  await placeLabels();
  network.on("plotly_relayout", placeLabels);
}

if (page.chart) {
  element("side").hidden = false;
  element("explanation").textContent = page.chart.isScore
    ? "The score of the community at each size. Dots mark the levels, which are the sizes that stand out."
    : `What each member added as it joined. The search's reason to stop: ${page.chart.stop}.`;
}
element("levels").hidden = page.scenes.length < 2;
slider.max = page.scenes.length - 1;
slider.value = page.first;
// One drawing at a time, since the slider can move faster than Plotly draws.
let drawn = show(page.first);
slider.addEventListener("input", () => {
  drawn = drawn.then(() => page.scenes[slider.value] === scene || show(Number(slider.value)));
});
