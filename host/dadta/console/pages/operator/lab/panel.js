// The response panel and the outputs, as they are now. A virtual board's can be pressed.

import { patternClass, SYMBOLS } from "../../common.js";
import { card } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { words } from "../kit/format.js";
import { screenLink } from "../parts/links.js";
import { order } from "../stations.js";

const KEY_PRESS_MS = 100;

/** @param {Station} station @param {string} name @param {Record<string, unknown>} props @param {string} label */
function pressable(station, name, props, label) {
  const set = (/** @type {boolean} */ down) => order(station, { kind: "input", text: name, down });
  const onpointerdown = (/** @type {PointerEvent} */ event) => {
    /** @type {Element} */ (event.currentTarget).setPointerCapture(event.pointerId);
    set(true);
  };
  const onclick = (/** @type {MouseEvent} */ event) => {
    if (!event.detail) set(true).then(() => setTimeout(set, KEY_PRESS_MS, false)); // by keyboard
  };
  const handlers = {
    onpointerdown,
    onclick,
    onpointerup: () => set(false),
    onpointercancel: () => set(false),
  };
  return h(
    "button",
    { type: "button", disabled: station.rig?.kind !== "virtual", ...handlers, ...props },
    label,
  );
}

/** @param {Station} station */
export function panelCard(station) {
  const { rig, display, outputs } = station;
  if (!rig) return null;
  const ports = Object.entries(rig.panels).map(([name, place]) => {
    const [pattern, intensity] = display?.lit?.[name] ?? [0, 1];
    const style = `grid-area: ${(place >> 2) + 1} / ${(place % 4) + 1}; --intensity: ${intensity ** 0.5}`;
    const label = SYMBOLS[pattern] ?? "";
    return pressable(
      station,
      name,
      { class: patternClass(pattern), style, "aria-label": `${name} ${label}` },
      label,
    );
  });
  const others =
    rig.kind === "virtual" ? rig.inputs.filter((name) => !Object.hasOwn(rig.panels, name)) : [];
  const lamps = Object.entries(rig.outputs).map(([name, kind]) => {
    const given = kind === "reward" && ` × ${outputs?.pulses[name] ?? 0}`;
    return h("li", { class: outputs?.on.includes(name) && "on" }, words(name), given);
  });
  return card(
    [
      rig.kind === "virtual" ? "Virtual panel" : "Panel",
      station.setup.monitor && !station.missing && screenLink(station, "display"),
    ],
    h(
      "div.bench",
      ports.length > 0 && h("div.panel", ports),
      h(
        "div",
        h("div.inputs", ...others.map((name) => pressable(station, name, {}, words(name)))),
        h("ul.lamps", { "aria-label": "Outputs" }, lamps),
      ),
    ),
  );
}
