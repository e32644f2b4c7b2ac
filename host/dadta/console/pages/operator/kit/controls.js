// The cards, fields, buttons and tables that every page is made of.

import { h } from "./dom.js";

/** @param {Event} event */
const controlOf = (event) => /** @type {HTMLInputElement} */ (event.currentTarget);

/** A titled box. @param {string | Child[]} heading With any tools after it. @param {Child[]} body */
export function card(heading, ...body) {
  const [title, ...tools] = Array.isArray(heading) ? heading : [heading];
  const top = h("div.card-top", h("h2", title), h("div.row", tools));
  return h("section.card", { key: title }, top, body);
}

/**
 * @param {string} label @param {() => unknown} act
 * @param {Record<string, unknown>} [props]
 */
export function button(label, act, props = {}) {
  const onclick = (/** @type {MouseEvent} */ event) => event.detail > 1 || act() || true;
  return h("button", { type: "button", onclick, key: label, ...props }, label);
}

/** A form that Enter submits. @param {string} tag @param {() => unknown} act @param {Child[]} body */
export function form(tag, act, ...body) {
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    act();
  };
  return h(tag, { onsubmit }, body);
}

/**
 * @param {string} value @param {(value: string) => unknown} change
 * @param {Record<string, unknown>} [props]
 */
export function textBox(value, change, props = {}) {
  const oninput = (/** @type {Event} */ event) => void change(controlOf(event).value);
  return h("input", { type: "text", autocomplete: "off", value, oninput, ...props });
}

/**
 * @param {boolean} checked @param {(checked: boolean) => unknown} change
 * @param {Record<string, unknown>} [props]
 */
export function tickBox(checked, change, props = {}) {
  const onchange = (/** @type {Event} */ event) => void change(controlOf(event).checked);
  return h("input", { type: "checkbox", checked, onchange, ...props });
}

/** @param {Texts} labels By value. */
export const optionsOf = (labels) =>
  Object.entries(labels).map(([value, label]) => h("option", { value }, label));

/**
 * @param {string} value @param {(value: string) => unknown} change @param {Child} options
 * @param {Record<string, unknown>} [props]
 */
export function menu(value, change, options, props = {}) {
  const onchange = (/** @type {Event} */ event) => void change(controlOf(event).value);
  return h("select", { value, onchange, ...props }, options);
}

/**
 * A control with its label, and any unit and help.
 * @param {string} label @param {VNode} control @param {{unit?: string, help?: Child}} [more]
 */
export function field(label, control, { unit, help } = {}) {
  const id = `field-${control.props.name ?? label}`.replaceAll(/\s/g, "-");
  const props = { ...control.props, id, "aria-describedby": `${id}-unit ${id}-help` };
  return h(
    "div.field",
    { key: id },
    h("label", { for: id }, label),
    h("div.row", { ...control, props }, h("span.unit", { id: `${id}-unit` }, unit)),
    h("p.hint", { id: `${id}-help` }, help),
  );
}

/**
 * One of a few large choices.
 * @param {string} group @param {boolean} checked @param {() => unknown} choose
 * @param {{title: string, text?: Child, disabled?: boolean}} shown
 */
export function choice(group, checked, choose, { title, text, disabled }) {
  const radio = tickBox(checked, choose, { type: "radio", name: group, disabled });
  return h("label.choice", { key: title }, radio, h("span", h("b", title), h("small", text)));
}

/** @param {string} legend For a screen reader. @param {Child[]} body */
export const choices = (legend, ...body) => h("fieldset.choices", h("legend.unseen", legend), body);

/** A large figure. @param {Child} value @param {string} label */
export const tile = (value, label) => h("div.tile", h("dt", label), h("dd", value));

/** @param {number} done @param {number} total @param {string} label */
export const bar = (done, total, label) =>
  h("progress", { max: total, value: Math.min(done, total), "aria-label": label });

/** @param {string} name @param {string[]} headings @param {Child[][]} rows */
export function table(name, headings, rows) {
  const head = h("tr", ...headings.map((text) => h("th", { scope: "col" }, text)));
  const body = rows.map((cells) => h("tr", ...cells.map((cell) => h("td", cell))));
  const region = { tabindex: 0, role: "region", "aria-label": name };
  return h("div.scroll", region, h("table", h("thead", head), h("tbody", body)));
}

/** @param {Banner} banner */
export function banner({ tone, title, text, action }) {
  const props = { class: tone, role: tone === "bad" ? "alert" : "status", key: title };
  return h("div.banner", props, h("p", h("b", title), " ", text), action);
}

/**
 * What was loaded; or that it is on its way, or why it did not come.
 * @template Value
 * @param {Loaded<Value>} loaded @param {(value: Value) => Child} show @param {string} [waiting]
 */
export function when({ value, error }, show, waiting = "Loading…") {
  if (error) return banner({ tone: "bad", title: error });
  return value === undefined ? h("p.waiting", waiting) : show(value);
}

/** @param {string} accept @param {(file: File) => Promise<unknown>} take */
export function fileBox(accept, take) {
  const onchange = async (/** @type {Event} */ event) => {
    const input = controlOf(event);
    if (input.files?.length) await take(input.files[0]);
    input.value = "";
  };
  return h("input", { type: "file", accept, onchange });
}
