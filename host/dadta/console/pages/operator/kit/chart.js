// Line charts, drawn as SVG. Lines differ in their dashes as well as their colours.

import { h } from "./dom.js";

const [WIDTH, LEFT, RIGHT, TOP, BOTTOM] = [520, 58, 16, 10, 42];

/**
 * @typedef {{label: string, range?: Point, whole?: boolean, ticks?: number[],
 *   format?: (value: number) => string}} Axis
 * @typedef {{name: string, points: number[][], style?: "line" | "dots" | "bars" | "ticks",
 *   look?: string}} Series
 *   A point's third number is the half-width of a band around it. `look` is a CSS class.
 * @typedef {(value: number) => number} Scale
 */

/** A range that holds the values, with round ticks. @param {Axis} axis @param {number[]} values */
function ticksFor(axis, values) {
  let [low, high] = axis.range ?? [Math.min(...values), Math.max(...values)];
  if (!Number.isFinite(low + high)) [low, high] = [0, 1];
  if (high - low < 1e-9) [low, high] = [low - 1, high + 1];
  const rough = Math.max((high - low) / 5, axis.whole ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((each) => each * power >= rough) ?? 10);
  if (!axis.range) [low, high] = [step * Math.floor(low / step), step * Math.ceil(high / step)];
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  const ticks = Array.from({ length }, (_, place) =>
    Number(((first + place) * step).toPrecision(9)),
  );
  return { low, high, ticks: axis.ticks ?? ticks };
}

/** @param {Series} series @param {Scale} x @param {Scale} y */
function marks({ points, style = "line" }, x, y) {
  const at = (/** @type {number} */ side) =>
    points.map(([px, py, half = 0]) => `${x(px).toFixed(1)},${y(py + side * half).toFixed(1)}`);
  if (style === "ticks") {
    return h("path.ticks", { d: points.map(([px, py]) => `M${x(px)} ${y(py) - 7}v14`).join("") });
  }
  if (style === "bars") {
    const width = Math.min(26, 0.7 * (x(1) - x(0)));
    const size = (/** @type {number} */ py) => ({ y: y(py), width, height: y(0) - y(py) });
    return points.map(([px, py]) => h("rect", { x: x(px) - width / 2, ...size(py) }));
  }
  const dots = style === "dots" || points.length === 1 ? points : [];
  return [
    points[0]?.length > 2 && h("polygon", { points: [...at(1), ...at(-1).reverse()].join(" ") }),
    h("polyline", { points: at(0).join(" ") }),
    dots.map(([px, py]) => h("circle", { cx: x(px), cy: y(py), r: 3.5 })),
  ];
}

/**
 * @param {{label: string, series: Series[], x: Axis, y: Axis, shades?: Point[], height?: number,
 *   legend?: boolean}} chart `label` says what it shows, for a screen reader.
 */
export function chart({ label, series, x, y, shades = [], height = 230, legend }) {
  const tagOf = (/** @type {number} */ place) =>
    `g.series.${series[place].look ?? `s${place % 8}`}`;
  const points = series.flatMap((each) => each.points);
  const across = ticksFor(
    x,
    points.map(([px]) => px),
  );
  const up = ticksFor(
    y,
    points.flatMap(([, py, half = 0]) => [py - half, py + half]),
  );
  const left = y.ticks ? LEFT + 24 : LEFT;
  const [right, base] = [WIDTH - RIGHT, height - BOTTOM];
  /** @type {Scale} */
  const toX = (value) =>
    left + ((right - left) * (value - across.low)) / (across.high - across.low);
  /** @type {Scale} */
  const toY = (value) => base - ((base - TOP) * (value - up.low)) / (up.high - up.low);
  const shaded = shades.map(([from, to]) =>
    h("rect.shade", { x: toX(from), y: TOP, width: toX(to) - toX(from), height: base - TOP }),
  );
  const rows = up.ticks.map((tick) => [
    h("line.grid", { x1: left, x2: right, y1: toY(tick), y2: toY(tick) }),
    h("text.end", { x: left - 6, y: toY(tick) + 4 }, (y.format ?? String)(tick)),
  ]);
  const columns = across.ticks.map((tick) =>
    h("text", { x: toX(tick), y: base + 17 }, (x.format ?? String)(tick)),
  );
  const drawing = h(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": label },
    h("g", shaded),
    h("g", rows, columns),
    h("text", { x: (left + right) / 2, y: height - 5 }, x.label),
    h("text", { transform: `translate(12 ${(TOP + base) / 2}) rotate(-90)` }, y.label),
    series.map((each, place) => h(tagOf(place), marks(each, toX, toY))),
  );
  const keys = series.map(({ name }, place) => {
    const line = h(tagOf(place), h("polyline", { points: "0,5 26,5" }));
    return h("span", h("svg", { viewBox: "0 0 26 10", "aria-hidden": true }, line), name);
  });
  return h("figure.chart", drawing, (legend ?? series.length > 1) && h("figcaption", keys));
}
