"""A session as BIDS: its behaviour, and any NIRS and EEG."""

import json
import re
import unicodedata
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zlib import crc32

from dadta import __version__
from dadta.analysis.summary import describe_source
from dadta.exports.bids_eeg import EVENTS_SIDECAR, eeg_files, eeg_sidecar
from dadta.exports.caveats import caveats
from dadta.exports.eeg import SessionEeg, eeg_events
from dadta.exports.event_names import written_name
from dadta.exports.sensors import as_physio
from dadta.exports.signals import Signals, signals_of
from dadta.exports.snirf import as_snirf
from dadta.exports.tables import Rows, meaning, trial_rows
from dadta.files import read_text
from dadta.record.reader import Record
from dadta.record.rows import BlockRow
from dadta.record.sensors import read_traces
from dadta.tabulate import as_tsv

_README = "Sessions exported by dadta. Each sidecar says whether it was simulated.\n"
_TYPES = {
    "light": "NIRSCWAMPLITUDE",
    "density": "NIRSCWOPTICALDENSITY",
    "hbo": "NIRSCWHBO",
    "hbr": "NIRSCWHBR",
}


def _label(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))[:40]


def _subject(name: str, root: Path) -> str:
    """Names that differ only in what BIDS forbids stay two subjects; in letter case, one."""
    label = f"sub-{_label(name)}"
    if _label(name) != name:
        label += f"x{crc32(name.casefold().encode()):08x}"
    return next((p.name for p in root.glob("sub-*") if p.name.lower() == label.lower()), label)


def _json(values: object) -> str:
    return json.dumps(values, indent=2, ensure_ascii=False) + "\n"


def _nirs_files(signals: Signals, about: dict[str, object]) -> dict[str, str | bytes]:
    """By the end of each name. Those that start with / belong to the session, not to the task."""
    recording, montage = signals.recording, signals.recording.montage
    channels: Rows = [
        {
            "name": signals.channel_name(channel),
            "type": _TYPES[channel.measure],
            "source": f"S{channel.source}",
            "detector": f"D{channel.detector}",
            "wavelength_nominal": montage.nominal_nm(channel),
            "units": signals.unit if channel.measure in ("hbo", "hbr") else None,
        }
        for channel in montage.channels
    ]
    sources, detectors = (
        sorted({getattr(c, end) for c in montage.channels}) for end in ("source", "detector")
    )
    optodes: Rows = [
        {"name": f"{role[0].upper()}{number}", "type": role}
        | dict(zip("xyz", places.get(number, (None,) * 3), strict=True))
        for role, numbers, places in (
            ("source", sources, montage.sources_mm),
            ("detector", detectors, montage.detectors_mm),
        )
        for number in numbers
    ]
    if any(row["x"] is None for row in optodes):  # BIDS then requires these
        optodes = [{**row, **{f"template_{axis}": None for axis in "xyz"}} for row in optodes]
    sidecar = {
        "SamplingFrequency": recording.rate_hz,
        "RecordingDuration": recording.duration_s,
        "NIRSChannelCount": len(channels),
        "NIRSSourceOptodeCount": len(sources),
        "NIRSDetectorOptodeCount": len(detectors),
    }
    space = {
        "NIRSCoordinateSystem": "Other",
        "NIRSCoordinateUnits": "mm",
        "NIRSCoordinateSystemDescription": "As the instrument or the montage file gave them.",
    }
    files: dict[str, str | bytes] = {
        "nirs.snirf": as_snirf(signals),
        "nirs.json": _json(about | sidecar),
        "channels.tsv": as_tsv(channels),
        "/optodes.tsv": as_tsv(optodes),
        "/coordsystem.json": _json(space),
    }
    if signals.annotations:
        keys = ["onset", "duration", "trial_type"]
        if any(note.found_late for note in signals.annotations):
            keys.append("found_late")
            files["events.json"] = _json({"found_late": {"Description": meaning("found_late")}})
        notes = (note._replace(name=written_name(note.name)) for note in signals.annotations)
        rows = [dict(zip(keys, note, strict=False)) for note in notes]
        files["events.tsv"] = as_tsv(rows)
    return files


def _eeg_started(record: Record, eeg: SessionEeg) -> datetime:
    return record.started + timedelta(seconds=float(eeg.session_s(0)) - record.first_host_us / 1e6)


def _eeg_files(
    record: Record, eeg: SessionEeg, stem: str, about: dict[str, object], warnings: list[str]
) -> Mapping[str, str | bytes]:
    """By the end of each name."""
    events, warnings = eeg_events(record, eeg), [*warnings, *eeg.warnings]
    sidecar = about | {"TaskDescription": f"{about['TaskDescription']} {eeg.description}"}
    sidecar |= eeg_sidecar(eeg) | ({"Warnings": warnings} if warnings else {})
    return {
        **eeg_files(eeg, events, stem, _eeg_started(record, eeg)),
        "eeg.json": _json(sidecar),
        **({"events.json": _json(EVENTS_SIDECAR)} if events else {}),
    }


def _scans(starts: Mapping[str, datetime]) -> str:
    """When each recording began. Its events count from then."""
    return as_tsv(
        {"filename": name, "acq_time": f"{at.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%f}Z"}
        for name, at in starts.items()
    )


def bids_files(
    record: Record, root: Path, eeg: SessionEeg | None
) -> tuple[dict[Path, str | bytes], dict[Path, str]]:
    """The session's own files; and those of the data set that must be made or added to."""
    protocols = [block.protocol for block in record.read(BlockRow)]
    subject = _subject(record.header.subject, root)
    session = f"ses-{record.started:%Y%m%dT%H%M%S}"
    task = _label("".join(dict.fromkeys(name.title() for name in protocols))) or "none"
    folder, stem = root / subject / session, f"{subject}_{session}"
    about: dict[str, object] = {"TaskName": task, "TaskDescription": describe_source(record)}
    signals = signals_of(record) if record.count_samples() else None
    if warnings := caveats(record):
        about["Warnings"] = warnings
    files: dict[Path, str | bytes] = {}
    if rows := trial_rows(record):
        columns = {column: {"Description": meaning(column)} for column in rows[0]}
        files[folder / "beh" / f"{stem}_task-{task}_beh.tsv"] = as_tsv(rows)
        files[folder / "beh" / f"{stem}_task-{task}_beh.json"] = _json(about | columns)
    traces = read_traces(record)
    labels = [_label(trace.name) for trace in traces]
    for number, (label, trace) in enumerate(zip(labels, traces, strict=True), 1):
        label = label if label and labels.count(label) == 1 else f"{label}{number}"
        start, (table, sidecar) = f"{stem}_task-{task}_recording-{label}", as_physio(trace)
        files[folder / "beh" / f"{start}_physio.tsv.gz"] = table
        files[folder / "beh" / f"{start}_physio.json"] = _json(about | sidecar)
    if signals:
        for end, content in _nirs_files(signals, about).items():
            start = stem if end.startswith("/") else f"{stem}_task-{task}"
            files[folder / "nirs" / f"{start}_{end.lstrip('/')}"] = content
    if eeg:
        start = f"{stem}_task-{task}"
        for end, content in _eeg_files(record, eeg, start, about, warnings).items():
            files[folder / "eeg" / f"{start}_{end}"] = content
        starts = {f"eeg/{start}_eeg.vhdr": _eeg_started(record, eeg)}
        starts |= {f"nirs/{start}_nirs.snirf": signals.started} if signals else {}
        files[folder / f"{stem}_scans.tsv"] = _scans(starts)

    description = {
        "Name": root.resolve().name,
        "BIDSVersion": "1.9.0",
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "dadta", "Version": __version__}],
    }
    shared, people = {}, root / "participants.tsv"
    for name, text in (("dataset_description.json", _json(description)), ("README", _README)):
        if not any(root.glob(f"{name}*")):
            shared[root / name] = text
    lines = read_text(people).rstrip("\n").split("\n") if people.exists() else ["participant_id"]
    if subject not in (line.split("\t")[0] for line in lines):
        shared[people] = "\n".join([*lines, subject + "\tn/a" * lines[0].count("\t")]) + "\n"
    return files, shared
