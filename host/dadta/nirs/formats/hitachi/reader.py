"""Reads the light or the haemoglobin that a Hitachi ETG exports as text."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dadta.errors import DadtaError
from dadta.nirs.formats.hitachi.files import (
    CHANNEL,
    FILTERS,
    LIGHT,
    OXY,
    Export,
    clock_s,
    find_exports,
)
from dadta.nirs.formats.shared.maker_text import (
    changes,
    lines_after,
    make_recording,
    number_in,
    read_rows,
    saturated,
)
from dadta.nirs.labels import Label
from dadta.nirs.markers import marker_name
from dadta.nirs.montage import Channel
from dadta.nirs.montage_file import RATES_HZ, Hints
from dadta.nirs.recording import Recording, Samples

_GRIDS = {"3x3": (3, 3), "3x3x2": (3, 3), "3x5": (3, 5), "4x4": (4, 4), "3x11": (3, 11)}
_UNIT = "mm*mm"  # mM times mm
_FULL_SCALE_V = 4.999
_CLOCK_SLACK_S = 1.5  # a spreadsheet may keep only whole seconds
_CLOCK_DRIFT = 0.001
_BLOCK_SLACK_S = 0.5
_FLAGS = {"bodymovement": "as body movement", "removalmark": "for removal"}

_Pair = tuple[int, int]  # a source and a detector
_Series = NDArray[np.float64]


class _File(NamedTuple):
    export: Export
    values: Samples
    clock: list[str]
    channels: dict[int, int]  # each channel's number, by column

    def flags(self, name: str) -> _Series:
        column = self.export.column(name)
        if column is None:
            return np.zeros(len(self.values))
        return np.nan_to_num(self.values[:, column])


def _read_file(export: Export, notes: list[str]) -> _File:
    path, names = export.path, export.heading.cells
    matches = {c: match for c, name in enumerate(names) if (match := CHANNEL.fullmatch(name))}
    if export.kind == LIGHT and not all(match[2] for match in matches.values()):
        raise DadtaError(f"{path} gives no wavelength for some channels. Export it again.")
    numeric = {0, *matches, *map(export.column, ("mark", "prescan", *_FLAGS))}
    others = [column for column in range(len(names)) if column not in numeric]
    rows = read_rows(path, lines_after(path, export.heading), len(names), others, notes)
    if 0 in matches or export.column("time") == 0:  # the rows are not numbered
        raise DadtaError(f"{path} has lost its first column, of row numbers. Export it again.")
    if not (np.diff(rows.values[:, 0]) >= 1).all():
        raise DadtaError(f"The row numbers in {path} do not rise steadily. Export it again.")
    clock = rows.texts.get(export.column("time") or 0, [])
    return _File(export, rows.values, clock, {c: int(m[1]) for c, m in matches.items()})


def _check_in_step(first: _File, other: _File) -> None:
    cause = None
    if len(first.values) != len(other.values):
        cause = f"they have {len(first.values)} and {len(other.values)} rows"
    elif not np.array_equal(first.values[:, 0], other.values[:, 0]):
        cause = "their rows are numbered differently"
    elif not np.array_equal(first.flags("mark"), other.flags("mark")):
        cause = "their marks differ"
    elif first.export.probe == other.export.probe and first.channels != other.channels:
        cause = "their channels differ"
    if cause:
        raise DadtaError(
            f"{first.export.path} and {other.export.path.name} do not match: {cause}. "
            "Export both again."
        )


def _grid_pairs(rows: int, columns: int) -> list[_Pair]:
    """Sources and detectors alternate. Channels run along a row, then down from it to the next."""

    def pair(*places: tuple[int, int]) -> _Pair:
        ends = sorted(places, key=lambda place: sum(place) % 2)
        source, detector = ((row * columns + column) // 2 + 1 for row, column in ends)
        return source, detector

    pairs = []
    for row in range(rows):
        pairs += [pair((row, c), (row, c + 1)) for c in range(columns - 1)]
        pairs += [pair((row, c), (row + 1, c)) for c in range(columns) if row + 1 < rows]
    return pairs


def _after(pairs: list[_Pair], earlier: list[_Pair]) -> list[_Pair]:
    """The same pairs, with their optodes numbered on from those of the earlier ones."""
    sources, detectors = (max((pair[end] for pair in earlier), default=0) for end in (0, 1))
    return [(source + sources, detector + detectors) for source, detector in pairs]


def _pairs(file: _File, notes: list[str]) -> list[_Pair]:
    """The optodes of channel 1, 2 and so on. One file may hold several grids, as in 3x3 mode."""
    count = max(file.channels.values())
    if shape := _GRIDS.get(file.export.setting("mode").lower()):
        grid = _grid_pairs(*shape)
        if count <= len(grid) * (2 if shape == (3, 3) else 1) or count % len(grid) == 0:
            pairs: list[_Pair] = []
            while len(pairs) < count:
                pairs += _after(grid, pairs)
            return pairs
    notes.append(
        "The layout of its probe is not known, so each channel has a source and a detector of "
        "its own. To give the true ones, use --montage."
    )
    return [(number, number) for number in range(1, count + 1)]


def _labels(file: _File, pairs: list[_Pair], prefix: str) -> list[Label]:
    kind = file.export.kind
    labels = [Label(prefix + name) for name in file.export.heading.cells]
    for column, number in file.channels.items():
        name, (source, detector) = labels[column].name, pairs[number - 1]
        if kind == LIGHT:
            nm = number_in(name.rpartition("(")[2].rstrip(")"))
            labels[column] = Label(
                name, Channel(source=source, detector=detector, wavelength_nm=nm)
            )
        else:
            channel = Channel(
                source=source, detector=detector, measure="hbo" if kind == OXY else "hbr"
            )
            labels[column] = Label(f"{name} {kind}", channel, _UNIT)
    return labels


def _clock_steps_s(file: _File, notes: list[str]) -> _Series | None:
    """From row to row by the Time column, if that can be trusted."""
    stamps = np.array([clock_s(text) for text in file.clock])
    if not len(stamps) or np.isnan(stamps).any():
        return None
    turn_s = 86_400 if file.clock[0].count(":") == 2 else 3600
    steps_s = (np.diff(stamps) + turn_s / 2) % turn_s - turn_s / 2
    if steps_s.min() < -_CLOCK_SLACK_S:
        notes.append("Its Time column steps back, so it is not used.")
        return None
    return steps_s


def _times_s(file: _File, hints: Hints, notes: list[str]) -> _Series:
    """Row numbers times the sampling period. The clock is coarse, but shows pauses and errors."""
    counts = np.diff(file.values[:, 0])
    period_s = number_in(file.export.setting("sampling period[s]"))
    if not 1 / RATES_HZ[1] <= period_s <= 1 / RATES_HZ[0]:
        period_s = 1 / hints.rate if hints.rate else math.nan
    pauses_s = np.zeros(len(counts))
    if (steps_s := _clock_steps_s(file, notes)) is not None:
        usual_s = max(float(np.median(steps_s / counts)), np.nan_to_num(period_s))
        paused = steps_s > counts * usual_s + _CLOCK_SLACK_S
        span_s, count = float(steps_s[~paused].sum()), float(counts[~paused].sum())
        slack_s = _CLOCK_SLACK_S + _CLOCK_DRIFT * span_s
        if span_s > 0 and not abs(span_s - count * period_s) <= slack_s:
            if not math.isnan(period_s):
                notes.append(
                    f"Its Time column gives {count / span_s:.4g} Hz, and not the stated "
                    f"{1 / period_s:.4g} Hz. The Time column is believed."
                )
            period_s = span_s / count
            if abs(round(period_s, 2) * count - span_s) < min(0.11, span_s / 50):
                period_s = round(period_s, 2)
        pauses_s[paused] = (steps_s - counts * period_s)[paused]
    if math.isnan(period_s):
        raise DadtaError(
            f"{file.export.path} gives no sampling period, and no usable times. Give --rate."
        )
    places = np.concatenate([[0], np.cumsum(counts + np.round(pauses_s / period_s))])
    return np.asarray(places * period_s)


def _block_lengths_s(export: Export) -> dict[float, float]:
    """How long each mark's block was set to last. The letters A to J are the marks 1 to 10."""
    if len(cells := export.settings.get("a", [])):
        return {n: number_in(cell) for n, cell in enumerate(cells[::2], 1)}
    return dict.fromkeys(range(1, 11), number_in(export.setting("stim time[s]")))


def _events(file: _File, times_s: _Series, notes: list[str]) -> list[tuple[str, float]]:
    """A block's start and end have one number. An end is named so only if the settings prove it."""
    marks, export = file.flags("mark"), file.export
    rows = np.array(changes(marks), dtype=int)
    names = {row: marker_name(marks[row]) for row in rows}
    if export.setting("stimtype").lower() != "event":
        lengths_s, proven, unproven = _block_lengths_s(export), [], []
        for mark in np.unique(marks[rows]):
            own = rows[marks[rows] == mark]
            starts, ends = own[: len(own) // 2 * 2 : 2], own[1::2]
            errors_s = times_s[ends] - times_s[starts] - lengths_s.get(mark, math.nan)
            if len(ends) and (np.abs(errors_s) <= _BLOCK_SLACK_S).all():
                names |= {row: f"{names[row]} end" for row in ends}
                proven.append(names[own[0]])
            elif len(ends) and np.array_equal(rows[np.searchsorted(rows, starts) + 1], ends):
                unproven.append(names[own[0]])
        if proven:
            notes.append(
                "Its blocks start and end with the same mark. The ends are named "
                f"{', '.join(repr(f'{name} end') for name in proven)}."
            )
        if unproven:
            notes.append(
                f"The marks {', '.join(unproven)} come in pairs, and each is read as an event. If "
                "the second of a pair ends a block, give only the starts with --events."
            )
    return [(name, float(times_s[row])) for row, name in names.items()]


def _describe(file: _File, times_s: _Series) -> list[str]:
    """Notes on the rows that the instrument flagged, and on what it did to the haemoglobin."""
    notes = []
    if 0 < (count := np.count_nonzero(file.flags("prescan"))) < len(times_s):
        notes.append(f"Its first {times_s[count]:.1f} s are the pre-scan, which is kept.")
    for name, words in _FLAGS.items():
        if len(rows := np.flatnonzero(file.flags(name))):
            notes.append(
                f"The instrument flagged {len(rows)} of its rows {words}, the first at "
                f"{times_s[rows[0]]:.1f} s. They are kept."
            )
    high_hz, low_hz, average_s = (number_in(file.export.setting(name)) for name in FILTERS)
    if file.export.kind != LIGHT and (high_hz > 0 or low_hz > 0 or average_s > 1.5 * times_s[1]):
        notes.append(
            "The instrument filtered its haemoglobin, so a window may hold some of what came "
            "after it. The _MES_ file is not filtered."
        )
    return notes


def read_hitachi(path: Path, hints: Hints) -> Recording:
    """Read one probe, from any of its files; or all the probes of the recording in a folder."""
    notes: list[str] = []
    probes = [[_read_file(export, notes) for export in x] for x in find_exports(path, notes)]
    first = probes[0][0]
    labels, site_names, excepted, used = list[Label](), list[str](), list[int](), list[_Pair]()
    for files in probes:
        pairs = _after(_pairs(files[0], notes), used)
        used += pairs
        for file in files:
            _check_in_step(first, file)
            prefix = f"Probe{file.export.probe} " if len(probes) > 1 else ""
            flags = dict(enumerate(map(number_in, file.export.settings.get("exception ch", [])), 1))
            excepted += [len(labels) + c for c, n in file.channels.items() if flags.get(n) == 1]
            labels += _labels(file, pairs, prefix)
            names = {column: f"{prefix}CH{number}" for column, number in file.channels.items()}
            site_names += [names.get(column, "") for column in range(file.values.shape[1])]
    values = np.hstack([file.values for files in probes for file in files])
    times_s = _times_s(first, hints, notes)
    events = [] if hints.events else _events(first, times_s, notes)
    doubts = {"The instrument lists as exceptions": excepted}
    if first.export.kind == LIGHT:
        doubts["The light reaches the top of its range at"] = saturated(values, _FULL_SCALE_V)
    notes += _describe(first, times_s)
    recording = make_recording(
        path,
        hints,
        labels,
        values,
        times_s,
        events,
        notes=notes,
        site_names=site_names,
        doubts=doubts,
    )
    return replace(recording, start_s=float(np.nan_to_num(first.export.start_s)))
