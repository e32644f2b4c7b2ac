"""Reads the text that a Shimadzu LABNIRS, LIGHTNIRS, FOIRE or OMM exports.

Its absorbance is log10(I0 / I), and its haemoglobin is in mM times cm.
"""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.formats.shared.maker_text import (
    changes,
    first_lines,
    lines_after,
    make_recording,
    number_in,
    read_rows,
)
from dadta.nirs.labels import Label
from dadta.nirs.markers import marker_name
from dadta.nirs.montage import Channel, Measure
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import Recording, Samples
from dadta.spreadsheets import Line

_ABSORBANCE = re.compile(r"abs([1-9][0-9]{2,3})(?:nm)?")
_HAEMOGLOBIN: dict[str, Measure] = {"oxyhb": "hbo", "deoxyhb": "hbr"}
_CHANNEL = re.compile(r"ch([1-9][0-9]{0,3})")
_PAIR = re.compile(r"\(([1-9][0-9]{0,3}),([1-9][0-9]{0,3})\)")


def _plain(cell: str) -> str:
    return re.sub(r"[\s_-]", "", cell).lower()


def _is_signal(name: str) -> bool:
    return name in (*_HAEMOGLOBIN, "totalhb") or bool(_ABSORBANCE.fullmatch(name))


def _heading(lines: list[Line]) -> int | None:
    """Which line names the columns."""
    for place, line in enumerate(lines):
        names = [_plain(cell) for cell in line.cells[:5]]
        if names[0] == "time(sec)" and "mark" in names and any(map(_is_signal, names)):
            return place
    return None


def is_shimadzu(path: Path, start: bytes) -> bool:
    """A file with Shimadzu's first line, or with its row of column names."""
    lines = first_lines(path)
    titles = [{_plain(cell) for cell in line.cells} for line in lines]
    titled = any({"[fileinformation]", "[dataline]"} <= cells for cells in titles)
    return titled or _heading(lines) is not None


def _channel_numbers(names: list[str], above: list[Line]) -> dict[int, int]:
    """Each signal's channel: by the row above, or else by how often its name has come before."""
    signals = [column for column, name in enumerate(names) if _is_signal(name)]
    cells = above[-1].cells if above else []
    stated = {
        c: int(m[1]) for c, cell in enumerate(cells) if (m := _CHANNEL.fullmatch(_plain(cell)))
    }
    if all(column in stated for column in signals):
        return {column: stated[column] for column in signals}
    numbers, seen = {}, Counter[str]()
    for column in signals:
        seen[names[column]] += 1
        numbers[column] = seen[names[column]]
    listed = list(dict.fromkeys(stated.values()))  # each may be named once, or out of line
    if len(listed) == max(seen.values()):
        return {column: listed[number - 1] for column, number in numbers.items()}
    return numbers


def _pairs(above: list[Line], numbers: list[int], notes: list[str]) -> dict[int, tuple[int, int]]:
    """Each channel's source and detector. The list may cover channels that were not exported."""
    texts = (",".join(line.cells).replace(" ", "") for line in above)
    listed = [
        (int(source), int(detector))
        for text in texts
        if text.startswith("(")
        for source, detector in _PAIR.findall(text)
    ]
    if len(listed) == len(numbers):
        return dict(zip(numbers, listed, strict=True))
    if len(listed) >= max(numbers):
        return {number: listed[number - 1] for number in numbers}
    notes.append(
        "It does not list each channel's source and detector, so each has its own. To give the "
        "true ones, use --montage."
    )
    return {number: (number, number) for number in numbers}


def _label(name: str, number: int, pair: tuple[int, int]) -> Label:
    shown, (source, detector) = f"ch-{number} {name}", pair
    if measure := _HAEMOGLOBIN.get(_plain(name)):
        return Label(shown, Channel(source=source, detector=detector, measure=measure), "mm*cm")
    if match := _ABSORBANCE.fullmatch(_plain(name)):
        nm = float(match[1])
        channel = Channel(source=source, detector=detector, measure="density", wavelength_nm=nm)
        return Label(shown, channel, "log10")
    return Label(shown)


def _events(names: list[str], values: Samples, notes: list[str]) -> list[tuple[str, float]]:
    """An event is a mark or the start of a task, and is named by the task's number."""
    tasks, marks, counts = (
        np.nan_to_num(values[:, names.index(name)]) if name in names else np.zeros(len(values))
        for name in ("task", "mark", "count")
    )
    counted = np.flatnonzero(np.diff(counts) > 0) + 1
    rows = sorted({*changes(marks), *changes(tasks), *counted[marks[counted] != 0]})
    if lost := len(set(counted) - set(rows)):
        notes.append(f"Its Count rises in {lost} rows with no mark or task. Those are not events.")
    by_mark = not tasks.any() and ("task" not in names or marks.max() > 1)
    codes = marks if by_mark else tasks
    return [(marker_name(codes[row]), float(values[row, 0])) for row in rows]


def _check_continuous(path: Path, settings: dict[str, list[str]]) -> None:
    mode = "".join(settings.get("outputmode", [])[:1]).lower()
    if mode and mode.isascii() and not mode.startswith("contin"):
        raise DadtaError(
            f"{path} is a Shimadzu export whose Output Mode is not continuous, so it may be an "
            "average of tasks and not a recording. Export it again as continuous data."
        )


def read_shimadzu(path: Path, hints: Hints) -> Recording:
    """Read its absorbance if it has that, and otherwise its haemoglobin."""
    lines, notes = first_lines(path), list[str]()
    if (place := _heading(lines)) is None:
        raise DadtaError(
            f"{path} has a Shimadzu export's settings, but no row that names columns such as "
            "oxyHb or Abs780nm. It may be cut off. Export it again."
        )
    above, heading = lines[:place], lines[place]
    settings = {_plain(line.cells[0]): line.cells[1:] for line in above}
    _check_continuous(path, settings)
    cells = heading.cells[: max(c for c, cell in enumerate(heading.cells) if cell) + 1]
    names = [_plain(cell) for cell in cells]
    mark = names.index("mark")
    zeroed_s: list[float] = []

    def without_z(line: Line) -> Line:  # Z after a mark says that haemoglobin was set to zero
        if line.cells[mark:] and line.cells[mark].endswith(("Z", "z")):
            zeroed_s.append(number_in(line.cells[0]))
            line.cells[mark] = line.cells[mark][:-1] or "0"
        return line

    known = ("time(sec)", "task", "mark", "count")
    others = [c for c, name in enumerate(names) if name not in known and not _is_signal(name)]
    rows = map(without_z, lines_after(path, heading))
    values = read_rows(path, rows, len(names), others, notes).values
    times_s = values[:, 0].round(9)
    if np.isnan(times_s).any():
        raise DadtaError(f"{path} has a row with no time. Correct it, or export it again.")
    numbers = _channel_numbers(names, above)
    pairs = _pairs(above, list(dict.fromkeys(numbers.values())), notes)
    labels = [Label(cell) for cell in cells]
    for column, number in numbers.items():
        label = _label(cells[column], number, pairs[number])
        labels[column] = label if len(pairs) > 1 else label._replace(name=cells[column])
    end_s = number_in("".join(settings.get("timerange", [])[1:2]))
    if end_s > times_s[-1] + 1:
        notes.append(f"It ends at {times_s[-1]:g} s, and its settings say {end_s:g} s.")
    later_s = [time_s for time_s in zeroed_s if time_s > times_s[0]]
    if later_s and not any(map(_ABSORBANCE.fullmatch, names)):
        notes.append(
            f"Its haemoglobin was set back to zero at {', '.join(f'{s:g}' for s in later_s[:10])} "
            "s, which makes a step."
        )
    events = _events(names, values, notes)
    site_names = [f"ch-{numbers[c]}" if c in numbers else "" for c in range(len(names))]
    return make_recording(
        path, hints, labels, values, times_s, events, notes=notes, site_names=site_names
    )
