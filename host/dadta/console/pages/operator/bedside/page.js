// The bedside, as five steps that show where you are.

import { banner } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { banners } from "../parts/banners.js";
import { stateOf } from "../parts/run.js";
import { allStations, isBusy, isRunning, planOf } from "../stations.js";
import { linkTo } from "../store.js";
import { calibrationStep, calibrationSummary } from "./calibration.js";
import { fitStep, fitSummary } from "./fit.js";
import { instrumentStep, sourceName } from "./instrument.js";
import { personStep } from "./person.js";
import { useStep, useSummary } from "./use.js";
import { isTheirs, runningStep } from "./visit.js";

/**
 * @type {Record<string, {title: string, view: (station: Station, plan: Plan) => Child,
 *   summary: (station: Station, plan: Plan) => string, needs: ("subject" | "nirs")[]}>}
 */
const STEPS = {
  person: { title: "Person", view: personStep, summary: (_, plan) => plan.subject, needs: [] },
  instrument: {
    title: "Instrument",
    view: instrumentStep,
    summary: (_, plan) => sourceName(plan),
    needs: ["subject"],
  },
  fit: { title: "Fit", view: fitStep, summary: fitSummary, needs: ["subject", "nirs"] },
  calibration: {
    title: "Calibration",
    view: calibrationStep,
    summary: calibrationSummary,
    needs: ["subject", "nirs"],
  },
  use: { title: "Use", view: useStep, summary: useSummary, needs: ["subject", "nirs"] },
};

/** The station that is in use at the bedside; or else the first that is free. */
function usualStation() {
  const all = allStations();
  return (
    all.find((each) => isBusy(each) && each.status.job === "bedside") ??
    all.find((each) => planOf(each, "bedside").subject) ??
    all.find((each) => !isBusy(each)) ??
    all[0]
  );
}

/** @param {Plan} plan @param {string} step */
const canOpen = (plan, step) =>
  Object.hasOwn(STEPS, step) && STEPS[step].needs.every((key) => plan[key]);

/** @param {Station} station @param {Plan} plan @param {string} current */
function stepList(station, plan, current) {
  const items = Object.entries(STEPS).map(([step, { title, summary }], place) => {
    const said = canOpen(plan, step) ? summary(station, plan) : "";
    const body = [h("i", place + 1), h("span", h("b", title), h("small", said))];
    const href = linkTo("bedside", station.name, step);
    const props = { href, "aria-current": step === current ? "step" : null };
    return h("li", canOpen(plan, step) ? h("a", props, body) : h("div.later", body));
  });
  return h("nav.steps", { "aria-label": "Steps" }, h("ol", items));
}

/** Says so if the station is running something that this step does not show. @param {Station} station @param {string} step */
function runningElsewhere(station, step) {
  const { name, status } = station;
  const there = status.job === "bedside" ? runningStep(station) : "";
  if (!(there ? isRunning(station) : isBusy(station)) || there === step) return null;
  const href = there ? linkTo("bedside", name, there) : linkTo("lab", name);
  const title = there
    ? `A session is ${stateOf(station).toLowerCase()}.`
    : `${name} is in use in the lab.`;
  const text = "Nothing else can be started or changed on it until that ends.";
  return banner({ tone: "info", title, text, action: h("a.button", { href }, "Go to it") });
}

/** @param {Station} [station] @param {string} [wanted] */
export function bedsidePage(station = usualStation(), wanted = "") {
  const plan = planOf(station, "bedside");
  const step = [wanted, runningStep(station)].find((each) => canOpen(plan, each)) ?? "person";
  if (step !== wanted) history.replaceState(null, "", linkTo("bedside", station.name, step));
  const { title, view } = STEPS[step];
  const top = h(
    "h1",
    title,
    plan.subject && step !== "person" && h("span.whose", ` · ${plan.subject}`),
  );
  const content = h(
    "div.stack",
    top,
    isTheirs(station) && banners(station),
    runningElsewhere(station, step),
    h("div.stack", { key: step }, view(station, plan)),
  );
  const body = h("div.bedside", stepList(station, plan, step), content);
  const mine = !isBusy(station) || station.status.job === "bedside";
  return { title, body, practice: Boolean(plan.practice), station: mine ? station : undefined };
}
