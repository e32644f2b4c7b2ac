"""An instrument's set-ups, saved by name beside a folder's records."""

import contextlib
from collections.abc import MutableSequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomlkit
from pydantic import Field, StringConstraints, model_validator
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array

from dadta.errors import DadtaError
from dadta.files import check_version, read_text, read_toml, write_new
from dadta.lab.equipment.montages import ListedMontage, find_montage, list_montages
from dadta.nirs.montage_file import RATES_HZ, Hints, make_hints
from dadta.record.names import subject_key
from dadta.settings import Settings, check

SETUPS_NAME = "setups.toml"
SETUPS_VERSION = 1

_Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]


class SavedSetup(Settings):
    """One [[setup]] of the file."""

    name: _Text
    source: _Text
    montage: str = ""  # a listed one's name, or "" to go by what the source says
    rate_hz: float | None = Field(None, ge=RATES_HZ[0], le=RATES_HZ[1])
    leave_out: tuple[_Text, ...] = ()


class _SetupsFile(Settings):
    version: Literal[1] = 1
    setup: tuple[SavedSetup, ...] = ()

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        keys = [subject_key(setup.name) for setup in self.setup]
        for setup, key in zip(self.setup, keys, strict=True):
            if keys.count(key) > 1:
                raise ValueError(f"two set-ups are called {setup.name!r}; rename one")
        return self


@dataclass(frozen=True)
class Saved:
    """What a folder keeps about its instruments."""

    setups: list[SavedSetup]
    montages: list[ListedMontage]


def hints_for(folder: Path, montage: str, rate_hz: float | None) -> Hints:
    """The hints for a source. `montage` is a listed one's name, or "" for none."""
    return make_hints(find_montage(folder, montage) if montage else None, rate_hz)


def _is_written(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def load_setups(folder: Path) -> list[SavedSetup]:
    """A folder's set-ups, in the order of its file."""
    if not _is_written(path := folder / SETUPS_NAME):
        return []
    values = read_toml(path)
    check_version(path, "file of set-ups", values.get("version"), SETUPS_VERSION)
    return list(check(_SetupsFile, values, path).setup)


def list_saved(folder: Path) -> Saved:
    """A folder's set-ups and montages."""
    return Saved(load_setups(folder), list_montages(folder))


def _document(path: Path) -> tomlkit.TOMLDocument:
    """The file with its comments. One that is not UTF-8 is refused, or they would be garbled."""
    text = read_text(path) if _is_written(path) else f"version = {SETUPS_VERSION}"
    text = text.rstrip("\n") + "\n\n"  # a blank line before what is added
    with contextlib.suppress(TOMLKitError):
        return tomlkit.parse(text)
    try:
        return tomlkit.parse(text.replace("\xa0", " "))  # as `read_toml` takes it
    except TOMLKitError as error:
        raise DadtaError(f"{path} cannot be added to: {error}. Correct it there.") from None


def save_setup(folder: Path, setup: SavedSetup, replace: bool = False) -> None:
    """Add a set-up to the folder's file. One of the same name is changed only with `replace`."""
    hints_for(folder, setup.montage, setup.rate_hz)
    path, key = folder / SETUPS_NAME, subject_key(setup.name)
    keys = [subject_key(other.name) for other in load_setups(folder)]
    if key in keys and not replace:
        raise DadtaError(
            f"There is already a set-up called {setup.name!r}. Replace it, or choose another name."
        )
    document, values = _document(path), setup.model_dump(mode="json", exclude_none=True)
    tables: MutableSequence[Any] = document.setdefault("setup", tomlkit.aot())
    if key not in keys:
        tables.append(tomlkit.inline_table() if isinstance(tables, Array) else tomlkit.table())
    table = tables[keys.index(key) if key in keys else -1]
    for name in SavedSetup.model_fields:
        if name not in values:
            table.pop(name, None)
        elif table.get(name) != values[name]:
            table[name] = values[name]
    write_new(path, tomlkit.dumps(document).rstrip("\n") + "\n", replace=True)
