// A station's form: who runs what, with which settings and ceilings.

import { about } from "../api.js";
import { button, card, field, menu, optionsOf, textBox } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { loadProfile } from "../parts/profile.js";
import { decoderField, protocolField, SPEEDS } from "../parts/protocols.js";
import { findSubject, isSameName, loadSubjects } from "../parts/roster.js";
import { settingsForm } from "../parts/settings.js";
import { changePlan, checkForm, planOf, start } from "../stations.js";
import { kindAt } from "./figures.js";

const PRESSERS = {
  nobody: "I do, on the panel here",
  expert: "A simulated expert",
  learner: "A simulated learner",
  observer: "A simulated observer",
};

/** @typedef {(changes: Partial<Plan>) => void} Change */

/** What is known of the subject that is typed, if anything. @param {Station} station @param {Plan} plan */
function profileOf(station, plan) {
  const known = findSubject(plan.subject);
  return known && loadProfile(known.name, kindAt(station) !== "real").value;
}

/** @param {Station} station @param {Plan} plan @param {Change} change */
function subjectField(station, plan, change) {
  const subjects = loadSubjects().value?.subjects;
  const isNew = plan.subject.trim() && subjects && !findSubject(plan.subject);
  const profile = profileOf(station, plan);
  // One subject's model and ceilings never pass to the next.
  const type = (/** @type {string} */ subject) => {
    const model =
      plan.model === "station" && !isSameName(subject, station.setup.subject) ? "" : plan.model;
    change({ subject, model, daily_rewards: "", daily_volume_ul: "" });
  };
  const names = subjects
    ?.filter(({ job }) => job !== "bedside")
    .map(({ name }) => h("option", { value: name }));
  const box = textBox(plan.subject, type, { list: "subjects", maxlength: 100 });
  return [
    field("Subject", box, {
      help: isNew ? "A new name. Check its spelling." : profile?.course && profile.due.text,
    }),
    h("datalist", { id: "subjects" }, names),
  ];
}

/** @param {Station} station @param {Plan} plan @param {Change} change */
function equipmentFields(station, plan, change) {
  const { simulated, simulate } = station.setup;
  const pressers = optionsOf({
    ...PRESSERS,
    ...(simulate && { station: `As its file says: ${simulate}` }),
  });
  return [
    simulated &&
      field(
        "Who presses",
        menu(plan.simulate, (to) => change({ simulate: to }), pressers),
      ),
    simulated &&
      field(
        "Speed",
        menu(plan.speed, (speed) => change({ speed }), optionsOf(SPEEDS)),
      ),
  ];
}

/** Folded away for a file of the user's own, which may not use them. @param {Station} station @param {Plan} plan @param {Change} change */
function nirsFields(station, plan, change) {
  const uses = plan.nirs || plan.model ? true : about().protocols[plan.protocol]?.nirs;
  const source = textBox(plan.nirs, (nirs) => change({ nirs }), { placeholder: "None" });
  const fields = h(
    "div.fields",
    field("NIRS source", source, { help: "Such as lsl:Aurora, or sim." }),
    decoderField(station, plan.model ?? "", (model) => change({ model }), { "": "None" }),
  );
  return (
    plan.protocol && uses !== false && h("details", { open: uses }, h("summary", "NIRS"), fields)
  );
}

/** @param {Station} station @param {Plan} plan @param {Change} change */
function limitFields(station, plan, change) {
  const [{ setup }, profile] = [station, profileOf(station, plan)];
  const isLoading = !loadSubjects().value || (findSubject(plan.subject) && !profile);
  /** @param {"daily_rewards" | "daily_volume_ul" | "quiet_minutes"} key @param {unknown} placeholder */
  const box = (key, placeholder) =>
    textBox(plan[key], (text) => change({ [key]: text }), { inputmode: "decimal", placeholder });
  /** What applies if nothing is typed. @param {"daily_rewards" | "daily_volume_ul"} key */
  const ceiling = (key) => {
    const own = isSameName(plan.subject, setup.subject) ? setup[key] : null;
    return box(key, own ?? (isLoading ? "…" : (profile?.today[key] ?? setup[key] ?? "No limit")));
  };
  const help = "It stays with the subject, on every station.";
  return h(
    "div.fields",
    field("Most rewards in a day", ceiling("daily_rewards"), { help }),
    field("Most water in a day", ceiling("daily_volume_ul"), { unit: "µl", help }),
    field("Flag as quiet after", box("quiet_minutes", "Never"), {
      unit: "min",
      help: "With no press.",
    }),
  );
}

/** Whether a station's form has a subject and a protocol. @param {Station} station */
export function isSetUp(station) {
  const { subject, protocol } = planOf(station, "lab");
  return Boolean(subject.trim() && protocol);
}

/** Why a station's form would be refused, if it would. @param {Station} station */
export const faultInForm = (station) =>
  isSetUp(station) ? checkForm(station, "lab").error : undefined;

/** Whether what it last ran is what its form holds. @param {Station} station */
export function showsItsPlan(station) {
  const [{ status }, plan] = [station, planOf(station, "lab")];
  return (
    status.job === "lab" && status.subject === plan.subject && status.protocol === plan.protocol
  );
}

/** @param {Station} station */
export function sessionForm(station) {
  const [plan, { setup }] = [planOf(station, "lab"), station];
  /** @type {Change} */
  const change = (changes) => changePlan(station, "lab", changes);
  const suits = (/** @type {About["protocols"][string]} */ { needs }) => !needs.includes("screen");
  const isOwn = plan.protocol === setup.protocol && isSameName(plan.subject, setup.subject);
  const begin = button("Start", () => start(station, "lab"), {
    class: "primary large",
    disabled: !isSetUp(station),
  });
  return h(
    "div.stack",
    card(
      "Session",
      h(
        "div.fields",
        subjectField(station, plan, change),
        protocolField(
          "Protocol",
          plan.protocol,
          (protocol) => change({ protocol }),
          suits,
          setup.protocol,
        ),
        equipmentFields(station, plan, change),
      ),
      isOwn && setup.stage && h("p", `Its file moves ${plan.subject} to the stage ${setup.stage}.`),
      nirsFields(station, plan, change),
      h("div.row", begin, h("p.problem", { role: "status" }, faultInForm(station))),
    ),
    card("Limits", limitFields(station, plan, change)),
    plan.protocol && card("Settings", settingsForm(station, "lab", plan.protocol)),
  );
}
