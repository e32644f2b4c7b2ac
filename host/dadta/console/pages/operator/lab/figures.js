// A station's figures, and the live plots of its performance and its events.

import { chart } from "../kit/chart.js";
import { card, tile } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { amountsOf, clock, percent, sentence, span, words } from "../kit/format.js";
import { isBusy, isRunning, planOf } from "../stations.js";

const EVENTS_S = 60;
/** @type {Texts} The rows that the plot of events always has, and how each looks. */
const LOOKS = { trial: "s4", correct: "s0", error: "s1", reward: "s2" };
const USUAL_ROWS = Object.keys(LOOKS);

/** Whether a station's run is real; before it starts, going by its equipment. @param {Station} station */
export function kindAt(station) {
  if (isRunning(station) && station.kind) return station.kind;
  const { setup, status } = station;
  const { nirs, simulate } = planOf(station, isBusy(station) ? (status.job ?? "lab") : "lab");
  const hasWayIn = /^\w{2,}:/.test(nirs) || setup.touch;
  const isThere =
    !setup.simulated ||
    (hasWayIn && (simulate === "station" ? setup.simulate : simulate) === "nobody");
  return isThere && nirs.split(":")[0] !== "sim" ? "real" : "simulated";
}

/** @param {Station} station */
export function figures(station) {
  if (!station.activity) return null;
  const { elapsed_s, trials, recent, rewards, amounts, last_act_s } = station.activity;
  const [right, scored] = recent;
  const amount = amountsOf(amounts);
  return h(
    "dl.tiles",
    tile(clock(elapsed_s), "Time"),
    tile(trials, "Trials"),
    tile(scored ? percent(right / scored) : "–", scored ? `Correct, last ${scored}` : "Correct"),
    tile([rewards, amount && h("small", amount)], "Rewards"),
    isRunning(station) &&
      tile(last_act_s === null ? "None" : `${span(last_act_s)} ago`, "Last activity"),
  );
}

/** The running accuracy, small. @param {Station} station */
export function sparkline({ performance = [] }) {
  const last = Math.max(1, performance.length - 1);
  const points = performance.map(
    ([, share], place) => `${(100 * place) / last},${21 - 20 * share}`,
  );
  const props = {
    viewBox: "0 0 100 22",
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": "Running accuracy",
  };
  const half = h("line", { x1: 0, x2: 100, y1: 11, y2: 11 });
  return (
    points.length > 1 && h("svg.spark", props, half, h("polyline", { points: points.join(" ") }))
  );
}

/** @param {Station} station */
export function performanceCard({ performance = [] }) {
  return card(
    "Performance",
    chart({
      label: "Running accuracy by trial",
      series: [{ name: "Correct", points: performance }],
      x: { label: "Trial", range: [0, Math.max(10, performance.at(-1)?.[0] ?? 0)], whole: true },
      y: { label: "Correct, last 20 trials", range: [0, 1], format: percent },
    }),
  );
}

/** @param {Station} station */
export function eventsCard({ events = [], activity }) {
  const now_s = activity?.elapsed_s ?? 0;
  const inputs = new Set(
    events.map(([, name]) => name).filter((name) => !USUAL_ROWS.includes(name)),
  );
  const rows = [...USUAL_ROWS, ...[...inputs].sort()];
  const series = rows.map((name, place) => ({
    name,
    look: LOOKS[name] ?? "s3",
    style: /** @type {const} */ ("ticks"),
    points: events
      .filter((event) => event[1] === name)
      .map(([at_s]) => [Math.max(-EVENTS_S, at_s - now_s), -place]),
  }));
  return card(
    "Events",
    chart({
      label: "The last minute's trials, presses and rewards",
      series,
      legend: false,
      x: { label: "Seconds ago", range: [-EVENTS_S, 0], format: (s) => `${-s}` },
      y: {
        label: "",
        range: [0.5 - rows.length, 0.5],
        ticks: rows.map((_, place) => -place),
        format: (tick) => sentence(words(rows[-tick])),
      },
    }),
  );
}
