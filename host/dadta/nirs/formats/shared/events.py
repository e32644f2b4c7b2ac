"""Gives a recording the events of a table: the user's own, or BIDS's."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.formats import bids
from dadta.nirs.formats.shared.cells import (
    LABEL_COLUMNS,
    SECONDS_PER_UNIT,
    event_name,
    one_spelling,
    read_seconds,
)
from dadta.nirs.formats.shared.joins import is_join, spans_at_joins
from dadta.nirs.recording import Onset, Recording
from dadta.spreadsheets import Numbers, Row, read_table

_WHEN = {  # each column that may give the time, and its unit
    **{
        f"{word}{written.format(unit)}": (word, unit)
        for unit, forms in (("s", ("", " {}", " ({})", " [{}]")), ("ms", (" {}", " ({})", " [{}]")))
        for word in ("onset", "time")
        for written in forms
    },
    "sample": ("sample", ""),
}
_WHAT = (*LABEL_COLUMNS, "value", "description")  # the last is MNE's
_UNNAMED = "event"
_BAD = ("BAD_", "BAD ")  # as MNE-BIDS writes a stretch that is marked bad


def _sample(row: Row, recording: Recording, numbers: Numbers) -> int | None:
    when = next(name for name in _WHEN if name in row.cells)
    if row.cells[when].casefold() == "n/a":
        return None
    value, (kind, unit) = (
        read_seconds(row.cells[when], f"{row.where}: {when}", numbers),
        _WHEN[when],
    )
    if kind == "sample":
        return round(value)
    origin_s = recording.start_s if kind == "time" else 0
    return round((value * SECONDS_PER_UNIT[unit] - origin_s) * recording.rate_hz)


def _name(row: Row) -> str:
    """Its label, or else its value. BIDS may give neither, as n/a, and that is ""."""
    columns = [name for name in _WHAT if name in row.cells]
    if not columns:
        return _UNNAMED
    name = event_name(row.cells[columns[0]]) or event_name(row.cells.get("value", ""))
    if not name and row.cells[columns[0]].casefold() != "n/a":
        raise DadtaError(f"{row.where}: it has no {columns[0]}. Give it one.")
    return name


def _read(recording: Recording, path: Path) -> Recording:
    onsets, numbers, notes, samples = [], Numbers(), [], recording.samples
    unknown, joins = 0, set[int]()
    # BIDS asks only for an onset and a duration.
    what = "|".join((*_WHAT, "duration") if path.name.endswith("events.tsv") else _WHAT)
    with read_table(path, ("onset|time|sample", what), also="|".join(_WHEN)) as rows:
        for row in rows:
            sample, name = _sample(row, recording, numbers), _name(row)
            if sample is None or not name:
                unknown += 1
            elif is_join(name):
                joins.add(sample)
            elif name.startswith(_BAD) and "duration" in row.cells:
                length_s = min(row.number("duration") or 0, recording.duration_s + abs(sample))
                samples = samples.copy() if samples is recording.samples else samples
                end = sample + round(length_s * recording.rate_hz)
                samples[max(0, sample) : max(0, end)] = np.nan
            else:
                onsets.append(Onset(name, sample))
        if rows and not set(_WHAT) & set(rows[0].cells):
            notes.append(f"{path.name} has no trial_type, so each is called {_UNNAMED!r}.")
    numbers.check()
    outside = sum(not 0 <= onset.sample < len(samples) for onset in onsets)
    if onsets and 2 * outside >= len(onsets):
        raise DadtaError(
            f"{outside} of the {len(onsets)} events in {path} fall outside the "
            f"{recording.duration_s:.0f} s of {recording.name}. Give onsets in seconds, and check "
            "that the table is this recording's."
        )
    if unknown:
        notes.append(
            f"{unknown} rows of {path.name} have n/a for a time or a name, and are left out."
        )
    if samples is not recording.samples:
        notes.append(f"Stretches that {path.name} marks as bad are left out.")
    names = one_spelling([onset.name for onset in onsets], notes)
    onsets = [Onset(name, onset.sample) for name, onset in zip(names, onsets, strict=True)]
    if onsets:
        notes.insert(0, _origin(recording, onsets, path))
    onsets.sort(key=lambda onset: onset.sample)
    untimed = [*recording.untimed, *spans_at_joins(joins, notes)]
    return replace(
        recording, samples=samples, onsets=onsets, notes=[*recording.notes, *notes], untimed=untimed
    )


def _origin(recording: Recording, onsets: list[Onset], path: Path) -> str:
    own = list(recording.onsets)
    if not own or sorted(own) == sorted(onsets):
        return f"Its events are from {path.name}."
    return f"Its events are from {path.name}, and differ from the {len(own)} in the file itself."


def with_events(recording: Recording, path: Path) -> Recording:
    """Its events replaced by a table's.

    `onset` is in seconds from the first sample, `time` is on the recording's own clock, and
    `sample` counts from 0.
    """
    found = _read(recording, path)
    if not found.onsets:
        raise DadtaError(f"{path} has no events. Add a row for each.")
    return found


def with_events_beside(recording: Recording, path: Path) -> Recording:
    """With the events of `NAME_events.tsv` or `.csv` beside its file, or of BIDS's table."""
    stem = path.stem.removesuffix("_nirs")
    beside = [path.parent / f"{stem}_events.{suffix}" for suffix in ("tsv", "csv")]
    tables = [table for table in beside if table.is_file()]
    table = next(iter(tables), None) or bids.sidecar(path, "events.tsv")
    if table is None:
        return recording
    try:
        found = _read(recording, table)
    except DadtaError as error:
        if not recording.onsets:
            raise
        note = f"Its own events are used, since {table.name} cannot be. {error}"
        return replace(recording, notes=[*recording.notes, note])
    notes = [f"{other.name} is not used, since there is {table.name}." for other in tables[1:]]
    if not found.onsets:
        own = ", so the file's own are used" if recording.onsets else ""
        notes.append(f"{table.name} has no events{own}.")
    return replace(found, onsets=found.onsets or recording.onsets, notes=[*found.notes, *notes])
