"""Reads the NIRS in MNE's FIF files."""

from pathlib import Path

from dadta.errors import DadtaError
from dadta.nirs.formats.memory import MNE_TYPES, from_mne
from dadta.nirs.recording import Recording

SUFFIX = ".fif"
_SIGNATURE = b"\0\0\0\x64\0\0\0\x1f\0\0\0\x14"  # the tag that holds the file's id


def is_fif(path: Path, start: bytes) -> bool:
    """By its first tag; or, if it is compressed, by its name."""
    packed = path.name.endswith(f"{SUFFIX}.gz") and start.startswith(b"\x1f\x8b")
    return packed or start.startswith(_SIGNATURE)


def read_fif(path: Path) -> Recording:
    """Read a continuous recording, as `Recording.from_mne` takes it."""
    import mne

    try:
        raw = mne.io.read_raw_fif(path, preload=True, verbose="error")
    except Exception as error:  # MNE raises many kinds, by where the damage is
        if "No raw data" in str(error):
            raise DadtaError(
                f"{path} is a FIF file with no continuous recording in it. Save MNE's Raw, and "
                "not its epochs or averages."
            ) from None
        raise DadtaError(
            f"{path} is a FIF file that MNE cannot read as a recording ({str(error)[:200]}). "
            "Save or copy it again."
        ) from None
    if not set(raw.get_channel_types()) & set(MNE_TYPES.values()):
        raise DadtaError(
            f"{path} is a FIF file with no light, optical density, HbO or HbR. "
            "If it is EEG, give it to `dadta fatlip`."
        )
    return from_mne(raw, str(path), None, False)
