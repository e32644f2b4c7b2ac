// What the bedside's steps share: whose run it is, and moving from one step to the next.

import { isUnderWay } from "../api.js";
import { h } from "../kit/dom.js";
import { loadProfile } from "../parts/profile.js";
import { changePlan, isRunning, planOf, start, stop } from "../stations.js";
import { linkTo } from "../store.js";

/** Whether a station's last run was of the person, mode and source now chosen. @param {Station} station */
export function isTheirs(station) {
  const [{ status }, plan] = [station, planOf(station, "bedside")];
  const same = status.subject === plan.subject && status.practice === plan.practice;
  return status.job === "bedside" && same && status.nirs === plan.nirs;
}

/** The step that shows what is running, if anything is. @param {Station} station */
export function runningStep(station) {
  const { state, job } = station.status;
  if (job !== "bedside" || state === "idle") return "";
  if (state === "fitting") return "fit";
  return planOf(station, "bedside").model ? "use" : "calibration";
}

/** Whether the station can start nothing just now. @param {Station} station */
export const isTaken = (station) =>
  isRunning(station) || station.status.state === "valve" || isUnderWay(`start/${station.name}`);

/** Change the person or the instrument, which ends a fitting. @param {Station} station @param {Partial<Plan>} changes */
export function changeVisit(station, changes) {
  if (station.status.state === "fitting") stop(station);
  changePlan(station, "bedside", changes);
}

/** The settings that make a run count with the calibration so far. @param {Plan} plan @param {string} protocol */
export function usualSettings(plan, protocol) {
  const calibrated = loadProfile(plan.subject, plan.practice).value?.calibrated;
  return calibrated?.protocol === protocol ? calibrated.settings : {};
}

/**
 * @param {Station} station @param {string} protocol @param {string} model
 * @param {Texts} [first] A question to begin with. An earlier run's is never asked again.
 */
export function startRun(station, protocol, model, first = {}) {
  const plan = planOf(station, "bedside");
  const typed = { ...plan.typed[protocol] };
  for (const name of protocol === "ask" ? ["question", "known"] : []) delete typed[name];
  const settings = { ...usualSettings(plan, protocol), ...typed, ...first };
  return start(station, "bedside", { protocol, model, settings });
}

/**
 * A link to another step, as the main button.
 * @param {Station} station @param {string} step @param {string} label @param {() => unknown} [act]
 */
export const stepLink = (station, step, label, act) =>
  h("a.button.primary", { href: linkTo("bedside", station.name, step), onclick: act }, label);
