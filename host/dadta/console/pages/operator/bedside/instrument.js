// Step 2: where the signal comes from, and the board and screen that go with it.

import { load, refresh } from "../api.js";
import {
  button,
  card,
  choice,
  choices,
  field,
  menu,
  optionsOf,
  textBox,
  when,
} from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { screenLink } from "../parts/links.js";
import { SPEEDS } from "../parts/protocols.js";
import { allStations, changePlan, isBusy, start } from "../stations.js";
import { goTo } from "../store.js";
import { montageFields, setupsCard } from "./setups.js";
import { changeVisit, isTaken, stepLink } from "./visit.js";

const SIMULATED = {
  sim: { title: "Typical", text: "Needs a whole calibration, as a person would." },
  "sim:strength=4": { title: "Very clear", text: "A short calibration is enough." },
  "sim:strength=0": { title: "No response", text: "Shows how the console refuses to guess." },
};

/** @param {Plan} plan */
export const sourceName = ({ practice, nirs }) =>
  practice ? "Simulator" : nirs.replace(/^\w+:/, "");

/** @param {Station} station @param {Plan} plan */
function simulator(station, plan) {
  const own = !Object.hasOwn(SIMULATED, plan.nirs) && { [plan.nirs]: { title: plan.nirs } };
  const people = Object.entries({ ...SIMULATED, ...own }).map(([nirs, shown]) =>
    choice("source", nirs === plan.nirs, () => changeVisit(station, { nirs }), shown),
  );
  const speed = menu(
    plan.speed,
    (to) => changePlan(station, "bedside", { speed: to }),
    optionsOf(SPEEDS),
  );
  return card(
    "The simulated participant",
    choices("The simulated participant", people),
    station.setup.simulated && h("div.fields", field("Speed", speed, { help: "Of each session." })),
  );
}

/** @param {Station} station @param {Plan} plan @param {{sources: Source[], notes: string[]}} found */
function foundSources(station, plan, { sources, notes }) {
  const options = sources.map(({ source, label, detail, usable, simulated }) => {
    const text = simulated
      ? `${detail}. It is simulated, so it cannot stand for a person.`
      : detail;
    const choose = () => changeVisit(station, { nirs: source, leave_out: [] });
    return choice("source", source === plan.nirs, choose, {
      title: label,
      text,
      disabled: simulated || !usable,
    });
  });
  const none =
    "None was found. Start the instrument's program, switch on its LSL stream, and look again.";
  return [
    options.length ? choices("Instrument", options) : h("p", none),
    notes.map((note) => h("p.problem", note)),
  ];
}

/** @param {Station} station @param {Plan} plan */
function instrument(station, plan) {
  /** @type {Loaded<{sources: Source[], notes: string[]}>} */
  const found = load("instruments");
  const chosen = found.value?.sources.find(({ source }) => source === plan.nirs);
  const looking = !found.fresh && !found.error;
  const again = button(looking ? "Looking…" : "Look again", () => refresh("instruments"), {
    disabled: looking,
    key: "",
  });
  const typed = textBox(plan.nirs, (nirs) => changeVisit(station, { nirs, leave_out: [] }));
  const help =
    found.fresh && plan.nirs && !chosen
      ? "It is not among those found."
      : "Or type one, such as serial:COM4.";
  return card(
    ["Streams and ports", again],
    h(
      "div",
      when(found, (value) => foundSources(station, plan, value), "Looking for instruments…"),
    ),
    h("div.fields", field("Source", typed, { help }), montageFields(station, plan, chosen)),
  );
}

/** The person goes with the operator to another board. @param {Station} station @param {Plan} plan */
function boardField(station, plan) {
  const free = allStations().filter((each) => each === station || !isBusy(each));
  const move = (/** @type {string} */ name) => {
    const other = free.find((each) => each.name === name) ?? station;
    changeVisit(station, { subject: "" });
    changePlan(other, "bedside", { ...plan, speed: other.setup.simulated ? plan.speed : "1" });
    goTo("bedside", name, "instrument");
  };
  const labels = free.map(({ name, setup }) => [
    name,
    setup.simulated ? `${name} (no board)` : name,
  ]);
  const help = "A board gives exact timing, marker lines and a switch.";
  return field("Station", menu(station.name, move, optionsOf(Object.fromEntries(labels))), {
    help,
  });
}

/** @param {Station} station @param {Plan} plan */
export function instrumentStep(station, plan) {
  const disabled = isTaken(station);
  const screen = card(
    "The participant's screen",
    h(
      "p",
      station.participant_page
        ? "It is open."
        : "Open it, drag it to the display by the bed, and press its button once.",
    ),
    h("div.row", screenLink(station, "participant")),
    allStations().length > 1 && h("fieldset.fields", { disabled }, boardField(station, plan)),
  );
  const fit = () => void (disabled || start(station, "bedside", { protocol: "" }));
  return [
    h(
      "fieldset",
      { disabled },
      plan.practice ? simulator(station, plan) : instrument(station, plan),
    ),
    h(
      "div.columns",
      !plan.practice && h("fieldset", { disabled }, setupsCard(station, plan)),
      screen,
    ),
    h("div.row", plan.nirs && stepLink(station, "fit", "Next: check the fit", fit)),
  ];
}
