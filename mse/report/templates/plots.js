// Draws the plots that blocks.py describes. Text goes in only as text, never as markup.

const MARK = { colour: "#1c2630", opacity: 1, width: 2, shape: "circle", label: "", detail: "" };
const OUTLINES = {
  circle: "M-5,0a5,5 0 1,0 10,0a5,5 0 1,0 -10,0",
  square: "M-4.5,-4.5h9v9h-9z",
  triangle: "M0,-6L6,5H-6z",
  wedge: "M0,6L6,-5H-6z",
  diamond: "M0,-6.5L6.5,0L0,6.5L-6.5,0z",
};

function add(parent, tag, attributes = {}, text = "") {
  const isDrawn = tag === "svg" || parent instanceof SVGElement;
  const element = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function addName(parent, series) {
  add(parent, "i", { class: `marker ${series.shape}`, style: `background:${series.colour}` });
  parent.append(series.name);
}

const ruler = document.createElement("canvas").getContext("2d");
const typeface = getComputedStyle(document.body).fontFamily;
function textWidth(text, size) {
  ruler.font = `${size}px ${typeface}`;
  return ruler.measureText(text).width;
}

function ticks([low, high], most, kind) {
  const least = Math.max((high - low) / most, kind === "year" ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= least);
  const found = [];
  for (let count = Math.ceil(low / step - 1e-9); count * step <= high + step * 1e-9; count++) {
    const value = count * step + 0;
    const text = (kind === "percent" ? 100 * value : value).toLocaleString("en", {
      useGrouping: kind !== "year",
      maximumSignificantDigits: 8,
    });
    found.push({ value, text: text.replace("-", "−") + (kind === "percent" ? "%" : "") });
  }
  return found;
}

// Draws the grid and the axes, and gives the scales and the box inside them.
function drawAxes(svg, plot, panel, width, height) {
  const yTicks = ticks(panel.y_range, height / 42, plot.y.kind);
  const left = 26 + Math.max(...yTicks.map((tick) => textWidth(tick.text, 11.5)));
  const box = { left, right: width - 8, top: 8, bottom: height - 38 };
  const scale = ([low, high], from, to) => (value) => +(from + ((value - low) / (high - low)) * (to - from)).toFixed(1);
  const x = scale(panel.x_range, box.left, box.right);
  const y = scale(panel.y_range, box.bottom, box.top);
  for (const tick of yTicks) {
    add(svg, "path", { d: `M${box.left},${y(tick.value)}H${box.right}`, stroke: "#e6eaed" });
    add(svg, "text", { x: box.left - 6, y: y(tick.value) + 4, "text-anchor": "end" }, tick.text);
  }
  const room = plot.x.kind ? 46 : 22 + textWidth(Math.round(panel.x_range[1]).toLocaleString("en"), 11.5);
  for (const tick of ticks(panel.x_range, Math.min((box.right - box.left) / Math.max(room, 40), 9), plot.x.kind)) {
    const middle = Math.min(x(tick.value), width - textWidth(tick.text, 11.5) / 2 - 1);
    add(svg, "path", { d: `M${x(tick.value)},${box.bottom}v4`, stroke: "#5a6773" });
    add(svg, "text", { x: middle, y: box.bottom + 17, "text-anchor": "middle" }, tick.text);
  }
  add(svg, "path", { d: `M${box.left},${box.bottom}H${box.right}`, stroke: "#5a6773" });
  add(svg, "text", { x: (box.left + box.right) / 2, y: height - 5, "text-anchor": "middle" }, plot.x.label);
  const upright = { transform: `translate(11,${height / 2 - 10}) rotate(-90)`, "text-anchor": "middle" };
  add(svg, "text", upright, plot.y.label);
  return { x, y, box };
}

function drawMark(layer, mark, { x, y, box }) {
  const trace = (values) => mark.x.flatMap((at, step) => (values[step] === null ? [] : `${x(at)},${y(values[step])}`));
  const fill = { fill: mark.colour, opacity: mark.opacity };
  const stroke = { fill: "none", stroke: mark.colour, "stroke-width": mark.width, opacity: mark.opacity };
  if (mark.dashed) stroke["stroke-dasharray"] = "6 4";
  if (mark.kind === "band") {
    add(layer, "polygon", { points: [...trace(mark.y), ...trace(mark.top).reverse()].join(" "), ...fill });
  } else if (mark.kind === "area") {
    add(layer, "path", { d: `M${x(mark.x[0])},${y(mark.y[0])}H${x(mark.x[1])}V${y(mark.y[1])}H${x(mark.x[0])}z`, ...fill });
  } else if (mark.kind === "level") {
    add(layer, "path", { d: `M${box.left},${y(mark.y[0])}H${box.right}`, ...stroke });
  } else if (mark.kind === "line") {
    const points = trace(mark.y);
    const ends = points.length === 1 ? { "stroke-linecap": "round", "stroke-width": 3 * mark.width } : {};
    const line = { points: [points[0], ...points].join(" "), "stroke-linejoin": "round", "data-detail": mark.detail };
    add(layer, "polyline", { ...line, ...stroke, ...ends });
  } else {
    const [across, down] = [x(mark.x[0]), y(mark.y[0])];
    const point = add(layer, "g", { opacity: mark.faint ? 0.4 : 1, "data-detail": mark.detail });
    const bars = `M${x(mark.x[1])},${down}H${x(mark.x[2])}M${across},${y(mark.y[1])}V${y(mark.y[2])}`;
    add(point, "path", { d: bars, ...stroke, "stroke-width": mark.faint ? 0.8 : 1.4 });
    add(point, "circle", { cx: across, cy: down, r: 9, fill: "transparent" });
    const place = `translate(${across},${down}) scale(${mark.faint || mark.procedure === undefined ? 0.65 : 1})`;
    add(point, "path", { d: OUTLINES[mark.shape], transform: place, ...stroke, "stroke-width": 1.6, fill: mark.hollow ? "#fff" : mark.colour });
  }
}

// Writes each label in the first free place beside its mark. Gives whether the procedures were named.
function drawLabels(svg, marks, { x, y, box }) {
  const points = marks.filter((mark) => mark.kind === "point");
  const taken = points.map((mark) => [x(mark.x[0]) - 6, y(mark.y[0]) - 6, 12, 12]);
  const isFree = ([left, top, wide, high]) =>
    left >= box.left && left + wide <= box.right + 6 && top >= 0 && top + high <= box.bottom &&
    taken.every(([l, t, w, h]) => left >= l + w || l >= left + wide || top >= t + h || t >= top + high);
  const placed = marks.filter((mark) => mark.label && !mark.faint).reverse().map((mark) => {
    const [wide, down] = [textWidth(mark.label, 12.5), y(mark.y[0])];
    const offsets = [[8, -18], [8, 4], [-8 - wide, -18], [-8 - wide, 4], [-wide / 2, -23], [-wide / 2, 9]];
    const corners = mark.kind === "level"
      ? [[box.left + 4, down + 2], [box.left + 4, down - 16], [box.right - wide, down + 2]]
      : offsets.map(([right, lower]) => [x(mark.x[0]) + right, down + lower]);
    const corner = corners.find((one) => isFree([...one, wide, 14]));
    if (corner) taken.push([...corner, wide, 14]);
    return { mark, corner };
  });
  // In a crowd a name could be taken for a neighbour's, so all are named, or the legend does it.
  const names = placed.filter(({ mark }) => mark.procedure !== undefined);
  const named = names.length > 0 && names.every(({ corner }) => corner) && !points.some((mark) => mark.faint);
  for (const { mark, corner } of placed) {
    if (corner && (named || mark.procedure === undefined)) {
      const style = `fill:${mark.kind === "level" ? mark.colour : MARK.colour}`;
      add(svg, "text", { class: "label", x: corner[0], y: corner[1] + 11, style }, mark.label);
    }
  }
  return named;
}

function drawPanel(holder, plot, panel, choice, width) {
  const height = Math.round(plot.name === "trade-off" ? Math.max(0.48 * width, 330) : Math.max(0.48 * width, 230));
  const label = [plot.title, panel.title].filter(Boolean).join(": ");
  const svg = add(holder, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  const axes = drawAxes(svg, plot, panel, width, height);
  const inside = { x: axes.box.left, y: axes.box.top, width: axes.box.right - axes.box.left, height: axes.box.bottom - axes.box.top + 1 };
  const clipped = add(svg, "svg", { ...inside, viewBox: Object.values(inside).join(" ") });
  const marks = [...plot.behind, ...panel.marks, ...plot.in_front]
    .map((mark) => ({ ...MARK, ...mark, faint: mark.procedure !== undefined && !choice.procedures.has(mark.procedure) }))
    .filter((mark) => (mark.period ?? choice.period) === choice.period && (!mark.faint || mark.kind === "point"))
    .sort((one, other) => other.faint - one.faint);
  for (const mark of marks) drawMark(clipped, mark, axes);
  return drawLabels(svg, marks, axes);
}

function drawPlot(holder, plot, choice) {
  const panels = plot.panels.filter(
    (panel) =>
      (choice.stock === choice.together || (panel.stocks?.includes(choice.stock) ?? true)) &&
      (!panel.series || choice.procedures.has(panel.series.procedure)),
  );
  add(holder, "h3", {}, plot.title);
  add(holder, "p", { class: "caption" }, plot.caption);
  if (!panels.length) return add(holder, "p", { class: "muted" }, "There is nothing to draw for the procedures that are picked.");
  const layout = { 1: "single", 2: "pairs", 4: "pairs" }[panels.length] ?? "";
  const grid = add(holder, "div", { class: `panels ${layout}` });
  const cells = panels.map(() => add(grid, "div"));
  const width = Math.max(Math.round(cells[0].clientWidth), 240);
  const shared = panels.map((panel) => panel.y_range).reduce((one, other) => (one[1] > other[1] ? one : other));
  const labelled = panels.map((panel, at) => {
    if (panel.series) addName(add(cells[at], "h4"), panel.series);
    else if (panel.title) add(cells[at], "h4", {}, panel.title);
    return drawPanel(cells[at], plot, panel.series ? { ...panel, y_range: shared } : panel, choice, width);
  });
  if (labelled.every(Boolean) || !plot.legend.length) return;
  const legend = add(holder, "div", { class: "legend" });
  if (panels.length > 1) grid.before(legend);
  const shown = plot.legend.filter((series) => choice.procedures.has(series.procedure));
  for (const series of shown) addName(add(legend, "span"), series);
  if (shown.length < plot.legend.length) add(legend, "span", { class: "muted" }, "Pick others under “Procedures drawn”.");
}
