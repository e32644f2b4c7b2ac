"""Reads the light that COBI Studio records from the imagers of fNIR Devices and Biopac.

A row has the time; then, for each optode, 730 nm, ambient light and 850 nm; then perhaps the
imager's own clock. COBI's "optode" is dadta's site.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dadta.errors import DadtaError
from dadta.nirs.formats.cobi.markers import light_files, read_markers, spaced, start_codes
from dadta.nirs.formats.shared.maker_text import (
    export_lines,
    first_lines,
    make_recording,
    number_in,
    read_rows,
    saturated,
)
from dadta.nirs.labels import Label
from dadta.nirs.montage import Channel
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import LATEST_S, Recording
from dadta.spreadsheets import Line, plain_name

_TITLE = re.compile(r"(fnirusb\.dll|cobi)\b.* file\b.*")
_TITLE_WITHIN = 15  # lines
_WAVELENGTHS_NM = (730, None, 850)
_CEILING = 4000  # the detector flattens out a little above this
_STOPPED, _BASELINE_VALUES, _BASELINE_END = -1, -3, -4  # in the place of a row's time
_CLOCKS_APART_S = 1
_LONG_MM, _SHORT_MM = 25, 10

_HEADBAND = [(s, d) for s in range(1, 5) for d in range(2 * s - 1, 2 * s + 3)]
_SHORT = [(1, 11), (4, 12)]
_IN_LINE = [(1, 1), (1, 2), (2, 3), (2, 4)]
_SENSORS = {  # by the name in the header, if any, and the count of optodes
    **{(name, 16): _HEADBAND for name in ("", "hd", "hds")},
    **{(name, 18): _HEADBAND + _SHORT for name in ("", "hd", "hds")},
    ("linear", 4): _IN_LINE,
    ("split", 4): _IN_LINE,
    ("ld", 4): [(1, 1), (2, 1), (3, 1), (4, 1)],
}

_Series = NDArray[np.float64]


def _title(lines: list[Line]) -> str:
    names = (plain_name(line.cells[0]) for line in lines[:_TITLE_WITHIN])
    return next((name for name in names if _TITLE.fullmatch(name)), "")


def is_cobi(path: Path, start: bytes) -> bool:
    """Any of COBI's files. Those of manual markers have no title, but lie beside their light."""
    lines = first_lines(path)[:_TITLE_WITHIN]
    names = {plain_name(line.cells[0]) for line in lines}
    if _title(lines) or {"start code:", "freq code:"} <= names:
        return True
    return bool(lines) and path.suffix.lower() in (".mrk", ".oxy") and bool(light_files(path))


def _not_light(path: Path, what: str) -> DadtaError:
    if found := light_files(path):
        remedy = f"Name {' or '.join(map(str, found))}, which holds the light."
    else:
        remedy = "Name the recording's .nir file, which holds the light. It is not beside this one."
    return DadtaError(f"{path} is COBI Studio's {what}. {remedy}")


def _check_is_light(path: Path, lines: list[Line]) -> None:
    title, suffix = _title(lines), path.suffix.lower()
    if "marker" in title or (suffix == ".mrk" and not title):
        raise _not_light(path, "file of markers, which is read with its light")
    if title.startswith("cobi") and "log file" in title and not start_codes(lines):
        raise _not_light(path, "log, which has no samples")
    if suffix == ".oxy" or re.search("oxy|hemo", title):
        raise _not_light(path, "file of haemoglobin, which dadta does not read")


def _is_sample(line: Line) -> bool:
    is_number = np.isfinite([number_in(cell) for cell in line.cells])
    return len(is_number) > 3 and is_number.mean() > 0.7


def _sensor(header: list[Line]) -> tuple[str, int | None]:
    """The sensor's name and its count of optodes, which only the modern header gives."""
    for line in header:
        _, found, source = ",".join(line.cells).lower().partition("data source:")
        if found:
            match = re.search(r"(?:\b([a-z]+), *)?\b([1-9][0-9]{0,2}) optodes", source)
            return (match[1] or "", int(match[2])) if match else ("", None)
    return "", None


class _Body:
    """The rows of samples, without the lines of status that lie among them."""

    def __init__(self, path: Path, first: Line, width: int) -> None:
        self._path, self._first, self._width = path, first, width
        self.baseline_rows = 0
        self.stopped = False

    def __iter__(self) -> Iterator[Line]:
        """Each row has its time, its light, and the imager's clock or an empty cell."""
        count, status = 0, 0.0
        for line in map(spaced, export_lines(self._path)):
            if line.number < self._first.number:
                continue
            cells, time_s = line.cells, number_in(line.cells[0])
            if time_s < 0 and len(cells) <= 3:
                status, self.stopped = time_s, time_s == _STOPPED
                if status == _BASELINE_END:
                    self.baseline_rows = self.baseline_rows or count
            elif not (status == _BASELINE_VALUES and time_s == 0):  # the baseline's means
                count, self.stopped = count + 1, False
                if self._width <= len(cells) <= len(self._first.cells) + 1:
                    cells = [*cells[: self._width], "".join(cells[self._width :][-1:])]
                yield Line(line.number, cells)


def _by_imager(stamps_s: _Series, clock_ms: _Series) -> _Series | None:
    """Times by the imager's clock, which is steady where the computer's stamps are not."""
    steps_s, stamped_s = np.diff(clock_ms) / 1000, np.diff(stamps_s)
    good = (steps_s > 0) & (steps_s < stamped_s + _CLOCKS_APART_S)  # it may be reset, or absent
    if good.mean() < 0.5:
        return None
    usual_s = np.median(steps_s[good])
    guessed_s = usual_s * np.maximum(1, np.round(stamped_s / usual_s))
    times_s = np.concatenate([[0], np.cumsum(np.where(good, steps_s, guessed_s))])
    span_s = stamps_s[-1] - stamps_s[0]
    if np.ptp(stamps_s - times_s) > min(_CLOCKS_APART_S + span_s / 1000, span_s / 2):
        return None
    return np.asarray(times_s + np.median(stamps_s - times_s))


def _steady(stamps_s: _Series, clock_ms: _Series, baseline_rows: int) -> _Series:
    if (times_s := _by_imager(stamps_s, clock_ms)) is not None:
        return times_s
    times_s = stamps_s.copy()
    if 0 < baseline_rows < len(times_s):  # COBI hesitates after the baseline, but loses no sample
        usual_s = np.median(np.diff(times_s))
        late_s = times_s[baseline_rows] - times_s[baseline_rows - 1] - usual_s
        if 0 < late_s < usual_s:
            times_s[:baseline_rows] += late_s
    return times_s


def _events(
    markers: list[tuple[str, float]], stamps_s: _Series, times_s: _Series, notes: list[str]
) -> list[tuple[str, float]]:
    """The markers, moved from the computer's clock to that of the samples."""
    if outside := sum(not stamps_s[0] <= time_s <= stamps_s[-1] + 1 for _, time_s in markers):
        notes.append(f"{outside} of its {len(markers)} markers fall outside its samples.")
    return [
        (name, time_s + float(np.interp(time_s, stamps_s, times_s - stamps_s)))
        for name, time_s in markers
        if abs(time_s) < LATEST_S
    ]


def _labels(pairs: list[tuple[int, int]]) -> tuple[list[Label], list[str]]:
    """For each column, its label and COBI's name for its site."""
    labels, site_names = [Label("time")], [""]
    for number, (source, detector) in enumerate(pairs, 1):
        for nm in _WAVELENGTHS_NM:
            channel = Channel(source=source, detector=detector, wavelength_nm=nm) if nm else None
            labels.append(Label(f"Optode {number} {nm or 'ambient'}", channel))
            site_names.append(f"Optode {number}")
    return labels, site_names


def read_cobi(path: Path, hints: Hints) -> Recording:
    """Read a .nir file, with its baseline, and the markers of the .mrk files beside it."""
    lines, notes = [spaced(line) for line in first_lines(path)], list[str]()
    _check_is_light(path, lines)
    first = next(filter(_is_sample, lines), None)
    if first is None:
        raise DadtaError(f"{path} is a file of COBI Studio's with no samples. Copy it again.")
    header = lines[: lines.index(first)]
    sensor, stated = _sensor(header)
    room, spare = divmod(len(first.cells) - 1, 3)
    count = stated or room
    if count > room or (spare == 2 and not stated):
        raise DadtaError(
            f"{path}, line {first.number} does not have three columns of light for each optode. "
            "Name the .nir file as COBI Studio wrote it."
        )
    body = _Body(path, first, 1 + 3 * count)
    rows = read_rows(path, body, 2 + 3 * count, (), notes).values
    values, stamps_s = rows[:, :-1], rows[:, 0]
    if (values[:, 1:] < 0).mean() > 0.1:
        raise _not_light(path, "file of haemoglobin, to judge by its negative values")
    if not (np.diff(stamps_s) >= 0).all():
        raise DadtaError(f"The times in {path} do not rise steadily. Copy it again.")
    if not body.stopped:
        notes.append("It has no line that says the device stopped, so it may be cut off.")

    if pairs := _SENSORS.get((sensor, count)):
        distances_mm = {f"S{s}-D{d}": _SHORT_MM if (s, d) in _SHORT else _LONG_MM for s, d in pairs}
        notes.append(f"It is taken to be the maker's usual sensor with {count} optodes.")
    else:
        pairs, distances_mm = [(n, n) for n in range(1, count + 1)], {}
        notes.append(
            "The layout of its sensor is not known, so each optode has a source and a detector "
            "of its own. To give the true ones and their distance, use --montage."
        )
    notes.append("Its light is taken to be at 730 and 850 nm. Ambient light is not subtracted.")
    times_s = _steady(stamps_s, rows[:, -1], body.baseline_rows)
    if 0 < body.baseline_rows < len(times_s):
        length_s = times_s[body.baseline_rows] - times_s[0]
        notes.append(f"Its first {length_s:.1f} s are COBI's baseline, which is kept.")
    markers = [] if hints.events else read_markers(path, start_codes(header), notes)
    events = _events(markers, stamps_s, times_s, notes)
    labels, site_names = _labels(pairs)
    return make_recording(
        path,
        hints,
        labels,
        values,
        times_s,
        events,
        notes=notes,
        site_names=site_names,
        doubts={"The light reaches the top of its range at": saturated(values, _CEILING)},
        distances_mm=distances_mm,
    )
