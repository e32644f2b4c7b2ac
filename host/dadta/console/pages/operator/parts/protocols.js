// Choosing a protocol, the decoder that it runs with, and the speed of a simulation.

import { about } from "../api.js";
import { field, menu, optionsOf } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { sentence, words } from "../kit/format.js";

export const SPEEDS = { 1: "As in life", 5: "5 times as fast", 20: "20 times as fast" };

const TRAINED = {
  all: "Every calibration so far",
  II: "Today's calibration",
  I: "The last day's calibration",
  III: "The last day's and today's",
  IV: "The last two days'",
};

/** @param {string} protocol */
export const titleOf = (protocol) =>
  protocol.includes(".") ? protocol : sentence(words(protocol));

/**
 * @param {string} label @param {string} chosen @param {(protocol: string) => void} choose
 * @param {(offer: About["protocols"][string]) => boolean} suits @param {string} [own] The station's.
 */
export function protocolField(label, chosen, choose, suits, own = "") {
  const { protocols } = about();
  const names = Object.keys(protocols).filter((name) => suits(protocols[name]));
  const groups = Object.groupBy(new Set([...names, own, chosen].filter(Boolean)), (name) =>
    protocols[name] ? protocols[name].group : "This station's",
  );
  const options = Object.entries(groups).map(([group, theirs = []]) =>
    h(
      "optgroup",
      { label: group },
      ...theirs.map((value) => h("option", { value }, titleOf(value))),
    ),
  );
  const control = menu(chosen, choose, [optionsOf({ "": "Choose…" }), options]);
  return field(label, control, { help: protocols[chosen]?.about });
}

/**
 * @param {Station} station @param {string} chosen @param {(model: string) => void} choose
 * @param {Texts} [first] Options to put before the others.
 */
export function decoderField(station, chosen, choose, first = {}) {
  const files = Object.fromEntries(about().models.map((name) => [name, `The file ${name}`]));
  const own = station.setup.model && { station: "The station's own model" };
  const options = optionsOf({ ...first, ...TRAINED, ...own, ...files });
  return field("Decoder", menu(chosen, choose, options), { help: "What it learns from." });
}
