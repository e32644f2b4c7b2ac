"""Past records for the operator's page: their list, reports and exports."""

import io
import tempfile
import zipfile
from pathlib import Path

from dadta.analysis.report import write_report
from dadta.errors import DadtaError
from dadta.exports.files import export_record
from dadta.record.reader import SUFFIX, Record

_LISTED = 300


def list_records(folder: Path) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = []
    for path in sorted(folder.glob(f"*{SUFFIX}"), key=lambda path: -path.stat().st_mtime)[:_LISTED]:
        try:
            with Record(path) as record:
                blocks = record.rows("SELECT protocol, stage, ending FROM blocks")
                rows.append(
                    {
                        "file": path.name,
                        "subject": record.meta["subject"],
                        "started": f"{record.started:%Y-%m-%d %H:%M}",
                        "board": record.meta["board_kind"],
                        "ran": ", ".join(dict.fromkeys(block["protocol"] for block in blocks)),
                        "ending": blocks[-1]["ending"] if blocks else None,
                        "trials": record.value("SELECT count(*) FROM trials WHERE finished"),
                        "nirs": bool(record.count_samples()),
                    }
                )
        except DadtaError as error:
            rows.append({"file": path.name, "error": str(error)})
    return rows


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
