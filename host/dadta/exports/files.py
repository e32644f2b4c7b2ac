"""Writes one of a record's exports."""

from pathlib import Path

from dadta.analysis.transcript import transcript_rows
from dadta.errors import DadtaError, choices
from dadta.exports import bids, nwb, signals, snirf, tables
from dadta.exports.caveats import caveats
from dadta.exports.eeg import has_eeg, session_eeg
from dadta.exports.event_names import renaming_notes, unexported_markers
from dadta.exports.sensors import sensor_rows
from dadta.files import check_free, write_new
from dadta.printing import Say, say_nothing
from dadta.record.reader import Record
from dadta.record.sensors import read_traces
from dadta.tabulate import as_csv

FORMS = ("snirf", "bids", "csv", "nwb")
_WITH_EEG = ("bids", "nwb")
_WITH_ONE_RATE = ("snirf", "bids")


class EmptyRecordError(DadtaError):
    """A session ended before anything happened in it."""


def export_record(
    path: Path,
    form: str,
    out: Path,
    animal: nwb.Animal | None = None,
    *,
    replace: bool = False,
    say: Say = say_nothing,
) -> list[Path]:
    """Write one record in one form, and return the files. None is written if any is in the way.

    `say` is told of what the export leaves out or renames, and of faults in the NIRS's time.
    """
    if form not in FORMS:
        raise DadtaError(f"There is no export {form!r}. {choices(form, FORMS)}")
    files: dict[Path, str | bytes] = {}
    shared: dict[Path, str] = {}
    with Record(path) as record:
        eeg = session_eeg(record, say) if form in _WITH_EEG else None
        if form not in _WITH_EEG and has_eeg(record):
            remedy = "Export it with --to bids or --to nwb."
            if form == "snirf" and not record.count_samples():
                raise DadtaError(f"{path} has EEG and no NIRS, and SNIRF holds no EEG. {remedy}")
            say(f"The session's EEG is not in the {form.upper()} export. {remedy}")
        notes = [] if form == "csv" else unexported_markers(record)
        if form in _WITH_ONE_RATE:
            notes = [*signals.time_axis_notes(record), *renaming_notes(record), *notes]
        for note in notes:
            say(note)
        if form == "snirf":
            image = snirf.as_snirf(signals.signals_of(record), caveats(record))
            files[out / f"{path.stem}.snirf"] = image
        elif form == "bids":
            files, shared = bids.bids_files(record, out, eeg)
        elif form == "nwb":
            files[out / f"{path.stem}.nwb"] = nwb.as_nwb(record, animal or nwb.Animal(), eeg)
        else:
            rows = {
                "trials": tables.trial_rows(record),
                "events": tables.event_rows(record),
                "transcript": transcript_rows(record),
            }
            files = {out / f"{path.stem}-{k}.csv": as_csv(v) for k, v in rows.items() if v}
            for trace in read_traces(record):
                files[out / f"{path.stem}-sensor-{trace.name}.csv"] = as_csv(sensor_rows(trace))
            if files and (warnings := caveats(record)):
                files[out / f"{path.stem}-warnings.csv"] = as_csv({"warning": w} for w in warnings)
    if not files:
        raise EmptyRecordError(f"{path} holds no trials and no NIRS. There is nothing to export.")
    for target in files:
        check_free(target, replace=replace, spare=[path])
    for target, content in (files | shared).items():
        write_new(target, content, replace=True)
    return [*files, *shared]
