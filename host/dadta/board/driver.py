"""Drives a board with no record and no protocol, for tests, measurements and `dadta doctor`."""

from collections.abc import Callable

from dadta.board.controller import Board
from dadta.board.events import EVENT_KINDS, Event
from dadta.board.line import Line
from dadta.board.messages import Identity
from dadta.board.rig import Rig
from dadta.board.starting import Start
from dadta.board.table import Table
from dadta.board.timekeeper import ClockStep
from dadta.errors import DadtaError, choices


class Driver:
    """Keeps the link alive while it waits, and the events in memory."""

    def __init__(self, line: Line, rig: Rig | None = None) -> None:
        self.board = Board(line, rig)
        self.board.identity.check_is_current()
        self.events: list[Event] = []
        self.resets: list[Identity] = []
        self.clock_steps: list[ClockStep] = []
        self.unnoticed_refusals: list[str] = []  # of `queue`'s tables, until `find` is asked
        self._trials = 0
        self.stop()  # another host may have left it running, or left events behind
        self.events.clear()

    def step(self, until_us: int) -> None:
        """Wait for news, until some time at the latest, and keep it."""
        self.board.wait(until_us)
        for item in self.board.poll():
            if isinstance(item, Event):
                self.events.append(item)
            elif isinstance(item, Identity):
                self.resets.append(item)
            elif isinstance(item, ClockStep):
                self.clock_steps.append(item)
        self.board.acknowledge()

    def run(self, duration_ms: float) -> None:
        """Let time pass, and gather the events."""
        self.run_until(lambda: False, duration_ms)

    def run_until(self, done: Callable[[], object], limit_ms: float) -> bool:
        """True if `done` came true within the limit."""
        if self.board.check_clocks():  # or the limit would count a sleep that is over
            self.step(self.board.now_us())
        end_us = self.board.now_us() + round(limit_ms * 1000)
        while not done():
            if self.board.now_us() >= end_us:
                return False
            self.step(end_us)
        return True

    def settle(self, limit_ms: float = 5000) -> None:
        """Wait until every command is carried out, and every event so far is here."""
        self.board.link.ask()
        if not self.run_until(lambda: self.board.link.settled, limit_ms):
            raise DadtaError("The board has stopped answering. Check its cable.")

    def start(self, rewards: int = 1000, start: Start | None = None) -> None:
        self.board.start(rewards, start)
        self.settle()

    def stop(self) -> None:
        self.board.stop()
        self.settle()
        self.settle()  # tells the board that it may forget those events

    def queue(self, table: Table) -> int:
        """Returns the trial's number, once the board has the table."""
        self._trials += 1
        before = len(self.events)
        self.board.queue(self._trials, table)
        self.settle()
        self.unnoticed_refusals += [e.name for e in self.events[before:] if e.kind == "refused"]
        return self._trials

    def find(self, kind: str, name: str | None = None) -> list[Event]:
        """The events of a kind so far, with any name or with one. A misspelt word is refused."""
        if kind not in EVENT_KINDS:
            raise DadtaError(f"There is no kind of event {kind!r}. {choices(kind, EVENT_KINDS)}")
        if name is not None and name not in (names := self.board.namer.names_of(kind)):
            remedy = choices(name, names) if names else "Leave the name out, and use its `number`."
            raise DadtaError(f"No {kind} event has the name {name!r}. {remedy}")
        if kind == "refused":
            self.unnoticed_refusals.clear()
        return [event for event in self.events if event.kind == kind and name in (None, event.name)]
