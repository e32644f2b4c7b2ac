"""Judges how well the optodes sit, with no board and no record."""

import contextlib
from dataclasses import dataclass

import numpy as np

from dadta.errors import DadtaError
from dadta.lab.equipment.sources import open_stream
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.montage_file import Hints
from dadta.nirs.plausibility import question_unit
from dadta.nirs.quality import SiteQuality, assess, describe_fit
from dadta.printing import Say, say_notes

_LEAST_S, _LEAST_SAMPLES = 5, 4
_WATCH_EVERY_S = 2


@dataclass(frozen=True)
class Fit:
    """Each site's signal."""

    sites: list[SiteQuality]
    simulated: bool


def judge_fit(source: str, hints: Hints, seconds: float, say: Say, *, watch: bool = False) -> Fit:
    """Judge a source's first seconds. With `watch`, go on judging a live one until Ctrl-C."""
    with contextlib.closing(open_stream(source, hints, 0, 1, say)) as stream:
        stream.start(0)
        if isinstance(stream, LiveStream):
            say(f"Listening for {seconds:g} s. Keep still.")
            stream.peek(seconds)
        samples = stream.read(round(seconds * 1e6))
        if len(samples) < max(_LEAST_S * stream.rate_hz, _LEAST_SAMPLES):
            raise DadtaError(
                f"{source} gave under 5 s of samples, too few to judge. Give it longer."
            )
        if isinstance(stream, LiveStream):
            say_notes(say, question_unit(stream.montage, samples))
        sites = assess(stream.montage, stream.rate_hz, samples)
        with contextlib.suppress(KeyboardInterrupt):
            while watch and isinstance(stream, LiveStream):
                say(describe_fit(sites))
                stream.peek(_WATCH_EVERY_S)
                samples = np.concatenate([samples, stream.read(0)])[-len(samples) :]
                sites = assess(stream.montage, stream.rate_hz, samples)
        say_notes(say, (item for item in stream.take_news() if isinstance(item, str)))
    return Fit(sites, stream.simulated)
