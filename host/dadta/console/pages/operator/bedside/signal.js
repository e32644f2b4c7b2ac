// The NIRS signal in pictures: the optodes' map, the trace, and each class's average.

import { chart } from "../kit/chart.js";
import { card } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { sentence, words } from "../kit/format.js";

/** @type {Texts} */
const CLASS_NAMES = { "no-control": "Thinking of anything" };

/** Which optodes to reseat, without the list of their sites. @param {Station} station */
export const adviceOf = ({ quality }) => quality?.advice.split(/(?<=\.) \(/)[0];

/** The optodes, joined by their sites. @param {Station} station @param {string[]} leftOut */
export function headMap({ montage, quality }, leftOut) {
  const places = montage?.optodes ?? {};
  const all = Object.values(places);
  if (!montage || !all.length) return h("p.hint", "The source does not say where its optodes are.");
  const r = all.length > 16 ? 5 : 6.5;
  const [xs, ys] = [all.map(([x]) => x), all.map(([, y]) => -y)];
  const [left, top] = [Math.min(...xs) - 2 * r, Math.min(...ys) - 2 * r];
  const viewBox = [left, top, Math.max(...xs) + 2 * r - left, Math.max(...ys) + 2 * r - top].join(
    " ",
  );
  const lines = montage.sites.map((site) => {
    const [from, to] = site.split("-").map((name) => places[name]);
    const judged = quality?.sites.find((each) => each.site === site);
    const state = leftOut.includes(site) || !judged ? "out" : judged.fault && "poor";
    const style = {
      class: state,
      "stroke-width": r / 2,
      "stroke-dasharray": state === "poor" && r / 3,
    };
    return from && to && h("line", { x1: from[0], y1: -from[1], x2: to[0], y2: -to[1], ...style });
  });
  const optodes = Object.entries(places).map(([name, [x, y]]) =>
    h(
      "g",
      { class: name[0] },
      h("circle", { cx: x, cy: -y, r, "stroke-width": r / 10 }),
      h("text", { x, y: -y, "font-size": 0.8 * r }, name),
    ),
  );
  const keys = [
    h("span.key"),
    "good ",
    h("span.key.poor"),
    "reseat ",
    h("span.key.out"),
    "left out",
  ];
  return [
    h("svg.head", { viewBox, role: "img", "aria-label": "Map of the optodes" }, lines, optodes),
    h("p.hint", keys, ". S is a source of light, and D a detector."),
  ];
}

/** @param {Station} station */
export function traceCard(station) {
  const { trace } = station;
  if (!trace?.length) return null;
  const last_s = trace[trace.length - 1][0];
  const first_s = Math.min(-30, trace[0][0] - last_s);
  const series = [
    { name: "HbO", look: "oxygenated", points: trace.map(([at_s, hbo]) => [at_s - last_s, hbo]) },
    { name: "HbR", look: "s0", points: trace.map(([at_s, , hbr]) => [at_s - last_s, hbr]) },
  ];
  /** @type {Point[]} */
  const shades = [];
  trace.forEach(([at_s, , , inWindow], place) => {
    if (inWindow && trace[place - 1]?.[3]) shades[shades.length - 1][1] = at_s - last_s;
    else if (inWindow) shades.push([at_s - last_s, at_s - last_s]);
  });
  const label = "The mean signal of the sites";
  const x = {
    label: "Seconds ago (windows are shaded)",
    range: /** @type {Point} */ ([first_s, 0]),
    format: (/** @type {number} */ s) => `${-s}`,
  };
  return card(
    "Signal",
    chart({ label, series, shades, x, y: { label: "Mean of sites (µM)" }, height: 200 }),
    h("p.hint", adviceOf(station)),
  );
}

/** @param {Station} station */
export function averagesCard({ averages }) {
  if (!averages)
    return card("Average responses", h("p.hint", "They appear after the first window."));
  const series = averages.classes.map(({ name, windows, points }) => ({
    name: `${CLASS_NAMES[name] ?? sentence(words(name))} (${windows})`,
    points,
  }));
  const last_s = Math.max(
    averages.window_s,
    ...series.map(({ points }) => points.at(-1)?.[0] ?? 0),
  );
  return card(
    "Average responses",
    chart({
      label: "Each task's average response",
      series,
      legend: true,
      shades: [[0, averages.window_s]],
      x: { label: "Seconds since the window began", range: [0, last_s] },
      y: { label: "Change in HbO (µM)" },
    }),
    h(
      "p.hint",
      "The mean of the sites, with its standard error. Curves that part are a good sign.",
    ),
  );
}
