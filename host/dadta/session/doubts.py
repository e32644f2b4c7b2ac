"""Finds what is probably a slip in a protocol's trials, though the board could run them."""

import difflib
from collections.abc import Iterator, Sequence

from dadta.board.compiler import pulse_lengths
from dadta.board.rig import Rig
from dadta.board.table import State, Table
from dadta.errors import DadtaError, choices
from dadta.protocols import Trial

_ANALYSED_OUTCOMES = ("correct", "incorrect", "absent")
_ALIKE = 0.8  # how near to a known name one must be, to be taken for a misspelling of it
_TOO_SHORT_MS = 60  # to respond in: it was probably meant as seconds
_TOO_LONG_MS = 900_000  # between two trials: it was probably meant as milliseconds


def find_doubts(trials: Sequence[Trial | None], rig: Rig, protocol: str) -> list[str]:
    """Warnings about some trials, which end with None if the protocol has no more.

    A timer that is misspelt, or would be waited for in vain, is refused.
    """
    states = [state for trial in trials if trial for state in trial.table.states]
    started = list(dict.fromkeys(name for state in states for name in state.start))
    known = [*started, *rig.inputs]
    warnings: dict[str, str] = {}  # by what is wrong, so that each is said once
    for state in states:
        at = f"{protocol}: {state.place}State {state.name!r}:"
        awaited = [name for w in state.transitions if w.trigger == "timer" for name in w.names]
        for name in state.timers_named(rig.inputs):
            if name in started:
                continue
            text = f"No state starts a timer {name!r}"
            is_misspelt = difflib.get_close_matches(name, known, 1, _ALIKE)
            if is_misspelt or (name in awaited and trials[-1] is None):
                raise DadtaError(f"{at} {text}. {choices(name, known)}")
            warnings.setdefault(text, f"{at} {text} in the trials that were planned beforehand.")
        for text in _contradictions(state, rig):
            warnings.setdefault(text, f"{at} {text}")
    for table in (trial.table for trial in trials if trial):
        for state in table.states:
            for kind, text in _odd_times(state, table, rig):
                at = f"{protocol}: {state.place}State {state.name!r}:"
                warnings.setdefault(kind, f"{at} {text}")
    return list(warnings.values())


def _odd_times(state: State, table: Table, rig: Rig) -> Iterator[tuple[str, str]]:
    """Each kind of fault in a state's time limit, with the words for it."""
    time_ms = state.timeout_ms
    if state.outcome and time_ms >= _TOO_LONG_MS:
        remedy = "Check that milliseconds were not given for seconds."
        yield "long", f"It lasts {time_ms / 60_000:.0f} minutes. {remedy}"
    if not (time_ms and (state.gives_reward or time_ms <= _TOO_SHORT_MS)):
        return
    timeouts = [way.to for way in state.transitions if way.timeout_ms]
    for after in (other for other in table.states if other.name in timeouts):
        if time_ms <= _TOO_SHORT_MS and after.outcome == "absent" and len(state.transitions) > 1:
            remedy = f"If seconds were meant, write ms({time_ms})."
            yield "short", f"It gives the subject only {time_ms} ms to respond. {remedy}"
        lengths_ms = pulse_lengths(state, rig)
        for name in sorted({*lengths_ms} & {*pulse_lengths(after, rig)}):
            if name in rig.outputs_of("reward") and time_ms < lengths_ms[name]:
                yield (
                    f"joined {name}",
                    f"It lasts {time_ms} ms, and its reward from {name} takes {lengths_ms[name]} "
                    "ms. The next state's reward will run into it, and the subject will get less "
                    "than two. Make the state longer.",
                )


def _contradictions(state: State, rig: Rig) -> Iterator[str]:
    for name in sorted(set(state.on) & set(state.off)):
        yield f"{name} is in both `on` and `off`, so it will be off."
    if state.gives_reward and state.pulses:
        name, _ = rig.reward(state.reward if isinstance(state.reward, str) else None)
        if name in state.pulses:
            yield f"{name} gives the reward, so its length in `pulses` is not used."
    for name in state.held if len(state.transitions) == 1 else ():
        if 0 < (limit_ms := rig.outputs[name].max_on_ms or 0) < state.timeout_ms:
            yield f"{name} is held for longer than its max_on_ms, and will go off at {limit_ms} ms."
    word = (state.outcome or "").strip().casefold()
    if word != state.outcome and word in _ANALYSED_OUTCOMES:
        yield f"Scores and criteria know the outcome {word!r}, and not {state.outcome!r}."
