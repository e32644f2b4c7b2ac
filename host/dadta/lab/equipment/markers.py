"""Sends a session's cues, presses and decisions out as a Lab Streaming Layer marker stream."""

import socket
from collections.abc import Callable, Collection
from zlib import crc32

from dadta.board.controller import Board
from dadta.board.events import Event
from dadta.board.table import State
from dadta.decode.decoder import Decision
from dadta.nirs.live.lsl import library
from dadta.protocols import Trial
from dadta.record.result import Result
from dadta.session.observer import Observer

_SENT = ("press", "release", "output_on")


class Markers(Observer):
    """Each is stamped with when it happened on the board, mapped to LSL's clock."""

    def __init__(self, name: str, station: str, speed: float = 1) -> None:
        """A recorder that loses the stream takes any with the same id, so each station has one."""
        self._lsl, self._speed = library(), speed
        identity = crc32(repr((socket.gethostname(), station, name)).encode())
        info = self._lsl.StreamInfo(name, "Markers", 1, 0, "string", f"dadta-{identity:08x}")
        self._outlet = self._lsl.StreamOutlet(info)
        self._now_us: Callable[[], int] = int
        self._triggers: Collection[str] = ()

    def session_began(self, board: Board) -> None:
        self._now_us, self._triggers = board.now_us, board.rig.outputs_of("trigger")

    def _send(self, text: str, at_us: int) -> None:
        ago_s = (self._now_us() - at_us) / 1e6 / self._speed
        self._outlet.push_sample([text], self._lsl.local_clock() - ago_s)

    def event(self, event: Event) -> None:
        if event.kind in _SENT and event.name not in self._triggers:
            self._send(f"{event.kind}/{event.name}", event.host_us)

    def state_entered(self, trial: Trial, state: State, at_us: int) -> None:
        self._send(f"state/{state.name}", at_us)
        if trial.cue is not None and state.name == (trial.window_state or "window"):
            self._send(f"cue/{trial.cue}", at_us)

    def decided(self, decision: Decision, at_us: int) -> None:
        self._send(f"decision/{decision.label}", at_us)

    def trial_scored(self, result: Result) -> None:
        if result.outcome:
            self._send(f"outcome/{result.outcome}", result.ended_us)
