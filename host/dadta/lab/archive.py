"""Past records for the operator's page: their list, reports and exports."""

import io
import tempfile
import zipfile
from pathlib import Path

from dadta.lab.subjects.jobs import job_of
from dadta.record.folder import RecordFolder
from dadta.record.history import Listing
from dadta.record.names import is_named_for, records_in, subject_key
from dadta.record.outline import Outline

_LISTED = 300  # of a whole folder


def _describe(listing: Listing, outline: Outline) -> dict[str, object]:
    return {
        "file": listing.path.name,
        "subject": listing.subject,
        "kind": listing.provenance.kind,
        "started": f"{listing.started:%Y-%m-%d %H:%M}",
        "board": outline.board_kind,
        "ran": ", ".join(outline.protocols),
        "ending": outline.ending,
        "trials": outline.finished_trials,
        "nirs": outline.has_nirs,
        "job": job_of(outline),
    }


def _changed_s(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:  # it has just been moved away
        return 0


def list_records(folder: Path, name: str | None = None) -> list[dict[str, object]]:
    """A row for each of the latest records in a folder, or for all of one subject's."""
    records = RecordFolder(folder)
    listings = {x.path: x for x in records.with_copies if not name or x.key == subject_key(name)}
    damaged = [path for path in records.unreadable if not name or is_named_for(path, name)]
    paths = sorted([*listings, *damaged], key=lambda path: (-_changed_s(path), path.name))
    paths = paths if name else paths[:_LISTED]
    outlines = records.outlines([listings[path] for path in paths if path in listings])
    return [
        _describe(listings[path], outlines[path])
        if path in outlines
        else {"file": path.name, "error": records.unreadable[path]}
        for path in paths
    ]


def find_record(folder: Path, name: str) -> Path | None:
    """The folder's record that has this file name, if there is one."""
    return next((path for path in records_in(folder) if path.name == name), None)


def render(path: Path, form: str) -> bytes:
    """The report's page, or an export as a zip file."""
    from dadta.analysis.report import write_report
    from dadta.exports.files import export_record

    with tempfile.TemporaryDirectory() as name:
        folder, packed = Path(name) / path.stem, io.BytesIO()
        if form == "report":
            return write_report([path], folder / "report.html")[0].read_bytes()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in export_record(path, form, folder):
                archive.write(file, file.relative_to(name))
        return packed.getvalue()
