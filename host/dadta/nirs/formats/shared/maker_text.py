"""What makers' exports share: lines of settings, then rows of samples, however they were saved.

The settings hold people's names, so no message here quotes a cell.
"""

import csv
import hashlib
import itertools
import math
import re
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dadta.errors import DadtaError
from dadta.files import encoding_of, open_text
from dadta.nirs.arrangement import arrange
from dadta.nirs.formats.shared.columns import with_true_places
from dadta.nirs.formats.shared.row_store import RowStore
from dadta.nirs.labels import Label
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import MAX_BYTES, Recording, Samples, from_times
from dadta.spreadsheets import HEADER_WITHIN, WORKBOOK, Line, read_lines

_LONGEST_LINE = 100_000  # characters; the csv module takes no cell much longer
_SATURATED_SHARE = 0.01
_MISSING = re.compile(r"|-|#?n/?a|null|-?1\.#(ind|inf|qnan)0*", re.IGNORECASE)


def _split(text: str, mark: str | None) -> list[str]:
    """Each line is split by itself, so that a stray quote in a comment spoils no other."""
    mark = mark or next((mark for mark in "\t;|" if mark in text), ",")
    if '"' in text:
        cells = next(csv.reader([text], delimiter=mark, skipinitialspace=True))
        # Excel may have taken the whole line for one cell.
        return cells[0].split(mark) if len(cells) == 1 else cells
    return text.split(mark)


def _ends_early(cells: list[str], before: list[list[str]]) -> bool:
    """Whether a last line with no line end stops in mid-cell, to judge by the two before it."""
    width = max(map(len, before), default=0)
    if len(cells) != width:
        return 2 < len(cells) < width
    lengths = [len(row[-1].lstrip("-")) for row in before if len(row) == width]
    return len(lengths) == 2 and len(cells[-1].lstrip("-")) < lengths[0] == lengths[1]


def export_lines(
    path: Path,
    *,
    mark: str | None = None,
    sheet: re.Pattern[str] | None = None,
    ends_early: Callable[[list[str], list[list[str]]], bool] = _ends_early,
) -> Generator[Line, None, None]:
    """Each row that is not blank, from text in any code page or from a workbook.

    Args:
        mark: What parts the cells. By default, each line shows its own.
        sheet: Text that tells the wanted sheet of a workbook from the others.
        ends_early: Whether a last line with no line end stops in mid-cell, given its cells and
            those of the two lines before it.
    """
    with path.open("rb") as file:
        start = file.read(200)
    if start.startswith(WORKBOOK):
        yield from read_lines(path, MAX_BYTES, sheet)
    elif mark or b"\0" not in start or encoding_of(start) != "utf-8-sig":
        before: list[list[str]] = []
        with open_text(path) as text:
            for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
                cells = [cell.strip() for cell in _split(line.strip("\n\0\x1a\ufeff"), mark)]
                if not line.endswith("\n") and ends_early(cells, before):
                    cells.pop()
                if any(cells):
                    before = [*before[-1:], cells]
                    yield Line(number, cells)


def _first_lines(path: Path) -> list[Line]:
    with closing(export_lines(path)) as lines:
        return list(itertools.islice(lines, HEADER_WITHIN))


@lru_cache(maxsize=1)
def _first_of_workbook(path: Path, digest: bytes) -> list[Line]:
    """A workbook is slow to open, and each reader asks. `digest` tells its versions apart."""
    return _first_lines(path)


def first_lines(path: Path) -> list[Line]:
    """Enough of a file to recognise it by; nothing if it is not text or a workbook."""
    try:
        with path.open("rb") as file:
            if file.read(len(WORKBOOK)) != WORKBOOK:
                return _first_lines(path)
            digest = hashlib.file_digest(file, "sha256").digest()
        return [Line(number, list(cells)) for number, cells in _first_of_workbook(path, digest)]
    except (DadtaError, OSError):
        return []


def lines_after(path: Path, last: Line) -> Iterator[Line]:
    """The rest of a file."""
    return (line for line in export_lines(path) if line.number > last.number)


def number_in(text: str) -> float:
    """A finite number, with a decimal point or comma; NaN for anything else."""
    try:
        value = float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


class Rows(NamedTuple):
    """The samples of an export, with every column in its place."""

    values: Samples  # NaN in the columns of text
    texts: dict[int, list[str]]


def _numbers(path: Path, line: Line, cells: list[str]) -> list[float]:
    try:
        return list(map(float, cells))
    except ValueError:
        values = list(map(number_in, cells))
    for column, (cell, value) in enumerate(zip(cells, values, strict=True), 1):
        if math.isnan(value) and not (_MISSING.fullmatch(cell) or cell.lower() == "nan"):
            raise DadtaError(
                f"{path}, line {line.number}: column {column} is not a number. "
                "Correct it, or export the recording again."
            )
    return values


def read_rows(
    path: Path, lines: Iterable[Line], width: int, text_columns: Sequence[int], notes: list[str]
) -> Rows:
    """Read rows of `width` cells. A last row that is cut off is left out, with a note."""
    rows, marks = RowStore(path, width), set[str]()
    texts: dict[int, list[str]] = {column: [] for column in text_columns}
    for line, following in itertools.pairwise(itertools.chain(lines, [None])):
        assert line is not None
        cells = line.cells[:width]
        if len(cells) < width and following is None:
            notes.append("Its last row is cut off, and is left out.")
            break
        if len(cells) < width or any(line.cells[width:]):
            raise DadtaError(
                f"{path}, line {line.number} has too {'few' if len(cells) < width else 'many'} "
                "cells for a row of samples. Correct it, or export the recording again."
            )
        for column, column_texts in texts.items():
            column_texts.append(cells[column])
            cells[column] = "nan"
        joined = "".join(cells)
        marks.update(mark for mark in ".," if mark in joined)
        if len(marks) > 1:
            raise DadtaError(
                f"{path}, line {line.number}: its numbers have both points and commas. "
                "Save it with no thousands separators."
            )
        rows.add(_numbers(path, line, cells))
    values = rows.samples()
    if len(values) < 2:
        raise DadtaError(f"{path} holds no samples. Export it again.")
    values[~(np.abs(values) < 1e100)] = np.nan
    return Rows(values, texts)


def changes(levels: NDArray[np.float64]) -> list[int]:
    """The rows at which a column of codes changes to anything but 0."""
    known = np.nan_to_num(levels)
    return [int(row) for row in np.flatnonzero((known != 0) & (np.diff(known, prepend=0) != 0))]


def saturated(values: Samples, ceiling: float) -> list[int]:
    """The columns in which one sample in a hundred is at or over a ceiling."""
    return [int(c) for c in np.flatnonzero((values >= ceiling).mean(axis=0) >= _SATURATED_SHARE)]


def make_recording(
    path: Path,
    hints: Hints,
    labels: Sequence[Label],
    values: Samples,
    times_s: NDArray[np.float64],
    events: Iterable[tuple[str, float]],
    *,
    notes: Sequence[str],
    site_names: Sequence[str],
    doubts: Mapping[str, Sequence[int]] | None = None,
    distances_mm: Mapping[str, float] | None = None,
) -> Recording:
    """A recording of an export's columns.

    Args:
        labels: One for each column, whether it is a channel or not.
        site_names: For each column, what the maker calls its site.
        doubts: The start of a sentence, and the columns of which it is true.
        distances_mm: The lengths of the maker's sites. They lapse if the user lists the channels.
    """
    distances_mm = {} if hints.montage.channels else distances_mm or {}
    notes = list(notes)
    file = with_true_places(hints.montage, [label.name for label in labels], notes)
    found = arrange(labels, file, path, distances_mm=distances_mm)
    sites = dict(zip(found.columns, (c.site for c in found.montage.channels), strict=True))
    names = {site: site_names[column] for column, site in sites.items() if site_names[column]}
    montage = found.montage.model_copy(update={"labels": {**names, **found.montage.labels}})
    notes += found.notes
    for doubt, columns in (doubts or {}).items():
        if doubted := list(dict.fromkeys(sites[c] for c in columns if c in sites)):
            notes.append(
                f"{doubt} {', '.join(map(montage.shown, doubted))}. The values are read as they "
                f"are; to do without them, give --leave-out {','.join(doubted)}."
            )
    samples = values[:, found.columns] * found.scales
    recording = from_times(str(path), montage, times_s, samples, events, notes)
    rate_hz = float(f"{recording.rate_hz:.10g}")  # 10, and not 9.999999999999998
    return replace(recording, rate_hz=rate_hz, notes=list(dict.fromkeys(recording.notes)))
