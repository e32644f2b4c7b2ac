// The stations as the server last described them, their forms, and the orders that go to them.

import { connect } from "../common.js";
import { attempt, call, load, messageOf, refresh } from "./api.js";
import { dropDrafts, page, redraw, redrawSoon } from "./store.js";

/** @type {Map<string, Station>} */
const known = new Map();
/** @type {Map<string, {plan: Plan, revision: number}>} Edits that the server may not have yet. */
const edits = new Map();
/** @type {Promise<unknown>} One request at a time, so that a release never overtakes its press. */
let queue = Promise.resolve();

const link = connect("/api/live", (topics) => {
  if (topics && !page.connected) {
    known.clear(); // it may be a new console
    edits.clear();
    refresh("");
  }
  page.connected = topics !== null;
  for (const [key, value] of Object.entries(topics ?? {})) take(key, value);
  if (!topics || Object.keys(topics).some((key) => !key.startsWith("frame/"))) redrawSoon();
});

/** @param {string} key As TOPIC/STATION. @param {unknown} value */
function take(key, value) {
  const [topic, name] = [key.slice(0, key.indexOf("/")), key.slice(key.indexOf("/") + 1)];
  const station = known.get(name) ?? /** @type {Station} */ ({ name });
  const wasRunning = station.status?.state === "running";
  Reflect.set(station, topic, value ?? undefined);
  known.set(name, station);
  if (topic !== "status") return;
  dropDrafts(`run/${name}/`);
  if (wasRunning || station.status?.record) refresh("subjects", "records");
}

export const allStations = () => [...known.values()].filter((each) => each.setup && each.status);

/** The server's time, in seconds. */
export const now = () => link.now_s();

/** @param {Station} station @param {string} action */
export const routeOf = (station, action) =>
  `stations/${encodeURIComponent(station.name)}/${action}`;

/** @template Value @param {() => Promise<Value>} request */
function inTurn(request) {
  const answer = queue.then(request);
  queue = answer.catch(() => {});
  return answer;
}

/** A station's form, as this page or any other last left it. @param {Station} station @param {JobName} job */
export function planOf(station, job) {
  /** @type {Plan & {revision: number}} */
  const { revision, ...plan } = Reflect.get(station, `${job}_plan`);
  const edit = edits.get(`${job}/${station.name}`);
  return edit && edit.revision > revision ? edit.plan : plan;
}

/** @param {Station} station @param {JobName} job @param {Partial<Plan>} changes */
export function changePlan(station, job, changes) {
  const key = `${job}/${station.name}`;
  const edit = { plan: { ...planOf(station, job), ...changes }, revision: Infinity };
  edits.set(key, edit);
  redraw();
  inTurn(async () => {
    if (edits.get(key) !== edit) return; // a later one is waiting
    try {
      Object.assign(edit, await call(routeOf(station, "plan"), edit.plan));
    } catch (error) {
      [edit.revision, page.error] = [0, messageOf(error)];
      redraw();
    }
  });
}

/** @param {Station} station @param {JobName} job @param {Partial<Plan> & {settings?: Texts}} more */
function formOf(station, job, more) {
  const { typed, ...form } = { ...planOf(station, job), ...more };
  return { settings: typed[form.protocol] ?? {}, ...form };
}

/**
 * Ask the server to start a station's form. With no protocol, it is a fitting.
 * @param {Station} station @param {JobName} job @param {Partial<Plan> & {settings?: Texts}} [more]
 */
export async function requestStart(station, job, more = {}) {
  const form = formOf(station, job, more);
  await queue;
  await call(routeOf(station, "start"), form);
}

/** As `requestStart`, and show any refusal. @type {typeof requestStart} */
export const start = (station, job, more) =>
  attempt(`start/${station.name}`, () => requestStart(station, job, more));

/** @param {Station} station @param {Record<string, unknown>} body @returns {Promise<boolean>} */
export function order(station, body) {
  const request = () => call(routeOf(station, "order"), body);
  return (body.kind === "stop" ? request() : inTurn(request)).then(
    () => true,
    (error) => {
      page.error = messageOf(error);
      redraw();
      return false;
    },
  );
}

/** It waits behind no other order. @param {Station} station */
export const stop = (station) => order(station, { kind: "stop" });

/** @param {Station} station */
export const isRunning = ({ status }) => status.state === "running";

/** @param {Station} station */
export const isBusy = ({ status }) => status.state !== "idle";

/**
 * Whether a form would be refused, and how long its run would take.
 * @param {Station} station @param {JobName} job @param {Partial<Plan> & {settings?: Texts}} [more]
 * @returns {Loaded<{length_s: number | null}>}
 */
export const checkForm = (station, job, more = {}) =>
  load(routeOf(station, "check"), formOf(station, job, more));
