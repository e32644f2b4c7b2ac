// Step 5: asking questions, or any other protocol that decides.

import { banner, button, card, when } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { count } from "../kit/format.js";
import { reportLink } from "../parts/links.js";
import { loadProfile } from "../parts/profile.js";
import { decoderField, protocolField } from "../parts/protocols.js";
import { trialsCard } from "../parts/run.js";
import { settingsForm } from "../parts/settings.js";
import { changePlan, isRunning } from "../stations.js";
import { page } from "../store.js";
import { questionCard, transcriptCard } from "./asking.js";
import { liveCards, progressCard } from "./live.js";
import { loadVerdict } from "./verdict.js";
import { isTaken, isTheirs, runningStep, startRun, stepLink, usualSettings } from "./visit.js";

const CONDITIONS = ["all", "I", "II", "III", "IV"];

/** @param {Station} station */
export function useSummary(station) {
  const asked = isTheirs(station) && station.transcript?.length;
  if (asked) return count(asked, "question");
  return runningStep(station) === "use" ? "Running" : "";
}

/** Says so before a question is put, if the decoder is not ready. @param {Station} station @param {Plan} plan @param {string} protocol @param {string} model */
function readiness(station, plan, protocol, model) {
  if (!CONDITIONS.includes(model)) return null;
  const loaded = loadVerdict(plan, model);
  const action = stepLink(station, "calibration", "Go to calibration");
  if (!loaded) {
    return banner({
      tone: "warn",
      title: `${plan.subject} has no calibration yet.`,
      text: "Run one first.",
      action,
    });
  }
  const verdict = loaded.value;
  if (
    !verdict ||
    verdict.advice === "withheld" ||
    (verdict.advice === "go on" && (verdict.can_ask || protocol !== "ask"))
  )
    return null;
  return banner({ tone: "warn", title: verdict.headline, text: verdict.explanation, action });
}

/** @param {Station} station @param {Plan} plan */
function before(station, plan) {
  const calibrated = loadProfile(plan.subject, plan.practice).value?.calibrated;
  const usual = calibrated?.has_idle_class === false ? calibrated.protocol : "ask";
  const [protocol, model] = plan.model ? [plan.protocol, plan.model] : [usual, "all"];
  const change = (/** @type {Partial<Plan>} */ changes) =>
    changePlan(station, "bedside", { protocol, model, ...changes });
  const begin = async (/** @type {Texts} */ first) => {
    await startRun(station, protocol, model, first);
    return !page.error;
  };
  const decides = (/** @type {About["protocols"][string]} */ { nirs, group }) =>
    nirs !== false && group !== "Courses";
  const label = protocol === "ask" ? "Start with no question yet" : "Start";
  const choosing = h(
    "div",
    h(
      "div.fields",
      protocolField("Protocol", protocol, (to) => change({ protocol: to || "ask" }), decides),
      decoderField(station, model, (to) => change({ model: to })),
    ),
    settingsForm(station, "bedside", protocol, usualSettings(plan, protocol)),
    h(
      "div.row",
      button(label, () => begin({}), { class: protocol !== "ask" && "primary" }),
    ),
  );
  const { record } = isTheirs(station) && plan.model ? station.status : {};
  const report = record && reportLink(record, "a.button");
  return [
    readiness(station, plan, protocol, model),
    protocol === "ask" &&
      !isRunning(station) &&
      questionCard(station, isTaken(station) ? null : begin),
    record && (transcriptCard(station, report) ?? [trialsCard(station), h("div.row", report)]),
    h("fieldset", { disabled: isTaken(station) }, card("The session", choosing)),
  ];
}

/** @param {Station} station @param {Plan} plan */
export function useStep(station, plan) {
  if (runningStep(station) !== "use") {
    return when(loadProfile(plan.subject, plan.practice), () =>
      h("div.stack", before(station, plan)),
    );
  }
  const top =
    station.status.protocol === "ask" || station.block?.asks
      ? questionCard(station)
      : progressCard(station);
  return h("div.stack", { key: "running" }, top, transcriptCard(station), liveCards(station));
}
