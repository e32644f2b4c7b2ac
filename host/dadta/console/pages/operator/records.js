// Past sessions, with their reports and exports, and a study of any that are ticked.

import { addressOf, load, withQuery } from "./api.js";
import { card, field, menu, optionsOf, table, textBox, tickBox, when } from "./kit/controls.js";
import { h } from "./kit/dom.js";
import { count, sentence } from "./kit/format.js";
import { kindChip, recordLink, reportLink } from "./parts/links.js";
import { draft, linkTo, redraw } from "./store.js";

const KINDS = { "": "All sessions", real: "Real sessions", simulated: "Practice" };

/** @type {Set<string>} */
const ticked = new Set();

/** @param {RecordRow[]} rows @param {boolean} on */
function tick(rows, on) {
  for (const { file } of rows) on ? ticked.add(file) : ticked.delete(file);
  redraw();
}

/** @param {RecordRow} row */
function cells(row) {
  const forms = ["csv", ...(row.nirs ? ["snirf"] : []), "bids", "nwb"];
  const label = `Include ${row.file} in a study`;
  const kind = row.kind === "real" ? "real" : "simulated";
  return [
    tickBox(ticked.has(row.file), (on) => tick([row], on), { "aria-label": label }),
    h("span.unbroken", row.started),
    [h("a", { href: linkTo("subjects", row.subject, kind) }, row.subject), kindChip(row.kind)],
    row.ran,
    row.trials,
    sentence(row.ending ?? "not ended"),
    reportLink(row.file),
    h(
      "div.links",
      ...forms.map((form) => h("a", { href: recordLink(row.file, form) }, form.toUpperCase())),
    ),
  ];
}

/** @param {RecordRow[]} rows */
function studyTools(rows) {
  const files = rows.filter(({ file }) => ticked.has(file)).map(({ file }) => ["file", file]);
  const href = addressOf(withQuery("analyses/study", files));
  const study = h(
    "a.button",
    { href, target: "_blank" },
    `Study of ${count(files.length, "session")}`,
  );
  const all = tickBox(rows.length > 0 && files.length === rows.length, (on) => tick(rows, on));
  const hint = h("span.hint", "Tick sessions to compare them in a study.");
  return h(
    "div.row",
    h("label.tick", all, "Tick all"),
    files.length ? [study, h("span.hint", "It opens in a new tab, and can take a minute.")] : hint,
  );
}

/** @param {RecordRow[]} all @param {string} kind @param {string} search */
function list(all, kind, search) {
  const rows = all.filter(
    (row) =>
      !row.error &&
      (!kind || (row.kind === "real") === (kind === "real")) &&
      `${row.subject} ${row.ran} ${row.started}`
        .toLowerCase()
        .includes(search.trim().toLowerCase()),
  );
  const headings = ["Study", "Started", "Subject", "Ran", "Trials", "Ending", "Report", "Export"];
  const none = all.length ? "No session matches." : "There are no records yet.";
  return card(
    "Sessions",
    h("div", ...all.map(({ error }) => error && h("p.problem", error))),
    rows.length ? [studyTools(rows), table("Records", headings, rows.map(cells))] : h("p", none),
  );
}

export function recordsPage() {
  const [kind, setKind] = draft("records/kind");
  const [search, setSearch] = draft("records/search");
  /** @type {Loaded<RecordRow[]>} */
  const records = load("records");
  const filters = h(
    "div.fields",
    field("Find", textBox(search, setSearch, { placeholder: "A subject, protocol or date" })),
    field("Show", menu(kind, setKind, optionsOf(KINDS))),
  );
  const body = h(
    "div.stack",
    h("h1", "Records"),
    filters,
    when(records, (all) => list(all, kind, search)),
  );
  return { title: "Records", body };
}
