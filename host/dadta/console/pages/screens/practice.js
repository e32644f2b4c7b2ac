// Marks a subject's screen while what it shows is only practice.

const mark = document.createElement("aside");
mark.id = "practice";
mark.textContent = "Practice: simulated, and counts for nobody";
mark.hidden = true;
mark.style.cssText = `position: fixed; left: 0; bottom: 0; padding: .3em 1em; color: #12202f;
  background: #f6d55c; border-top-right-radius: .6em; font: 700 max(11px, 2.2vmin) system-ui;
  pointer-events: none`;
document.body.append(mark);

/** @param {{practice?: boolean} | null} changed The topics that have just changed. */
export function markPractice(changed) {
  if (changed?.practice !== undefined) mark.hidden = !changed.practice;
}
