"""Follows what the subject does in a trial, and says which act a scoring state is about."""

from dataclasses import dataclass, replace

from dadta.board.events import Event
from dadta.board.table import SENSOR_TRIGGERS, State
from dadta.record.result import Choice
from dadta.session.monitor import DRAWING

_OFFERS = ("press", "held", "turn", "faster", "above", "below")  # an act that a state waits for


@dataclass(frozen=True)
class Response:
    """An act of the subject's that moved the trial on."""

    name: str
    symbol: int | None
    latency_ms: float | None  # from the trial's `timed_from`, or else from its state
    is_timed: bool  # it was made in the `timed_from` state
    passed_over: bool = False  # a later state waited for another act, and none came


def _name_of(event: Event, state: State, inputs: list[str]) -> str:
    if event.trigger != "sensor":
        return "+".join(inputs)
    way = state.transitions[(event.value & 0xFFFFFF).bit_length() - 1]
    if way.trigger in SENSOR_TRIGGERS[:2]:
        return f"{way.names[0]} {'forward' if way.amount > 0 else 'backward'}"
    return way.names[0]


class Responses:
    """One trial's choices, and the latest act that could be its response."""

    def __init__(self, timed_from: str | None) -> None:
        self.choices: list[Choice] = []
        self._timed_from = timed_from
        self._latest: Response | None = None
        self._timed_us: int | None = None  # on the board's clock, where latencies count from
        self._entered_us = 0  # of the present state, from another

    def leave(self, state: State, event: Event, inputs: list[str], to: State | None) -> None:
        """Follow the board out of a state. `inputs` are those whose edge or level led it."""
        name, latest = _name_of(event, state, inputs), self._latest
        if state.name == DRAWING or (to is state and not state.outcome):
            return
        if not name:
            waited = any(w.trigger in _OFFERS and w.to != state.name for w in state.transitions)
            if latest and waited:
                self._latest = replace(latest, passed_over=True)
            return
        if _is_an_exit(event, state, inputs) and (latest or event.trigger == "free"):
            return
        if to is not state:
            self.choices.append(
                Choice(state.name, name, (event.board_us - self._entered_us) / 1000)
            )
        latency_ms = None if self._timed_us is None else (event.board_us - self._timed_us) / 1000
        symbol = state.display.get(inputs[0]) if inputs else None
        self._latest = Response(name, symbol, latency_ms, state.name == self._timed_from)

    def response_for(self, scoring: State, pays: bool) -> Response | None:
        """The act that a scoring state is about, even if a delay has come between.

        Once the subject has let a later chance go by, only a right or wrong choice at the timed
        state still counts. Otherwise the outcome is about its not acting.
        """
        latest = self._latest
        if latest and latest.passed_over:
            judged = pays or scoring.outcome in ("correct", "incorrect")
            return latest if judged and latest.is_timed else None
        return latest

    def enter(self, state: State, before: State | None, at_us: int) -> None:
        """Follow the board into a state, once it has been scored."""
        if state is not before:
            self._entered_us = at_us
        if self._timed_from is None:
            self._timed_us = at_us
        elif state.name == self._timed_from and state is not before:
            self._timed_us, self._latest = at_us, None


def _is_an_exit(event: Event, state: State, inputs: list[str]) -> bool:
    """Whether the transition was an `if_released`, which waits for the subject to leave."""
    if event.trigger != "release":
        return event.trigger == "free"
    ways = [
        w for w in state.transitions if w.trigger in ("release", "free") and inputs[0] in w.names
    ]
    return ways[0].trigger == "free"
