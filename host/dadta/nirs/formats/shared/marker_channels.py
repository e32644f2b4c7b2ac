"""Finds events in a channel that holds markers beside the light, as a trigger input does."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dadta.nirs.markers import marker_name

Values = NDArray[np.float64]
TimedEvent = tuple[str, float]

_NAME = re.compile(
    r"(?<![a-z])(mark(er)?|trig(ger)?|trg|event|stim(ulus|uli)?|sti|ttl|digaux|condition|label)s?"
    r"(code|channel|id|value|type|name)?(?![a-z])"
)
_NOT_CODES = re.compile(r"(?<![a-z])(time|onset|duration|removal|count)")
_UNNAMED = re.compile(r"(aux(iliary)?|ad|analogu?e?|digital|port|in(put)?)?[\s_-]*\d*")
_MOST_CODES = 256
_RESTING = 0.5  # of the samples
_CLEAR_NOISES = 10  # the least height of a pulse
_UNCLEAR = 0.01  # of the samples, at most, that are neither at rest nor in a pulse
_OTHER_HEIGHT = 1.2  # as a ratio
_SPARSE_S = 1.01


class SideChannel(NamedTuple):
    """One that is not NIRS."""

    name: str
    times_s: Values
    values: Values


def names_markers(name: str) -> bool:
    """Whether a channel's or a column's name says that it holds markers."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return bool(_NAME.search(words)) and not _NOT_CODES.search(words)


def held(values: Values) -> Values:
    """A trigger channel with its level held through gaps, so that a gap makes no new event."""
    known = np.isfinite(values)
    latest = np.maximum.accumulate(np.where(known, np.arange(len(values)), 0))
    return np.where(known, values, 0)[latest]


def _level_changes(levels: Values) -> list[tuple[str, int]]:
    """Each change to a level other than the idle one. That is 0, unless the line rests high."""
    rests_high = levels[0] == levels[-1] and np.mean(levels == levels[0]) > _RESTING
    idle = levels[0] if rests_high else 0
    changes = np.flatnonzero((levels != idle) & (np.diff(levels, prepend=idle) != 0))
    return [(marker_name(levels[place]), int(place)) for place in changes]


def _pulses(name: str, values: Values) -> list[tuple[str, int]]:
    """Where a voltage leaves its usual level. Pulses of several heights are named by those."""
    distance = np.abs(values - np.median(values))
    least = max(_CLEAR_NOISES * 1.4826 * float(np.median(distance)), 0.02 * distance.max())
    if np.mean((distance > least / 2) & (distance <= least)) > _UNCLEAR:
        return []
    edges = np.flatnonzero(np.diff(np.r_[0, distance > least, 0]))
    pulses = [(int(start), end) for start, end in edges.reshape(-1, 2) if start]
    if not 2 <= len(pulses) <= len(values) / 4:
        return []
    heights = np.array([distance[start:end].max() for start, end in pulses])
    ordered = np.sort(heights)
    kinds = np.split(ordered, np.flatnonzero(ordered[1:] > _OTHER_HEIGHT * ordered[:-1]) + 1)
    if any(kind[-1] > _OTHER_HEIGHT**2 * kind[0] for kind in kinds):  # a sensor, not codes
        return []
    names = [f"{name}/{np.median(kind):.2g}" if len(kinds) > 1 else name for kind in kinds]
    places = np.searchsorted([kind[-1] for kind in kinds], heights)
    return [(names[kind], start) for kind, (start, _) in zip(places, pulses, strict=True)]


def _events_in(channel: SideChannel, notes: list[str]) -> list[TimedEvent]:
    name, times_s, stored = channel
    is_named = names_markers(name)
    if not np.isfinite(stored).any() or not (is_named or _UNNAMED.fullmatch(name.casefold())):
        return []
    values = held(stored)
    coded = (values == np.round(values)).all() and len(np.unique(values)) <= _MOST_CODES
    found = _level_changes(values) if coded else []
    mostly_idle = 2 * np.sum(values == 0) > len(values) and 4 * len(found) < len(values)
    if is_named and coded and (stored != 0).all() and _has_own_times(times_s):
        found = [(marker_name(code), row) for row, code in enumerate(stored) if np.isfinite(code)]
    elif is_named and coded and np.isnan(stored).mean() > 0.5:  # NaN stands for no marker
        found = _level_changes(np.nan_to_num(stored))
    elif not coded or not (is_named or mostly_idle):
        found = _pulses(name or "aux", values)
    if is_named and not found and np.ptp(values):
        notes.append(f"Its channel {name!r} may hold markers, but no clear ones were found in it.")
    return [(event, float(times_s[place])) for event, place in found if np.isfinite(times_s[place])]


def _has_own_times(times_s: Values) -> bool:
    """Whether it has a row for each marker, and not one for each sample."""
    steps_s = np.diff(times_s)
    return len(steps_s) == 0 or bool(np.median(steps_s) > _SPARSE_S)


def with_side_events(
    events: Sequence[TimedEvent], channels: Iterable[SideChannel], notes: list[str]
) -> list[TimedEvent]:
    """A file's events; or, if it lists none, those in its marker channels."""
    found = [(channel.name, _events_in(channel, [] if events else notes)) for channel in channels]
    found = [(name, marks) for name, marks in found if marks]
    if events:
        for name, marks in found:
            if names_markers(name) and len(marks) > len(events):
                notes.append(
                    f"Its channel {name!r} holds {len(marks)} markers. They are not used, since "
                    f"it lists {len(events)} events of its own."
                )
        return list(events)
    if found:
        names = " and ".join(repr(name) for name, _ in found)
        notes.append(f"Its events are the markers in {names}, since it lists none of its own.")
    return [
        (event if len(found) == 1 or event.startswith(name) else f"{name}/{event}", time_s)
        for name, marks in found
        for event, time_s in marks
    ]
