"""Reads a table as people and spreadsheets save it: CSV, TSV or xlsx."""

import contextlib
import csv
import itertools
import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TextIO

from dadta.errors import DadtaError, require_extra
from dadta.files import MAX_TEXT_BYTES, check_readable, open_text

HEADER_WITHIN = 100  # rows
WORKBOOK = b"PK\x03\x04"

_MOST_PACKING = 100  # times; a workbook of numbers packs by about ten
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_DIGIT_GAPS = re.compile(r"(?<=\d)[ '\u2019\xa0\u202f](?=\d{3}(\D|$))")
_MOST_NAMED = 3  # of the names that a column may have


class Line(NamedTuple):
    number: int
    cells: list[str]


def read_lines(
    path: Path, max_bytes: int = MAX_TEXT_BYTES, sheet_with: re.Pattern[str] | None = None
) -> Iterator[Line]:
    """Each row that is not blank or a # comment, with its cells trimmed.

    Of a workbook's sheets, only those count whose first rows hold `sheet_with`, if it is given.
    """
    check_readable(path, max_bytes)
    with path.open("rb") as file:
        is_workbook = file.read(len(WORKBOOK)) == WORKBOOK
    rows = _workbook_rows(path, max_bytes, sheet_with) if is_workbook else _text_rows(path)
    for number, row in rows:
        cells = [cell.strip().strip("\0\u200b\ufeff") for cell in row]
        if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
            yield Line(number, cells)


def _text_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    try:
        with open_text(path, western_only=True) as file:
            yield from _parted(file)
    except csv.Error as error:
        raise DadtaError(f"{path} is not a table: {error}. Save it as CSV.") from None
    except UnicodeDecodeError:
        raise DadtaError(
            f"{path} is not UTF-8 text, and its code page cannot be known. Save it as CSV UTF-8."
        ) from None


def _parted(file: TextIO) -> Iterator[tuple[int, list[str]]]:
    start = list(itertools.islice(file, 2 * HEADER_WITHIN))
    body = [re.sub(r'"[^"]*"', "", line) for line in start if line.strip()]
    body = body[len(body) // 2 :]
    # A comma comes last, because it may be a decimal mark in a table parted by another.
    marks = [mark for mark in "\t;|" if 2 * sum(mark in line for line in body) > len(body)]
    lines = (line.rstrip("\x1a") for line in itertools.chain(start, file))
    reader = csv.reader(lines, delimiter=[*marks, ","][0], skipinitialspace=True)
    yield from ((reader.line_num, row) for row in reader)


def _workbook_rows(
    path: Path, max_bytes: int, sheet_with: re.Pattern[str] | None
) -> Iterator[tuple[int, list[str]]]:
    require_extra("formats", "openpyxl")
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(item.file_size for item in archive.infolist())
        if unpacked > min(max_bytes, 10**7 + _MOST_PACKING * path.stat().st_size):
            raise DadtaError(f"{path} claims {unpacked / 1e6:,.0f} MB unpacked. Save it as CSV.")
        with (
            path.open("rb") as file,
            contextlib.closing(
                openpyxl.load_workbook(file, read_only=True, data_only=True)
            ) as book,
        ):
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # writers misstate them
            used = [s for s in book.worksheets if any(map(any, s.iter_rows(values_only=True)))]
            if sheet_with and len(used) > 1:
                starts = {
                    s: list(s.iter_rows(max_row=HEADER_WITHIN, values_only=True)) for s in used
                }
                used = [sheet for sheet in used if sheet_with.search(str(starts[sheet]))]
                if len(used) > 1:
                    raise DadtaError(f"{path} has {len(used)} exports. Save one sheet by itself.")
            if len(used) > 1:  # their titles are not shown, since they may be people's names
                raise DadtaError(f"{path} has several sheets with cells. Save one by itself.")
            for sheet in used:
                for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                    yield number, ["" if value is None else str(value) for value in row]
    except (zipfile.BadZipFile, LookupError, OSError, SyntaxError, TypeError, ValueError) as error:
        raise DadtaError(
            f"{path} is cut off, or is not a workbook ({error}). Save it again."
        ) from None


class Numbers:
    """Reads one file's numbers, with a decimal point or comma, and refuses to guess which."""

    def __init__(self) -> None:
        self._marks: dict[str, str] = {}  # each that is used as a decimal mark, and where first
        self._certain: set[str] = set()

    def read(self, text: str, where: str) -> float:
        """NaN for a cell that is empty, or says so."""
        if text.casefold() in _MISSING:
            return math.nan
        plain = _DIGIT_GAPS.sub("", text).replace("\u2212", "-")
        marks = re.findall("[.,]", plain)
        if len(marks) > 1:  # all but a last, different one must part thousands
            whole, _, _ = plain.partition(marks[-1]) if marks[0] != marks[-1] else (plain, "", "")
            if _GROUPED[marks[0]].fullmatch(whole):
                plain = plain.replace(marks[0], "")
                other = ",."[marks[0] == ","]
                self._marks.setdefault(other, f"{where} has {text!r}")
                self._certain.add(other)
        elif marks:
            self._marks.setdefault(marks[0], f"{where} has {text!r}")
            if not _GROUPED[marks[0]].fullmatch(plain):
                self._certain.add(marks[0])
        try:
            return float(plain.replace(",", ".").replace("_", "?"))
        except ValueError:
            raise DadtaError(f"{where} is {text[:40]!r}. Give a number.") from None

    def saw_points(self, where: str) -> None:
        """For a row that was read in bulk."""
        self._marks.setdefault(".", f"{where} has a point")

    def check(self) -> None:
        if len(self._marks) > 1 or ("," in self._marks and "," not in self._certain):
            raise DadtaError(
                f"{', and '.join(self._marks.values())}. A mark there may be decimal, or may part "
                "thousands. Save the table with decimal points, and no thousands separators."
            )


@dataclass(frozen=True)
class Row:
    where: str  # the file and the line, for messages
    cells: dict[str, str]
    _numbers: Numbers

    def is_missing(self, column: str) -> bool:
        return self.cells[column].casefold() in _MISSING

    def is_number(self, column: str) -> bool:
        try:
            return math.isfinite(Numbers().read(self.cells[column].rstrip("% "), ""))
        except DadtaError:
            return False

    def number(self, column: str, unit: str = "") -> float | None:
        """None for an empty cell. The `unit` may follow the number."""
        text = self.cells[column].removesuffix(unit).rstrip()
        value = self._numbers.read(text, f"{self.where}: {column}")
        if math.isinf(value):
            raise DadtaError(f"{self.where}: {column} is {self.cells[column]!r}. Give a number.")
        return None if math.isnan(value) else value


def plain_name(cell: str) -> str:
    return " ".join(cell.casefold().replace("_", " ").split())


@contextlib.contextmanager
def read_table(path: Path, columns: Sequence[str], also: str = "") -> Iterator[list[Row]]:
    """The rows under the first that names all these columns, in any letter case.

    A column written `a|b` may have either name, and the first may have any in `also`.
    Each row has every column, by its plain name.
    The numbers read are checked together at the end.
    """
    lines, numbers = list(read_lines(path)), Numbers()
    for place, line in enumerate(lines[:HEADER_WITHIN]):
        header = [plain_name(cell) for cell in line.cells]
        names = [f"{columns[0]}|{also}".strip("|"), *columns[1:]]
        if all(set(column.split("|")) & set(header) for column in names):
            for name in filter(None, header):
                if header.count(name) > 1:
                    raise DadtaError(f"{path} has two columns called {name}. Rename one.")
            body = [later for later in lines[place + 1 :] if later.cells != line.cells]
            yield [_row(path, later, header, numbers) for later in body]
            return numbers.check()
    wanted = ", and ".join(" or ".join(column.split("|")[:_MOST_NAMED]) for column in columns)
    raise DadtaError(f"{path} has no row of headings with {wanted}. Add one above the data.")


def _row(path: Path, line: Line, header: list[str], numbers: Numbers) -> Row:
    where = f"{path}, line {line.number}"
    if any(line.cells[len(header) :]):
        raise DadtaError(f"{where} has more cells than the header. Quote any that holds a comma.")
    return Row(where, dict(zip(header, line.cells + [""] * len(header), strict=False)), numbers)
