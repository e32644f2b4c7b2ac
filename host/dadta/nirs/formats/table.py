"""Reads a recording from a table: a column a channel, and perhaps times and labels."""

import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dadta.errors import DadtaError
from dadta.nirs.arrangement import arrange
from dadta.nirs.formats.shared.cells import (
    LABEL_COLUMNS,
    SECONDS_PER_UNIT,
    event_name,
    one_spelling,
    read_seconds,
)
from dadta.nirs.formats.shared.columns import holds_markers, is_counter, time_unit, with_true_places
from dadta.nirs.formats.shared.row_store import RowStore
from dadta.nirs.grid import find_places, unit_for_rate
from dadta.nirs.labels import LN_PER_UNIT, MICROMOLAR_PER_UNIT, parse_label, plain_unit
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import MAX_BYTES, Recording, from_times
from dadta.spreadsheets import HEADER_WITHIN, Line, Numbers, plain_name, read_lines

_UNITS = {*SECONDS_PER_UNIT, *MICROMOLAR_PER_UNIT, *LN_PER_UNIT, "", "-", "v", "a.u.", "au"}
_COUNT = re.compile(r"(\d{1,3}(?:\D\d{3}){1,4}|\d{1,15})(?:[.,]0{0,2})?")
_NUMBER = re.compile(r"[+\u2212-]?[\d.,][\d.,' \xa0\u202f]*(e[+-]?\d+)?|nan", re.IGNORECASE)


def _is_data(line: Line) -> bool:
    filled = [cell for cell in line.cells if cell]
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
    names_time = any(time_unit(cell) is not None for cell in filled[:3])
    return numbers >= 2 and 2 * numbers >= len(filled) and not names_time


def _split_header(path: Path, lines: Iterator[Line]) -> tuple[list[str], Iterator[Line]]:
    """The columns' names, with any row of units joined to them; and the rows of samples."""
    start = list(itertools.islice(lines, HEADER_WITHIN))
    data = [_is_data(line) for line in start]
    first = next((n for n in range(len(start) - 1) if data[n] and data[n + 1]), None)
    if first is None:
        raise DadtaError(
            f"{path} is not a recording that dadta reads: it has no maker's header that dadta "
            "knows, and no rows of numbers. Give SNIRF, a maker's text export, or a table with a "
            "column for each channel. A workbook's formulas count only once Excel has saved them."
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


def _usual_step(times: NDArray[np.float64], rate_hz: float | None) -> float:
    """Between samples, with gaps set aside. 0 for times that do not rise."""
    if len(times) < 2:
        return 1
    if not (np.diff(times) >= 0).all() or times[-1] - times[0] < 1e-7 * len(times):
        return 0
    return float((times[-1] - times[0]) / find_places(times, [], rate_hz)[-1])


def _times(
    path: Path, stamps: list[float], unit: str, rate_hz: float | None, notes: list[str]
) -> NDArray[np.float64]:
    times = np.array(stamps) * SECONDS_PER_UNIT.get(unit, 1)
    if unit == "clock":
        times += 86_400 * np.cumsum(np.diff(times, prepend=times[0]) < -43_200)  # past midnight
    if unit:
        times *= unit_for_rate(times, rate_hz, notes)
    step = _usual_step(times, rate_hz)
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


def _label_columns(path: Path, names: list[str], hints: Hints, notes: list[str]) -> list[int]:
    """The first is the one that gives the events."""
    labelled = [c for c, name in enumerate(names) if plain_name(name) in LABEL_COLUMNS]
    if len(labelled) > 1 and not hints.events:
        both = " and ".join(names[column] for column in labelled)
        raise DadtaError(f"{path} has labels in both {both}. Rename one, or give --events.")
    likely = [c for c, n in enumerate(names) if holds_markers(n)]
    if labelled or not likely or hints.events:
        return labelled
    if len(likely) > 1:
        both = " and ".join(repr(names[column]) for column in likely[:3])
        notes.append(f"{both} may hold events, and none is read. Rename one 'label'.")
        return []
    notes.append(f"Its events are the changes in {names[likely[0]]!r}.")
    return likely


def _counted(counts: list[str], rate_hz: float) -> list[float] | None:
    """Times from a column of sample numbers, which may start again at a power of two."""
    found = [_COUNT.fullmatch(text) for text in counts]
    if len(counts) < 2 or not all(found):
        return None
    numbers = np.array([int(re.sub(r"\D", "", match[1])) for match in found if match])
    steps = np.diff(numbers)
    wrap = 1 << int(numbers.max()).bit_length()
    steps[steps < 0] = steps[steps < 0] % wrap if wrap in (256, 65_536) else 1
    if steps.min() < 1 or np.mean(steps == 1) < 0.5:
        return None
    return list(np.concatenate([[0], np.cumsum(steps)]) / rate_hz)


def _blank_rows(line_numbers: list[int]) -> list[str]:
    """A note on blank rows among samples that have no times, unless every row has one after it."""
    steps = np.diff(line_numbers)
    blank = int((steps - steps.min()).sum()) if len(steps) else 0
    said = f"{blank} blank rows are skipped. If they are lost samples, add a column of times."
    return [said] if blank else []


def read_recording_table(path: Path, hints: Hints) -> Recording:
    """An event is a change in the column of labels, to anything but 0 or nothing."""
    names, lines = _split_header(path, read_lines(path, MAX_BYTES))
    notes, numbers = list[str](), Numbers()
    timed = [column for column, name in enumerate(names) if time_unit(name) is not None]
    labelled = _label_columns(path, names, hints, notes)
    if not timed and not hints.rate:
        raise DadtaError(
            f"{path} has no column called time. If a column holds its times, rename that "
            "'time (s)' or 'time (ms)'. If none does, give --rate."
        )
    counters = [c for c, name in enumerate(names) if is_counter(name)]
    others = [c for c, name in enumerate(names) if name and c not in (*timed, *labelled)]
    file = with_true_places(hints.montage, names, notes)
    by_place = any(isinstance(item.column, int) for item in file.channels)
    offered = list(range(len(names))) if by_place else others
    found = arrange([parse_label(names[column]) for column in offered], file, path)
    columns = [offered[c] for c in found.columns]
    notes = [*found.notes, *notes]
    if unused := [names[column] for column in others if column not in columns]:
        notes.append(f"{len(unused)} other columns are not used, such as {unused[0]!r}.")

    unit, level, width = time_unit(names[timed[0]]) or "" if timed else "s", "", max(columns) + 1
    rows = RowStore(path, len(columns))
    stamps, marks, counts, line_numbers = [], [], [], []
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
        rows.add(_values(line, columns, names, where, numbers))
        if timed:
            stamps.append(read_seconds(cells[timed[0]], f"{where}: {names[timed[0]]}", numbers))
            unit = "clock" if ":" in cells[timed[0]] else unit
        else:
            stamps.append(len(stamps) / (hints.rate or 1))
            counts += [cells[column] for column in counters[:1]]
            line_numbers.append(line.number)
        before, level = level, event_name(cells[labelled[0]]) if labelled else ""
        if level not in (before, "", "0"):
            marks.append((level, len(stamps) - 1))
    numbers.check()
    samples = rows.samples() * found.scales
    if not timed:
        counted = _counted(counts, hints.rate or 1)
        stamps = counted or stamps
        notes += [] if counted else _blank_rows(line_numbers)
        if counters and not counted:
            notes.append(
                f"{names[counters[0]]!r} does not count its rows, so a missing one would not show."
            )
    times_s = _times(path, stamps, unit, hints.rate if timed else None, notes)
    spelt = one_spelling([name for name, _ in marks], notes)
    events = [(name, float(times_s[row])) for name, (_, row) in zip(spelt, marks, strict=True)]
    return from_times(str(path), found.montage, times_s, samples, events, notes, hints.rate)
