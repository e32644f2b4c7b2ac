"""Reads the text files of BOXY, the ISS Imagent's program. Its DC values are the light."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from dadta.errors import DadtaError
from dadta.files import open_text
from dadta.nirs.arrangement import arrange
from dadta.nirs.formats.shared.row_store import RowStore
from dadta.nirs.labels import Label
from dadta.nirs.markers import marker_name
from dadta.nirs.montage import Channel
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import Recording, Samples, from_times

SIGNATURE = "BOXY.EXE"
_HEADER_LINES = 10_000

_Cell = tuple[str, int]  # a detector's letter, and a multiplexed source's number


def _resaved(path: Path) -> DadtaError:
    return DadtaError(
        f"{path} has been saved again by a spreadsheet, with quotes or commas. "
        "Give the file as BOXY wrote it."
    )


def _header(path: Path, lines: Iterator[str]) -> list[str]:
    header: list[str] = []
    for _, line in zip(range(_HEADER_LINES), lines, strict=False):
        if line.startswith("#DATA BEGINS"):
            return header
        if line.startswith('"#DATA BEGINS'):
            raise _resaved(path)
        header.append(line.rstrip())
    raise DadtaError(f"{path} is cut off before its samples begin. Copy it again.")


def _stated(header: list[str], what: str) -> float | None:
    found = (re.match(rf"([\d.,]+)\s+{what}", line) for line in header)
    return next((float(match[1].replace(",", ".")) for match in found if match), None)


def _section(header: list[str], title: str) -> list[list[str]]:
    text = "\n".join(header).partition(f"#{title}")[2].partition("\n#")[0]
    return [line.replace(",", ".").split("\t") for line in text.split("\n")]


def _by_cell(rows: list[list[str]], name: str | None) -> dict[_Cell, float]:
    """The values of the row called `name`, or of the unnamed one, under headings like A-1."""
    values: dict[_Cell, float] = {}
    cells: list[_Cell] = []
    for row in rows:
        if headings := [m for cell in row if (m := re.fullmatch(r"([A-Z])-(\d+)", cell))]:
            cells = [(match[1], int(match[2])) for match in headings]
        elif cells and (row[0] == name or (name is None and len(row) == len(cells))):
            values |= dict(zip(cells, map(float, row[bool(name) :]), strict=False))
            cells = []
    return values


def _labels(header: list[str], cells: list[_Cell]) -> tuple[list[Label], dict[str, float]]:
    """Neighbouring sources of different wavelengths share an optode. Also each site's distance."""
    rows = [row for row in _section(header, "WAVELENGTH DATA") if row[0].isdigit()]
    table = {int(row[0]) - 1: float(row[1]) for row in rows}
    indices = _by_cell(_section(header, "ADDITIONAL SIGNAL INFORMATION"), "wavelength ind.")
    lengths_cm = _by_cell(_section(header, "DISTANCE SETTINGS"), None)
    labels, distances_mm = [], {}
    optodes: dict[str, list[set[float | None]]] = {}
    for letter, number in cells:
        wavelength_nm = table.get(int(indices.get((letter, number), -1))) or None
        groups = optodes.setdefault(letter, [])
        if not groups or wavelength_nm is None or {wavelength_nm, None} & groups[-1]:
            groups.append(set())
        groups[-1].add(wavelength_nm)
        channel = Channel(
            source=len(groups), detector=ord(letter) - 64, wavelength_nm=wavelength_nm
        )
        labels.append(Label(f"{letter}-DC{number}", channel))
        if length_cm := lengths_cm.get((letter, number)):
            distances_mm[channel.site] = 10 * length_cm
    return labels, distances_mm


def _rows(
    path: Path, lines: Iterator[str], width: int, wanted: list[int], notes: list[str]
) -> Samples:
    rows = RowStore(path, len(wanted))
    for line in lines:
        if line.startswith("#DATA ENDS"):
            break
        cells = line.replace(",", ".").split()
        if cells and line.endswith("\n"):  # a last line that was cut off may end in mid-number
            if len(cells) < width:
                raise ValueError(f"row {len(rows) + 1} has {len(cells)} values, and needs {width}")
            rows.add([cells[c] if c < len(cells) else "0" for c in wanted])
    else:
        notes.append("It was cut off, so it has no end tag. Its whole samples are read.")
    return rows.samples()


def _places(records: Samples | None, count: int) -> Samples:
    """Each sample's place. Where samples are numbered, one that is missing leaves a gap."""
    if records is not None and (np.diff(records) >= 1).all():
        return np.asarray(records - records[0])
    return np.arange(count, dtype=float)


def _read(path: Path, lines: Iterator[str], hints: Hints) -> Recording:
    header, notes = _header(path, lines), list[str]()
    names = next((line.split() for line in lines if line.strip()), [])
    light = {i: m for i, name in enumerate(names) if (m := re.fullmatch(r"([A-Z])-DC(\d*)", name))}
    if not light and re.search("[,;]", "".join(names)):
        raise _resaved(path)
    if not light:
        raise DadtaError(f"{path} holds no DC values. Record them, or copy the file again.")
    extras = [name for name in ("exmux", "digaux", "record") if name in names]
    # Unparsed, only a sample's first row has the columns after the light.
    width = max(light) + 1 if "exmux" in names else len(names)
    rows = _rows(path, lines, width, [*light, *map(names.index, extras)], notes)
    samples, extra = rows[:, : len(light)], dict(zip(extras, rows[:, len(light) :].T, strict=True))
    levels = extra.get("digaux", np.zeros(len(rows)))
    records = extra.get("record")
    sources = int(_stated(header, "External MUX") or 0)
    cells = [(match[1], int(match[2] or 0)) for match in light.values()]
    if "exmux" in extra:  # unparsed: a row for each source
        turns = extra["exmux"]
        sources = sources or int(turns.max(initial=1))
        count = len(rows) // sources
        if count and not np.array_equal(turns, np.arange(len(turns)) % sources + 1):
            raise ValueError(f"its rows do not run through the header's {sources} sources in turn")
        if count:
            cells = [(letter, number + 1) for letter, _ in cells for number in range(sources)]
        shape = count, sources if count else 1
        samples = samples[: count * sources].reshape(*shape, len(light)).transpose(0, 2, 1)
        samples = samples.reshape(count, len(cells))
        levels = levels[: count * sources].reshape(shape).max(axis=1)
        records = None if records is None else records[: count * sources : sources]
    if len(samples) < 2:
        raise DadtaError(f"{path} holds no samples. Copy it again.")
    if (claimed := (_stated(header, "Detector Channels") or 0) * sources) > len(cells):
        raise ValueError(f"its header claims {claimed:.0f} channels, and it holds {len(cells)}")
    rate_hz = hints.rate or _stated(header, "Updat[ae] Rate")
    if not rate_hz:
        raise DadtaError(f"{path} does not give its update rate. Give --rate.")

    times_s = _places(records, len(samples)) / rate_hz

    order = sorted(range(len(cells)), key=cells.__getitem__)
    labels, distances_mm = _labels(header, [cells[column] for column in order])
    found = arrange(
        labels, hints.montage, path, distances_mm={} if hints.montage.channels else distances_mm
    )
    if not found.montage.wavelengths_nm:
        notes.append("Its header gives no wavelengths. For haemoglobin, give --montage.")
    changes = np.flatnonzero((levels != 0) & (np.diff(levels, prepend=0) != 0))
    events = [(marker_name(levels[sample]), times_s[sample]) for sample in changes]
    chosen = np.ascontiguousarray(samples[:, np.array(order)[found.columns]] * found.scales)
    recording = from_times(str(path), found.montage, times_s, chosen, events, notes + found.notes)
    return replace(recording, rate_hz=rate_hz)  # as stated, with no rounding


def read_boxy(path: Path, hints: Hints) -> Recording:
    """An event is a change of `digaux` to a level other than 0. The time column is not reliable."""
    try:
        with open_text(path) as file:
            return _read(path, file, hints)
    except (IndexError, OverflowError, ValueError) as error:
        raise DadtaError(f"{path} is not a valid BOXY file: {error}. Copy it again.") from None
