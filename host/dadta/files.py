"""Reading the files that people save or type, and writing files without overwriting any."""

import codecs
import os
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TextIO

from dadta.errors import DadtaError

MAX_TEXT_BYTES = 50_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Unused in Windows-1252, or signs that no word has. Many Japanese letters begin with them.
_NOT_WESTERN = bytes.fromhex("81 83 88 89 8b 8d 8f 90 98 9b 9d")


def check_readable(path: Path, max_bytes: int | None = None) -> None:
    try:
        if path.is_dir():
            raise DadtaError(f"{path} is a folder. Name a file.")
        size = path.stat().st_size
        if not size:
            raise DadtaError(f"{path} is empty. Save or copy it again.")
        if not os.access(path, os.R_OK):  # to open and close it would drop SQLite's locks on it
            raise DadtaError(f"{path} cannot be read: Permission denied.")
    except FileNotFoundError:
        raise DadtaError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise DadtaError(f"{path} cannot be read: {error.strerror}.") from None
    if max_bytes is not None and size > max_bytes:
        raise DadtaError(
            f"{path} is {size / 1e6:,.0f} MB, and the limit for such a file is "
            f"{max_bytes / 1e6:,.0f} MB. Check that it is the right file."
        )


def encoding_of(start: bytes) -> str:
    """The Unicode encoding that a text's first bytes point to."""
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in start[:2]:  # UTF-16 without its mark
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return encoding


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


def _if_western(error: UnicodeError) -> tuple[str, int]:
    """Western words have an accent here and there. Other scripts have little else."""
    assert isinstance(error, UnicodeDecodeError)
    following = error.object[error.start : error.start + 6]
    is_other = sum(byte > 127 for byte in following) >= 4 or following[0] in _NOT_WESTERN
    if is_other and b"\0" not in error.object:
        raise error
    return _as_windows_text(error)


codecs.register_error("dadta-cp1252", _as_windows_text)
codecs.register_error("dadta-western", _if_western)


def decode_text(data: bytes) -> str:
    """What is not UTF-8 is Western Windows text."""
    return data.decode(errors="dadta-cp1252")


def open_text(path: Path, *, western_only: bool = False) -> TextIO:
    """For a file of any size. What is not UTF-8, nor marked as UTF-16, is Western Windows text.

    With `western_only`, what looks like another script raises a UnicodeDecodeError as it is read.
    """
    errors = "dadta-western" if western_only else "dadta-cp1252"
    with path.open("rb") as file:
        return path.open(encoding=encoding_of(file.read(4)), errors=errors)


def read_text(path: Path, fallback: str | None = None) -> str:
    """UTF-8, or UTF-16 or UTF-32 as Windows marks them, with any line ends.

    Give a `fallback` code page only where a wrong guess cannot pass unnoticed.
    """
    check_readable(path, MAX_TEXT_BYTES)
    data = path.read_bytes()
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError as error:
        if fallback is None:
            line = data.count(b"\n", 0, error.start) + 1
            raise DadtaError(
                f"{path}, line {line}: this is not UTF-8 text, and its code page cannot be known. "
                "Save the file as UTF-8."
            ) from None
        text = data.decode(fallback, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    """Comments may be in any code page, and a no-break space may stand for a space."""
    text = read_text(path, fallback="ascii")
    try:
        try:
            values = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            values = tomllib.loads(text.replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        read_text(path)
        remedy = " Put a Windows path in 'single quotes'." if "\\" in text else ""
        raise DadtaError(f"{path} is not valid TOML: {error}. Correct it there.{remedy}") from None
    if "\ufffd" in repr(values):
        read_text(path)  # names the line that is not UTF-8
    return values


def check_version(path: Path | str, what: str, version: object, newest: int) -> None:
    if isinstance(version, int) and version > newest:
        raise DadtaError(
            f"{path} is a version {version} {what}, and this dadta reads up to version {newest}. "
            "Install a newer dadta."
        )


def _create(path: Path, draft: Path | None) -> None:
    """A link, unlike a renaming, never replaces a file."""
    if draft is None:
        return path.touch(exist_ok=False)
    try:
        path.hardlink_to(draft)
    except OSError:  # it exists, or this disk has no links
        path.touch(exist_ok=False)
        draft.replace(path)
    return draft.unlink(missing_ok=True)


def create_draft(path: Path) -> Path:
    """An empty file to fill before it becomes `path`, so that a crash leaves no half of that."""
    return create_beside(path.with_name(f"{path.name}.part"))


def create_beside(path: Path, draft: Path | None = None) -> Path:
    """Create a file at `path`; or, if that is taken, at the first free `name-2.ext`.

    It is empty, unless the file `draft` is moved there.
    """
    number = 1
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        while True:
            free = path if number == 1 else path.with_stem(f"{path.stem}-{number}")
            try:
                _create(free, draft)
                return free
            except FileExistsError:
                number += 1
    except OSError as error:
        raise _unwritable(path, error) from None


def check_free(path: Path, *, replace: bool | None = None, spare: Iterable[Path] = ()) -> None:
    """`replace` is --force, where there is one. `spare` are inputs, which even that spares."""
    if path.is_dir():
        raise DadtaError(f"{path} is a folder. Name a file.")
    if path.exists() and any(other.exists() and path.samefile(other) for other in spare):
        raise DadtaError(f"{path} is one of the inputs. Choose another name.")
    if path.exists() and not replace:
        force = "" if replace is None else ", or add --force"
        raise DadtaError(f"{path} already exists. Choose another name{force}.")


def write_new(
    path: Path, content: str | bytes, *, replace: bool | None = None, spare: Iterable[Path] = ()
) -> None:
    """Write a whole file or none of it."""
    check_free(path, replace=replace, spare=spare)
    partial = create_draft(path)
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> DadtaError:
    return DadtaError(f"{path} cannot be written: {error.strerror}. Choose another place.")
