"""Reads a recording from a table: a column a channel, and perhaps times and labels."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dadta.errors import DadtaError
from dadta.nirs.labels import LN_PER_UNIT, MICROMOLAR_PER_UNIT, parse_label, plain_unit
from dadta.nirs.montage_file import Hints, arrange
from dadta.nirs.recording import LATEST_S, MAX_BYTES, MAX_VALUES, Onset, Recording, from_times
from dadta.spreadsheets import HEADER_WITHIN, Line, Numbers, plain_name, read_lines, read_table

_SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "microseconds"), 1e-6),
    **dict.fromkeys(("min", "minutes"), 60),
}
_UNITS = {*_SECONDS_PER_UNIT, *MICROMOLAR_PER_UNIT, *LN_PER_UNIT, "", "-", "v", "a.u.", "au"}
_TIME = re.compile(
    r"(?:time ?stamps?|times?|t|(?=seconds|milliseconds))(?![a-z]{1,1}\d)\W*([\w ]*)\W*"
)
_LABELS = "trial type|label|labels|event|events|marker|markers|trigger|condition|class|stim|name"
_NUMBER = re.compile(r"[+\u2212-]?[\d.,][\d.,' \xa0\u202f]*(e[+-]?\d+)?|nan", re.IGNORECASE)
_BLOCK_ROWS = 5000


def _time_unit(name: str) -> str | None:
    """None unless it names a time; "" for one with no unit."""
    match = _TIME.fullmatch(plain_name(name))
    unit = plain_unit(match[1]).removeprefix("in") if match else None
    return unit if unit == "" or unit in _SECONDS_PER_UNIT else None


def _is_data(line: Line) -> bool:
    filled = [cell for cell in line.cells if cell]
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
    names_time = any(_time_unit(cell) is not None for cell in filled[:3])
    return numbers >= 2 and 2 * numbers >= len(filled) and not names_time


def _split_header(path: Path, lines: Iterator[Line]) -> tuple[list[str], Iterator[Line]]:
    """The columns' names, with any row of units joined to them; and the rows of samples."""
    start = list(itertools.islice(lines, HEADER_WITHIN))
    data = [_is_data(line) for line in start]
    first = next((n for n in range(len(start) - 1) if data[n] and data[n + 1]), None)
    if first is None:
        raise DadtaError(
            f"{path} is not a recording that dadta reads. Give SNIRF, Homer .nirs, BOXY text, a "
            "NIRx folder, a .dadta record, or a table with a column of numbers for each channel."
        )
    width = len(start[first].cells)
    above = [
        line.cells for line in start[:first] if 2 * sum(map(bool, line.cells)) >= min(width, 4)
    ]
    names = above[-1] if above else [str(number + 1) for number in range(width)]
    if len(above) > 1 and all(plain_unit(cell).strip("()[]") in _UNITS for cell in names):
        units = [cell.strip("()[]-") for cell in names]
        pairs = itertools.zip_longest(above[-2], units, fillvalue="")
        names = [f"{name} ({unit})" if unit and "(" not in name else name for name, unit in pairs]
    body = itertools.chain(start[first:], lines)
    return names, (line for line in body if line.cells not in above[-2:])


def _seconds(text: str, where: str, numbers: Numbers) -> float:
    """A number; or a time of day, with or without its date."""
    if ":" not in text:
        value = numbers.read(text, where)
        if abs(value) <= LATEST_S:
            return value
    elif match := re.fullmatch(r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)", text):
        return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3].replace(",", "."))
    try:
        moment = datetime.fromisoformat(text)
        return (moment - datetime(2000, 1, 1, tzinfo=moment.tzinfo)).total_seconds()
    except ValueError:
        raise DadtaError(f"{where} is {text[:40]!r}. Give a number, or 14:05:09.250.") from None


def _event_name(text: str) -> str:
    """A spreadsheet may write the code 2 as 2.0. Both 0 and nothing mean no event."""
    name = re.sub(r"^(-?\d+)[.,]0+$", r"\1", " ".join(text.split()))
    return "" if name.casefold() in ("0", "nan", "n/a", "na", "-") else name


def _values(
    line: Line, columns: list[int], names: list[str], where: str, numbers: Numbers
) -> list[float]:
    cells = [line.cells[column] for column in columns]
    try:
        values = list(map(float, cells))
    except ValueError:
        return [numbers.read(line.cells[c], f"{where}: {names[c]}") for c in columns]
    if "." in "".join(cells):
        numbers.saw_points(where)
    return values


def _times(
    path: Path, stamps: list[float], unit: str, rate_hz: float | None, notes: list[str]
) -> NDArray[np.float64]:
    times = np.array(stamps) * _SECONDS_PER_UNIT.get(unit, 1)
    if unit == "clock":
        times += 86_400 * np.cumsum(np.diff(times, prepend=times[0]) < -43_200)  # past midnight
    step = float(np.median(np.diff(times))) if len(times) > 1 else 1
    if rate_hz and step > 0:
        if not unit:  # whatever it counts in, its gaps are still gaps
            scale = min(
                (1, 1e-3, 1e-6, 1 / rate_hz), key=lambda s: abs(math.log(step * s * rate_hz))
            )
            times, step = times * scale, step * scale
        if abs(step * rate_hz - 1) > 0.1:
            raise DadtaError(
                f"{path}: its times give {1 / step:.4g} Hz, not {rate_hz:g}. Check --rate."
            )
    elif not unit:
        if step >= 1:
            raise DadtaError(
                f"{path}: its times step by {step:g}, in no stated unit. Name the column "
                "'time (s)' or 'time (ms)', or give --rate."
            )
        notes.append(
            f"Its times have no unit. Seconds are assumed, which gives {1 / step:.4g} Hz."
            if step > 0
            else ""
        )
    return np.asarray(times, dtype=float)


def read_recording_table(path: Path, hints: Hints) -> Recording:
    """An event is a change in the column of labels, to anything but 0 or nothing."""
    names, lines = _split_header(path, read_lines(path, MAX_BYTES))
    timed = [column for column, name in enumerate(names) if _time_unit(name) is not None]
    labelled = [c for c, name in enumerate(names) if plain_name(name) in _LABELS.split("|")]
    if len(labelled) > 1 and not hints.events:
        both = " and ".join(names[column] for column in labelled)
        raise DadtaError(f"{path} has labels in both {both}. Rename one, or give --events.")
    if not timed and not hints.rate:
        raise DadtaError(f"{path} has no column called time. Add one, or give --rate.")
    others = [c for c, name in enumerate(names) if name and c not in (*timed, *labelled)]
    found = arrange([parse_label(names[column]) for column in others], hints.montage, path)
    columns, notes, numbers = [others[c] for c in found.columns], found.notes, Numbers()
    if unused := [names[column] for column in others if column not in columns]:
        notes.append(f"{len(unused)} other columns are not used, such as {unused[0]!r}.")

    unit, level, width = _time_unit(names[timed[0]]) or "" if timed else "s", "", max(columns) + 1
    blocks, block, stamps, marks = [], [], [], []
    for line, following in itertools.pairwise(itertools.chain(lines, [None])):
        assert line is not None
        where, cells = f"{path}, line {line.number}", line.cells
        if any(cells[len(names) :]):
            raise DadtaError(
                f"{where} has more cells than the header. Save it with decimal points."
            )
        if len(cells) < width and following is None:
            notes.append("Its last row is cut off, and is left out.")
            break
        cells += [""] * (len(names) - len(cells))
        block.append(_values(line, columns, names, where, numbers))
        if timed:
            stamps.append(_seconds(cells[timed[0]], f"{where}: {names[timed[0]]}", numbers))
            unit = "clock" if ":" in cells[timed[0]] else unit
        else:
            stamps.append(len(stamps) / (hints.rate or 1))
        if labelled and level != (level := _event_name(cells[labelled[0]])) and level:
            marks.append((level, len(stamps) - 1))
        if len(block) == _BLOCK_ROWS:
            blocks.append(np.array(block))
            block = []
            if len(stamps) * len(columns) > MAX_VALUES:
                raise DadtaError(f"{path} has over {MAX_VALUES:,} values. Split it.")
    numbers.check()
    samples = np.concatenate([*blocks, np.reshape(block, (-1, len(columns)))]) * found.scales
    times_s = _times(path, stamps, unit, hints.rate if timed else None, notes)
    events = [(name, float(times_s[row])) for name, row in marks]
    return from_times(str(path), found.montage, times_s, samples, events, notes)


def with_events(recording: Recording, path: Path) -> Recording:
    """Its events replaced by a table's. `onset` is in seconds from the first sample, `time` is on
    the recording's own clock, and `sample` counts from 0."""
    kinds = {f"{w}{u}": w for w in ("onset", "time") for u in ("", " s", " (s)", " [s]")}
    kinds |= {f"{w}{u}": f"{w} ms" for w in ("onset", "time") for u in (" ms", " (ms)", " [ms]")}
    kinds["sample"] = "sample"
    onsets, numbers = [], Numbers()
    with read_table(path, ("onset|time|sample", _LABELS), also="|".join(kinds)) as rows:
        for row in rows:
            when = next(name for name in kinds if name in row.cells)
            what = next(name for name in _LABELS.split("|") if name in row.cells)
            value = _seconds(row.cells[when], f"{row.where}: {when}", numbers)
            kind, _, unit = kinds[when].partition(" ")
            if kind != "sample":
                value = value * _SECONDS_PER_UNIT.get(unit, 1) - recording.start_s * (
                    kind == "time"
                )
                value *= recording.rate_hz
            name = "0" if row.cells[what] == "0" else _event_name(row.cells[what])
            if not name:
                raise DadtaError(f"{row.where}: it has no {what}. Give it one.")
            onsets.append(Onset(name, round(value)))
    numbers.check()
    if not onsets:
        raise DadtaError(f"{path} has no events. Add a row for each.")
    outside = sum(not 0 <= onset.sample < len(recording.samples) for onset in onsets)
    if 2 * outside >= len(onsets):
        raise DadtaError(
            f"{outside} of the {len(onsets)} events in {path} fall outside the "
            f"{recording.duration_s:.0f} s of {recording.name}. Give onsets in seconds."
        )
    notes = [*recording.notes, f"Its events are from {path.name}."]
    return replace(recording, onsets=sorted(onsets, key=lambda onset: onset.sample), notes=notes)
