"""Turns a NIRS stream into what the pages show of it. It runs in the station's own process."""

import time
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from dadta.decode.topography import flatten
from dadta.lab.stations.averages import ClassAverages
from dadta.lab.stations.frames import FRAME_US, Frames
from dadta.lab.stations.messages import Send
from dadta.nirs.montage import Montage
from dadta.nirs.quality import WINDOW_S, SiteQuality, assess, describe_fit, pulse_filter
from dadta.nirs.recording import Samples
from dadta.nirs.stream import Stream

_QUALITY_S = 2
_STOPPED_US = 3_000_000  # with no sample
_TRACE_S = 120  # with a point each second


def _optode_places(montage: Montage) -> dict[str, list[float]]:
    """Each optode that is in use, on a flat map in millimetres. Empty if that is not known."""
    optodes = {f"S{n}": at for n, at in montage.sources_mm.items()}
    optodes |= {f"D{n}": at for n, at in montage.detectors_mm.items()}
    used = [name for name in optodes if any(name in s.name.split("-") for s in montage.sites)]
    flat = flatten(np.array([optodes[name] for name in used]))
    return {} if flat is None else dict(zip(used, flat.round(1).tolist(), strict=True))


class SignalFeed:
    """Sends frames eight times a second, a trace each second, and the sites' quality every two."""

    def __init__(self, stream: Stream, send: Send, leave_out: Collection[str] = ()) -> None:
        """The sites in `leave_out` are still judged, but move no feedback and no average."""
        self.averages = ClassAverages()
        self._frames = Frames(stream.montage, stream.rate_hz, leave_out)
        self._stream, self._send = stream, send
        self._delayed = self._stopped = self._in_window = False
        self._due_us = self._trace_us = self._judged = 0
        self._heard_us: int | None = None
        self._recent = np.empty((0, len(stream.montage.channels)))
        self._trace: deque[list[object]] = deque(maxlen=_TRACE_S)
        pulse_filter(stream.rate_hz)
        about = {"name": stream.name, "simulated": stream.simulated, "rate_hz": stream.rate_hz}
        sites = [site.name for site in stream.montage.sites]
        shown = {site: stream.montage.shown(site) for site in sites}
        layout = {"optodes": _optode_places(stream.montage), "shown": shown}
        send("montage", about | layout | {"sites": sites})

    def begin_window(self, *, delayed: bool) -> None:
        """Show the change from now on; with `delayed`, that of a while ago, as a sham."""
        self._delayed = delayed
        self._frames.zero()

    def shade(self, *, in_window: bool) -> None:
        """Say whether a window is running, for the trace."""
        self._in_window = in_window

    def watch(self, now_us: int) -> None:
        """Tell the pages if the samples have stopped coming, or have come back."""
        self._heard_us = now_us if self._heard_us is None else self._heard_us
        patience_us = max(_STOPPED_US, 3e6 / self._stream.rate_hz)
        if (stopped := now_us - self._heard_us > patience_us) != self._stopped:
            self._stopped = stopped
            self._send("stream_stopped", stopped)

    def feed(self, block: Samples, now_us: int) -> None:
        """Take some samples, and send what has become due."""
        stream, self._heard_us = self._stream, now_us
        self._frames.feed(block)
        if now_us >= self._due_us:
            self._due_us = max(self._due_us + FRAME_US, now_us - FRAME_US)
            self._send_frame(now_us)
        kept = round(WINDOW_S * stream.rate_hz) + 1
        self._recent = np.concatenate([self._recent, block])[-kept:]
        enough = len(self._recent) >= max(4, WINDOW_S / 2 * stream.rate_hz)
        if enough and stream.count - self._judged >= _QUALITY_S * stream.rate_hz:
            self._judged = stream.count
            sites = assess(stream.montage, stream.rate_hz, self._recent)
            rows = [asdict(site) | {"fault": site.fault} for site in sites]
            moving = 2 * sum(site.motion for site in sites) >= len(sites)
            self._send("quality", {"sites": rows, "advice": describe_fit(sites), "motion": moving})

    def _send_frame(self, now_us: int) -> None:
        sampled_us = self._stream.time_us(self._stream.count - 1)
        frame = self._frames.next(self._delayed)
        self._send("frame", frame | {"sampled_s": time.time() - (now_us - sampled_us) / 1e6})
        self.averages.add(sampled_us, frame["hbo"])
        if now_us >= self._trace_us:
            self._trace_us = max(self._trace_us + 1_000_000, now_us)
            point = [round(now_us / 1e6, 1), frame["hbo"], frame["hbr"], self._in_window]
            self._trace.append(point)
            self._send("trace", list(self._trace))


def advice_without(rows: Sequence[Mapping[str, Any]], leave_out: Collection[str]) -> str:
    """The advice of the topic `quality`, given its `sites`, on those that are not left out."""
    kept = [
        {k: v for k, v in row.items() if k != "fault"}
        for row in rows
        if row["site"] not in leave_out
    ]
    return describe_fit([SiteQuality(**row) for row in kept]) if kept else "Every site is left out."
