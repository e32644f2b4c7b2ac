// What any run shows: its state, its controls, its trials and its notes.

import { button, card, form, table, textBox } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { dotted, sentence } from "../kit/format.js";
import { isRunning, order } from "../stations.js";
import { draft } from "../store.js";

/** A station's state, in a word or two. @param {Station} station */
export function stateOf({ status, health, block, trials, activity }) {
  if (status.state === "fitting") return "Checking the fit";
  if (status.state === "valve")
    return status.valve?.kind === "flush" ? "Flushing" : "Giving pulses";
  if (status.state === "idle")
    return status.error
      ? activity
        ? "Failed"
        : "Not started"
      : sentence(status.ending ?? "ready");
  if (health?.paused) return "Paused";
  return block || trials ? "Running" : "Starting";
}

/** While it is paused, the banner has the button that goes on. @param {Station} station */
export function pauseButton(station) {
  const disabled = !station.block || station.health?.paused;
  return (
    isRunning(station) && button("Pause", () => order(station, { kind: "pause" }), { disabled })
  );
}

/** @param {Station} station */
export function trialsCard({ trials, montage }) {
  if (!trials?.rows.length) return null;
  const rows = trials.rows.toReversed().map((row) => {
    const remarks = [row.reason, row.rewards && "rewarded", row.unseen && "screen gone"];
    const outcome = h(
      "span",
      { class: row.outcome },
      [row.outcome, ...remarks].filter(Boolean).join(", "),
    );
    const latency =
      row.latency_ms !== null && h("span.unbroken", `${row.latency_ms.toFixed(0)} ms`);
    return [row.number, montage ? row.asked : row.got, montage ? row.got : latency, outcome];
  });
  const middle = montage ? ["Asked", "Got"] : ["Response", "Latency"];
  return card(
    "Trials",
    h("div.short", table("Latest trials", ["Trial", ...middle, "Outcome"], rows)),
  );
}

/** @param {Station} station */
export function notesCard(station) {
  const [text, setText] = draft(`note/${station.name}`);
  const add = async () => {
    if (text.trim() && (await order(station, { kind: "note", text }))) setText("");
  };
  const props = {
    "aria-label": "A note",
    placeholder: "Add a note to the record",
    maxlength: 2000,
  };
  const list = { tabindex: 0, "aria-label": "Notes so far" };
  return (
    (isRunning(station) || station.notes) &&
    card(
      "Notes",
      isRunning(station) &&
        form("form.row", add, textBox(text, setText, props), h("button", "Add note")),
      h("ul.notes", list, ...(station.notes ?? []).map((note) => h("li", note))),
    )
  );
}

/** @param {Station} station */
export function healthLine({ health, rig }) {
  if (!health || !rig) return null;
  const { clock_error_us, missed_ticks, bad_frames, resends } = health;
  const counts = [
    `${missed_ticks} missed ticks`,
    `${bad_frames} damaged frames`,
    `${resends} resends`,
  ];
  return h("p.hint", dotted(rig.identity, `clock mapped to ${clock_error_us} µs`, ...counts));
}
