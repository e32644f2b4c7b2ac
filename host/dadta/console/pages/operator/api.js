// Requests to the console's server.

import { withToken } from "../common.js";
import { plainly } from "./kit/plainly.js";
import { page, redraw, redrawSoon } from "./store.js";

/** @type {Map<string, Loaded<unknown> & {asked: boolean}>} */
const loads = new Map();
/** @type {Set<string>} */
const underWay = new Set();

/** @param {string} path @param {Texts | string[][]} query */
export const withQuery = (path, query) => `${path}?${new URLSearchParams(query)}`;

/** An address that a link can open. @param {string} path */
export const addressOf = (path) => withToken(`/api/${path}`);

/**
 * @template Value
 * @param {string} path @param {object} [body] With one, it is a POST.
 * @returns {Promise<Value>} A refusal is thrown, in the server's words.
 */
export async function call(path, body) {
  const headers = { "content-type": "application/json" };
  const options = body && { method: "POST", headers, body: JSON.stringify(body) };
  const response = await fetch(addressOf(path), options).catch(() => {
    throw new Error("The console is not answering. Is its window still open?");
  });
  if (response.ok) return response.json();
  const text = await response.text();
  throw new Error(text.startsWith("{") ? JSON.parse(text).error : text);
}

/** @param {unknown} error */
export const messageOf = (error) => plainly(error instanceof Error ? error.message : String(error));

/**
 * Do something for the operator, once at a time, and show any refusal.
 * @param {string} name @param {() => Promise<unknown>} work
 */
export async function attempt(name, work) {
  if (underWay.has(name)) return;
  underWay.add(name);
  page.error = page.said = "";
  redraw();
  try {
    await work();
  } catch (error) {
    page.error = messageOf(error);
  }
  underWay.delete(name);
  redraw();
}

/** @param {string} name As given to `attempt`. */
export const isUnderWay = (name) => underWay.has(name);

/**
 * What a route answers. It is asked once, and the page is drawn again when the answer comes.
 * @template Value
 * @param {string} path @param {object} [body]
 * @returns {Loaded<Value>}
 */
export function load(path, body) {
  const key = `${path} ${JSON.stringify(body)}`;
  if (!loads.get(key)?.asked) {
    const entry = { value: loads.get(key)?.value, fresh: false, asked: true };
    loads.set(key, entry);
    call(path, body)
      .then((value) => Object.assign(entry, { value, fresh: entry.asked }))
      .catch((error) => Object.assign(entry, { error: messageOf(error) }))
      .finally(redrawSoon);
  }
  return /** @type {Loaded<Value>} */ (loads.get(key));
}

/** Ask again when next needed. Until then, the old answer is not `fresh`. @param {string[]} paths */
export function refresh(...paths) {
  for (const [key, entry] of loads) {
    if (paths.some((path) => key.startsWith(path))) entry.asked = entry.fresh = false;
  }
  redrawSoon();
}

/** The protocols and models that can be chosen. @returns {About} */
export function about() {
  /** @type {Loaded<About>} */
  const { value } = load("about");
  return value ?? { protocols: {}, models: [], tables: [], screen_token: null, folder: "" };
}
