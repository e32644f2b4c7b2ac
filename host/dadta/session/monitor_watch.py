"""Sees that no trial runs unnoticed with nothing on the monitor."""

from collections.abc import Callable, Sequence

from dadta.board.controller import Board
from dadta.board.events import Event
from dadta.board.table import State
from dadta.printing import WARNING
from dadta.protocols import Trial
from dadta.record.flags import PHOTODIODE
from dadta.record.provenance import Provenance
from dadta.session.monitor import DRAWING
from dadta.session.observer import Observer

NO_PAGE = (
    "shows its stimuli on the rig's monitor, and only the console draws there. Run it from "
    "`dadta console`, with the monitor's page open. "
    "For lamp displays, take [monitor] out of the rig."
)
_MISSES_TO_PAUSE = 3


def shows_stimulus(trial: Trial | None) -> bool:
    """Whether a trial needs the displays. A question does not: it is asked in words."""
    if trial is None or trial.answers:
        return False
    return any(state.display for state in trial.table.states)


def draws_monitor(observers: Sequence[Observer]) -> bool:
    """Whether any of them feeds the monitor's page."""
    return any(observer.draws_monitor for observer in observers)


def _is_simulated(board: Board, provenance: Provenance) -> bool:
    return provenance.subject_simulated and board.kind != "real"


def takes_touches(board: Board, provenance: Provenance, observers: Sequence[Observer]) -> bool:
    """Whether touches on the monitor's page count. None is mixed with a simulated subject's."""
    is_drawn = board.rig.takes_touches and draws_monitor(observers)
    return is_drawn and not _is_simulated(board, provenance)


def can_show_stimuli(board: Board, provenance: Provenance, observers: Sequence[Observer]) -> bool:
    """Whether a stimulus would reach the subject. A simulated one reads the board's wires."""
    return board.rig.monitor is None or _is_simulated(board, provenance) or draws_monitor(observers)


class MonitorWatch(Observer):
    """Warns as soon as the photodiode misses a stimulus, and pauses after several in a row."""

    def __init__(self, warn: Callable[[str], None], pause: Callable[[str], None] | None) -> None:
        """Give no `pause` where there is no operator's page from which to go on."""
        self._warn, self._pause = warn, pause
        self._drawing = False
        self._misses = 0

    def state_entered(self, trial: Trial, state: State, at_us: int) -> None:
        self._drawing = state.name == DRAWING and trial.flags.onset == PHOTODIODE

    def event(self, event: Event) -> None:
        if not (self._drawing and event.kind == "state" and event.trigger):
            return
        self._misses = self._misses + 1 if event.trigger == "timeout" else 0
        if self._misses == 1:
            self._warn(
                f"{WARNING}The photodiode did not see a stimulus. Check that the monitor is on, "
                "that its page fills it, and that the photodiode is over the patch."
            )
        elif self._pause and self._misses and self._misses % _MISSES_TO_PAUSE == 0:
            self._warn(
                f"{WARNING}The photodiode has missed {self._misses} stimuli in a row, "
                "so the session is paused."
            )
            self._pause(f"The photodiode missed {self._misses} stimuli in a row.")
