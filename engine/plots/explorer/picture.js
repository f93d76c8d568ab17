// The picture of a scene, in SVG. It is drawn anew at each zoom, so marks and labels keep their size.

const MARGIN = 28, ARROW = 7, MOST_ZOOM = 200;

class Picture {
  constructor(element, onChoose) {
    Object.assign(this, { element, chosen: -1 });
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoomBy(Math.exp(-event.deltaY / 500), ...this.pointOf(event));
    }, { passive: false });
    element.addEventListener("pointerdown", (event) => Object.assign(this, { held: this.pointOf(event), dragged: false }));
    element.addEventListener("pointermove", (event) => (event.buttons && this.held ? this.drag(event) : this.hover(event)));
    element.addEventListener("pointerleave", () => { this.held = null; byId("tip").hidden = true; });
    element.addEventListener("click", (event) => this.dragged || onChoose(this.nodeAt(event)));
    element.addEventListener("dblclick", () => this.reset());
    element.addEventListener("keydown", (event) => this.press(event));
    new ResizeObserver(() => this.scene && this.draw()).observe(element);
  }

  show(scene, attribute) {
    const isNew = scene !== this.scene;
    Object.assign(this, { scene }, colouring(scene, attribute));
    if (isNew) Object.assign(this, { chosen: -1, zoom: 1, shift: [0, 0] });
    this.draw();
  }

  reset() {
    Object.assign(this, { zoom: 1, shift: [0, 0] }).draw();
  }

  // Points are in pixels from the picture's middle.
  pointOf(event) {
    const box = this.element.getBoundingClientRect();
    return [event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2];
  }

  zoomBy(wanted, x = 0, y = 0) {
    const factor = Math.min(MOST_ZOOM, Math.max(0.5, this.zoom * wanted)) / this.zoom;
    this.zoom *= factor;
    this.shift = [x + (this.shift[0] - x) * factor, y + (this.shift[1] - y) * factor];
    this.draw();
  }

  moveBy(x, y) {
    this.shift = [this.shift[0] + x, this.shift[1] + y];
    this.draw();
  }

  drag(event) {
    const [x, y] = this.pointOf(event), [dx, dy] = [x - this.held[0], y - this.held[1]];
    if (!this.dragged && Math.hypot(dx, dy) < 4) return;
    Object.assign(this, { held: [x, y], dragged: true }).moveBy(dx, dy);
  }

  press(event) {
    const move = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] }[event.key];
    const zoom = { "+": 1.4, "=": 1.4, "-": 1 / 1.4 }[event.key];
    if (!(move || zoom) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (move) this.moveBy(...move);
    else this.zoomBy(zoom);
  }

  nodeAt(event) {
    return Number(event.target.dataset.node ?? -1);
  }

  hover(event) {
    const node = this.nodeAt(event), tip = byId("tip"), [x, y] = this.pointOf(event);
    tip.hidden = node < 0;
    if (node < 0) return;
    tip.replaceChildren(html("strong", {}, this.scene.names[node]), `\n${this.scene.facts[node]}`);
    // It opens towards the middle, so that it stays in view.
    tip.style.left = `${x + this.width / 2 + (x > 0 ? -12 - tip.offsetWidth : 12)}px`;
    tip.style.top = `${y + this.height / 2 + (y > 0 ? -12 - tip.offsetHeight : 12)}px`;
  }

  draw() {
    const { scene, element } = this;
    [this.width, this.height] = [element.clientWidth, element.clientHeight];
    this.radii = scene.radii.map((radius) => radius * Math.min(1.25, Math.min(this.width, this.height) / 440));
    this.points = this.placed();
    const nodes = scene.names.map((_, node) => this.nodeMark(node)).reverse(); // the first lie on top
    element.replaceChildren(...scene.lines.flatMap((lines) => this.lineMarks(lines)), ...nodes, ...this.labels());
    this.drawLegend(byId("legend"));
  }

  placed() {
    const { places } = this.scene, sizes = [this.width, this.height], edge = MARGIN + Math.max(...this.radii) / 2;
    const axes = [0, 1].map((axis) => places.map((place) => place[axis]));
    const [lows, highs] = [Math.min, Math.max].map((extreme) => axes.map((values) => extreme(...values)));
    const fits = sizes.map((size, axis) => Math.max(1, size - 2 * edge) / (highs[axis] - lows[axis] || 1));
    const scales = fits.map((fit) => this.zoom * Math.min(fit, 1.4 * Math.min(...fits)));
    return places.map((place) => place.map((value, axis) =>
      sizes[axis] / 2 + this.shift[axis] + (value - (lows[axis] + highs[axis]) / 2) * scales[axis]));
  }

  nodeMark(node) {
    const { colour, shape } = this.looks[node], isChosen = node === this.chosen, [x, y] = this.points[node];
    const isMember = node < this.scene.members;
    const outline = { stroke: isMember || isChosen ? INK : "white", "stroke-width": isChosen ? 3 : 0.6 };
    const drawn = mark(shape, x, y, this.radii[node], { class: "node", "data-node": node, fill: colour, ...outline });
    if (!this.scene.parts || node >= this.scene.queries) return drawn;
    return svg("g", {}, drawn, mark("star", x, y, 4, { fill: "white", stroke: INK, "data-node": node }));
  }

  lineMarks({ ends, colour, opacity, width }) {
    const at = (x, y) => `${x.toFixed(1)} ${y.toFixed(1)}`;
    let lines = "", arrows = "";
    for (const [source, target] of ends) {
      const [x, y] = this.points[source], [tx, ty] = this.points[target], length = Math.hypot(tx - x, ty - y) || 1;
      lines += `M${at(x, y)}L${at(tx, ty)}`;
      if (!this.scene.arrows) continue;
      const [dx, dy] = [(tx - x) / length, (ty - y) / length], tip = this.radii[target] + 1, base = tip + ARROW;
      const corner = (side) => at(tx - base * dx + side * dy, ty - base * dy - side * dx);
      arrows += `M${at(tx - tip * dx, ty - tip * dy)}L${corner(ARROW / 2.5)}L${corner(-ARROW / 2.5)}Z`;
    }
    const marks = [svg("path", { d: lines, fill: "none", stroke: colour, "stroke-width": width, opacity })];
    return arrows ? [...marks, svg("path", { class: "arrows", d: arrows, fill: colour, opacity: Math.min(1, 0.3 + opacity) })] : marks;
  }

  // Each label takes the first side of its node that is free, and is left out if none is.
  labels() {
    const boxes = this.points.map(([x, y], node) => [x, y, 1.6 * this.radii[node], 1.6 * this.radii[node]]);
    const overlap = (one, other) =>
      2 * Math.abs(one[0] - other[0]) < one[2] + other[2] && 2 * Math.abs(one[1] - other[1]) < one[3] + other[3];
    const isInside = ([x, y, width]) => x > width / 2 && x < this.width - width / 2 && y > 7 && y < this.height - 7;
    return this.scene.labels.flatMap((label, node) => {
      const [x, y] = this.points[node], width = widthOf(label) + 4, reach = this.radii[node] * reachOf(this.looks[node].shape);
      const sides = [[0, -reach - 8], [0, reach + 8], [reach + width / 2 + 1, 0], [-reach - width / 2 - 1, 0]]
        .map(([dx, dy]) => [x + dx, y + dy, width, 13]).filter(isInside);
      const box = sides.find((side) => !boxes.some((other) => overlap(side, other))) ?? (node < this.scene.queries && sides[0]);
      if (!box) return [];
      boxes.push(box);
      return svgText(label, box[0], box[1] + 4, {
        class: "label", "text-anchor": "middle", fill: node < this.scene.members ? INK : FAINT, "pointer-events": "none",
        stroke: "white", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke",
      });
    });
  }

  drawLegend(element) {
    let [x, y] = [2, 12];
    element.replaceChildren(...this.legend.flatMap(({ text, colour, shape }) => {
      const label = colour ? shortened(text) : text, indent = colour ? 18 : 0, width = indent + widthOf(label) + 14;
      if (x > 2 && x + width > this.width) [x, y] = [2, y + 20];
      const start = (x += width) - width;
      const sample = colour ? [mark(shape, start + 7, y, 5, { fill: colour, stroke: INK, "stroke-width": 0.6 })] : [];
      return [...sample, svgText(label, start + indent, y + 4)];
    }));
    element.setAttribute("height", this.legend.length ? y + 12 : 0);
  }
}
