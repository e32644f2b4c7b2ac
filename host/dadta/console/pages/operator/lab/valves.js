// Flushing a valve's line, and calibrating what it gives.

import { attempt, call } from "../api.js";
import {
  banner,
  bar,
  button,
  card,
  field,
  form,
  menu,
  optionsOf,
  table,
  textBox,
} from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { sentence, words } from "../kit/format.js";
import { stateOf } from "../parts/run.js";
import { isBusy, now, routeOf } from "../stations.js";
import { draft, dropDrafts, page, redrawSoon } from "../store.js";

const LENGTHS_MS = ["20", "40", "80"];
const NUMBER = { inputmode: "decimal", required: true };

/** @param {Station} station @param {object} order */
const work = (station, order) => attempt("valve", () => call(routeOf(station, "valve"), order));

/** @param {Station} station @param {{output: string} & Record<string, unknown>} weighings */
const save = (station, weighings) =>
  attempt("valve", async () => {
    /** @type {{file: string}} */
    const { file } = await call(routeOf(station, "calibration"), weighings);
    page.said = `The calibration is saved in ${file}.`;
    dropDrafts(`valve/${station.name}/${weighings.output}/`);
  });

/** @param {string} name @param {Valve} valve */
function describe(name, { reward_ms, reward_size, reward_unit }) {
  const gives = reward_unit
    ? `which gives ${reward_size} ${reward_size === 1 ? reward_unit.replace(/s$/, "") : reward_unit}`
    : "and what that gives has not been measured";
  return `One reward opens ${words(name)} for ${reward_ms} ms, ${gives}.`;
}

/** @param {Station} station @param {string} output */
function flushCard(station, output) {
  const [seconds, setSeconds] = draft("flush/seconds", "10");
  const open = field("Open for", textBox(seconds, setSeconds, NUMBER), { unit: "s" });
  return card(
    "Flush",
    h("p", "Clears air from the line. Take the animal out first: this counts toward no ceiling."),
    form(
      "form.inline",
      () => work(station, { kind: "flush", output, seconds }),
      open,
      h("button.primary", "Flush"),
    ),
  );
}

/** @param {Station} station @param {string} output */
function calibrationCard(station, output) {
  const [prefix, valve] = [`valve/${station.name}/${output}/`, station.setup.valves[output]];
  const [size, setSize] = draft(`${prefix}size`, valve.reward_unit ? `${valve.reward_size}` : "");
  const [unit, setUnit] = draft(`${prefix}unit`, valve.reward_unit || "µl");
  const [pulses, setPulses] = draft(`${prefix}pulses`, "100");
  const trains = LENGTHS_MS.map((first, place) => {
    const [length_ms, setLength] = draft(`${prefix}length/${place}`, first);
    // A total belongs to the train that gave it, so another length or count starts blank.
    const [total, setTotal] = draft(`${prefix}total/${length_ms}/${pulses}/${unit}`);
    const cells = [
      textBox(length_ms, setLength, { ...NUMBER, "aria-label": `Pulse ${place + 1}, in ms` }),
      button(`Give ${pulses} pulses`, () =>
        work(station, { kind: "pulses", output, length_ms, pulses }),
      ),
      textBox(total, setTotal, { ...NUMBER, "aria-label": `Total from train ${place + 1}` }),
    ];
    return { length_ms, total, cells };
  });
  const [lengths_ms, totals] = [
    trains.map((each) => each.length_ms),
    trains.map((each) => each.total),
  ];
  const units = optionsOf({ µl: "µl", ml: "ml", mg: "mg", pellets: "pellets", [unit]: unit });
  return card(
    "Calibrate",
    h(
      "p",
      "For each row, put an empty cup under the spout, give the pulses, and weigh what came out. 1 mg of water is 1 µl.",
    ),
    form(
      "form.stack",
      () => save(station, { output, pulses, size, unit, lengths_ms, totals }),
      h(
        "div.fields",
        field("Size of one reward", textBox(size, setSize, NUMBER), { unit }),
        field("Unit", menu(unit, setUnit, units)),
        field("Pulses in each train", textBox(pulses, setPulses, NUMBER)),
      ),
      table(
        "Trains of pulses",
        ["Pulse (ms)", "Train", `Total that came out (${unit})`],
        trains.map(({ cells }) => cells),
      ),
      h("div.row", h("button.primary", "Save the calibration")),
    ),
  );
}

/** @param {Station} station */
function working(station) {
  const { state, began_s = 0, length_s = 1 } = station.status;
  if (state === "idle") return station.valve && banner({ tone: "info", title: station.valve.said });
  if (state !== "valve")
    return banner({
      tone: "info",
      title: "A session is running.",
      text: "The valves must wait for its end.",
    });
  redrawSoon();
  return card(
    stateOf(station),
    bar(now() - began_s, length_s, "Progress"),
    h("p.hint", "Stop ends it at once."),
  );
}

/** @param {Station} station */
export function valvesView(station) {
  const names = Object.keys(station.setup.valves);
  if (!names.length) return h("p", "This station's rig has no feeder or valve.");
  const [output, choose] = draft(
    `valves/${station.name}`,
    names.find((name) => name.includes("valve")) ?? names[0],
  );
  const options = optionsOf(Object.fromEntries(names.map((name) => [name, sentence(words(name))])));
  const valve = station.setup.valves[output];
  const one = { lengths_ms: [valve.reward_ms], totals: [1], pulses: 1, size: 1, unit: "pellets" };
  const [asking, ask] = draft(`valve/${station.name}/${output}/pellets`);
  const sure = `What ${words(output)} gives will then never count toward a ceiling on water.`;
  const action = [
    button("Yes, one pellet a reward", () => save(station, { output, ...one })),
    button("Cancel", () => ask("")),
  ];
  const which = card(
    "Feeder or valve",
    h("div.fields", field("Output", menu(output, choose, options))),
    h("p.lead", describe(output, valve)),
    !valve.reward_unit && !asking && button("It gives pellets", () => ask("yes")),
    asking && banner({ tone: "warn", title: "Pellets, and no water?", text: sure, action }),
  );
  return [
    working(station),
    h(
      "fieldset.stack",
      { disabled: isBusy(station) },
      h("div.columns", which, flushCard(station, output)),
      calibrationCard(station, output),
    ),
  ];
}
