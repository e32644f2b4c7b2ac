"""Tells a table's columns of times, counts and markers from its channels, by their names."""

import re
from collections.abc import Sequence

from dadta.errors import DadtaError
from dadta.nirs.formats.shared.cells import LABEL_COLUMNS, SECONDS_PER_UNIT
from dadta.nirs.formats.shared.marker_channels import names_markers
from dadta.nirs.labels import parse_label, plain_unit
from dadta.nirs.montage_file import MontageFile
from dadta.spreadsheets import plain_name

_TIME = re.compile(
    r"(?:time ?stamps?|times?|t|(?=seconds|milliseconds))(?![a-z]{1,1}\d)\W*([\w ]*)\W*"
)
_TRANSLATED = re.compile(
    r"^(zeit|temps|tiempo|tempo|tijd|tid|aika|czas|время|時間|時刻|时间|시간|elapsed( time)?)\b"
)
_COUNTER = re.compile(
    r"\W*(sample|frame|counter|scan|record|index)s?( ?(number|no|nr|index|#))?\W*"
)
_OTHERS = ("task", "count")  # Shimadzu's


def time_unit(name: str) -> str | None:
    """None unless it names a time; "" for one with no unit."""
    match = _TIME.fullmatch(_TRANSLATED.sub("time", plain_name(name)))
    unit = plain_unit(match[1]).removeprefix("in") if match else None
    return unit if unit == "" or unit in SECONDS_PER_UNIT else None


def is_counter(name: str) -> bool:
    """Whether it numbers the samples."""
    return bool(_COUNTER.fullmatch(plain_name(name)))


def holds_markers(name: str) -> bool:
    """Whether its name speaks of markers, and not of a site."""
    return names_markers(name) and not parse_label(name).channel


def is_time_or_label(name: str) -> bool:
    """Whether it has one of the names that the manual gives to times and to labels."""
    is_time = time_unit(name) is not None and not _TRANSLATED.match(plain_name(name))
    return is_time or plain_name(name) in LABEL_COLUMNS


def _is_no_channel(name: str) -> bool:
    known = time_unit(name) is not None or is_counter(name) or holds_markers(name)
    return known or plain_name(name) in (*LABEL_COLUMNS, *_OTHERS)


def with_true_places(file: MontageFile, names: Sequence[str], notes: list[str]) -> MontageFile:
    """The montage file, checked against a table's columns.

    dadta 0.1 did not count the columns of times and labels. A montage that makes sense only when
    counted that way is still read so.
    """
    places = [item.column - 1 for item in file.channels if isinstance(item.column, int)]
    wrong = [place for place in places if place < len(names) and _is_no_channel(names[place])]
    if not wrong:
        return file
    counted = [place for place, name in enumerate(names) if name and not is_time_or_label(name)]
    if max(places) >= len(counted) or any(_is_no_channel(names[counted[p]]) for p in places):
        raise DadtaError(
            f"The montage wants the column {wrong[0] + 1}, and that is {names[wrong[0]]!r}. "
            "Count all the table's columns, from 1."
        )
    notes.append(
        f"The montage's column {wrong[0] + 1} would be {names[wrong[0]]!r}, so its places are "
        "counted without the columns of times and labels."
    )
    channels = [
        item.model_copy(update={"column": counted[item.column - 1] + 1})
        if isinstance(item.column, int)
        else item
        for item in file.channels
    ]
    return file.model_copy(update={"channels": tuple(channels)})
