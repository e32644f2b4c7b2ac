"""Plays a recording as an instrument would: to Lab Streaming Layer, or down a serial line."""

import contextlib
import os
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Protocol

from dadta.board.line import open_port
from dadta.nirs.live import imagent
from dadta.nirs.live.follower import END_OF_RECORDING
from dadta.nirs.live.lsl import EVENTS_SUFFIX, PLAYED_SPEED, library
from dadta.nirs.live.lsl_description import describe
from dadta.nirs.recording import Recording

_LINGER_S = 1  # so that the last samples arrive


class Outlet(Protocol):
    """Somewhere to send a recording, sample by sample."""

    address: str

    def heard(self) -> bool: ...
    def send(self, sample: int, events: list[str], ago_s: float) -> None: ...
    def close(self) -> None: ...


class LslOutlet:
    """A Lab Streaming Layer stream, with a second one for its events."""

    def __init__(self, recording: Recording, name: str, speed: float = 1) -> None:
        lsl, self._samples, self.address = library(), recording.samples, f"lsl:{name}"
        self._clock = lsl.local_clock
        self._events = lsl.StreamOutlet(
            lsl.StreamInfo(name + EVENTS_SUFFIX, "Markers", 1, 0, "string", "")
        )
        info = lsl.StreamInfo(
            name, "NIRS", self._samples.shape[1], recording.rate_hz, "double64", ""
        )
        describe(info.desc(), recording.montage, recording.simulated)
        info.desc().append_child_value(PLAYED_SPEED, repr(float(speed)))
        self._outlet = lsl.StreamOutlet(info)

    def heard(self) -> bool:
        return bool(self._outlet.have_consumers() and self._events.have_consumers())

    def send(self, sample: int, events: list[str], ago_s: float) -> None:
        self.push(sample, events, self._clock() - ago_s)

    def push(self, sample: int, events: list[str], stamp_s: float) -> None:
        """Send a sample and its events, with a stamp on LSL's clock."""
        for event in events:
            self._events.push_sample([event], stamp_s)
        self._outlet.push_sample(self._samples[sample].tolist(), stamp_s)

    def close(self) -> None:
        del self._outlet, self._events


class SerialOutlet:
    """With no port named, it makes a pseudo-terminal. What nobody reads is lost, as on a wire."""

    def __init__(self, recording: Recording, port: str, baud: int = imagent.BAUD) -> None:
        self._recording = recording
        self._before: list[str] = []  # the last line's events
        self.names = [
            c.name.removesuffix(" nm").replace(" ", "_") for c in recording.montage.channels
        ]
        self._write: Callable[[bytes], object]
        self._stack = contextlib.ExitStack()
        if port:
            self._write = self._stack.enter_context(open_port(port, baud=baud)).write
        else:
            import tty

            ours, theirs = os.openpty()
            for end in (ours, theirs):
                self._stack.callback(os.close, end)
            tty.setraw(theirs)
            os.set_blocking(ours, False)
            port, self._write = os.ttyname(theirs), lambda data: os.write(ours, data)
        self.address = f"serial:{port}"

    def line(self, sample: int, events: list[str]) -> bytes:
        recording = self._recording
        return imagent.format_line(
            self.names, recording.samples[sample], sample, events, recording.simulated
        )

    def heard(self) -> bool:
        return True

    def send(self, sample: int, events: list[str], ago_s: float) -> None:
        # An event is a change of the token, so one that repeats at once must be written otherwise.
        events = self._before = [*events, ""] if events and events == self._before else events
        with contextlib.suppress(OSError):
            self._write(self.line(sample, events))

    def close(self) -> None:
        self._stack.close()


def play(recording: Recording, outlet: Outlet, speed: float = 1, first: int = 0) -> None:
    """Send a recording from its sample `first`, at `speed` times its own pace."""
    events = defaultdict(list)
    for name, sample in dict.fromkeys(recording.onsets):
        events[sample].append(name)
    events[len(recording.samples) - 1].append(END_OF_RECORDING)
    began_s = time.perf_counter()
    for sample in range(first, len(recording.samples)):
        due_s = began_s + (sample - first) / recording.rate_hz / speed
        time.sleep(max(0, due_s - time.perf_counter()))
        outlet.send(sample, events.get(sample, []), time.perf_counter() - due_s)
    time.sleep(_LINGER_S)
