"""Finds and reads the marker files that COBI Studio writes beside a file of light."""

import math
import re
from pathlib import Path

from dadta.errors import DadtaError
from dadta.files import check_readable
from dadta.nirs.formats.shared.maker_text import export_lines, number_in
from dadta.spreadsheets import Line, plain_name

_DEVICE = re.compile(r"_dev(ice)?[0-9]*$", re.IGNORECASE)
_SOURCE = re.compile(r"_(c|biopac|mark(er)?[0-9]+)$", re.IGNORECASE)
_SAME_CODE = 1e-5  # as a share, since a spreadsheet keeps six digits of a long number


def spaced(line: Line) -> Line:
    """A line with no empty cells at its end. Some files have spaces for tabs."""
    cells = line.cells[: max(c for c, cell in enumerate(line.cells) if cell) + 1]
    if len(cells) == 1:
        name, colon, rest = cells[0].partition(": ")
        if colon and not name[:1].isdigit():
            cells = [f"{name}:", *rest.split()]
        elif re.match("-?[0-9]", name):
            cells = cells[0].split()
    return Line(line.number, cells)


def start_codes(lines: list[Line]) -> list[float]:
    """The computer's clock when the experiment began; then, in ms, when the file did."""
    found = (line.cells[1:] for line in lines if plain_name(line.cells[0]) == "start code:")
    return [number_in(cell) for cell in next(found, [])]


def _beside(path: Path, suffix: str) -> list[Path]:
    return sorted(p for p in path.parent.glob("*") if p.suffix.lower() == suffix and p.is_file())


def _belongs(other: Path, light: Path) -> bool:
    roots = {light.stem.lower(), _DEVICE.sub("", light.stem).lower()}
    if other.stem.lower() in roots:
        return True
    has_its_own = any(p.stem == other.stem for p in _beside(other, ".nir"))
    return _SOURCE.sub("", other.stem).lower() in roots and not has_its_own


def light_files(path: Path) -> list[Path]:
    """The .nir files that go with a file of markers, a log or a file of haemoglobin."""
    return [light for light in _beside(path, ".nir") if light != path and _belongs(path, light)]


def _name(text: str) -> str:
    """A marker is a number or a character. A spreadsheet may write 2 as 2.0."""
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", text)


def _read(path: Path, codes: list[float], notes: list[str]) -> list[tuple[str, float]]:
    if not path.stat().st_size:
        return []
    check_readable(path)
    lines = [spaced(line) for line in export_lines(path)]
    timed = [not math.isnan(number_in(line.cells[0])) for line in lines]
    first = timed.index(True) if any(timed) else len(lines)
    own = start_codes(lines[:first])
    if first == len(lines) and not own:
        notes.append(f"{path.name} is not a file of COBI's markers, so it is not used.")
    if own and codes and abs(own[0] - codes[0]) > _SAME_CODE * abs(codes[0]):
        notes.append(f"{path.name} has another recording's Start Code, so it is not used.")
        return []
    markers = []
    for line, has_time in zip(lines[first:], timed[first:], strict=True):
        if line is lines[-1] and len(line.cells) < min(3, max(2, len(lines[first].cells))):
            notes.append(f"The last row of {path.name} is cut off, and is left out.")
        elif has_time and len(line.cells) > 1 and line.cells[1]:
            markers.append((_name(line.cells[1]), number_in(line.cells[0])))
        else:
            raise DadtaError(
                f"{path}, line {line.number} is not a time and a marker. Correct it, or give "
                "the events with --events."
            )
    if markers and not own and (len(lines[first].cells) > 3 or path.stem.lower().endswith("_c")):
        start_s = codes[1] / 1000 if len(codes) > 1 else next(iter(codes), math.nan)
        if math.isnan(start_s):
            notes.append(f"It has no Start Code, so the markers in {path.name} cannot be placed.")
            return []
        notes.append(f"The manual markers in {path.name} are placed by the Start Code.")
        return [(name, time_s - start_s) for name, time_s in markers]
    return markers


def read_markers(light: Path, codes: list[float], notes: list[str]) -> list[tuple[str, float]]:
    """Every marker of a recording, with its time on the clock of the file of light."""
    paths = [path for path in _beside(light, ".mrk") if path != light and _belongs(path, light)]
    if not paths:
        notes.append(f"There is no {light.stem}.mrk beside it, so it has no markers.")
    return [marker for path in paths for marker in _read(path, codes, notes)]
