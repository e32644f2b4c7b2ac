// Step 1: who the session is for, and whether it is practice.

import { card, choice, choices, field, textBox, when } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { count, dotted } from "../kit/format.js";
import { dueCard, historyCard, kindOf, loadProfile } from "../parts/profile.js";
import { addingForm, loadSubjects } from "../parts/roster.js";
import { draft } from "../store.js";
import { changeVisit, isTaken, stepLink } from "./visit.js";

const LISTED_WITHOUT_SEARCH = 8;
// Nothing that was chosen for one person is carried to the next.
const AFRESH = { protocol: "", typed: {}, model: "", leave_out: [] };

/** @param {Station} station @param {Plan} plan */
function modes(station, plan) {
  const choose = (/** @type {boolean} */ practice) => () => {
    const source = { nirs: practice ? "sim" : "", speed: "1", montage: "", rate_hz: "" };
    changeVisit(station, { ...AFRESH, ...source, practice, subject: "" });
  };
  return choices(
    "Kind of session",
    choice("mode", !plan.practice, choose(false), {
      title: "A real person",
      text: "The signal comes from an instrument.",
    }),
    choice("mode", Boolean(plan.practice), choose(true), {
      title: "Practice with the simulator",
      text: "No hardware is needed, and it counts for nobody.",
    }),
  );
}

/** @param {Station} station @param {Plan} plan @param {Listed[]} subjects */
function people(station, plan, subjects) {
  const [search, setSearch] = draft("person/search");
  const all = subjects.filter(({ job, name }) => job !== "lab" || name === plan.subject);
  const shown = all.filter(({ name }) => name.toLowerCase().includes(search.trim().toLowerCase()));
  const options = shown.map(({ name, sessions }) => {
    const text = dotted(
      count(sessions[kindOf(plan.practice)], plan.practice ? "practice session" : "session"),
    );
    const choose = () => changeVisit(station, { ...AFRESH, subject: name });
    return choice("person", name === plan.subject, choose, { title: name, text });
  });
  return [
    all.length > LISTED_WITHOUT_SEARCH && field("Find a person", textBox(search, setSearch)),
    all.length ? h("div.short", choices("Person", options)) : h("p", "Nobody has been added yet."),
  ];
}

/** @param {Station} station @param {Plan} plan */
export function personStep(station, plan) {
  const added = (/** @type {string} */ subject) => changeVisit(station, { ...AFRESH, subject });
  const who = card(
    "Who is it for?",
    h(
      "div",
      when(loadSubjects(), ({ subjects }) => people(station, plan, subjects)),
    ),
    addingForm("bedside", "Add a person", added),
    h("p.hint", "Use a code and not a name, and the same one every day."),
  );
  const profile = plan.subject ? loadProfile(plan.subject, plan.practice) : null;
  return [
    h("fieldset.stack", { disabled: isTaken(station) }, modes(station, plan)),
    h(
      "div.columns",
      h("fieldset", { disabled: isTaken(station) }, who),
      profile &&
        h(
          "div.stack",
          when(profile, dueCard),
          h("div.row", stepLink(station, "instrument", "Next: the instrument")),
        ),
    ),
    profile?.value && historyCard(profile.value, plan.practice),
  ];
}
