// A protocol's settings as a form: before a run, and while it runs.

import { about, attempt, call, load, withQuery } from "../api.js";
import {
  button,
  card,
  field,
  fileBox,
  form,
  menu,
  optionsOf,
  textBox,
  tickBox,
  when,
} from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { learnLabels } from "../kit/plainly.js";
import { changePlan, order, planOf, routeOf } from "../stations.js";
import { draft, dropDrafts } from "../store.js";

const LARGEST_TABLE_BYTES = 45_000; // so that a request can hold it

/** @typedef {(name: string, value: string) => void} Change */

/** Some of a list, in the order in which they were ticked. @param {Setting} row @param {string} value @param {Change} change */
function several(row, value, change) {
  const chosen = value.split(",").filter(Boolean);
  const boxes = [...new Set([...row.options, ...chosen])].map((option) => {
    const others = chosen.filter((each) => each !== option);
    const set = (/** @type {boolean} */ on) =>
      change(row.name, (on ? [...others, option] : others).join(","));
    const place =
      chosen.length > 1 && chosen.includes(option) && ` (${chosen.indexOf(option) + 1})`;
    return h(
      "label.tick",
      tickBox(chosen.includes(option), set),
      row.option_labels[option] ?? option,
      place,
    );
  });
  const help = h("p.hint", row.about);
  return h(
    "fieldset.field.wide",
    { key: row.name },
    h("legend", row.label),
    h("div.ticks", boxes),
    help,
  );
}

/** @param {(path: string) => void} set */
function tableLoader(set) {
  const keep = async (/** @type {File} */ file) => {
    if (file.size > LARGEST_TABLE_BYTES)
      throw new Error(`${file.name} is too large. Save it as CSV.`);
    const content = btoa(String.fromCharCode(...new Uint8Array(await file.arrayBuffer())));
    /** @type {{path: string}} */
    const { path } = await call("tables", { name: file.name, content });
    set(path);
  };
  return field(
    "Or load a list",
    fileBox(".csv,.xlsx", (file) => attempt("table", () => keep(file))),
  );
}

/** @param {Setting} row @param {string} value @param {Change} change */
function control(row, value, change) {
  if (row.kind === "several") return several(row, value, change);
  const set = (/** @type {string} */ text) => change(row.name, text);
  const unset = row.varies ? "As each stage has it" : "Not set";
  const more = { unit: row.unit, help: row.about };
  if (row.options.length) {
    const labels = { ...(row.varies && { "": unset }), ...row.option_labels };
    const options = optionsOf({ ...labels, [value]: Reflect.get(labels, value) ?? value });
    return field(row.label, menu(value, set, options, { name: row.name }), more);
  }
  const props = {
    name: row.name,
    placeholder: unset,
    inputmode: row.kind === "number" && "decimal",
  };
  const list = row.file && `files-${row.name}`;
  const files =
    list &&
    h("datalist", { id: list }, ...about().tables.map((name) => h("option", { value: name })));
  return [
    field(row.label, textBox(value, set, { ...props, list }), more),
    files,
    row.file && tableLoader(set),
  ];
}

/** The few that matter, and the rest folded away. @param {Setting[]} rows @param {Texts} typed @param {Change} change */
function controls(rows, typed, change) {
  learnLabels(rows);
  const shown = Object.groupBy(rows, (row) =>
    row.run_time ? "never" : row.main ? "main" : "more",
  );
  const fields = (/** @type {Setting[]} */ some = []) => {
    const wideLast = some.toSorted(
      (a, b) => Number(a.kind === "several") - Number(b.kind === "several"),
    );
    return h(
      "div.fields",
      ...wideLast.map((row) => control(row, typed[row.name] ?? row.value, change)),
    );
  };
  const changed = (shown.more ?? []).filter((row) => (typed[row.name] ?? row.value) !== row.value);
  const summary = `More settings${changed.length ? ` (${changed.length} changed)` : ""}`;
  return h(
    "div",
    fields(shown.main),
    shown.more && h("details", h("summary", summary), fields(shown.more)),
  );
}

/**
 * The settings that a station will start a protocol with. All that is typed is sent.
 * @param {Station} station @param {JobName} job @param {string} protocol
 * @param {Texts} [usual] Values that go before the protocol's own.
 */
export function settingsForm(station, job, protocol, usual = {}) {
  const { subject, practice, typed } = planOf(station, job);
  const whose = job === "bedside" && { subject, practice: String(practice) };
  /** @type {Loaded<{settings: Setting[]}>} */
  const loaded = load(withQuery(routeOf(station, "settings"), { protocol, ...whose }));
  return when(loaded, ({ settings }) => {
    /** @type {Change} */
    const change = (name, value) => {
      const now = { ...typed[protocol], [name]: value };
      if (!value && settings.find((row) => row.name === name)?.varies) delete now[name];
      changePlan(station, job, { typed: { ...typed, [protocol]: now } });
    };
    return h(
      "div",
      { key: protocol },
      controls(settings, { ...usual, ...typed[protocol] }, change),
    );
  });
}

/** What a run is really using, with a way to change it. @param {Station} station */
export function runningSettings(station) {
  const rows = station.settings ?? [];
  const prefix = `run/${station.name}/setting/${station.block?.stage}/`;
  const typed = Object.fromEntries(
    rows.map((row) => [row.name, draft(prefix + row.name, row.value)[0]]),
  );
  const changed = rows.filter((row) => typed[row.name] !== row.value);
  const settings = Object.fromEntries(changed.map(({ name }) => [name, typed[name]]));
  const apply = async () => {
    if (changed.length && (await order(station, { kind: "set", settings }))) dropDrafts(prefix);
  };
  const pending = changed.length > 0 && [
    h("button.primary", "Apply from the next trial"),
    button("Undo", () => dropDrafts(prefix)),
    h("span.hint", "Not applied yet."),
  ];
  const fields = controls(rows, typed, (name, value) => draft(prefix + name)[1](value));
  return (
    rows.length > 0 && card("Settings in use", form("form", apply, fields, h("div.row", pending)))
  );
}
