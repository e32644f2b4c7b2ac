"""Passes touches on the monitor's page to the board, and turns its replies into presses."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace

from dadta.board.compiler import TRIGGER_CODES
from dadta.board.controller import Board
from dadta.board.events import Event
from dadta.board.table import Table, Transition
from dadta.record.flags import BY_TOUCH
from dadta.session.orders import Touch
from dadta.session.state import RunState
from dadta.session.touch_table import IDLE_CODE, TouchTable, for_touch, label_of

_LIFE_US = 500_000  # for how long the board may still obey a touch that was sent
_RETRY_US = 50_000  # for a level that held, and whose transition's own condition did not
_REMEMBERED = 256  # touches, to know one that comes twice
_REPLIES = ("decision_obeyed", "decision_late", "decision_unwanted")
_NO_TRIAL = TouchTable([], [], {}, {})


@dataclass(frozen=True)
class _Sent:
    """What the board was told, until it replies."""

    trial: int
    code: int
    trigger: str  # as a transition's
    inputs: tuple[str, ...]
    touch: Touch | None = None  # None for a level
    is_late: bool = False


class Touches:
    """Sends one touch at a time, so that each meets the state that the last one led to."""

    def __init__(self, board: Board, state: RunState) -> None:
        self._board, self._state = board, state
        self._tables: dict[int, TouchTable] = {}  # of the open trials
        self._waiting: deque[Touch] = deque()
        self._known: deque[int] = deque(maxlen=_REMEMBERED)
        self._sent: _Sent | None = None
        self._obeyed: _Sent | None = None  # until the event of the state that it led to
        self._fingers: dict[str, Touch] = {}  # by panel, as the board has logged them
        self._down: set[str] = set()  # inputs, by finger or by switch
        self._moved_us: dict[str, int] = {}  # each input's last edge
        self._display: Mapping[str, int] | None = None
        self._display_us = 0  # since when the monitor should have shown it
        self._retry_us = 0

    def table_for(self, trial: int, table: Table) -> Table:
        """What to send the board in place of an open trial's table."""
        self._tables = {key: kept for key, kept in self._tables.items() if key in self._state.open}
        self._tables[trial] = for_touch(table, self._board.rig)
        return self._tables[trial]

    def add(self, touch: Touch) -> None:
        """Take a touch from the page. One that has come before is dropped."""
        if touch.down:
            if touch.id in self._known:
                return
            self._known.append(touch.id)
        self._waiting.append(touch)

    def lift_all(self) -> None:
        """The page has gone, and will not say when its fingers leave."""
        self._waiting.extend(replace(touch, down=False) for touch in self._fingers.values())

    def restart(self) -> None:
        """The board has been stopped, and will not reply to anything that it was sent."""
        self._sent = None
        self._waiting.clear()
        self._fingers.clear()
        self._down.clear()

    def send(self) -> None:
        """Tell the board of the next touch, or else of a level that has held for long enough."""
        while self._waiting and not self._sent:
            touch = self._waiting.popleft()
            finger = self._fingers.get(touch.panel)
            if touch.down and finger:  # the page never said that the last one left
                self._waiting.extendleft([touch, replace(finger, down=False)])
            elif touch.down or (finger and finger.id == touch.id):
                self._send_edge(touch)
        if not self._sent:
            self._send_level()

    def _code_for(self, trigger: str, panel: str) -> int:
        """The code that stands for an edge in the running state."""
        trial = self._state.running
        if not (trial and trial.state):
            return IDLE_CODE
        return self._tables[trial.id].edges.get((trial.state.name, trigger, panel), IDLE_CODE)

    def _send_edge(self, touch: Touch) -> None:
        trial, trigger = self._state.running, "press" if touch.down else "release"
        sent = _Sent(0, IDLE_CODE, trigger, (touch.panel,), touch)
        if trial and trial.entered:
            is_late = touch.down and not self._display_us <= touch.shown_us <= trial.entered.host_us
            code = IDLE_CODE if is_late else self._code_for(trigger, touch.panel)
            sent = replace(sent, trial=trial.id, code=code, is_late=is_late)
        self._tell(sent)

    def _send_level(self) -> None:
        trial, now_us = self._state.running, self._board.now_us()
        if not (trial and trial.state and trial.entered) or now_us < self._retry_us:
            return
        for way, code in self._tables[trial.id].levels.get(trial.state.name, ()):
            if inputs := self._meeting(way, trial.entered.host_us, now_us):
                self._retry_us = now_us + _RETRY_US
                self._tell(_Sent(trial.id, code, way.trigger, inputs))
                return

    def _meeting(self, way: Transition, entered_us: int, now_us: int) -> tuple[str, ...]:
        """The inputs that meet an `if_pressed` by touch, or an `if_released`; or else none."""
        steady = [
            name
            for name in way.names
            if now_us - max(entered_us, self._moved_us.get(name, 0)) >= 1000 * way.for_ms
        ]
        if way.trigger == "held":
            return tuple(name for name in steady if name in self._fingers)
        is_free = len(steady) == len(way.names) and self._down.isdisjoint(way.names)
        return tuple(way.names) if is_free else ()

    def _tell(self, sent: _Sent) -> None:
        self._sent, table = sent, self._tables.get(sent.trial, _NO_TRIAL)
        self._board.decide(sent.trial, table, label_of(sent.code), self._board.now_us() + _LIFE_US)

    def translate(self, event: Event) -> Event:
        """An event of the board's, as it would be had a switch been worked in place of a touch."""
        sent = self._sent
        if (
            sent
            and event.kind in _REPLIES
            and (event.value, event.number) == (sent.trial, sent.code)
        ):
            self._sent, self._obeyed = None, sent
            event = self._reply(event, sent)
        elif event.kind in ("state", "trial_ended"):
            event = self._with_cause(event)
        self._follow(event)
        return event

    def _reply(self, event: Event, sent: _Sent) -> Event:
        touch, name = sent.touch, sent.inputs[0]
        event = replace(event, name=name, number=self._board.rig.inputs[name].line)
        is_awaited = {sent.code, self._code_for(sent.trigger, name)} != {IDLE_CODE}
        if sent.is_late or (is_awaited and event.kind != "decision_obeyed"):
            if touch and not touch.down:  # the finger has left, whatever the board now shows
                self._waiting.appendleft(touch)
            return replace(event, kind="touch_late" if touch and touch.down else "touch_level")
        if touch is None:
            return replace(event, kind="touch_level")
        if touch.down:
            self._fingers[name] = touch
        else:
            del self._fingers[name]
        return replace(event, kind=sent.trigger, value=BY_TOUCH)

    def _with_cause(self, event: Event) -> Event:
        sent, self._obeyed = self._obeyed, None
        if sent and event.trigger == "decision" and event.value >> sent.code & 1:
            cause = TRIGGER_CODES[sent.trigger] << 24 | self._board.rig.input_mask(sent.inputs)
            return replace(event, value=cause)
        return event

    def _follow(self, event: Event) -> None:
        if event.kind in ("press", "release"):
            (self._down.add if event.kind == "press" else self._down.discard)(event.name)
            self._moved_us[event.name] = event.host_us
        elif event.kind == "trial_started":
            self._display = None
        elif event.kind == "state" and (trial := self._state.running):
            self._retry_us, display = 0, trial.trial.table.states[event.number].display
            if display != self._display:
                self._display, self._display_us = display, event.host_us
