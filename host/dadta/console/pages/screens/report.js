// Tells the operator whether the participant's page can speak, and whether it is in sight.

const EVERY_MS = 1000;

/** A browser speaks only after a first press, and we use only a voice on this computer. */
function voice() {
  const voices = globalThis.speechSynthesis?.getVoices() ?? [];
  if (!voices.some((each) => each.localService && each.lang.startsWith("en"))) return "none";
  return (navigator.userActivation?.hasBeenActive ?? true) ? "ready" : "locked";
}

/** @param {import("../common.js").Link} link */
export function reportState(link) {
  const report = () => link.send({ voice: voice(), hidden: document.hidden });
  voice(); // the first call sets the browser looking for its voices
  setInterval(report, EVERY_MS);
  document.addEventListener("visibilitychange", report);
}
