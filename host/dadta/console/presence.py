"""Whether a screen that faces a subject is there, and keeping up."""

from typing import Literal

State = Literal["present", "late", "gone"]

LATE_S = 3  # to show a change, or to come back from a reload
CLOSED_S = 6
SILENT_S = 20  # with its connection open, as when the page has frozen or the network has gone
_LONGEST_TICK_S = 0.5


class Presence:
    """Time passes only by `tick`, so a console that was held up blames no page for it."""

    def __init__(self) -> None:
        self._showing: dict[object, object] = {}  # what each open page last said that it shows
        self._hidden: set[object] = set()
        self._closed_s: float = CLOSED_S
        self._silent_s = self._behind_s = 0.0

    def heard(self, page: object, showing: object) -> None:
        """A page has said that it shows this."""
        self._showing[page] = showing
        self._closed_s = self._silent_s = 0
        if page not in self._hidden:
            self._behind_s = 0

    def set_hidden(self, page: object, is_hidden: bool) -> None:
        """A page that is minimised, or behind another tab, shows nothing to its subject."""
        (self._hidden.add if is_hidden else self._hidden.discard)(page)

    def closed(self, page: object) -> None:
        """A page's connection has ended."""
        self._showing.pop(page, None)
        self._hidden.discard(page)

    def tick(self, passed_s: float, wanted: object) -> None:
        """Some time has passed, at the end of which the screen should show `wanted`."""
        passed_s = min(passed_s, _LONGEST_TICK_S)
        self._silent_s += passed_s
        self._closed_s += 0 if self._showing else passed_s
        in_sight = (shown for page, shown in self._showing.items() if page not in self._hidden)
        is_current = any(shown is wanted for shown in in_sight)
        self._behind_s = 0 if is_current else self._behind_s + passed_s

    @property
    def state(self) -> State:
        """A late screen's trials are marked. One that is gone also pauses the session."""
        if self._closed_s >= CLOSED_S or self._silent_s >= SILENT_S:
            return "gone"
        return "late" if self._behind_s >= LATE_S else "present"
