"""Past records for the operator's page: their list, reports and exports."""

import io
import tempfile
import zipfile
from pathlib import Path

from dadta.analysis.report import write_report
from dadta.errors import DadtaError
from dadta.exports.files import export_record
from dadta.record.names import records_in
from dadta.record.reader import Record
from dadta.record.rows import BlockRow

_LISTED = 300


def _describe(path: Path) -> dict[str, object]:
    try:
        with Record(path) as record:
            header, blocks = record.header, record.read(BlockRow)
            return {
                "file": path.name,
                "subject": header.subject,
                "kind": header.provenance.kind,
                "started": f"{header.started:%Y-%m-%d %H:%M}",
                "board": header.board_kind,
                "ran": ", ".join(dict.fromkeys(block.protocol for block in blocks)),
                "ending": blocks[-1].ending if blocks else None,
                "trials": record.finished_trials,
                "nirs": bool(record.count_samples()),
            }
    except DadtaError as error:
        return {"file": path.name, "error": str(error)}


def list_records(folder: Path) -> list[dict[str, object]]:
    """A row for each of the latest records in a folder."""
    latest = sorted(records_in(folder), key=lambda path: -path.stat().st_mtime)[:_LISTED]
    return list(map(_describe, latest))


def render(path: Path, form: str) -> bytes:
    """The report's page, or an export as a zip file."""
    with tempfile.TemporaryDirectory() as name:
        folder, packed = Path(name) / path.stem, io.BytesIO()
        if form == "report":
            return write_report([path], folder / "report.html")[0].read_bytes()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in export_record(path, form, folder):
                archive.write(file, file.relative_to(name))
        return packed.getvalue()
