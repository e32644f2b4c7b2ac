"""Recognises the files of a Hitachi ETG, and finds those that make up one recording."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from dadta.errors import DadtaError
from dadta.nirs.formats.shared.maker_text import first_lines, number_in
from dadta.spreadsheets import Line, plain_name

LIGHT, OXY, DEOXY = "", "Oxy", "Deoxy"
CHANNEL = re.compile(r"ch ?([1-9][0-9]{0,3}) ?(?:\( ?([1-9][0-9]{2,3}(?:[.,][0-9]+)?) ?\))?", re.I)
FILTERS = ("hpf[hz]", "lpf[hz]", "moving average[s]")

_PROBE = re.compile(r"probe ?([0-9]{1,3}) ?(?:\((oxy|deoxy|total)\))?", re.IGNORECASE)
_KIND_IN_NAME = re.compile(r"(?:(?:de)?oxy|total)(?!.*(?:oxy|total))", re.IGNORECASE)
_CLOCK = re.compile(r"(?:\S+ )?(?:([0-9]{1,2}):)?([0-9]{1,2}):([0-9]{1,2}(?:[.,][0-9]+)?)")
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".mea", ".xlsx")  # looked at in a folder
_SAME_START_S = 0.11  # a spreadsheet rounds the clock to tenths


def clock_s(text: str) -> float:
    """A time of day; or minutes and seconds, which is all that a spreadsheet saves of it."""
    match = _CLOCK.fullmatch(text)
    if not match or not (match[1] or re.search("[.,]", match[3])):
        return math.nan
    return 3600 * int(match[1] or 0) + 60 * int(match[2]) + number_in(match[3])


@dataclass(frozen=True)
class Export:
    """The top of one file. Its settings include the patient's name, and must never be shown."""

    path: Path
    probe: int
    kind: str
    heading: Line  # the columns' names
    start_s: float
    settings: dict[str, list[str]] = field(repr=False)

    def setting(self, name: str) -> str:
        """The first value on a line of the settings, if there is one."""
        return "".join(self.settings.get(name, [])[:1])

    def column(self, name: str) -> int | None:
        """The place of the column with this name, in lower case."""
        names = [plain_name(cell) for cell in self.heading.cells]
        return names.index(name) if name in names else None

    def agrees(self, other: "Export", names: tuple[str, ...]) -> bool:
        """Whether these settings are alike where both files have them."""
        pairs = ((self.setting(name), other.setting(name)) for name in names)
        return all(not (a and b) or a == b or number_in(a) == number_in(b) for a, b in pairs)

    def same_recording(self, other: "Export") -> bool:
        """By patient, date and first sample. Only light starts with the pre-scan."""
        dates = [  # whichever way round a spreadsheet has put them
            sorted(filter(None, (int(n[-2:]) for n in re.findall("[0-9]+", x.setting("date")))))
            for x in (self, other)
        ]
        apart_s = abs((self.start_s - other.start_s + 1800) % 3600 - 1800)
        comparable = (self.kind == LIGHT) == (other.kind == LIGHT)
        return (
            self.agrees(other, ("id", "name"))
            and (dates[0] == dates[1] or not all(dates))
            and not (comparable and apart_s > _SAME_START_S)
        )


def _has_settings(lines: list[Line]) -> bool:
    names = {plain_name(line.cells[0]) for line in lines}
    return "file version" in names and bool(names & {"header", "patient information"})


def _kind(path: Path, probe: re.Match[str] | None, cells: list[str]) -> str | None:
    """What a file holds. Haemoglobin whose heading does not say which goes by the file's name."""
    if any(match[2] for cell in cells if (match := CHANNEL.fullmatch(cell))):
        return LIGHT
    if probe and probe[2]:
        return probe[2].capitalize()
    named = _KIND_IN_NAME.search(path.stem)
    return named[0].capitalize() if named else None


def _export(path: Path, lines: list[Line]) -> Export | None:
    settings: dict[str, list[str]] = {}
    for place, line in enumerate(lines):
        probe = _PROBE.fullmatch(line.cells[0])
        after_settings = "data" in settings and _has_settings(lines[:place])
        if (probe or after_settings) and any(map(CHANNEL.fullmatch, line.cells)):
            if (kind := _kind(path, probe, line.cells)) is None:
                return None
            names = line.cells[: max(c for c, cell in enumerate(line.cells) if cell) + 1]
            first = lines[place + 1].cells if place + 1 < len(lines) else []
            start = dict(zip(map(plain_name, names), first, strict=False)).get("time", "")
            number = int(probe[1]) if probe else 1
            return Export(path, number, kind, Line(line.number, names), clock_s(start), settings)
        settings.setdefault(plain_name(line.cells[0]), line.cells[1:])
    return None


def _exports_in(folder: Path, suffixes: tuple[str, ...]) -> list[Export]:
    paths = sorted(p for p in folder.glob("*") if p.suffix.lower() in suffixes and p.is_file())
    return [export for path in paths if (export := _export(path, first_lines(path)))]


def is_hitachi(path: Path, start: bytes) -> bool:
    """A file with an ETG's settings or its row of column names; or a folder with such files."""
    if path.is_dir():
        return not any(path.glob("*.wl1")) and bool(_exports_in(path, _SUFFIXES))
    lines = first_lines(path)
    return _has_settings(lines) or _export(path, lines) is not None


def _partner(export: Export, kind: str, beside: list[Export]) -> Export:
    """The file of another chromophore: the one named alike, or else the only one that fits."""
    if export.kind == kind:
        return export
    path = export.path
    name = _KIND_IN_NAME.sub(kind, path.stem) + path.suffix
    same = [x for x in beside if (x.kind, x.probe) == (kind, export.probe)]
    named = [x for x in same if x.path.name.lower() == name.lower()]
    found = named or [x for x in same if x.same_recording(export)]
    if len(found) > 1:
        raise DadtaError(
            f"{found[0].path.name} and {found[1].path.name} could both be the {kind} file of "
            f"{path}. Move one away."
        )
    if found:
        return found[0]
    if name != path.name and path.with_name(name).exists():
        raise DadtaError(
            f"{path} needs {name}, but that does not hold probe {export.probe}'s {kind} "
            "haemoglobin. Export both again."
        )
    which = f", {name}," if name != path.name else ""
    raise DadtaError(
        f"{path} holds only a Hitachi ETG's {export.kind} haemoglobin, and its {kind} file{which} "
        "is not beside it. Put the Oxy and Deoxy files in one folder, or name the _MES_ file."
    )


def _check_continuous(path: Path) -> None:
    for line in first_lines(path):
        if re.match("analyzemode,integ", ",".join(line.cells[:2]), re.IGNORECASE):
            raise DadtaError(
                f"{path} was exported in a Hitachi ETG's Integral mode, which gives an average of "
                "blocks and not a recording. Export it again in Continuous mode."
            )


def _with_partners(export: Export, beside: list[Export]) -> list[Export]:
    _check_continuous(export.path)
    if export.kind == LIGHT:
        return [export]
    pair = [_partner(export, kind, beside) for kind in (OXY, DEOXY)]
    for other in pair:
        _check_continuous(other.path)
        if not other.same_recording(export):
            raise DadtaError(
                f"{export.path} and {other.path.name} are of different recordings: their patients "
                "or starting times differ. Export both again."
            )
    if not pair[0].agrees(pair[1], (*FILTERS, "mode", "sampling period[s]")):
        raise DadtaError(
            f"{pair[0].path} and {pair[1].path.name} were exported with different settings. "
            "Export both again."
        )
    return pair


def _in_folder(folder: Path) -> list[list[Export]]:
    exports = _exports_in(folder, _SUFFIXES)
    chosen = [export for export in exports if export.kind == LIGHT] or exports
    seen: dict[tuple[int, str], Export] = {}
    for export in exports:
        twin = seen.setdefault((export.probe, export.kind), export)
        if not export.same_recording(chosen[0]):
            raise DadtaError(
                f"{folder} holds several Hitachi recordings, such as {chosen[0].path.name} and "
                f"{export.path.name}. Name a file, or give each recording a folder of its own."
            )
        if twin is not export and export in chosen:
            raise DadtaError(
                f"{folder} holds probe {export.probe} twice, in {twin.path.name} and "
                f"{export.path.name}. Name a file, or move one away."
            )
    probes = {export.probe: export for export in chosen}
    if lacking := [export for export in exports if export.probe not in probes]:
        raise DadtaError(
            f"{folder} has light for some probes, and only haemoglobin for probe "
            f"{lacking[0].probe}. Add its _MES_ file, or name a file."
        )
    return [_with_partners(probes[number], exports) for number in sorted(probes)]


def find_exports(path: Path, notes: list[str]) -> list[list[Export]]:
    """For each probe, its file of light, or its Oxy and Deoxy files. A folder gives every probe."""
    if path.is_dir():
        return _in_folder(path)
    export = _export(path, first_lines(path))
    if export is None:
        _check_continuous(path)
        raise DadtaError(
            f"{path} has a Hitachi ETG's settings, but no row that names its channels as light or "
            "as haemoglobin. It may be cut off. Export it again."
        )
    beside = _exports_in(path.parent, (path.suffix.lower(),))
    files = _with_partners(export, beside)
    others = {x.probe for x in beside if x.probe != export.probe and x.same_recording(export)}
    if others:
        notes.append(
            f"This is probe {export.probe} alone, and the same recording's probe "
            f"{' and '.join(map(str, sorted(others)))} lies beside it. To read all its probes, "
            "name a folder that holds only this recording."
        )
    return [files]
