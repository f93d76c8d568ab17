// Colouring nodes by an attribute. The colours are those of Okabe and Ito, and each category has a
// shape too. Numbers go from light to dark. So neither needs colour vision.

const CATEGORIES = [
  ["#0072b2", "circle"], ["#e69f00", "square"], ["#009e73", "triangle"], ["#d55e00", "diamond"],
  ["#56b4e9", "wedge"], ["#cc79a7", "pentagon"], ["#f0e442", "cross"],
];
const OTHER = { colour: "#767676", shape: "circle" }, MISSING = { colour: "#ffffff", shape: "circle" };
const RAMP = [[255, 233, 110], [124, 123, 120], [0, 34, 78]];
const ORDERED = { integer: Number, number: Number, date: Date.parse, time: Date.parse };

function rampAt(share) {
  const place = Math.min(1.999, 2 * share), [low, high] = RAMP.slice(Math.floor(place));
  return `rgb(${low.map((part, at) => Math.round(part + (high[at] - part) * (place % 1)))})`;
}

function byFrequency(values) {
  const counts = new Map();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((one, other) => other[1] - one[1]).map(([value]) => value);
}

// For each drawn node that is no outsider, the values of the members that it stands for.
function valuesByNode(scene, attribute) {
  const values = Array.from({ length: scene.members }, () => []);
  for (let member = 0; member < scene.size; member++) {
    values[scene.parts?.[member] ?? member].push(...[attribute.values[member] ?? []].flat());
  }
  return values;
}

function byOrder(values, asNumber) {
  const rising = (some) => some.filter((each) => isFinite(asNumber(each))).sort((a, b) => asNumber(a) - asNumber(b));
  const medians = values.map(rising).map((own) => own[own.length >> 1]), all = rising(medians);
  const low = asNumber(all[0]), range = asNumber(all.at(-1)) - low || 1;
  const look = (value) => (value === undefined ? MISSING : { colour: rampAt((asNumber(value) - low) / range), shape: "circle" });
  const shown = new Set(all.length ? [0, 0.25, 0.5, 0.75, 1].map((at) => all[Math.round(at * (all.length - 1))]) : []);
  return { looks: medians.map(look), legend: [...shown].map((value) => ({ ...look(value), text: value })) };
}

function byCategory(values, isMerged) {
  const common = byFrequency(values.flat());
  const own = values.map((some) => (isMerged ? byFrequency(some)[0] : common.find((each) => some.includes(each))));
  const shown = byFrequency(own.filter((value) => value !== undefined));
  const legend = CATEGORIES.slice(0, shown.length).map(([colour, shape], at) => ({ colour, shape, text: shown[at] }));
  const looks = own.map((value) => (value === undefined ? MISSING : legend[shown.indexOf(value)] ?? OTHER));
  if (looks.includes(OTHER)) legend.push({ ...OTHER, text: "other values" });
  return { looks, legend };
}

// The colour and shape of each node, and the entries of the legend.
function colouring(scene, attribute) {
  let looks = scene.colours.map((colour) => ({ colour, shape: "circle" }));
  let legend = scene.legend.map(([text, colour]) => ({ text, colour, shape: "circle" }));
  if (attribute) {
    const values = valuesByNode(scene, attribute), asNumber = ORDERED[attribute.type];
    const found = asNumber ? byOrder(values, asNumber) : byCategory(values, Boolean(scene.parts));
    const how = scene.parts ? (asNumber ? ", median" : ", commonest") : "";
    looks = [...found.looks, ...looks.slice(scene.members)];
    legend = [{ text: `${shortened(attribute.name)}${how}:` }, ...found.legend];
    if (looks.includes(MISSING)) legend.push({ ...MISSING, text: "no value" });
    if (scene.names.length > scene.members) legend.push({ ...looks.at(-1), text: "outsider" });
  }
  if (scene.queries) {
    looks = looks.map((look, node) => (node < scene.queries && !scene.parts ? { ...look, shape: "star" } : look));
    legend.push({ ...(attribute ? MISSING : looks[0]), shape: "star", text: scene.parts ? "holds the query" : "query" });
  }
  return { looks, legend };
}
