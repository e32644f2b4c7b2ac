"""A session's EEG as the files of a BIDS `eeg` folder, with its samples in BrainVision."""

import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

from dadta.analysis.fatlip.trials import SIMULATED_COMMENT
from dadta.errors import DadtaError
from dadta.exports.eeg import GAP, Event, SessionEeg
from dadta.exports.tables import Rows, meaning
from dadta.nirs.formats.shared.joins import JOIN_MARKS
from dadta.tabulate import as_tsv

_COLUMNS = {
    "trial_type": "stimulus/CATEGORY, response/INPUT, cue/CLASS, press/INPUT or reward/OUTPUT. A "
    f"response is a press too. {GAP} is a gap, whose samples are NaN. "
    f"{' and '.join(JOIN_MARKS)} mark a "
    "pause, such as before the session was resumed, for which there are no samples.",
    "sample": "The nearest sample, from 0.",
    **{name: meaning(name) for name in ("time_s", "block", "trial", "outcome", "found_late")},
}
EVENTS_SIDECAR = {name: {"Description": text} for name, text in _COLUMNS.items()}


def _one_line(text: str) -> str:
    """As it can stand unchanged both in a TSV file and in BrainVision's."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    return " ".join(printable.replace('"', "'").replace("\\", "/").split())


def _names(labels: Sequence[str]) -> list[str]:
    """Each channel's own name, which no spreadsheet takes for a formula or for nothing."""
    names: list[str] = []
    for number, label in enumerate(labels, 1):
        name = _one_line(label)
        if name in ("", "n/a") or name.startswith(("=", "+", "-", "@")):
            name = f"ch{number} {name}".strip()
        while name in names or (name != label and name in labels):
            name += f" {number}"
        names.append(name)
    return names


def _brainvision(
    eeg: SessionEeg, events: Sequence[Event], stem: str, started: datetime
) -> dict[str, bytes]:
    from pybv import write_brainvision

    marks = [
        {
            "onset": event.sample,
            "duration": event.samples or 1,
            "type": "Comment",
            "description": _one_line(event.name).replace(",", r"\1"),
        }
        for event in events
        if not event.name.startswith("press/")  # or each response would be there twice
    ]
    try:
        with tempfile.TemporaryDirectory() as folder:
            write_brainvision(
                data=eeg.volts,
                sfreq=eeg.rate_hz,
                ch_names=_names(eeg.labels),
                fname_base=f"{stem}_eeg",
                folder_out=folder,
                events=marks,
                resolution=1,
                meas_date=started.astimezone(UTC),
            )
            files = {f"eeg{path.suffix}": path.read_bytes() for path in Path(folder).iterdir()}
    except (OSError, ValueError) as error:
        raise DadtaError(f"The EEG cannot be written: {error}. Try --to nwb.") from None
    if eeg.simulated:
        files["eeg.vhdr"] += f"{SIMULATED_COMMENT}\n".encode()
    return dict(sorted(files.items()))


def eeg_sidecar(eeg: SessionEeg) -> dict[str, object]:
    """What BIDS asks about a recording. A record does not know the reference or the mains."""
    counts = Counter(row["type"] for row in eeg.channels())
    return {
        "SamplingFrequency": eeg.rate_hz,
        "RecordingDuration": eeg.count / eeg.rate_hz,
        "RecordingType": "discontinuous" if eeg.seams or eeg.gaps else "continuous",
        **dict.fromkeys(("EEGReference", "PowerLineFrequency", "SoftwareFilters"), "n/a"),
        **{f"{kind}ChannelCount": counts[kind] for kind in ("EEG", "EOG", "ECG", "EMG", "MISC")},
        "Simulated": eeg.simulated,
    }


def eeg_files(
    eeg: SessionEeg, events: Sequence[Event], stem: str, started: datetime
) -> Mapping[str, str | bytes]:
    """The samples and the tables, by the end of each name. `started` is the first sample's time."""
    channels: Rows = [
        {
            "name": name,
            "type": row["type"],
            "units": "µV",
            "description": None if name == row["label"] else f"Its label was {row['label']!r}.",
            "status": "bad" if row["fault"] else "good",
            "status_description": row["fault"],
        }
        for name, row in zip(_names(eeg.labels), eeg.channels(), strict=True)
    ]
    rows: Rows = [
        {"onset": event.sample / eeg.rate_hz, "duration": event.samples / eeg.rate_hz}
        | dict.fromkeys([*_COLUMNS, "response_time"])
        | {"trial_type": _one_line(event.name), "sample": event.sample, **event.details}
        for event in events
    ]
    tables = {"channels.tsv": as_tsv(channels)} | ({"events.tsv": as_tsv(rows)} if rows else {})
    return {**_brainvision(eeg, events, stem, started), **tables}
