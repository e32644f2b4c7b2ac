"""Samples, and their events, from Lab Streaming Layer."""

import contextlib
import math
import threading
import time
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dadta.errors import DadtaError, choices, require_extra
from dadta.nirs.live.lsl_description import Description
from dadta.nirs.live.marker_stream import MarkerStream
from dadta.nirs.live.source import ThreadedSource
from dadta.nirs.live.timeline import Arrival
from dadta.nirs.montage_file import Hints

FIND_S = 10
EVENTS_SUFFIX = "-events"  # of the marker stream that goes with a stream
PLAYED_SPEED = "played_speed"  # in the description of what `dadta play` sends

_ANSWER_S = 5
_SILENT_S = 5  # then the connection is made afresh
_MARKER_TYPES = {"marker", "event", "trigger", "stim", "stimulation", "annotation"}

Understood = tuple[list[int], ArrayLike, Sequence[str]]  # the columns to take, their scales, notes


def library() -> Any:
    """The module pylsl, or an error that says how to install it."""
    require_extra("live", "pylsl")
    try:
        import pylsl
    except RuntimeError as error:
        raise DadtaError(f"pylsl cannot load liblsl. Install that. {error}") from None
    return pylsl


def find_streams(wait_s: float = 2) -> list[Any]:
    """The streams that answer within this time, by name."""
    return sorted(library().resolve_streams(wait_s), key=lambda info: (info.name(), info.uid()))


def is_regular(info: Any) -> bool:
    """It is numbers at a steady rate, or claims to be NIRS; and not markers."""
    numeric = info.channel_format() != library().cf_string
    if not numeric or info.type().strip().casefold().removesuffix("s") in _MARKER_TYPES:
        return False
    return bool(info.nominal_srate() > 0 or info.channel_count() > 1)


def _may_hold_markers(info: Any, samples_name: str) -> bool:
    """Any stream that is named as the markers does, unless it is the samples themselves."""
    return info.name() != samples_name or not is_regular(info)


def connect(info: Any) -> tuple[Any, Description]:
    """A stream's description comes only once it is connected to."""
    inlet = library().StreamInlet(info, recover=False)
    return inlet, Description(inlet.info(_ANSWER_S).as_xml(), info.channel_count())


class LslListener(ThreadedSource):
    """Listens to one stream and its markers, and connects again if it is lost."""

    def __init__(self, name: str, rate_hz: float | None = None, events: str | None = None) -> None:
        """`events` names marker streams. By default it is NAME-events, if there is one."""
        self._lsl, source = library(), f"lsl:{name}"
        info, others = self._find(name, events)
        try:
            inlet, description = connect(info)
            played_speed = inlet.info(_ANSWER_S).desc().child_value(PLAYED_SPEED)
        except RuntimeError as error:
            raise DadtaError(f"{source} does not answer: {error}. Check any firewall.") from None
        self._labels, self._counter = description.labels, description.counter
        self._places, self._scales, notes = self._understand(description, source)
        rate_hz = rate_hz or info.nominal_srate()
        if not rate_hz:
            raise DadtaError(f"{source} does not give its rate. Give --rate.")
        super().__init__(source, len(self._places), rate_hz, description.simulated)
        with contextlib.suppress(ValueError):
            self.played_speed = float(played_speed)
        for note in notes:
            self._inbox.put(f"{source}: {note}")
        events = events or name + EVENTS_SUFFIX
        self.has_events = events in others
        if self.has_events:  # first, since a sender may begin as soon as its samples are heard
            listening = threading.Event()
            self._start(threading.Thread(target=self._hear_events, args=(events, name, listening)))
            listening.wait(FIND_S)
        self._start(threading.Thread(target=self._hear_samples, args=(name, inlet)))

    @abstractmethod
    def _understand(self, description: Description, source: str) -> Understood: ...

    def _find(self, name: str, events: str | None) -> tuple[Any, list[str]]:
        deadline_s = time.monotonic() + FIND_S
        while True:
            infos = find_streams(1)
            found = [info for info in infos if info.name() == name and is_regular(info)]
            markers = [info.name() for info in infos if not is_regular(info)]
            others = [info.name() for info in infos if _may_hold_markers(info, name)]
            if (found and events in (None, *others)) or time.monotonic() > deadline_s:
                break
        if len(found) > 1:
            hosts = " and ".join(info.hostname() for info in found)
            raise DadtaError(f"There are streams called {name} on {hosts}. Rename or stop one.")
        if not found:
            names = [info.name() for info in infos if is_regular(info)]
            what = "holds markers, not samples" if name in markers else "was not found"
            raise DadtaError(
                f"The stream {name} {what}. {choices(name, names)} "
                "Start it, and allow it through any firewall."
            )
        if events is not None and events not in others:
            raise DadtaError(
                f"The marker stream {events} was not found. {choices(events, markers)}"
            )
        return found[0], others

    def _shift_s(self, inlet: Any) -> float:
        """From a sender's stamps to this source's clock."""
        return float(inlet.time_correction(_ANSWER_S) + self.clock() - self._lsl.local_clock())

    def _hear_samples(self, name: str, inlet: Any) -> None:
        resolver, refused = self._lsl.ContinuousResolver(), set()
        while not self._closing.is_set():
            with contextlib.suppress(RuntimeError):  # it is lost, or does not answer
                if inlet is not None:
                    self._pull(inlet, self._put_samples, _SILENT_S)
            inlet = None
            for info in resolver.results():
                if info.name() == name and is_regular(info) and info.uid() not in refused:
                    with contextlib.suppress(RuntimeError):
                        again, description = connect(info)
                        if description.labels == self._labels:
                            inlet = again
                            break
                        refused.add(info.uid())
                        self._inbox.put(
                            f"{self.name} is back with other channels, and is not used."
                        )
            self._closing.wait(0 if inlet else 0.1)

    def _pull(self, inlet: Any, put: Callable[[Any, list[float]], None], silent_s: float) -> None:
        inlet.open_stream(_ANSWER_S)  # first, since what is sent before this never comes
        self._shift_s(inlet)
        put([], [])
        heard_s = self.clock()
        while not self._closing.is_set() and self.clock() - heard_s < silent_s:
            first, stamp_s = inlet.pull_sample(0.1)
            if first is not None:
                rows, stamps_s = inlet.pull_chunk(0, 256) if inlet.samples_available() else ([], [])
                heard_s, shift_s = self.clock(), self._shift_s(inlet)
                put([first, *rows], [at_s + shift_s for at_s in (stamp_s, *stamps_s)])
            else:
                put([], [])

    def _put_samples(self, rows: Any, stamps_s: list[float]) -> None:
        now_s = self.clock()
        for row, stamp_s in zip(np.array(rows, dtype=float), stamps_s, strict=True):
            counter = math.nan if self._counter is None else row[self._counter]
            self._inbox.put(Arrival(stamp_s, row[self._places] * self._scales, counter, now_s))

    def _hear_events(self, name: str, samples_name: str, listening: threading.Event) -> None:
        """Several marker streams may share a name, and each is heard."""

        def hear(info: Any) -> None:
            markers = MarkerStream(name, info.nominal_srate())

            def put(rows: Any, stamps_s: list[float]) -> None:
                listening.set()
                for item in markers.take(rows, stamps_s, self.clock()):
                    self._inbox.put(item)

            with contextlib.suppress(RuntimeError):
                inlet = self._lsl.StreamInlet(info, recover=False, as_numpy=True)  # text as bytes
                self._pull(inlet, put, math.inf)
            for item in markers.take([], [], math.inf):
                self._inbox.put(item)

        resolver, threads = self._lsl.ContinuousResolver(), dict[str, threading.Thread]()
        while not self._closing.wait(0.1):
            threads = {uid: thread for uid, thread in threads.items() if thread.is_alive()}
            for info in resolver.results():
                is_wanted = info.name() == name and _may_hold_markers(info, samples_name)
                if is_wanted and info.uid() not in threads:
                    threads[info.uid()] = threading.Thread(target=hear, args=(info,), daemon=True)
                    threads[info.uid()].start()
        for thread in threads.values():
            thread.join()


class LslSource(LslListener):
    """NIRS."""

    def __init__(self, name: str, hints: Hints, events: str | None = None) -> None:
        self._hints = hints
        super().__init__(name, hints.rate, events)

    def _understand(self, description: Description, source: str) -> Understood:
        found = description.arrange(self._hints.montage, source)
        self.montage = found.montage
        return found.columns, found.scales, found.notes
