// A montage chosen or loaded, and an instrument's set-up saved under a name.

import { attempt, call, load, refresh } from "../api.js";
import {
  button,
  card,
  field,
  fileBox,
  form,
  menu,
  optionsOf,
  textBox,
  when,
} from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { draft, page } from "../store.js";
import { changeVisit } from "./visit.js";

/** @returns {Loaded<Saved>} */
const loadSaved = () => load("setups");

/** A file's text, whether Notepad saved it as UTF-8 or as "Unicode". @param {File} file */
async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const isUtf16 = bytes[0] + bytes[1] === 0xff + 0xfe;
  const encoding = isUtf16 ? (bytes[0] === 0xff ? "utf-16le" : "utf-16be") : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** @param {Station} station @param {File} file */
async function loadMontage(station, file) {
  const body = { name: file.name, text: await textOf(file) };
  /** @type {{name: string}} */
  const { name } = await call("montages", body);
  refresh("setups");
  changeVisit(station, { montage: name, leave_out: [] });
}

/** @param {Station} station @param {Plan} plan @param {Source} [source] If it was found. */
export function montageFields(station, plan, source) {
  const montages = loadSaved().value?.montages ?? [];
  const names = [...montages.map(({ name }) => name), plan.montage].filter(Boolean);
  const labels = {
    "": "As the source says",
    ...Object.fromEntries(names.map((name) => [name, name])),
  };
  const choose = (/** @type {string} */ montage) =>
    changeVisit(station, { montage, leave_out: [] });
  const needed = source?.needs_montage
    ? "This source names no sites, so it needs one."
    : "Where each channel sits.";
  const help = montages.find(({ name }) => name === plan.montage)?.detail ?? needed;
  const loading = fileBox(".toml", (file) => attempt("montage", () => loadMontage(station, file)));
  const rate = textBox(plan.rate_hz, (rate_hz) => changeVisit(station, { rate_hz }), {
    inputmode: "decimal",
    placeholder: "As the source says",
  });
  return [
    field("Montage", menu(plan.montage, choose, optionsOf(labels)), { help }),
    field("Load a montage file", loading),
    field("Sampling rate", rate, {
      unit: "Hz",
      help: source?.needs_rate && "This source states none.",
    }),
  ];
}

/** @param {Station} station @param {Plan} plan */
export function setupsCard(station, plan) {
  const [name, setName] = draft("setups/name");
  const saved = loadSaved();
  const isKnown = saved.value?.setups.some(
    (each) => each.name.toLowerCase() === name.trim().toLowerCase(),
  );
  const save = () =>
    attempt("setups", async () => {
      const { nirs: source, montage, rate_hz } = plan;
      await call("setups", {
        name,
        source,
        montage,
        rate_hz: rate_hz.trim() || null,
        replace: Boolean(isKnown),
      });
      page.said = `The set-up ${name.trim()} is saved.`;
      setName("");
      refresh("setups");
    });
  const buttons = (/** @type {Saved} */ { setups }) =>
    setups.map(({ name, source: nirs, montage, rate_hz, leave_out }) => {
      const changes = { nirs, montage, rate_hz: String(rate_hz ?? ""), leave_out };
      const inUse =
        nirs === plan.nirs && montage === plan.montage && changes.rate_hz === plan.rate_hz;
      return button(name, () => changeVisit(station, changes), { "aria-pressed": inUse });
    });
  const box = textBox(name, setName, { required: true, maxlength: 60, placeholder: "Ward cart" });
  return card(
    "Saved set-ups",
    h("div.row", when(saved, buttons)),
    form(
      "form.inline",
      save,
      field("Save this one as", box),
      h("button", { disabled: !plan.nirs }, isKnown ? "Replace" : "Save"),
    ),
  );
}
