"""Reads the text and xlsx exports of OxySoft, Artinis's program: haemoglobin, or optical density.

Descriptions and stray text in an export may name a person, so no message here quotes a cell.
"""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dadta.errors import DadtaError
from dadta.nirs.arrangement import Arrangement, arrange
from dadta.nirs.formats.oxysoft.legend import Legend, path_factor, read_legend, site_lengths_mm
from dadta.nirs.formats.oxysoft.rows import Header, split_export
from dadta.nirs.formats.shared.cells import clock_seconds
from dadta.nirs.formats.shared.columns import with_true_places
from dadta.nirs.formats.shared.row_store import RowStore
from dadta.nirs.grid import describe_gaps
from dadta.nirs.montage_file import RATES_HZ, Hints
from dadta.nirs.recording import LATEST_S, Onset, Recording, Samples, fill_gaps
from dadta.spreadsheets import Line, Numbers

_EVENT = re.compile(r"([A-Za-z])\d+")  # the key that was pressed, and how often so far
_NAMINGS = ("events", "keys", "descriptions", "none")

_Marks = dict[int, list[str]]  # by row: its cells from the column of events on


def _value(cell: str, numbers: Numbers, where: str) -> float:
    if (seconds := clock_seconds(cell)) is not None:
        return seconds
    try:
        return math.nan if re.match(r"-?1[.,]#", cell) else numbers.read(cell, where)
    except DadtaError:
        raise DadtaError(f"{where} is not a number. Correct it, or export it again.") from None


def _rows(
    path: Path, lines: Iterator[Line], legend: Legend, wanted: list[int], notes: list[str]
) -> tuple[Samples, _Marks, list[int]]:
    """The wanted columns, the events, and each row's line."""
    event, numbers = legend.column("(Event)"), Numbers()
    width = len(legend.labels) - (event == len(legend.labels) - 1)
    rows, marks, line_numbers = RowStore(path, len(wanted)), {}, list[int]()
    for line, following in itertools.pairwise(itertools.chain(lines, [None])):
        assert line is not None
        where, cells = f"{path}, line {line.number}", line.cells
        if following is None and len(cells) < width:
            notes.append("Its last row is cut off, and is left out.")
            break
        cells += [""] * (len(legend.labels) - len(cells))
        try:
            rows.add([float(cells[column]) for column in wanted])
            if any("." in cells[column] for column in wanted):
                numbers.saw_points(where)
        except ValueError:
            rows.add([_value(cells[c], numbers, f"{where}, column {c + 1}") for c in wanted])
        if event is not None and cells[event]:
            marks[len(line_numbers)] = cells[event:] if width == event else [cells[event]]
        elif event is None and any(cells[width:]):
            raise DadtaError(f"{where} has more cells than the legend. Export it again.")
        line_numbers.append(line.number)
    numbers.check()
    if len(line_numbers) < 2:
        raise DadtaError(f"{path} is an OxySoft export with no samples. Export it again.")
    spilt = sum(cells[0].lstrip("-").isdigit() and any(cells[1:]) for cells in marks.values())
    if 2 * spilt > len(line_numbers):  # decimal commas, in a file that commas part
        raise DadtaError(f"{path} has more cells than its legend. Save it with decimal points.")
    values = rows.samples()
    return np.where(np.abs(values) < LATEST_S, values, np.nan), marks, line_numbers


def _rate_hz(path: Path, header: Header, hints: Hints, times_s: Samples | None) -> float:
    """The export's, which may be lower than that of the data file that it came from."""
    stated = [*header.numbers("exportsamplerate(hz)?"), *header.numbers("datafilesamplerate(hz)?")]
    rate_hz = next(iter(stated), hints.rate)
    if not header.numbers("exportsamplerate(hz)?") and times_s is not None:
        step_s = float(np.median(np.diff(times_s)))
        rate_hz = rate_hz if abs((rate_hz or 0) * step_s - 1) < 0.3 or not step_s else 1 / step_s
    if not rate_hz or not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        remedy = "Correct it." if stated else "Give --rate."
        raise DadtaError(f"{path} gives no usable sample rate in its header. {remedy}")
    return rate_hz


def _places(
    path: Path, header: Header, stamps: Samples, per_sample: float | None, lines: list[int]
) -> tuple[NDArray[np.float64], float]:
    """Each row's place from 0, and what a stamp rises by in a sample. For times, that is given."""
    steps = np.diff(stamps)
    usual = float(np.quantile(steps, 0.25, method="lower"))
    if per_sample is None:  # sample numbers are the export's, or else the data file's
        rates_hz = header.numbers("datafilesamplerate(hz)?")[:1] + header.numbers(
            "exportsamplerate"
        )
        ratio = rates_hz[0] / rates_hz[1] if len(rates_hz) == 2 and all(rates_hz) else 1
        per_sample = ratio if ratio > 1 and usual > 1 and abs(usual - ratio) < 1 else 1
    elif abs(usual / per_sample - 1000) < 300:
        per_sample *= 1000  # milliseconds
    whole = np.round(steps / per_sample)
    if not (whole >= 1).all():
        raise DadtaError(
            f"{path}, line {lines[int((whole >= 1).argmin()) + 1]}: its sample number or time does "
            "not follow the one before. Export it again, as one stretch."
        )
    if np.mean(whole == 1) < 0.25:
        raise DadtaError(
            f"{path}: its sample numbers or times do not fit the rate in its header. Correct that, "
            "or export it again."
        )
    return np.r_[0, np.cumsum(whole)], per_sample


def _event_names(cells: list[str], naming: str) -> list[str]:
    """A description follows its event, after a space or in the next cell."""
    words = " ".join(cells).split()
    codes = list(itertools.takewhile(_EVENT.fullmatch, words))
    if naming == "descriptions":
        described = words[len(codes) :] if codes else " ".join(cells[1:]).split()
        if described:
            return [" ".join(described)]
    if not codes:
        name = re.sub(r"^(\d+)[.,]0+$", r"\1", cells[0])
        return [] if name.casefold() in ("0", "nan", "n/a", "na", "-") else [name]
    return [code[0] if naming == "keys" else code for code in dict.fromkeys(codes)]


def _onsets(
    path: Path, marks: _Marks, places: Samples, naming: str | None, notes: list[str]
) -> list[Onset]:
    if naming not in (None, *_NAMINGS):
        raise DadtaError(
            f"{path} is an OxySoft export, so --marker-stream is one of: {', '.join(_NAMINGS)}."
        )
    onsets = [
        Onset(name, int(places[row]))
        for row, cells in marks.items()
        for name in _event_names(cells, naming or "events")
        if naming != "none"
    ]
    keys = Counter(name[0] for name in {onset.name for onset in onsets} if _EVENT.fullmatch(name))
    if naming is None and max(keys.values(), default=0) > 1:
        notes.append(
            "OxySoft counts each key's events, as A1 and A2. To take them all as A, give "
            "--marker-stream keys; or to name them as they were described, descriptions."
        )
    return onsets


def _blank_filter_edges(samples: Samples, filtered: list[int], notes: list[str]) -> None:
    """OxySoft writes zeros where its filter's window would run off either end."""
    if filtered:
        zero = samples[:, filtered] == 0
        edges = np.logical_and.accumulate(zero) | np.logical_and.accumulate(zero[::-1])[::-1]
        edges &= edges.sum(axis=0) > 1
        samples[:, filtered] = np.where(edges, np.nan, samples[:, filtered])
        notes.append(
            "OxySoft filtered its traces, perhaps with later samples, which a live session "
            "would not have. For accuracies to trust, export it unfiltered."
        )
        if edges.any():
            notes.append("The zeros that the filter left at its ends are read as missing.")


def _arranged(
    path: Path, header: Header, legend: Legend, hints: Hints, notes: list[str]
) -> Arrangement:
    listed = bool(hints.montage.channels)
    sites = list(dict.fromkeys(label.channel.site for label in legend.labels if label.channel))
    if not sites and not listed:
        raise DadtaError(
            f"{path} is an OxySoft export with no trace of O2Hb, HHb or optical density that dadta "
            "can tell by its name. Export those; or list its columns by number with --montage."
        )
    distances_mm = {} if listed else site_lengths_mm(header, sites, notes)
    file = with_true_places(hints.montage, [label.name for label in legend.labels], notes)
    found = arrange(legend.labels, file, path, distances_mm=distances_mm)
    own = {
        "labels": {} if listed else legend.names,
        "path_factor": found.montage.path_factor or path_factor(header, found.montage, notes),
    }
    return replace(found, montage=found.montage.model_copy(update=own))


def read_oxysoft(path: Path, hints: Hints) -> Recording:
    """An event is a row's entry in the column (Event). `hints.stream` numbers a measurement."""
    (header, lines), notes = split_export(path), list[str]()
    legend = read_legend(path, header, hints.stream, notes)
    found = _arranged(path, header, legend, hints, notes)
    counted, timed = legend.column("(Sample number)"), legend.column("(Time)")
    stamped = timed if counted is None else counted
    wanted = [*found.columns, *([] if stamped is None else [stamped])]
    values, marks, line_numbers = _rows(path, lines, legend, wanted, notes)
    stamps = np.arange(len(values), dtype=float) if stamped is None else values[:, -1]
    if np.isnan(stamps).any():
        line = line_numbers[int(np.isnan(stamps).argmax())]
        raise DadtaError(f"{path}, line {line} has no sample number or time. Export it again.")
    by_time = counted is None and timed is not None
    rate_hz = _rate_hz(path, header, hints, stamps if by_time else None)
    places, per_sample = _places(
        path, header, stamps, 1 / rate_hz if by_time else None, line_numbers
    )

    samples = values[:, : len(found.columns)] * found.scales
    filtered = [place for place, column in enumerate(found.columns) if column in legend.filtered]
    _blank_filter_edges(samples, filtered, notes)
    samples = fill_gaps(samples, places, rate_hz, path)
    notes += describe_gaps(places, rate_hz)
    span_s = header.numbers("(export|selected)timespan")
    promised_s = (
        span_s[1] - span_s[0] if len(span_s) > 1 else sum(header.numbers("datafileduration")[:1])
    )
    if promised_s > len(samples) / rate_hz + 1:
        notes.append(
            f"Its header gives {promised_s:.0f} s, and it holds {len(samples) / rate_hz:.0f} s, "
            "so it may have been cut off."
        )
    return Recording(
        str(path),
        found.montage,
        rate_hz,
        samples,
        _onsets(path, marks, places, hints.marker_stream, notes),
        notes=list(dict.fromkeys([*notes, *found.notes])),
        start_s=float(stamps[0] / per_sample / rate_hz),
    )
