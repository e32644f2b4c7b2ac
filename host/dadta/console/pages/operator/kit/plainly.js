// The server's messages name options and settings as a terminal does. These are the page's names.

/** @type {[RegExp, string][]} */
const OPTIONS = [
  [/^Nothing was done\. /g, ""],
  [/^(set|--set|By default \(see --set\)|The form|The log): /gm, ""],
  [/(To go on,|Then) add: --resume (.*)$/gm, "What was done is saved in $2. Start again to go on."],
  [/Run `dadta calibrate` on it/g, "Calibrate it under Valves"],
  [/Run `dadta calibrate` with --lengths/g, "Calibrate it under Valves, with pulses"],
  [/give it reward_unit = "pellets"/g, "say there that it gives pellets"],
  [
    /Input should be a valid number, unable to parse string as a number/g,
    "Give a number, with a point for decimals",
  ],
  [/Input should be a valid integer, unable to parse string as an integer/g, "Give a whole number"],
  [/^totals\.\d+/gm, "A total"],
  [/^lengths_ms\.\d+/gm, "A pulse"],
  [/, or shorten --window/g, ""],
  [/Try --lengths/g, "Try pulses"],
  [/--montage\b/g, "a montage"],
  [/--rate\b/g, "the sampling rate"],
  [/--model\b/g, "a decoder"],
  [/--nirs\b/g, "a NIRS source"],
];

/** @type {Map<string, string>} By name. That of the form last shown wins. */
const labels = new Map([
  ["daily_rewards", "Most rewards in a day"],
  ["daily_volume_ul", "Most water in a day"],
  ["quiet_minutes", "Flag as quiet after"],
  ["rate_hz", "Sampling rate"],
  ["length_ms", "Pulse"],
]);

/** @param {Setting[]} rows Of a form that is shown. */
export function learnLabels(rows) {
  for (const { name, label } of rows) labels.set(name, label);
}

/** A name is replaced only where it cannot be an ordinary word. @param {string} text */
export function plainly(text) {
  const worded = OPTIONS.reduce((sofar, [from, to]) => sofar.replace(from, to), text);
  return worded.replace(/^[a-z]+(?= is ['\d])|\b[a-z]+(_[a-z]+)+\b/gm, (name) =>
    labels.has(name) ? `“${labels.get(name)}”` : name,
  );
}
