// The box for the next question, and the transcript of those that were asked.

import { button, card, form, menu, optionsOf, table, textBox } from "../kit/controls.js";
import { h } from "../kit/dom.js";
import { sentence } from "../kit/format.js";
import { pauseButton } from "../parts/run.js";
import { isRunning, order } from "../stations.js";
import { draft } from "../store.js";

const KNOWN = { "": "Answer not known", yes: "A check: it is Yes", no: "A check: it is No" };

/** @param {Station} station */
const beingAsked = (station) =>
  isRunning(station) ? station.transcript?.findLast((asked) => asked.offered) : undefined;

/** @param {Station} station */
function stateLine(station) {
  const [open, next] = [beingAsked(station), station.queued?.[0]];
  if (!isRunning(station))
    return h("p.hint", "The first question starts the session, after a short rest.");
  if (open) {
    const withdraw = () =>
      order(station, { kind: "set", settings: { withdraw: `${open.number}` } });
    const said = `Round ${open.rounds + 1}, with ${sentence(open.offered ?? "")} on offer: `;
    return [h("p.waiting", said, h("b", open.question)), button("Withdraw it", withdraw)];
  }
  if (next !== undefined) return h("p.waiting", "Next: ", h("b", next || "one from the list"));
  return station.block
    ? h("p", "Ready for a question.")
    : h("p.waiting", station.doing ?? "Starting…");
}

/**
 * @param {Station} station
 * @param {((first: Texts) => Promise<unknown>) | null} [begin] Starts a session, if none is running.
 */
export function questionCard(station, begin) {
  const [question, setQuestion] = draft(`question/${station.name}`);
  const [known, setKnown] = draft(`question/${station.name}/known`);
  const waits =
    isRunning(station) && station.block?.asks && !beingAsked(station) && !station.queued?.length;
  const send = (/** @type {Texts} */ settings) => order(station, { kind: "set", settings });
  const ask = async () => {
    const settings = { question: question.trim(), known };
    if (!settings.question || !(waits ? await send(settings) : await begin?.(settings))) return;
    setQuestion("");
    setKnown("");
  };
  const props = {
    "aria-label": "The next question",
    placeholder: "Type a yes-or-no question",
    maxlength: 300,
    required: true,
  };
  const listed = {
    disabled: !waits,
    title: "The next in your file, or else one whose answer is known.",
  };
  return card(
    ["Ask a question", pauseButton(station)],
    form(
      "form.asking",
      ask,
      textBox(question, setQuestion, props),
      menu(known, setKnown, optionsOf(KNOWN), { "aria-label": "Its answer, if you know it" }),
      h("button.primary", { disabled: !waits && !begin }, "Ask"),
      button("Ask from the list", () => send({ question: "", known: "" }), listed),
    ),
    h("div.row", { role: "status" }, stateLine(station)),
    h("p.hint", station.block?.note),
  );
}

/** @param {Asked} asked */
function line({ number, question, known, answer, verdict, signal, model_of }) {
  const why = verdict.slice(answer.length).replace(/^[,:]? /, "");
  const mark = known && answer !== "no answer" ? (answer === known ? ": right" : ": wrong") : "";
  return [
    number,
    [question, known && h("small", `A check, known to be ${sentence(known)}${mark}`)],
    [
      h("b.answer", { class: answer === "no answer" && "none" }, sentence(answer)),
      h("small", sentence(why)),
    ],
    h("small", `${signal}. Model of ${model_of}.`),
  ];
}

/** @param {Station} station @param {Child} [tools] */
export function transcriptCard(station, tools) {
  const asked = (station.transcript ?? []).filter((each) => each !== beingAsked(station));
  if (!asked.length) return null;
  const score = asked[asked.length - 1].known_score;
  const advice = score === "none asked" ? " Ask some before you trust an answer." : "";
  return card(
    ["Transcript", tools],
    h("p.lead", "Check questions: ", h("b", `${score}.`), advice),
    h(
      "div.transcript",
      table("Transcript", ["No.", "Question", "Answer", "Signal"], asked.toReversed().map(line)),
    ),
  );
}
