"""The signal as the screens show it: a trace, the map of HbO, and the ball."""

import base64
from collections import deque
from collections.abc import Collection
from typing import Any

import numpy as np

from dadta.decode.topography import HEIGHT, WIDTH, topography
from dadta.nirs.montage import Montage
from dadta.nirs.recording import Samples
from dadta.nirs.signals import Signals

FRAME_US = 125_000

_HISTORY_FRAMES = 8 * 240
_DELAY_FRAMES = 8 * 55  # of sham feedback: no trial's length divides it
_LEAST_RANGE_UM = 0.1


class Frames:
    """Turns raw NIRS into the frames that the pages draw."""

    def __init__(self, montage: Montage, rate_hz: float, leave_out: Collection[str] = ()) -> None:
        """The sites in `leave_out` move nothing."""
        low_pass = "weyand" if rate_hz > 1 else "none"
        self._signals = Signals(montage, rate_hz, low_pass, keep=1)  # type: ignore[arg-type]
        places = [site.position_mm for site in montage.sites]
        kept = [site.name not in leave_out for site in montage.sites]
        self._kept = np.array(kept) if any(kept) else np.ones(len(kept), dtype=bool)
        placed = np.array([bool(at) for at in places])
        self._placed = placed[self._kept]
        known, shown = tuple(at for at in places if at), tuple(self._kept[placed].tolist())
        self._image = topography(known, shown) if known else None
        self._history: deque[Samples] = deque(maxlen=_HISTORY_FRAMES)  # each site's HbO
        self._since = 0  # frames since the feedback was zeroed
        self._range_um = 0.5

    def feed(self, block: Samples) -> None:
        self._signals.feed(block)

    def zero(self) -> None:
        """Feedback shows the change from now, on a scale that suits the last few minutes."""
        self._since = 0
        if len(self._history) > 8 * 20:
            means = np.mean(self._history, axis=1)
            self._range_um = max(_LEAST_RANGE_UM, 2 * float(np.std(means[80:] - means[:-80])))

    def next(self, delayed: bool = False) -> dict[str, Any]:
        stretch = self._signals.stretch(self._signals.count - 1, self._signals.count)
        assert stretch is not None
        hbo, hbr = stretch.haemoglobin[0].reshape(2, -1)[:, self._kept]
        self._history.append(hbo)
        self._since += 1
        oldest = -len(self._history)
        if delayed and len(self._history) <= _DELAY_FRAMES + self._since:
            start = max(oldest, -self._since)  # too early in the run: play it backward from here
            now = max(oldest, start - self._since)
        else:
            now = -1 - _DELAY_FRAMES * delayed
            start = max(oldest, now + 1 - self._since)
        change = (self._history[now] - self._history[start]) / self._range_um
        frame: dict[str, Any] = {
            "hbo": round(float(hbo.mean()), 4),
            "hbr": round(float(hbr.mean()), 4),
            "ball": round(float(np.clip(change.mean(), -1, 1)), 3),
        }
        if self._image is not None:
            pixels = np.zeros((HEIGHT, WIDTH), dtype=np.uint8)  # 0 is outside, and 128 no change
            values = self._image.pixels @ change[self._placed]
            pixels[self._image.inside] = np.round(128 + 127 * values.clip(-1, 1))
            frame["map"] = base64.b64encode(pixels[::-1].tobytes()).decode()
        return frame
