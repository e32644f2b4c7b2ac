"""What an operator can ask of a running session, from any thread or a signal handler."""

import queue
from collections.abc import Mapping
from typing import Any

from dadta.board.controller import Board
from dadta.errors import DadtaError
from dadta.protocols.asking import option_code
from dadta.session.intake import Scribe
from dadta.session.planner import Planner

_ANSWER_US = 2_000_000


class Controls:
    """Each request is carried out within 100 ms, and goes into the record."""

    def __init__(self) -> None:
        self.stopping = False
        self.paused = False
        self.screen_present: bool | None = True  # None until a console has said
        self._screen_was_there = False
        self._requests: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()

    def stop(self) -> None:
        self.stopping = True

    def reward(self, output: str | None = None) -> None:
        """It counts toward the ceiling, and toward no trial."""
        self._requests.put(("reward", output))

    def change(self, settings: Mapping[str, object]) -> None:
        """From the next trial that is not yet planned."""
        self._requests.put(("set", dict(settings)))

    def note(self, text: str) -> None:
        self._requests.put(("note", text))

    def pause(self) -> None:
        """Plan no more trials until `go`."""
        self._requests.put(("pause", None))

    def go(self) -> None:
        self._requests.put(("go", None))

    def answer(self, trial: int, option: int) -> None:
        """A choice made on a screen. It is dropped unless that trial is still asking."""
        self._requests.put(("answer", (trial, option)))

    def screen(self, present: bool) -> None:
        """No trial is planned without the participant's screen. If it goes, the session pauses."""
        self._requests.put(("screen", present))

    @property
    def holding(self) -> bool:
        return self.paused or not self.screen_present

    def carry_out(self, board: Board, scribe: Scribe, planner: Planner) -> None:
        running = scribe.tracker.running
        if running and not running.decided and not self.screen_present:
            running.marks["unseen"] = True
        while not self._requests.empty():
            kind, detail = self._requests.get()
            if kind == "answer":
                code = option_code(detail[1])
                if running and running.id == detail[0] and code in running.trial.answers:
                    board.decide(running.id, running.trial.table, code, board.now_us() + _ANSWER_US)
                continue
            if kind == "screen":
                if self._screen_was_there and not detail:
                    self.paused = True
                    scribe.note(
                        "The screen is gone. Its trials are marked, and the session is paused."
                    )
                self.screen_present, self._screen_was_there = detail, detail and planner.is_watched
                continue
            try:
                if kind == "reward":
                    detail, length_ms = board.rig.reward(detail)
                    board.pulse(detail, length_ms)
                    said = f"A reward by hand, from {detail}."
                elif kind == "set":
                    detail = planner.change(detail, scribe.known)
                    said = f"Changed from trial {scribe.next_number + 1} on: {detail}"
                elif kind == "note":
                    said = f"Noted: {detail}"
                else:
                    self.paused = kind == "pause"
                    said = (
                        "Pausing after the trials already planned." if self.paused else "Going on."
                    )
            except DadtaError as error:
                scribe.tell(f"Nothing was done. {error}")
            else:
                scribe.action(kind, detail)
                scribe.tell(said)
