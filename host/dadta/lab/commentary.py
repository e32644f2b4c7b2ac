"""Prints a line for each response as a session runs."""

from dadta.board.events import Event
from dadta.board.table import State
from dadta.printing import Say, say_notes
from dadta.protocols import Trial
from dadta.record.asked import Asked, describe_confidence
from dadta.record.result import Result
from dadta.session.block import Block
from dadta.session.observer import Observer

_BOUT_US = 200_000  # a press this soon after the last, such as a lick, gets no line
_SHOWN_CONDITIONS = ("intensity", "delay_s", "category", "ratio")


def _clock(time_us: int) -> str:
    minutes, seconds = divmod(int(time_us / 1e6), 60)
    return f"{minutes:3}:{seconds:02}"


def _symbol(pattern: int | None) -> str:
    return f"symbol {pattern or '-':<2}"


def _question_lines(asked: Asked) -> str:
    known = f" The known answer is {asked.known}." if asked.known else ""
    if asked.known and asked.confidence is not None and asked.answer != asked.known:
        known = f" THAT IS WRONG.{known}"
    return (
        f"Question {asked.number}: {asked.question}\n"
        f"    {asked.verdict}.{known}\n"
        f"    Known answers so far: {asked.known_score}.\n"
        f"    Signal: {asked.signal}. The model is of {asked.model_of}."
    )


def _offer(result: Result, asked: Asked) -> str:
    """A window's class is not given, since it could be taken for the answer."""
    text = f"question {asked.number}, round {asked.rounds + 1}, {asked.offered} lit"
    if not result.finished or result.flags.unseen:
        return f"{text}: {'the screen was gone' if result.finished else 'interrupted'}"
    return f"{text}: no decision ({result.why_undecided})" if result.why_undecided else text


def trial_line(result: Result, with_confidence: bool = True) -> str:
    """A trial in one line, with its columns lined up with other trials'."""
    parts = [f"{result.number + 1:4}  {_clock(result.ended_us)}"]
    if asked := result.asked:
        return _question_lines(asked) if asked.is_over else f"{parts[0]}  {_offer(result, asked)}"
    if result.cue is not None:
        parts.append(f"cue {result.cue:<6}")
    if result.decision is not None:
        parts.append(f"decided {result.shown_decision:<6}")
    if result.answer is not None:
        return "  ".join([*parts, f"{result.flags.item or 'answer'}: {result.answer}"])
    if result.response is not None:
        parts += [f"{result.response:<8}", _symbol(result.symbol)]
        parts.append(" " * 10 if result.latency_ms is None else f"{result.latency_ms:7.1f} ms")
    elif result.cue is None and result.decision is None:
        parts.append(" " * 31)
    parts.append(f"{result.outcome or '' if result.finished else 'interrupted':<9}")
    parts.append(
        f"{result.rewards} rewards"
        if result.rewards > 1
        else "rewarded"
        if result.rewards
        else " " * 8
    )
    conditions = result.conditions
    parts += [f"{name} {conditions[name]}" for name in _SHOWN_CONDITIONS if name in conditions]
    if with_confidence and result.is_free and result.confidence is not None:
        parts.append(f"{describe_confidence(result.confidence)} sure")
    if result.why_undecided:
        parts.append(f"({result.why_undecided})")
    if result.flags.correction:
        parts.append("(correction)")
    if result.flags.unseen:
        parts.append("(the screen was gone)")
    if result.flags.bad_input:
        parts.append(f"(not scored: a fault on {result.flags.bad_input})")
    return "  ".join(parts).rstrip()


class Printer(Observer):
    """Says each question, trial and note."""

    def __init__(self, say: Say) -> None:
        self._say = say
        self._is_calibrated = False  # whether the model's probabilities can be believed
        self._facing: tuple[Trial, State] | None = None
        self._pressed_us: dict[str, int] = {}

    def block_began(self, block: Block) -> None:
        self._is_calibrated = bool(block.model and block.model.skill)

    def state_entered(self, trial: Trial, state: State, at_us: int) -> None:
        self._facing = trial, state
        screen, asked = trial.screens.get(state.name), trial.asked
        if asked and not (asked.windows or asked.is_over) and state is trial.table.states[0]:
            self._say(f"Asking: {asked.question}")
        if screen and screen.asks and state is trial.table.states[0]:
            numbered = all(option.isdecimal() for option in screen.options)
            self._say(f"{screen.heading} {screen.text if numbered else ' / '.join(screen.options)}")

    def event(self, event: Event) -> None:
        """A press that moves the trial on is in that trial's line. Any other gets its own."""
        if event.kind in ("trial_ended", "trial_interrupted"):
            self._facing = None
        elif event.kind == "press" and self._facing:
            state, last_us = self._facing[1], self._pressed_us.get(event.name, -_BOUT_US)
            self._pressed_us[event.name] = event.host_us
            if event.host_us - last_us >= _BOUT_US and not any(
                event.name in way.names and way.count == 1 and way.to != state.name
                for way in state.transitions
            ):
                shown = _symbol(state.display.get(event.name))
                self._say(
                    f"      {_clock(event.host_us)}  {event.name:<8}  {shown}  (in {state.name})"
                )

    def trial_scored(self, result: Result) -> None:
        self._say(trial_line(result, self._is_calibrated))

    def trial_closed(self, result: Result) -> None:
        if not (result.finished or (result.asked and result.asked.is_over)):
            self._say(trial_line(result, self._is_calibrated))

    def progress(self, text: str) -> None:
        self._say(text)

    def note(self, text: str) -> None:
        say_notes(self._say, [text])
