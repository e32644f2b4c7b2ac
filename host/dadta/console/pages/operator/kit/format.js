// Numbers, times and names as people read them.

/** @param {number} share */
export const percent = (share) => `${Math.round(100 * share)}%`;

/** @param {string} text */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** A name such as house_light, in words. @param {string} name */
export const words = (name) => name.replaceAll(/[_-]/g, " ");

/** @param {number} number @param {string} noun */
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

/** @param {unknown[]} parts Those that are empty are left out. */
export const dotted = (...parts) => parts.filter(Boolean).join(" · ");

/** As 4:07 or 1:04:07. @param {number} seconds */
export function clock(seconds) {
  const [hours, minutes, rest] = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map(
    Math.floor,
  );
  const two = (/** @type {number} */ number) => String(number).padStart(2, "0");
  return hours ? `${hours}:${two(minutes)}:${two(rest)}` : `${minutes}:${two(rest)}`;
}

/** Roughly, as 40 s or 12 min. @param {number} seconds */
export const span = (seconds) =>
  seconds < 90 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`;

/** @param {Record<string, number>} amounts By unit. */
export const amountsOf = (amounts) =>
  Object.entries(amounts)
    .map(([unit, amount]) => `${Number(amount.toPrecision(4))} ${unit}`)
    .join(", ");
