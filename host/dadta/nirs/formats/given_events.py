"""Takes the events that come with an array, in any natural form, and refuses the usual slips."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.formats.shared.cells import LABEL_COLUMNS
from dadta.nirs.markers import marker_name
from dadta.nirs.recording import Events, Onset
from dadta.spreadsheets import plain_name

_LABELS = (*LABEL_COLUMNS, "description")
_PAIRS = "Give pairs of an onset in seconds and a label, as in [(10.0, 'task'), (32.5, 'rest')]."


def _pairs(events: Any) -> Iterable[Any]:
    if hasattr(events, "columns"):  # a pandas table
        columns = {plain_name(str(column)): column for column in events.columns}
        label = next((columns[name] for name in _LABELS if name in columns), None)
        return zip(events[columns["onset"]], events[label], strict=True)
    if isinstance(events, Mapping):
        return [(at_s, label) for label, times in events.items() for at_s in np.ravel(times)]
    return () if events is None else events


def _onset(event: Any, rate_hz: float) -> Onset:
    if isinstance(event, Onset):  # another recording's
        return event
    at_s, label = event
    if isinstance(at_s, str | bool | np.bool_):  # a label such as "1" must not be taken for a time
        raise TypeError
    if label is None or (isinstance(label, Real) and not np.isfinite(float(label))):
        raise ValueError
    name = str(label) if isinstance(label, bool | np.bool_) else marker_name(label)
    return Onset(name, round(float(at_s) * rate_hz))


def given_onsets(events: Events | None, rate_hz: float, samples: int, name: str) -> list[Onset]:
    """The events of a recording of so many samples, in order of time."""
    try:
        onsets = [_onset(event, rate_hz) for event in _pairs(events)]
    except (KeyError, OverflowError, TypeError, ValueError):
        raise DadtaError(f"The events of {name} cannot be read. {_PAIRS}") from None
    if len(onsets) >= samples and 10 * len(set(onsets)) < len(onsets):
        raise DadtaError(f"The events of {name} have a value for each sample. {_PAIRS}")
    if outside := [onset for onset in onsets if not 0 <= onset.sample <= samples]:
        raise DadtaError(
            f"{len(outside)} of the {len(onsets)} events fall outside the {samples / rate_hz:.0f} "
            f"s of {name}. Give onsets in seconds from the first sample."
        )
    return sorted(onsets, key=lambda onset: onset.sample)
