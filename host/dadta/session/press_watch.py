"""Warns of a switch that is on from the start, or is pressed faster than a subject could."""

from collections import defaultdict, deque
from collections.abc import Callable

from dadta.board.events import Event
from dadta.board.rig import Rig
from dadta.printing import WARNING
from dadta.record.input_faults import ON_AT_START, TOO_FAST
from dadta.session.observer import Observer

_MOST_PRESSES = 50  # in a second
_REPEAT_US = 60_000_000


class PressWatch(Observer):
    """Noise that is too slow for the board to set aside still shows in the rate of its presses."""

    def __init__(self, rig: Rig, warn: Callable[[str], None]) -> None:
        self._switches = {name for name, item in rig.inputs.items() if item.debounce_ms}
        self._warn = warn
        self._presses_us: dict[str, deque[int]] = defaultdict(lambda: deque(maxlen=_MOST_PRESSES))
        self._warned_us: dict[str, int] = {}
        self._started: tuple[int, int] | None = None  # the boot and its time, at the first start

    def event(self, event: Event) -> None:
        if event.kind == "started" and self._started is None:
            self._started = event.boot, event.board_us
        if event.kind != "press" or event.name not in self._switches:
            return
        if (event.boot, event.board_us) == self._started:
            self._warn(
                f"{WARNING}Input {event.name} {ON_AT_START}. If nothing was holding it, it is "
                "stuck, or its `active` level in the rig file is wrong and each release counts as "
                "a press. Try it with `dadta doctor`."
            )
        name, at_us = event.name, event.host_us
        presses_us = self._presses_us[name]
        is_fast = len(presses_us) == _MOST_PRESSES and at_us - presses_us[0] < 1_000_000
        presses_us.append(at_us)
        if is_fast and at_us >= self._warned_us.get(name, at_us - _REPEAT_US) + _REPEAT_US:
            self._warned_us[name] = at_us
            self._warn(
                f"{WARNING}Input {name} {TOO_FAST} over {_MOST_PRESSES} times in the second "
                f"before {at_us / 1e6:.1f} s. Those presses were counted and obeyed. "
                "Check its wiring; or give it debounce_ms = 0 if it is a logic line."
            )
