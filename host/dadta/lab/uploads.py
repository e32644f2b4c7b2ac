"""Keeps the files that an operator loads in the browser, beside the records."""

import re
from pathlib import Path

from dadta.errors import DadtaError
from dadta.files import create_beside, write_new

TABLES_FOLDER = "questions"

_LONGEST_NAME = 60
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def safe_name(name: str, suffix: str) -> str:
    """A loaded file's name, as any system can store it, with this suffix."""
    stem = re.sub(r"\.(toml|txt|csv|xlsx)$", "", re.split(r"[/\\]", name)[-1], flags=re.IGNORECASE)
    stem = re.sub(r"[^\w-]+", "_", stem).strip("_-")[:_LONGEST_NAME] or "loaded"
    return f"{stem}_{suffix}" if _WINDOWS_DEVICE.fullmatch(stem) else f"{stem}{suffix}"


def keep(wanted: Path, content: bytes) -> Path:
    """Store a file, unless it is there already. If another has its name, it gets a number."""
    numbered = re.compile(rf"{re.escape(wanted.stem)}(-\d+)?", re.IGNORECASE)
    for kept in sorted(wanted.parent.glob(f"*{wanted.suffix}")):
        if numbered.fullmatch(kept.stem) and kept.is_file() and kept.read_bytes() == content:
            return kept
    path = create_beside(wanted)
    try:
        write_new(path, content, replace=True)
    except DadtaError:
        path.unlink(missing_ok=True)
        raise
    return path


def keep_table(folder: Path, name: str, content: bytes) -> dict[str, str]:
    """Keep a table of questions, and give its `path`. The protocol that reads it checks it."""
    if (suffix := Path(name).suffix.lower()) not in (".csv", ".xlsx"):
        raise DadtaError(f"{name} is not a table. Save it as CSV or xlsx.")
    return {"path": keep(folder / TABLES_FOLDER / safe_name(name, suffix), content).as_posix()}
