"""The montage files that are kept beside a folder's records."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from dadta.errors import DadtaError, choices
from dadta.lab.uploads import keep, safe_name
from dadta.nirs.montage_file import MontageFile, load_montage
from dadta.printing import counted

FOLDER_NAME = "montages"
BUILT_IN = "forehead"


@dataclass(frozen=True)
class ListedMontage:
    """A montage that can be chosen."""

    name: str  # "forehead", or a file's
    detail: str
    usable: bool = True


def _files(folder: Path) -> dict[str, Path]:
    paths = sorted((folder / FOLDER_NAME).glob("[!.]*"))
    return {path.name: path for path in paths if path.suffix.lower() == ".toml" and path.is_file()}


def find_montage(folder: Path, name: str) -> Path | str:
    """What `load_montage` takes for a listed montage. No other name is let through."""
    known: dict[str, Path | str] = {BUILT_IN: BUILT_IN, **_files(folder)}
    if name not in known:
        raise DadtaError(
            f"There is no montage {name!r} in {folder / FOLDER_NAME}. {choices(name, known)}"
        )
    return known[name]


def _describe(montage: MontageFile) -> str:
    sites = len({channel.site for channel in montage.channels})
    parts = [
        counted(sites, "site") if sites else "The source's own sites",
        "with positions" if montage.sources_mm else "",
        f"{montage.distance_mm:g} mm apart" if montage.distance_mm else "",
        f"{montage.rate_hz:g} Hz" if montage.rate_hz else "",
    ]
    return ", ".join(filter(None, parts))


def list_montages(folder: Path) -> list[ListedMontage]:
    """The built-in montage, and the folder's. One that cannot be read says why."""
    listed = [ListedMontage(BUILT_IN, "Built in: 9 sites across the forehead, at 690 and 830 nm")]
    for name, path in _files(folder).items():
        try:
            listed.append(ListedMontage(name, _describe(load_montage(path))))
        except DadtaError as error:
            listed.append(ListedMontage(name, str(error), usable=False))
    return listed


def _check(name: str, content: bytes) -> None:
    with tempfile.TemporaryDirectory() as place:
        (path := Path(place) / name).write_bytes(content)
        try:
            montage = load_montage(path)
        except DadtaError as error:
            raise DadtaError(str(error).replace(str(path), name)) from None
    if montage == MontageFile():
        raise DadtaError(f"{name} describes no montage. Check that it is the right file.")


def add_montage(folder: Path, name: str, text: str) -> str:
    """Check a montage file and keep it. Returns its name there, numbered if another has that."""
    name, content = safe_name(name, ".toml"), text.encode()
    _check(name, content)
    return keep(folder / FOLDER_NAME / name, content).name
