"""What lasts from trial to trial on the board, followed here so that it can be put back.

A board that halts switches everything off and drops its timers.
"""

from collections.abc import Iterable

from dadta.board.events import Event
from dadta.board.extras import Wave, waves_of
from dadta.board.lasting import Lasting
from dadta.board.rig import Rig
from dadta.board.table import State

CARRIED_KINDS = (
    "started", "halted", "state", "trial_ended", "on_time_exceeded",
    "timer_started", "timer_ended", "timer_cancelled",
)  # fmt: skip


class Carried:
    """The outputs that are on until further notice, and the timers."""

    def __init__(self, rig: Rig, lasting: Lasting) -> None:
        self.switched_on: set[str] = set()  # never a feeder or a valve
        self._rig, self._lasting = rig, lasting
        self._cut_off: set[str] = set()  # of those, at their longest on-times
        self._waves: dict[str, Wave] = {}
        self._ends_us: dict[str, int] = {}  # of the timers that are running
        self._left_ms: dict[str, int] = {}  # of those that were, when the board halted
        self._ended: set[str] = set()  # and not yet used up
        self._used_up: set[str] = set()  # in the running trial, which may have to be run again
        self._last_us = 0

    @property
    def outputs(self) -> dict[str, Wave | None]:
        """The outputs to switch on again, each with its wave if it has one."""
        return {name: self._waves.get(name) for name in sorted(self.switched_on - self._cut_off)}

    @property
    def timers_ms(self) -> dict[str, int]:
        """The timers to start again. One whose end is still to be taken ends again at once."""
        return {**dict.fromkeys(sorted(self._ended), 1), **self._left_ms}

    def take(self, event: Event, entered: State | None) -> None:
        """Follow an event. `entered` is the state that it began, if it began one."""
        kind, name = event.kind, event.name
        if kind in ("started", "halted"):
            self.halt(event.host_us if kind == "halted" else self._last_us)
            if kind == "started":
                self.switched_on -= self._cut_off
                self._cut_off.clear()
        elif kind in ("state", "trial_ended"):
            self._move_on(event, entered)
        elif kind == "on_time_exceeded":
            self._cut_off |= {name} & self.switched_on
        elif kind.startswith("timer_"):
            self._ends_us.pop(name, None)
            self._left_ms.pop(name, None)
            self._ended.discard(name)
            self._used_up.discard(name)
            if kind == "timer_started":
                self._ends_us[name] = event.host_us + 1000 * event.value
            elif kind == "timer_ended":
                self._ended.add(name)
        self._last_us = event.host_us

    def _move_on(self, event: Event, entered: State | None) -> None:
        if event.trigger == "timer":
            used = {n for bit, n in enumerate(self._lasting.timers) if event.value >> bit & 1}
            self._ended -= used
            self._used_up |= used
        if entered is None:
            self._used_up.clear()
            return
        self.switched_on |= set(entered.on) - set(self._rig.outputs_of("reward"))
        self.switched_on -= set(entered.off)
        self._cut_off &= self.switched_on
        self._waves |= waves_of(entered, self._rig)

    def pass_over(self, states: Iterable[State]) -> None:
        """A trial was cut short before these states, and will not run again.

        What any of them would have switched off stays off.
        """
        self.switched_on -= {name for state in states for name in state.off}
        self._cut_off &= self.switched_on
        self._used_up.clear()

    def halt(self, at_us: int) -> None:
        """The timers stand still from this time."""
        for name, end_us in self._ends_us.items():
            self._left_ms[name] = max(1, round((end_us - at_us) / 1000))
        self._ended |= self._used_up
        self._ends_us.clear()
        self._used_up.clear()
