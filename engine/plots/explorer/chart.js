// The curve of the score at each size, with a dot for each level.

function drawChart(element, chart, size, onLevel) {
  const [left, right, top, bottom] = [44, 330, 10, 152];
  const last = Math.max(2, chart.sizes.at(-1) ?? 2), first = Math.min(chart.sizes[0] ?? 1, last - 1);
  const [low, high] = [Math.min(0, ...chart.values), Math.max(1e-9, ...chart.values)];
  const along = last > 50 ? Math.log : Number;
  const xOf = (value) => left + (right - left) * (along(value) - along(first)) / (along(last) - along(first));
  const yOf = (value) => bottom - (bottom - top) * (value - low) / (high - low);
  const line = (d, stroke, more) => svg("path", { d, stroke, fill: "none", ...more });
  const ticks = (last > 50 ? [10, 100, 1e3, 1e4, 1e5, 1e6] : [first, 10, 20, 30, 40, last])
    .filter((tick, at, all) => tick >= first && tick <= last && (!at || xOf(tick) - xOf(all[at - 1]) > 20));
  const dots = chart.levels.flatMap((level, place) => {
    const at = chart.sizes.indexOf(level), isShown = level === size;
    if (at < 0) return [];
    const look = { fill: isShown ? "#dd6b20" : "white", stroke: INK, cursor: "pointer" };
    const dot = mark("circle", xOf(level), yOf(chart.values[at]), isShown ? 6 : 4, look);
    dot.addEventListener("click", () => onLevel(place));
    return dot;
  });
  element.replaceChildren(
    line(`M${left} ${top}V${bottom}H${right}`, FAINT),
    ...[low, high].map((value) => svgText(`${Number(value.toPrecision(2))}`, left - 6, yOf(value) + 4, { "text-anchor": "end" })),
    ...ticks.flatMap((tick) => [
      line(`M${xOf(tick)} ${bottom}v4`, FAINT),
      svgText(tick.toLocaleString("en"), Math.min(xOf(tick), right - 10), bottom + 17, { "text-anchor": "middle" }),
    ]),
    svgText("members", (left + right) / 2, bottom + 33, { "text-anchor": "middle", fill: FAINT }),
    line(`M${xOf(Math.max(first, chart.answer))} ${top}V${bottom}`, FAINT, { "stroke-dasharray": "3 3" }),
    line(chart.sizes.map((each, at) => `${at ? "L" : "M"}${xOf(each).toFixed(1)} ${yOf(chart.values[at]).toFixed(1)}`).join(""), "#2b6cb0", { "stroke-width": 1.5 }),
    ...dots,
  );
}
