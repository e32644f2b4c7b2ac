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
_BETWEEN_LEVELS = 0.02  # of a pulse train's samples, at most


class SideChannel(NamedTuple):
    """One that is not NIRS."""

    name: str
    times_s: Values
    values: Values


def names_markers(name: str) -> bool:
    """Whether a channel's or a column's name says that it holds markers."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return bool(_NAME.search(words)) and not _NOT_CODES.search(words)


def level_changes(levels: Values) -> list[tuple[str, int]]:
    """Each change to a level other than the idle one, which is 0 if there is any, and its place."""
    kinds, counts = np.unique(levels[np.isfinite(levels)], return_counts=True)
    if not len(kinds):
        return []
    idle = 0 if 0 in kinds or counts.max() < 0.8 * len(levels) else kinds[counts.argmax()]
    levels = np.where(np.isfinite(levels), levels, idle)
    changes = np.flatnonzero((levels != idle) & (np.diff(levels, prepend=idle) != 0))
    return [(marker_name(levels[place]), int(place)) for place in changes]


def _pulses(values: Values) -> list[int]:
    """Where a voltage leaves its usual level, if it has just two."""
    distance = np.abs(values - np.median(values))
    share = distance / (distance.max() or 1)
    if np.mean((share > 0.15) & (share < 0.7)) > _BETWEEN_LEVELS:
        return []
    starts = np.flatnonzero(np.diff((share > 0.5).astype(int)) > 0) + 1
    return starts.tolist() if 2 <= len(starts) <= len(values) / 4 else []


def _events_in(channel: SideChannel) -> list[TimedEvent]:
    name, times_s, values = channel
    known = values[np.isfinite(values)]
    if len(known) == 0 or not (names_markers(name) or _UNNAMED.fullmatch(name.casefold())):
        return []
    coded = (known == np.round(known)).all() and len(np.unique(known)) <= _MOST_CODES
    found = level_changes(values) if coded else []
    mostly_idle = 2 * np.sum(known == 0) > len(known) and 4 * len(found) < len(known)
    if not coded or not (names_markers(name) or mostly_idle):
        found = [(name or "aux", place) for place in _pulses(np.nan_to_num(values))]
    return [(event, float(times_s[place])) for event, place in found if np.isfinite(times_s[place])]


def with_side_events(
    events: Sequence[TimedEvent], channels: Iterable[SideChannel], notes: list[str]
) -> list[TimedEvent]:
    """A file's events; or, if it lists none, those in its marker channels."""
    found = [(channel.name, _events_in(channel)) for channel in channels]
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
        (event if len(found) == 1 or event == name else f"{name}/{event}", time_s)
        for name, marks in found
        for event, time_s in marks
    ]
