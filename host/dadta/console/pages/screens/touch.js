// Turns touches and clicks on the monitor's ports into presses and releases of their panels.

/**
 * @typedef {object} PanelTouch
 * @property {string} panel
 * @property {boolean} down
 * @property {number} id The same for a press and its release, and for no other touch.
 * @property {number} shown_us The stamp of the display that was on the screen.
 */

/**
 * Starts to listen. Several fingers on one port are one press, which lasts until the last leaves.
 *
 * @param {HTMLElement} ports Each child that stands for a panel has its name as `data-panel`.
 * @param {(touch: PanelTouch) => void} send
 * @returns {(stamp_us: number | undefined) => void} To be called with each display as it is drawn.
 */
export function listenForTouches(ports, send) {
  /** @type {Map<number, PanelTouch>} */
  const presses = new Map(); // by pointer
  let shown_us = 0;

  /** @param {string} panel */
  const pressOn = (panel) => [...presses.values()].find((press) => press.panel === panel);

  /** @param {number} pointer */
  function lift(pointer) {
    const press = presses.get(pointer);
    presses.delete(pointer);
    if (press && !pressOn(press.panel)) send({ ...press, down: false });
  }

  ports.addEventListener("pointerdown", (event) => {
    const port = event.target instanceof Element ? event.target.closest("[data-panel]") : null;
    const panel = port?.getAttribute("data-panel");
    if (!panel || event.button !== 0) return;
    event.preventDefault();
    lift(event.pointerId);
    const earlier = pressOn(panel);
    const press = earlier ?? {
      panel,
      down: true,
      id: Math.floor(Math.random() * 2 ** 52),
      shown_us,
    };
    presses.set(event.pointerId, press);
    if (!earlier) send(press);
  });
  addEventListener("pointerup", (event) => lift(event.pointerId));
  addEventListener("pointercancel", (event) => lift(event.pointerId));
  addEventListener("blur", () => [...presses.keys()].forEach(lift));
  addEventListener("contextmenu", (event) => event.preventDefault()); // which a long touch opens

  return (stamp_us) =>
    void requestAnimationFrame(() => {
      shown_us = stamp_us ?? 0;
    });
}
