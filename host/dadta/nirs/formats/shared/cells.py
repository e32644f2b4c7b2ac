"""Reads the times and the events' names in a table's cells."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from dadta.errors import DadtaError
from dadta.nirs.recording import LATEST_S
from dadta.spreadsheets import Numbers

SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "microseconds"), 1e-6),
    **dict.fromkeys(("min", "minutes"), 60),
}
LABEL_COLUMNS = (
    *("trial type", "label", "labels", "event", "events", "marker", "markers", "trigger"),
    *("condition", "class", "stim", "name"),
)
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d{1,9}):(\d{1,9}(?:[.,]\d+)?)")


def clock_seconds(text: str) -> float | None:
    """A time such as 14:05:09.25 or 5:09, in seconds. None for any other text."""
    if not (match := _CLOCK.fullmatch(text)):
        return None
    return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3].replace(",", "."))


def read_seconds(text: str, where: str, numbers: Numbers) -> float:
    """A number; or a time of day, with or without its date."""
    if ":" not in text:
        value = numbers.read(text, where)
        if abs(value) <= LATEST_S:
            return value
    elif (seconds := clock_seconds(text)) is not None:
        return seconds
    try:
        moment = datetime.fromisoformat(text)
        return (moment - datetime(2000, 1, 1, tzinfo=moment.tzinfo)).total_seconds()
    except ValueError:
        raise DadtaError(f"{where} is {text[:40]!r}. Give a number, or 14:05:09.250.") from None


def event_name(text: str) -> str:
    """A spreadsheet may write the code 2 as 2.0. A cell that says it is empty gives ""."""
    name = re.sub(r"^(-?\d+)[.,]0+$", r"\1", " ".join(text.split()))
    name = re.sub(r"^'(?=[=+@-])", "", name)  # it kept the text from being taken for a formula
    return "" if name.casefold() in ("nan", "n/a", "na", "-") else name


def one_spelling(names: Sequence[str], notes: list[str]) -> list[str]:
    """Words that differ only in letter case take the commonest's. Codes like a and A stay apart."""
    usual: dict[str, str] = {}
    spelt = {}
    for name, count in Counter(names).most_common():
        is_word = sum(map(str.isalpha, name)) > 1
        spelt[name] = usual.setdefault(name.casefold(), name) if is_word else name
        if spelt[name] != name:
            notes.append(f"{name!r} x {count} is counted as {spelt[name]!r}.")
    return [spelt[name] for name in names]
