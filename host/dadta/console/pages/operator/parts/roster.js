// The folder's subjects, and adding one.

import { attempt, call, isUnderWay, load, refresh } from "../api.js";
import { banner, button, field, form, textBox } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { draft } from "../store.js";

/** @returns {Loaded<{subjects: Listed[], notes: string[]}>} */
export const loadSubjects = () => load("subjects");

/** @param {string} one @param {string} other */
export function isSameName(one, other) {
  const key = (/** @type {string} */ name) =>
    name.normalize("NFKC").trim().replaceAll(/\s+/g, " ").toLowerCase();
  return key(one) === key(other);
}

/** @param {string} typed */
export const findSubject = (typed) =>
  loadSubjects().value?.subjects.find(({ name }) => isSameName(name, typed));

/**
 * A name that is close to a known one may be a slip, and is asked about first.
 * @param {JobName} job @param {string} label @param {(name: string) => void} added
 */
export function addingForm(job, label, added) {
  const [name, setName] = draft(`adding/${job}`);
  const [near, setNear] = draft(`adding/${job}/near`);
  const add = (anyway = false) =>
    attempt("adding", async () => {
      /** @type {{name: string, added: boolean, near: string[]}} */
      const answer = await call("subjects", { name, job, anyway });
      if (!answer.added && answer.near.length) return setNear(answer.near.join(" or "));
      setName("");
      setNear("");
      refresh("subjects");
      added(answer.name);
    });
  const type = (/** @type {string} */ text) => [setNear(""), setName(text)];
  const box = textBox(name, type, { maxlength: 100, required: true, placeholder: "A code" });
  const text = `If so, choose that. If ${name} is someone else, add them.`;
  const action = button("Add as new", () => add(true));
  const submit = h("button", { disabled: isUnderWay("adding") }, "Add");
  return h(
    "div",
    form("form.inline", add, field(label, box), submit),
    near && banner({ tone: "warn", title: `Did you mean ${near}?`, text, action }),
  );
}
