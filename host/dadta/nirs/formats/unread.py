"""Names the files that dadta knows and does not read, and says what to give in their place.

It is asked only after dadta's own reader has refused a file. So it keeps no file from being read,
and another package's reader for any of these formats comes first.
"""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from dadta.files import encoding_of

_LOOKED_AT_BYTES = 8192
_HDF5, _MATLAB, _ZIP = b"\x89HDF", b"MATLAB", b"PK\x03\x04"
_MAKERS = r"\b(Hitachi|Shimadzu|Artinis|OBELAB|NIRSIT|Spectratech|TechEn|Cortivision)\b"

_EXPORT = "Export it from the program that made it, as SNIRF, or as text or CSV."
_AS_TABLE = (
    "Export it as SNIRF; or save the samples alone as CSV, with a column 'time (s)', "
    "and name their channels with --montage."
)
_FROM_MATLAB = "Write it from MATLAB as SNIRF, or as a Homer .nirs file with d, t and SD."
_FOR_EEG = "This command takes NIRS. Give EEG to `dadta fatlip`."
_UNPACK = "Unpack it, and give the recording that is inside."
_RECORDING = "Give the instrument's recording."


@dataclass(frozen=True)
class _File:
    path: Path
    start: bytes  # nothing for a folder

    @property
    def text(self) -> str:
        return self.start.decode(encoding_of(self.start), "replace")

    @property
    def is_binary(self) -> bool:
        """Bytes that are taken for UTF-16 give any letters, and few that a table has."""
        text = self.text
        controls, plain = (len(re.findall(kind, text)) for kind in ("[\0-\x08\x0e-\x19]", "[ -~]"))
        return controls > len(text) / 50 or plain < len(text) / 10


_Test = Callable[[_File], object]


class _Kind(NamedTuple):
    test: _Test
    what: str  # follows "FILE is"
    remedy: str


def _begins(*signatures: bytes) -> _Test:
    return lambda file: file.start.startswith(signatures)


def _ends(*endings: str) -> _Test:
    return lambda file: file.path.name.lower().endswith(endings)


def _says(pattern: str) -> _Test:
    return lambda file: re.search(pattern, file.text)


def _both(first: _Test, second: _Test) -> _Test:
    return lambda file: first(file) and second(file)


def _is_annex_link(file: _File) -> bool:
    path = file.path
    return os.path.islink(path) and not os.path.exists(path) and "annex" in path.readlink().parts


def _is_other_zip(file: _File) -> bool:
    """A workbook is a zip file too, and its own reader says what is wrong with it."""
    marks = (b"[Content_Types].xml", b"xl/", b"docProps/")
    is_workbook = _ends(".xlsx", ".xlsm")(file) or any(mark in file.start for mark in marks)
    return file.start.startswith(_ZIP) and not is_workbook


def _hdf5_names(file: _File) -> set[str] | None:
    """The groups and attributes at the top of a whole HDF5 file that is not SNIRF."""
    if not file.start.startswith(_HDF5):
        return None
    import h5py

    try:
        with h5py.File(file.path, "r") as store:
            names = {*store, *store.attrs}
    except (OSError, RuntimeError):
        return None
    return None if any(re.fullmatch(r"nirs\d*|formatVersion", str(n)) for n in names) else names


def _matlab_names(file: _File) -> set[str] | None:
    """The variables of a MATLAB file that is not Homer's."""
    if not file.start.startswith(_MATLAB) or _ends(".nirs")(file):
        return None
    from scipy.io import whosmat

    try:
        names = {name for name, *_ in whosmat(file.path, appendmat=False)}
    except TypeError:  # SciPy cannot list an object, such as nirs-toolbox saves
        return set()
    except Exception:  # it raises a dozen kinds for damage, which is Homer's reader's to tell of
        return None
    return None if "d" in names else names


def _has_variable(name: str) -> _Test:
    return lambda file: name in (_matlab_names(file) or ())


# Small files that stand where a recording would be, under its name
_STAND_INS = (
    _Kind(
        _begins(b"version https://git-lfs"),
        "a Git LFS pointer, not the file itself",
        "Fetch the file with `git lfs pull`.",
    ),
    _Kind(
        lambda file: _is_annex_link(file) or _says(r"\A[./\\\w]*annex[/\\]objects[/\\]")(file),
        "a git-annex pointer, not the file itself",
        "Fetch the file with `datalad get` or `git annex get`.",
    ),
    _Kind(
        _begins(b"\0\5\x16\7"),
        "a file in which macOS keeps another file's attributes",
        "Give the file whose name does not begin with '._'.",
    ),
    _Kind(
        lambda file: file.path.name.startswith("~$") and 0 < len(file.start) < 1000,
        "the lock file that Excel keeps while a workbook is open",
        "Give the workbook, whose name does not begin with '~$'.",
    ),
    _Kind(_begins(b"L\0\0\0\1\x14\2\0"), "a Windows shortcut", "Give the file that it points to."),
    _Kind(
        _says(r"(?i)\A\s*<(!doctype html|html)"),
        "a web page",
        "If it came from a download, fetch the file itself and not the page that shows it.",
    ),
)

# The first that fits is taken.
_FORMATS = (
    _Kind(
        _ends(".oxy3", ".oxy4", ".oxy5", ".oxyproj"),
        "in Artinis OxySoft's own format, which dadta does not read",
        "Export the measurement from OxySoft as SNIRF, text or xlsx.",
    ),
    _Kind(
        _ends(".omm"),
        "in Shimadzu's own format, which dadta does not read",
        "Export it as text from the instrument's program.",
    ),
    _Kind(
        _ends(".lumo", ".lufr"),
        "a Gowerlabs LUMO recording, which dadta does not read",
        "Convert it to SNIRF with Gowerlabs' lumomat.",
    ),
    _Kind(
        _both(_says(r"(?m)^\[Start/Stop Time]"), _says(r"(?m)^\[Measurement Profile]")),
        "a Spectratech OEG export, which dadta does not read",
        _AS_TABLE,
    ),
    _Kind(
        _both(_says("(?m)^Modulation Frequency:"), _says(r"(?m)Oxi(plex)?TS|^Coef|^Time Stamp")),
        "an ISS OxiplexTS (OxiTS) log, which dadta does not read",
        _AS_TABLE,
    ),
    _Kind(
        _both(_ends(".evt", ".tri"), _says(r"\A(\d+(\s+[01]){4}|[\d:.T-]+;\d+;)")),
        "the list of a NIRx recording's triggers, and has no samples",
        "Give the folder that has the recording's .wl1, .wl2 and .hdr files.",
    ),
    _Kind(
        _ends("probeinfo.mat", "probeinfo.json"),
        "a NIRx probe layout, and has no samples",
        "Give the folder that has the recording's .wl1, .wl2 and .hdr files.",
    ),
    _Kind(
        _both(_begins(_MATLAB), _ends(".sd")),
        "a Homer probe layout, and has no samples",
        "Give the .nirs or .snirf file that was recorded with it.",
    ),
    _Kind(_both(_begins(b"0       "), _says(r"\A[\s\S]{168}\d\d\.\d\d\.")), "EDF", _FOR_EEG),
    _Kind(_begins(b"\xffBIOSEMI"), "BDF", _FOR_EEG),
    _Kind(_says(r"\ABrain ?Vision"), "part of a BrainVision recording", _FOR_EEG),
    _Kind(
        _both(_ends(".eeg"), lambda file: file.path.with_suffix(".vhdr").exists()),
        "the samples of a BrainVision recording",
        f"{_FOR_EEG} Name its .vhdr file.",
    ),
    _Kind(_both(_begins(_MATLAB), _ends(".set")), "an EEGLAB data set", _FOR_EEG),
    _Kind(_ends(".fdt"), "the samples of an EEGLAB data set", f"{_FOR_EEG} Name its .set file."),
    _Kind(
        _both(_begins(b"MATLAB 7.3"), lambda file: not _ends(".nirs")(file)),
        "a MATLAB 7.3 file, which dadta does not read",
        f"{_FROM_MATLAB} Save that with -v7.",
    ),
    _Kind(_has_variable("nirs_data"), "a MATLAB file as NIRS-SPM writes them", _FROM_MATLAB),
    _Kind(_has_variable("nirsdata"), "a MATLAB file as NIRS-KIT writes them", _FROM_MATLAB),
    _Kind(
        lambda file: _matlab_names(file) is not None,
        "a MATLAB file that does not hold a Homer recording",
        _FROM_MATLAB,
    ),
    _Kind(
        lambda file: "nwb_version" in (_hdf5_names(file) or ()),
        "an NWB file, which dadta writes and does not read",
        "Give the session's .dadta record, or the NIRS as SNIRF.",
    ),
    _Kind(lambda file: _hdf5_names(file) is not None, "an HDF5 file that is not SNIRF", _EXPORT),
    _Kind(
        _begins(b"\xd0\xcf\x11\xe0"),
        "an old Office file, such as .xls, or a workbook that is locked with a password",
        "Save it as xlsx with no password, or as CSV.",
    ),
    _Kind(
        _both(_begins(_ZIP), lambda file: b"opendocument.spreadsheet" in file.start),
        "an OpenDocument spreadsheet (.ods)",
        "Save it as xlsx or CSV.",
    ),
    _Kind(
        _both(_begins(_ZIP), _ends(".xlsb", ".numbers")),
        "a spreadsheet in a form that dadta does not read",
        "Save it as xlsx or CSV.",
    ),
    _Kind(_both(_begins(_ZIP), _ends(".docx", ".pptx", ".odt")), "a document", _RECORDING),
    _Kind(_is_other_zip, "a zip archive", _UNPACK),
    _Kind(_begins(b"\x1f\x8b"), "a gzip archive", _UNPACK),
    _Kind(_begins(b"7z\xbc\xaf"), "a 7z archive", _UNPACK),
    _Kind(_begins(b"Rar!\x1a\7"), "a RAR archive", _UNPACK),
    _Kind(_begins(b"\xfd7zXZ"), "an xz archive", _UNPACK),
    _Kind(lambda file: file.start[257:262] == b"ustar", "a tar archive", _UNPACK),
    _Kind(_begins(b"%PDF-"), "a PDF document", _RECORDING),
    _Kind(
        _begins(b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*"), "an image", _RECORDING
    ),
    _Kind(
        _begins(b"\x93NUMPY"),
        "a NumPy array",
        "Load it in Python, and give it to dadta.Recording.from_array.",
    ),
    _Kind(
        _ends(".dadta-wal", ".dadta-shm", ".dadta-journal"),
        "part of a session's record",
        "Keep it where it is, and give the .dadta file beside it.",
    ),
    _Kind(
        _says(r'\A\s*\{\s*"format":\s*"dadta model"'),
        "a dadta model, not a recording",
        "Give a recording here, and the model where the command's --help shows it.",
    ),
    _Kind(
        _both(_ends(".toml"), _says(r"(?m)^\[?(channels|sources_mm|distance_mm|rate_hz|unit)\b")),
        "a montage file, not a recording",
        "Give the recording, and this as --montage.",
    ),
    _Kind(
        _says(r'(?i)\A"?(onset\b|(label|trial_type)"?[,;\t]"?onset\b)'),
        "a table of events, not a recording",
        "Give the recording, and this as --events.",
    ),
    _Kind(
        _ends("_nirs.json", "_channels.tsv", "_optodes.tsv", "_coordsystem.json"),
        "a BIDS file that describes a recording, and has no samples",
        "Give the _nirs.snirf file beside it.",
    ),
)


def _look_at(path: Path) -> _File:
    try:
        with path.open("rb") as file:
            return _File(path, file.read(_LOOKED_AT_BYTES))
    except (OSError, ValueError):
        return _File(path, b"")


def _first(kinds: Iterable[_Kind], file: _File) -> str | None:
    found = next((kind for kind in kinds if kind.test(file)), None)
    return f"{file.path} is {found.what}. {found.remedy}" if found else None


def name_stand_in(path: Path) -> str | None:
    """A message, if the file is a pointer, a shortcut or the like in a recording's place."""
    return _first(_STAND_INS, _look_at(path))


def name_format(path: Path) -> str | None:
    """A message, if the file or folder is of a known kind that is not read."""
    return _first((*_STAND_INS, *_FORMATS), _look_at(path))


def name_binary(path: Path) -> str | None:
    """A message for a file that no reader knows, if it is neither text nor a workbook."""
    file = _look_at(path)
    if not file.is_binary or file.start.startswith(_ZIP):
        return None
    if not file.start.strip(b"\0"):
        return f"{path} begins with nothing but zeros, as after a failed copy. Copy it again."
    maker = re.search(_MAKERS, file.start.decode("latin-1"), re.IGNORECASE)
    whose = f" It names {maker[0]}." if maker else ""
    return f"{path} is a binary file in a format that dadta does not read.{whose} {_EXPORT}"
