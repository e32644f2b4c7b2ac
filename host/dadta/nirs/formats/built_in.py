"""The readers that come with dadta. Each knows its files by their content before their names."""

from dataclasses import replace
from pathlib import Path

from dadta.files import open_text
from dadta.nirs.formats import boxy, fif
from dadta.nirs.formats.cobi.reader import is_cobi, read_cobi
from dadta.nirs.formats.hitachi.files import is_hitachi
from dadta.nirs.formats.hitachi.reader import read_hitachi
from dadta.nirs.formats.nirx import files as nirx_files
from dadta.nirs.formats.nirx.reader import read_nirx
from dadta.nirs.formats.oxysoft.reader import read_oxysoft
from dadta.nirs.formats.oxysoft.rows import is_oxysoft
from dadta.nirs.formats.reader import Reader
from dadta.nirs.formats.record import from_record
from dadta.nirs.formats.shimadzu import is_shimadzu, read_shimadzu
from dadta.nirs.formats.table import read_recording_table
from dadta.nirs.formats.xdf.file import is_xdf
from dadta.nirs.formats.xdf.reader import read_xdf
from dadta.nirs.montage_file import Hints
from dadta.nirs.plausibility import is_micromolar
from dadta.nirs.recording import Recording
from dadta.record.database import SIGNATURE, SUFFIX
from dadta.record.reader import Record

_HDF5, _MATLAB = b"\x89HDF", b"MATLAB"


def _is(signature: bytes, suffix: str, path: Path, start: bytes) -> bool:
    """By its signature; or by its name, unless it has another format's signature."""
    known = start.startswith((_HDF5, _MATLAB, SIGNATURE))
    return start.startswith(signature) or (path.suffix.lower() == suffix and not known)


def _read_record(path: Path, hints: Hints) -> Recording:
    with Record(path) as record:
        recording = from_record(record)
    if is_micromolar(recording.montage, recording.samples):
        return recording
    # A record of dadta 0.1 does not say that its unit was assumed.
    return replace(recording, montage=recording.montage.model_copy(update={"unit_assumed": True}))


def _read_snirf(path: Path, hints: Hints) -> Recording:
    from dadta.nirs.formats.snirf.reader import read_snirf  # h5py is slow to import

    return read_snirf(path, hints)


def _read_homer(path: Path, hints: Hints) -> Recording:
    from dadta.nirs.formats.homer import read_homer  # and so is SciPy

    return read_homer(path, hints)


def _is_boxy(path: Path, start: bytes) -> bool:
    if not start:
        return False
    with open_text(path) as text:
        return boxy.SIGNATURE in text.read(200)


RECORD = Reader(lambda _, start: start.startswith(SIGNATURE), _read_record, (SUFFIX,))
SNIRF = Reader(lambda path, start: _is(_HDF5, ".snirf", path, start), _read_snirf, (".snirf",))
HOMER = Reader(lambda path, start: _is(_MATLAB, ".nirs", path, start), _read_homer, (".nirs",))
HITACHI = Reader(is_hitachi, read_hitachi)
SHIMADZU = Reader(is_shimadzu, read_shimadzu)
COBI = Reader(is_cobi, read_cobi, (".nir",))
BOXY = Reader(_is_boxy, boxy.read_boxy)
NIRX = Reader(nirx_files.is_nirx, read_nirx, nirx_files.SUFFIXES)
FIF = Reader(fif.is_fif, lambda path, _: fif.read_fif(path), (fif.SUFFIX,))
OXYSOFT = Reader(is_oxysoft, read_oxysoft)
XDF = Reader(lambda _, start: is_xdf(start), read_xdf, (".xdf", ".xdfz"))
TABLE = Reader(lambda _, start: bool(start), read_recording_table, last_resort=True)
