"""Cuts a recording's events into labelled windows."""

import itertools
import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import NamedTuple

from dadta.errors import DadtaError, choices
from dadta.nirs.recording import Onset, Recording

REST = "rest"
_FEWEST_SAMPLES = 3
_OVERRUN = 0.1  # of a window, that may lie past the next event without a note
_NEAR = 0.75  # the share of their letters that two names have in common


class Window(NamedTuple):
    """The samples of one trial, and its class."""

    label: str
    start: int
    end: int  # the first sample after it


@dataclass(frozen=True)
class Cut:
    """A recording's windows, and a count of those that were left out."""

    windows: list[Window]  # in order of time
    left_out: Counter[str]  # by reason


def window_samples(window_s: float, rate_hz: float) -> int:
    """A window's length in samples. One that is too short is refused."""
    samples = round(window_s * rate_hz) if 0 < window_s < 1e6 else 0
    if samples < _FEWEST_SAMPLES:
        raise DadtaError(
            f"A window of {window_s:g} s is not usable at {rate_hz:.4g} Hz. "
            f"Give --window in seconds, at least {_FEWEST_SAMPLES / rate_hz:.2g}."
        )
    return samples


def check_classes(classes: Sequence[str], recordings: Sequence[Recording]) -> None:
    """Refuse classes that are too few, or that are not among the recordings' events."""
    if len(classes) < 2 or len(set(classes)) < len(classes):
        raise DadtaError("--classes needs two or more different names, such as 1,rest.")
    known = sorted({onset.name for recording in recordings for onset in recording.onsets})
    if REST in classes and REST not in known:
        for name in known:
            if name.strip().casefold() == REST and name not in classes:
                raise DadtaError(
                    f"There is no event {REST!r}, but there is {name!r}. Give that in --classes."
                )
    for name in classes:
        if name != REST and name not in known:
            names = ", ".join(recording.name for recording in recordings)
            remedy = choices(name, [*known, REST] if known and REST not in known else known)
            raise DadtaError(f"There is no event {name!r} in {names}. {remedy}")


def _misspelt(recording: Recording, classes: Sequence[str]) -> dict[str, int]:
    """How many events are not a class, but would be with another letter case or one slip fewer."""
    counts, found = recording.event_counts, {}
    for name in counts.keys() - set(classes):
        for wanted in classes:
            first, second = ("".join(text.casefold().split()) for text in (name, wanted))
            is_rare = 3 * counts[name] <= counts.get(wanted, 0)
            same_digits = re.findall(r"\d", first) == re.findall(r"\d", second)
            is_near = SequenceMatcher(None, first, second).ratio() >= _NEAR
            if first == second or (is_rare and same_digits and is_near):
                found[f"named {name!r}, not {wanted!r}"] = counts[name]
                break
    return dict(sorted(found.items()))


def cut_windows(recording: Recording, classes: Sequence[str], window_s: float) -> Cut:
    """Cut a window at each event that is one of the classes.

    Where the recording has no event called `rest`, that class is the window that ends at the onset
    of each event among the classes. It is left out if the window of any event would overlap it.
    """
    length = window_samples(window_s, recording.rate_hz)
    wanted, left_out = windows_at(recording.onsets, classes, length, REST in recording.event_counts)
    left_out.update(_misspelt(recording, classes))
    inside = [w for w in wanted if w.start >= 0 and w.end <= len(recording.samples)]
    if len(inside) < len(wanted):
        left_out["off the end of the recording"] = len(wanted) - len(inside)
    return Cut(inside, left_out)


def describe_overruns(recording: Recording, windows: Sequence[Window]) -> list[str]:
    """A note, if some windows run well into a window of another class."""
    steps = []
    for place, window in enumerate(windows):
        last = window.end - _OVERRUN * (window.end - window.start)
        for later in itertools.islice(windows, place + 1, None):
            if later.start >= last:
                break
            if later.label != window.label:
                steps.append(later.start - window.start)
                break
    if not steps:
        return []
    step_s = min(steps) / recording.rate_hz
    if not step_s:
        return ["Some events of different classes are at the same time. Check the events."]
    return [
        f"{len(steps)} of its {len(windows)} windows run into a trial of another class, and so "
        f"hold both. Trials begin as little as {step_s:.3g} s apart. Shorten --window."
    ]


def windows_at(
    onsets: Sequence[Onset], classes: Sequence[str], length: int, rest_is_event: bool
) -> tuple[list[Window], Counter[str]]:
    """In order of time; and how many were left out, by reason. Later onsets only add windows."""
    events = [Window(name, sample, sample + length) for name, sample in dict.fromkeys(onsets)]
    wanted = [window for window in events if window.label in classes]
    left_out: Counter[str] = Counter()
    if repeats := sum(name in classes for name, _ in onsets) - len(wanted):
        left_out["on the same sample as another of the same class"] = repeats
    if REST in classes and not rest_is_event:
        starts = sorted(window.start for window in events)
        for start in dict.fromkeys(window.start for window in wanted):
            if bisect_right(starts, start - 2 * length) < bisect_left(starts, start):
                left_out["rest that overlaps a task"] += 1
            else:
                wanted.append(Window(REST, start - length, start))
    return sorted(wanted, key=lambda window: window.start), left_out
