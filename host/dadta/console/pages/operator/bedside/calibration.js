// Step 4: choosing and running a calibration or a course, and the verdict at its end.

import { about } from "../api.js";
import { button, card, choice, choices, when } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { percent, sentence, span } from "../kit/format.js";
import { reportLink } from "../parts/links.js";
import { analysisLinks, loadProfile } from "../parts/profile.js";
import { protocolField } from "../parts/protocols.js";
import { settingsForm } from "../parts/settings.js";
import { changePlan, checkForm, isRunning } from "../stations.js";
import { liveCards, progressCard } from "./live.js";
import { averagesCard } from "./signal.js";
import { gauge, loadVerdict } from "./verdict.js";
import { isTaken, isTheirs, runningStep, startRun, stepLink, usualSettings } from "./visit.js";

const USUAL = {
  questions: { title: "Questions", text: "With known answers." },
  "task-survey": { title: "Task survey", text: "Finds what suits." },
  "bedside-course": { title: "Bedside course", text: "Five sessions." },
  "training-course": { title: "Training course", text: "Sixteen sessions." },
};
const BRIEFING =
  "Say: “Each answer lights up in turn. To pick one, do the task in your head for as long as it " +
  "is lit. Otherwise, think of anything. Keep still, and do not speak.”";

/** @param {Station} station @param {Plan} plan */
export function calibrationSummary(station, plan) {
  const { progress } = station;
  if (runningStep(station) === "calibration") {
    return progress?.total ? `${progress.done} of ${progress.total} windows` : "Running";
  }
  const verdict = loadVerdict(plan)?.value;
  if (!verdict) return "";
  return verdict.accuracy === null
    ? sentence(verdict.advice)
    : `${percent(verdict.accuracy)}: ${verdict.advice}`;
}

/** @param {Plan} plan @param {Profile} profile */
function chosenProtocol(plan, { course, calibrated, due }) {
  if (plan.protocol && !plan.model) return plan.protocol;
  return due.action === "course" && course
    ? course.protocol
    : (calibrated?.protocol ?? "questions");
}

/** @param {Station} station @param {Profile} profile @param {Verdict} verdict */
function nextMoves(station, profile, { advice }) {
  const protocol = profile.calibrated?.protocol ?? "questions";
  const props = (/** @type {string} */ which) => ({
    class: advice === which && "primary",
    disabled: isTaken(station),
  });
  const survey = () => {
    changePlan(station, "bedside", { protocol: "task-survey", model: "" });
    document.getElementById("choosing")?.scrollIntoView({ behavior: "smooth" });
  };
  return [
    advice === "go on" && stepLink(station, "use", "Go on to use it"),
    advice === "check the fit" && stepLink(station, "fit", "Check the fit"),
    button("Add a block", () => startRun(station, protocol, ""), props("add a block")),
    button("Try other tasks", survey, props("try other tasks")),
  ];
}

/** @param {Station} station @param {Plan} plan @param {Profile} profile */
function verdictCard(station, plan, profile) {
  const show = (/** @type {Verdict} */ verdict) => [
    h(
      "p.headline",
      { class: verdict.advice === "go on" ? "good" : "poor", role: "status" },
      verdict.headline,
    ),
    gauge(verdict),
    h("p", verdict.explanation),
    h("p", verdict.forecast),
    h("div.row", nextMoves(station, profile, verdict)),
  ];
  const loaded = loadVerdict(plan);
  return loaded && card("The calibration so far", when(loaded, show, "Testing the calibration…"));
}

/** How long it would take, or why it would be refused. @param {Station} station @param {Plan} plan @param {string} protocol */
function lengthOf(station, plan, protocol) {
  const settings = { ...usualSettings(plan, protocol), ...plan.typed[protocol] };
  const { value, error } = checkForm(station, "bedside", { protocol, settings, model: "" });
  const length =
    value?.length_s && `It takes about ${span(value.length_s)}. Stop keeps what is done.`;
  return h("p", { class: error && "problem" }, error || length || "");
}

/** @param {Station} station @param {Plan} plan @param {Profile} profile */
function choosing(station, plan, profile) {
  const chosen = chosenProtocol(plan, profile);
  const choose = (/** @type {string} */ protocol) =>
    changePlan(station, "bedside", { protocol, model: "" });
  const usual = Object.entries(USUAL).map(([name, shown]) =>
    choice("protocol", name === chosen, () => choose(name), shown),
  );
  const isOther = !Object.hasOwn(USUAL, chosen);
  const suits = (/** @type {About["protocols"][string]} */ { nirs, needs }) =>
    nirs === null || (needs.length > 0 && !needs.includes("model"));
  const other = { title: "Other", text: "Any protocol." };
  const label = about().protocols[chosen]?.group === "Courses" ? "Start today's session" : "Start";
  const begin = button(label, () => startRun(station, chosen, ""), { class: "primary large" });
  const body = h(
    "div",
    choices(
      "What to run",
      usual,
      choice("protocol", isOther, () => choose("online-control"), other),
    ),
    isOther && h("div.fields", protocolField("Protocol", chosen, choose, suits)),
    h("div.row.starting", begin, lengthOf(station, plan, chosen)),
    chosen === "questions" && h("p.briefing", BRIEFING),
    settingsForm(station, "bedside", chosen, usualSettings(plan, chosen)),
  );
  return h("fieldset", { disabled: isTaken(station), id: "choosing" }, card("Run a block", body));
}

/** What the last run left: its ending, its report, and the analyses. @param {Station} station @param {Plan} plan @param {Profile} profile */
function results(station, plan, profile) {
  const { ending, record, next_stage } = isTheirs(station) && !plan.model ? station.status : {};
  const said =
    ending && `${sentence(ending)}, and saved.${next_stage ? ` Next: ${next_stage}.` : ""}`;
  const links = [record && reportLink(record, "a.button"), analysisLinks(profile, plan.practice)];
  return [
    h(
      "div.columns",
      verdictCard(station, plan, profile),
      record && station.averages && averagesCard(station),
    ),
    h("div.row", said && h("p", said), links),
  ];
}

/** @param {Station} station @param {Plan} plan */
export function calibrationStep(station, plan) {
  if (isRunning(station) && runningStep(station) === "calibration") {
    return h("div.stack", { key: "running" }, progressCard(station), liveCards(station));
  }
  return when(loadProfile(plan.subject, plan.practice), (profile) =>
    h("div.stack", results(station, plan, profile), choosing(station, plan, profile)),
  );
}
