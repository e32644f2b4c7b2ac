"""Finds the files of one NIRx recording by their names, whatever else is in their folder."""

import re
from dataclasses import dataclass
from pathlib import Path

from dadta.errors import DadtaError
from dadta.files import encoding_of

# What follows a recording's name in the names of its files. Of two, the first is preferred.
HEADERS = (".hdr", "_config.hdr")
PROBES = ("_probeinfo.json", "_probeinfo.mat")
TRIGGERS = (".evt", ".tri", "_lsl.tri")
_OTHERS = (".inf", ".set", ".tpl", ".avg", ".dat", "_config.txt", "_config.json")
_OTHERS_OF_AURORA = ("_description.json", "_calibration.json")
_SATELLITES = (*HEADERS, *PROBES, *TRIGGERS, *_OTHERS, *_OTHERS_OF_AURORA)
SUFFIXES = (".wl1", ".wl2", *dict.fromkeys(Path(f"a{end}").suffix for end in _SATELLITES))

_LIGHT = re.compile(r"(.+)\.(?:nosatflags_)?wl\d", re.IGNORECASE)
_HEADER = re.compile(r"(.+?)(?:_config)?\.hdr", re.IGNORECASE)


def _listing(folder: Path) -> dict[str, Path]:
    """A folder's files, by their names in lower case. Those that macOS adds are left out."""
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return {}
    return {p.name.lower(): p for p in paths if not p.name.startswith("._") and not p.is_dir()}


def _is_header(path: Path) -> bool:
    """Other formats end in .hdr too."""
    try:
        with path.open("rb") as file:
            start = file.read(100)
    except OSError:
        return False
    return "[GeneralInfo]" in start.decode(encoding_of(start), "replace")


def _names(files: dict[str, Path]) -> list[str]:
    """Of the recordings that have samples there; or if none has, of those that have a header."""
    found = [_LIGHT.fullmatch(p.name) for n, p in files.items() if not n.startswith("nosatflags_")]
    if not any(found):
        headers = [path for name, path in files.items() if name.endswith(".hdr")]
        found = [_HEADER.fullmatch(path.name) for path in headers if _is_header(path)]
    return list({match[1].lower(): match[1] for match in found if match}.values())


def _owner(path: Path, files: dict[str, Path]) -> str | None:
    """The name of the recording that a file is part of."""
    if path.name.lower() not in files:
        return None
    if light := _LIGHT.fullmatch(path.name):
        return light[1]
    names = _names(files)
    for name in names:
        if path.name.lower() in [name.lower() + ending for ending in _SATELLITES]:
            return name
    if (header := _HEADER.fullmatch(path.name)) and _is_header(path):
        renamed = len(names) == 1 and not Parts(path.parent, names[0], files).own(*HEADERS)
        return names[0] if renamed else header[1]
    return None


def is_nirx(path: Path, start: bytes) -> bool:
    """Whether it is a folder with a NIRx recording in it, or one of a recording's files."""
    if path.is_dir():
        return bool(_names(_listing(path)))
    if not (path.suffix.lower() in SUFFIXES or _LIGHT.fullmatch(path.name)):
        return False
    is_eeglab = path.suffix.lower() == ".set" and start.startswith(b"MATLAB")
    return not is_eeglab and _owner(path, _listing(path.parent)) is not None


@dataclass(frozen=True)
class Parts:
    """One recording among the files of its folder."""

    folder: Path
    name: str
    files: dict[str, Path]

    @property
    def is_alone(self) -> bool:
        """Whether its folder holds no other recording."""
        return len(_names(self.files)) == 1

    def own(self, *endings: str) -> list[Path]:
        """Its files that have these endings."""
        names = [self.name.lower() + ending for ending in endings]
        return [self.files[name] for name in names if name in self.files]

    def spare(self, *endings: str) -> list[Path]:
        """The files with these endings that are named for no recording in the folder."""
        owned = {name.lower() + end for name in _names(self.files) for end in _SATELLITES}
        return [p for name, p in self.files.items() if name.endswith(endings) and name not in owned]

    def header(self, notes: list[str]) -> Path:
        """Its own; or, with a note, the only one there is, if the recording is alone too."""
        if own := sorted(self.own(*HEADERS), key=lambda path: not _is_header(path)):
            return own[0]
        spare = [path for path in self.spare(".hdr") if _is_header(path)]
        if len(spare) != 1 or not self.is_alone:
            raise self._lacks(f"header, {self.name}.hdr or {self.name}_config.hdr")
        notes.append(f"It has no header of its own name, so {spare[0].name} is taken for it.")
        return spare[0]

    def light(self, number: int) -> Path:
        """The samples of one wavelength, counted from 1."""
        if own := self.own(f".wl{number}", f".nosatflags_wl{number}"):
            return own[0]
        raise self._lacks(f"samples of wavelength {number}, {self.name}.wl{number}")

    def _lacks(self, what: str) -> DadtaError:
        return DadtaError(
            f"The NIRx recording in {self.folder} lacks its {what}. Put that file beside the "
            "others, under that name."
        )


def find_parts(path: Path) -> Parts:
    """Of the recording that a file is part of, or of the only one in a folder."""
    folder = path if path.is_dir() else path.parent
    files = _listing(folder)
    names = _names(files) if path.is_dir() else [_owner(path, files) or path.stem]
    if len(names) > 1:
        listed = ", ".join(names[:20]) + (" and more" if len(names) > 20 else "")
        example = Parts(folder, names[0], files).own(".wl1", ".wl2", *HEADERS)
        raise DadtaError(
            f"{folder} holds {len(names)} NIRx recordings: {listed}. Name a file of the one that "
            f"you want, such as {[*example, names[0]][0]}."
        )
    return Parts(folder, names[0], files)
