// The operator's page: the form, the orders, and which cards to draw again.

import { drawAsking, wireAsking } from "./asking.js";
import { $, connect, make, withToken } from "./common.js";
import * as views from "./views.js";

const DECODERS = {
  "": "None: a calibration run",
  all: "Train on all its records",
  I: "Train on the last day (I)",
  II: "Train on today (II)",
  III: "Train on the last day and today (III)",
  IV: "Train on the last two days (IV)",
};

async function call(path, body) {
  const options = body && { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(withToken(`/api/${path}`), options).catch(() => new Response("The console is not answering.", { status: 503 }));
  if (response.ok) return response.json();
  const text = await response.text();
  $("error").textContent = text.startsWith("{") ? JSON.parse(text).error : text;
  $("error").hidden = false;
}

const about = await call("about");
const stations = Object.fromEntries(Object.keys(about.stations).map((name) => [name, { status: { state: "idle" } }]));
let current;
let orders = Promise.resolve(); // one at a time, so that a release never overtakes its press
let applied = {};

const send = (name, action, body) => call(`stations/${encodeURIComponent(name)}/${action}`, body);
const order = (body, name = current) => (orders = orders.then(() => send(name, "order", body)));

function choose(name) {
  current = name;
  history.replaceState(null, "", `#${encodeURIComponent(name)}`);
  const [station, { status }] = [about.stations[name], stations[name]];
  const screen = (page, more = "") => withToken(`/${page}/${encodeURIComponent(name)}${more}`, about.screen_token);
  $("subject").value = status.subject ?? station.subject;
  $("protocol").value = status.protocol || station.protocol || $("protocol").value;
  $("nirs").value = station.nirs;
  $("stations-model")?.remove();
  if (station.model) $("model").append(make("option", { id: "stations-model", value: station.model }, "The station's own model"));
  $("model").value = $("subject").value === station.subject ? station.model : "";
  $("simulate-field").hidden = station.board !== "virtual";
  $("open-screen").href = screen("participant");
  $("open-display").href = screen("display");
  $("mirror").src = screen("participant", "?mirror");
  showProtocol();
  draw(new Set(["all"]));
}

function showProtocol() {
  const protocol = about.protocols[$("protocol").value] ?? { settings: [], nirs: null };
  $("about").textContent = protocol.about ?? "";
  $("nirs-fields").hidden = $("fit").hidden = protocol.nirs === false || protocol.nirs === undefined;
  $("model-field").hidden = protocol.group === "Courses";
  const fields = protocol.settings.map(({ name, value, about: meaning, options }) => {
    const choices = options.map((option) => make("option", { selected: String(option) === value }, String(option)));
    const control = options.length ? make("select", { name }, choices) : make("input", { name, value });
    return make("label", {}, meaning ? `${name}: ${meaning}` : name, control);
  });
  $("settings").replaceChildren(...fields, make("label", {}, "More, as key=value", make("input", { id: "more" })));
  applied = Object.fromEntries(protocol.settings.map(({ name, value }) => [name, value]));
  drawCards(stations[current]);
}

function changedSettings(since) {
  const typed = [...$("settings").querySelectorAll("[name]")].map((field) => [field.name, field.value.trim()]);
  const more = [...$("more").value.matchAll(/([^\s=]+)=(\S*)/g)].map((match) => match.slice(1));
  return Object.fromEntries([...typed, ...more].filter(([name, value]) => value !== since[name]));
}

async function start(protocol) {
  const defaults = (about.protocols[protocol]?.settings ?? []).map(({ name, value }) => [name, value]);
  const [uses, settings] = [!$("nirs-fields").hidden, protocol ? changedSettings(Object.fromEntries(defaults)) : {}];
  const model = protocol && uses && !$("model-field").hidden ? $("model").value : "";
  $("error").hidden = true;
  $("start").disabled = $("fit").disabled = true;
  applied = { ...Object.fromEntries(defaults), ...settings };
  await send(current, "start", { protocol, settings, model, subject: $("subject").value, nirs: uses ? $("nirs").value.trim() : "", simulate: $("simulate").value });
  $("start").disabled = $("fit").disabled = false;
}

function drawGlance() {
  if (!$("glance").children.length) $("glance").append(...Object.keys(stations).map((name) => make("button", { onclick: () => choose(name) }, make("b", {}, name), make("small"))));
  Object.entries(stations).forEach(([name, topics], place) => {
    const [button, { status, trials, health }] = [$("glance").children[place], topics];
    const state = health?.paused ? "paused" : status.error ? "failed" : (status.ending ?? status.state);
    button.className = views.warnings(topics).length ? "trouble" : status.state;
    button.ariaPressed = name === current;
    button.lastChild.textContent = [state, status.subject, trials && `${trials.count} trials`].filter(Boolean).join(" · ");
  });
}

function drawCards({ status, block }) {
  const running = status.state === "running";
  const bedside = about.protocols[$("protocol").value]?.group === "At the bedside" || about.protocols[$("protocol").value]?.nirs;
  document.body.className = status.state === "idle" ? "" : "busy";
  $("starting").hidden = running;
  $("apply").hidden = !running;
  $("mirror-card").hidden = !(bedside || block?.watched === "participant");
  $("open-display").hidden = !about.stations[current].monitor;
  for (const id of ["subject", "protocol", "nirs", "model", "simulate"]) $(id).disabled = running;
  for (const control of $("noting").children) control.disabled = !running;
}

function draw(changed) {
  const topics = stations[current];
  const any = (...names) => ["all", ...names].some((name) => changed.has(name));
  if (any("status", "block")) drawCards(topics);
  if (any("status", "block", "health", "trials", "quality", "missing")) views.drawStatus(topics);
  if (any("trials")) views.drawTrials(topics);
  if (any("status", "block", "transcript")) drawAsking(topics);
  if (any("screen")) views.drawQuestion(topics, order);
  if (any("montage", "quality")) views.drawFit(topics);
  if (any("frame")) views.drawTrace(topics);
  if (any("rig")) views.layPanel(topics, order);
  if (any("rig", "display", "outputs", "status")) views.drawPanel(topics);
  if (any("notes")) $("notes").replaceChildren(...(topics.notes ?? []).map((text) => make("li", {}, text)));
  drawGlance();
}

async function showRecords() {
  const rows = (await call("records")) ?? [];
  const link = (row, form, label) => make("a", { href: withToken(`/api/records/${encodeURIComponent(row.file)}/${form}`), target: form === "report" && "_blank" }, label);
  const lines = rows.map((row) => {
    if (row.error) return make("tr", {}, make("td", { colspan: 7 }, row.error));
    const cells = [row.started, row.subject, row.ran, row.trials, row.ending ?? "not ended", row.kind === "real" ? row.board : `${row.board} (${row.kind})`];
    const links = [link(row, "report", "Report"), link(row, "csv", "CSV"), row.nirs && link(row, "snirf", "SNIRF"), link(row, "bids", "BIDS"), link(row, "nwb", "NWB")];
    return make("tr", {}, cells.map((cell) => make("td", {}, String(cell))), make("td", {}, links));
  });
  $("records").replaceChildren(...(lines.length ? lines : [make("tr", {}, make("td", { colspan: 7 }, "There are none yet."))]));
  $("subjects").replaceChildren(...[...new Set(rows.map((row) => row.subject))].map((value) => make("option", { value })));
}

function view(records) {
  [$("records-view").hidden, $("station-view").hidden] = [!records, records];
  [$("to-records").ariaPressed, $("to-station").ariaPressed] = [records, !records];
  showRecords();
}

const groups = Object.groupBy(Object.keys(about.protocols), (name) => about.protocols[name].group);
$("protocol").append(...Object.entries(groups).map(([label, names]) => make("optgroup", { label }, names.map((name) => make("option", {}, name)))));
$("model").append(...Object.entries(DECODERS).map(([value, label]) => make("option", { value }, label)), ...about.models.map((name) => make("option", {}, name)));
$("stop-all").hidden = Object.keys(stations).length < 2;

$("protocol").onchange = showProtocol;
$("subject").oninput = () => {
  if ($("stations-model")?.selected && $("subject").value !== about.stations[current].subject) $("model").value = "";
};
$("setup").onsubmit = (event) => (event.preventDefault(), stations[current].status.state === "running" ? $("apply").click() : start($("protocol").value));
$("fit").onclick = () => start("");
$("stop").onclick = () => send(current, "order", { kind: "stop" }); // it waits behind nothing
$("stop-all").onclick = () => Object.keys(stations).forEach((name) => send(name, "order", { kind: "stop" }));
$("pause").onclick = () => order({ kind: stations[current].health?.paused ? "go" : "pause" });
$("reward").onclick = () => order({ kind: "reward" });
$("apply").onclick = () => {
  const settings = changedSettings(applied);
  if (Object.keys(settings).length) order({ kind: "set", settings });
  Object.assign(applied, settings);
};
$("noting").onsubmit = (event) => {
  event.preventDefault();
  if ($("note").value.trim()) order({ kind: "note", text: $("note").value });
  $("note").value = "";
};
wireAsking(order, () => stations[current]);
$("error").onclick = () => ($("error").hidden = true);
$("to-records").onclick = () => view(true);
$("to-station").onclick = () => view(false);

const wanted = decodeURIComponent(location.hash.slice(1));
choose(Object.hasOwn(stations, wanted) ? wanted : Object.keys(stations)[0]);
showRecords();
let greeted = false;
connect("/api/live", (topics) => {
  $("away").hidden = topics !== null;
  const changed = new Set();
  for (const [key, value] of Object.entries(topics ?? {})) {
    const [, topic, name] = key.match(/^(\w+)\/(.*)$/s);
    stations[name][topic] = value;
    if (topic === "montage") stations[name].trace = [];
    if (topic === "frame" && value) views.keepFrame(stations[name]);
    if (name === current) changed.add(topic);
  }
  if (topics && !greeted && stations[current].status.state !== "idle") choose(current);
  greeted ||= topics !== null;
  draw(changed);
});
