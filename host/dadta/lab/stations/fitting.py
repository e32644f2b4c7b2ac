"""Shows a source's signal while the optodes are fitted, with no board and no record."""

import base64
import contextlib
import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dadta.lab.equipment.sources import open_stream
from dadta.lab.stations.messages import Send
from dadta.lab.stations.signal_feed import SignalFeed
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import Samples
from dadta.nirs.signals import Signals
from dadta.nirs.stream import Stream
from dadta.printing import Say
from dadta.session.controls import Controls

_TRACE_S = 10
_TRACE_POINTS = 120
_TRACE_EVERY_US = 250_000
_LEAST_RANGE_UM = 0.5


class SiteTraces:
    """Each site's last seconds of HbO and HbR. They are not filtered, so the pulse shows."""

    def __init__(self, stream: Stream) -> None:
        self._length = max(2, round(_TRACE_S * stream.rate_hz))
        self._signals = Signals(stream.montage, stream.rate_hz, keep=self._length)
        self._sites = [site.name for site in stream.montage.sites]

    def feed(self, block: Samples) -> None:
        self._signals.feed(block)

    def describe(self) -> dict[str, object]:
        """Each site has its own scale, with a byte for a point, and its range in µM."""
        end = self._signals.count
        stretch = self._signals.stretch(max(0, end - self._length), end)
        assert stretch is not None
        step = -(-self._length // _TRACE_POINTS)
        values = np.nan_to_num(stretch.haemoglobin[-end % step :: step], posinf=0, neginf=0)
        sites = {}
        if len(values):
            values = values - values.mean(axis=0)
            for place, name in enumerate(self._sites):
                pair = values[:, place :: len(self._sites)].T
                range_um = max(_LEAST_RANGE_UM, 2 * float(np.abs(pair).max()))
                hbo, hbr = np.round(127.5 + 255 * pair / range_um).clip(0, 255).astype(np.uint8)
                sites[name] = {"range_um": round(range_um, 1), "hbo": _text(hbo), "hbr": _text(hbr)}
        return {"seconds": _TRACE_S, "points": -(-self._length // step), "sites": sites}


def _text(values: NDArray[np.uint8]) -> str:
    return base64.b64encode(values.tobytes()).decode()


@dataclass(frozen=True)
class Fitting:
    """In place of a job: a source to look at."""

    nirs: str
    hints: Hints

    def run(self, controls: Controls, say: Say, send: Send) -> None:
        """Send its signal until a stop is ordered, or it ends."""
        began_s, traces_us = time.perf_counter(), 0

        def now_us() -> int:
            return round((time.perf_counter() - began_s) * 1e6)

        with contextlib.closing(open_stream(self.nirs, self.hints, 0, 1, say)) as stream:
            feed, traces = SignalFeed(stream, send), SiteTraces(stream)
            stream.start(now_us())
            while not controls.stopping and not stream.finished:
                time.sleep(0.01)
                if len(block := stream.read(at_us := now_us())):
                    feed.feed(block, at_us)
                    traces.feed(block)
                    if at_us >= traces_us:
                        traces_us = at_us + _TRACE_EVERY_US
                        send("traces", traces.describe())
                feed.watch(at_us)
                for item in stream.take_news():
                    if isinstance(item, str):
                        send("note", item)
