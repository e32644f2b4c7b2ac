"""Subjects' names, and the names of their files."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime
from functools import cache
from pathlib import Path

from dadta.errors import DadtaError
from dadta.record.database import SUFFIX
from dadta.record.header import UNNAMED

_NEAR_NAMES = 3


def _tidy(name: str) -> str:
    visible = "".join(c for c in name if unicodedata.category(c) != "Cf")
    return " ".join(unicodedata.normalize("NFC", visible).split())


def tidy_name(name: str) -> str:
    """A typed name without its stray spaces and invisible characters."""
    if not (tidied := _tidy(name)):
        raise DadtaError("The subject's name is blank. Give its name or number.")
    return tidied


@cache
def subject_key(name: str) -> str:
    """What all spellings of a name share, whatever their spaces, letter case and Unicode form."""
    return _tidy(unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold()))


def _skeleton(name: str) -> str:
    """A name without the accents, punctuation and leading zeros that people leave out."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", subject_key(name)) if c.isalnum())
    return re.sub(r"(?<!\d)0+(?=\d)", "", letters.replace("o", "0"))


def near_names(name: str, known: Iterable[str]) -> list[str]:
    """The few known names that a slip could have turned into this one, the likeliest first."""
    wanted = _skeleton(name)
    likeness = {n: difflib.SequenceMatcher(None, wanted, _skeleton(n)).ratio() for n in known}
    least = 0.5 if len(wanted) <= 2 else 0.65
    near = [other for other, ratio in likeness.items() if ratio >= least]
    return sorted(near, key=lambda other: (-likeness[other], other))[:_NEAR_NAMES]


def likely_slips(name: str, known: Iterable[str]) -> list[str]:
    """As `near_names`, but another number makes another subject: P2 is no slip for P1."""

    def numbers(text: str) -> list[int]:
        return [int(digits) for digits in re.findall(r"\d+", subject_key(text))]

    def is_another(other: str) -> bool:
        ours, theirs = numbers(name), numbers(other)
        return bool(ours and theirs) and ours != theirs and _skeleton(name) != _skeleton(other)

    return near_names(name, (other for other in known if not is_another(other)))


def _for_a_file(subject: str) -> str:
    return re.sub(r"[^\w-]+", "_", subject).strip("_-")[:40] or UNNAMED


def file_name(subject: str, started: datetime) -> str:
    """The name that a new record is given. Nothing depends on its keeping it."""
    return f"{_for_a_file(subject)}-{started:%Y%m%d-%H%M%S}{SUFFIX}"


def is_named_for(path: Path, subject: str) -> bool:
    """Whether a file's name suggests this subject, for a file that cannot be read."""
    return subject_key(path.name).startswith(f"{_for_a_file(subject_key(subject))}-")


def is_record_name(name: str) -> bool:
    """Whether a file is named as a record. macOS leaves a `._` twin of each on some disks."""
    return name.lower().endswith(SUFFIX) and not name.startswith("._")


def records_in(folder: Path) -> list[Path]:
    """The records in a folder, by name."""
    return sorted(path for path in folder.glob("*") if is_record_name(path.name) and path.is_file())


def eeg_beside(record: Path) -> Path:
    """The EEG file that goes with a record."""
    return record.with_name(f"{record.stem}-eeg.fif")
