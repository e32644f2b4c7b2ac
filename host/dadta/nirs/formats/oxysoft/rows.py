"""Recognises an OxySoft export, text or workbook, and splits it into its header and its rows."""

import itertools
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from dadta.errors import DadtaError
from dadta.files import open_text
from dadta.nirs.formats.shared.maker_text import export_lines
from dadta.spreadsheets import WORKBOOK, Line

_SIGNATURE = re.compile(r"(?i)oxysoft\sexport\sof|trace\s\(measurement\)|\(sample\snumber\)")
_LEGEND = re.compile(r"(?im)^[\W_]*(oxysoft\sexport\sof|legend[\W_]*$)")
_NUMBER = re.compile(r"(?i)\+?(\d{1,12}(?:[.,]\d*)?(?:e[+-]?0?\d)?)\s*[a-z]{0,2}")
_LOOK_AT = 1 << 16  # characters
_HEADER_LINES = 20_000


@dataclass
class Header:
    """All that comes before the samples. It may hold a person's name, so none of it is shown."""

    settings: list[list[str]] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)  # of the legend's own columns, in lower case
    legend: dict[int, list[str]] = field(default_factory=dict)  # by column, from 0

    def numbers(self, name: str) -> list[float]:
        """Those of each setting whose name, without spaces or punctuation, fits a pattern."""
        rows = [row for row in self.settings if re.fullmatch(name, squeezed(row[0]))]
        return [value for row in rows for value in numbers_in(row[1:])]


def squeezed(text: str) -> str:
    """`Datafile sample rate:` and `Data file sample rate` are one setting."""
    return re.sub("[^a-z]", "", text.casefold())


def numbers_in(cells: list[str]) -> list[float]:
    """Of the cells that hold a number, perhaps with a decimal comma or a unit."""
    found = map(_NUMBER.fullmatch, cells)
    return [float(match[1].replace(",", ".")) for match in found if match]


def is_oxysoft(path: Path, start: bytes) -> bool:
    """By its first line, or else by its legend."""
    if start.startswith(WORKBOOK):
        try:
            with zipfile.ZipFile(path) as book:
                for name in book.namelist():
                    if re.fullmatch(r"xl/(sharedStrings|worksheets/\w+)\.xml", name):
                        with book.open(name) as part:
                            if _SIGNATURE.search(part.read(_LOOK_AT).decode(errors="replace")):
                                return True
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError):
            pass
        return False
    if not start:
        return False
    with open_text(path) as file:
        text = file.read(_LOOK_AT)
    return bool(_SIGNATURE.search(text) and _LEGEND.search(text))


def _decimals(cell: str) -> int:
    return len(re.sub(r"^[^.,]*", "", cell))


def _ends_early(cells: list[str], before: list[list[str]]) -> bool:
    """Whether the last cell has fewer decimals than the one above it. Rows may differ in width."""
    above = before[-1][len(cells) - 1 : len(cells)] if before else []
    return _decimals(cells[-1]) < _decimals("".join(above))


def _mark(path: Path) -> str:
    """What parts the cells of the legend's titles. Descriptions may hold any of the others."""
    with open_text(path) as file:
        titles = re.search(r'(?im)^\W*column"? *([\t;|,])', file.read(_LOOK_AT))
    return titles[1] if titles else "\t"


def _trimmed(cells: list[str]) -> list[str]:
    filled = [place for place, cell in enumerate(cells) if cell]
    return cells[: filled[-1] + 1]


def split_export(path: Path) -> tuple[Header, Iterator[Line]]:
    """The header, and the rows of samples."""
    lines = export_lines(path, mark=_mark(path), sheet=_SIGNATURE, ends_early=_ends_early)
    header = Header()
    for line in itertools.islice(lines, _HEADER_LINES):
        cells = _trimmed(line.cells)
        if not header.titles:
            if squeezed(cells[0]) == "column" and len(cells) > 1:
                header.titles = [squeezed(cell) for cell in cells]
            else:
                header.settings.append(cells)
        elif numbers_in(cells[:1]) == [len(header.legend) + 1]:
            header.legend[len(header.legend)] = cells
        elif len(header.legend) > 1 and numbers_in(cells) == [n + 1 for n in header.legend]:
            return header, lines
        elif numbers_in(cells[:1]):
            if next(lines, None) is None:
                break
            raise DadtaError(
                f"{path}, line {line.number}: the legend of this OxySoft export does not match "
                "the row that numbers its columns. Export it again."
            )
    missing = "samples" if header.titles else "legend"
    raise DadtaError(
        f"{path} is an OxySoft export with no {missing}: it is cut off, or was edited. "
        "Copy it or export it again."
    )
