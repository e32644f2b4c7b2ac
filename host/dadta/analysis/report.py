"""The report of one session, or of a subject's progress over many."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from dadta.analysis.behaviour import Behaviour
from dadta.analysis.forms import form_scores
from dadta.analysis.pages import render
from dadta.analysis.plots import behaviour as behaviour_plots
from dadta.analysis.plots import drawing as plots
from dadta.analysis.progress import render_progress
from dadta.analysis.summary import BlockSummary, describe_amounts, provenance, summarise_blocks
from dadta.files import create_beside, write_new
from dadta.nirs.readers import from_record
from dadta.nirs.recording import Recording
from dadta.nirs.signals import describe_faults
from dadta.record.reader import Record

_USUAL_WINDOW_S = 10


def _block_plots(block: BlockSummary, recording: Recording | None) -> list[plots.Plot]:
    found = [plots.running_accuracy(block), plots.latencies(block.finished)]
    if recording:
        window_s = (block.model or block.settings).get("window_s", _USUAL_WINDOW_S)
        found.append(plots.responses(recording, block.finished, window_s))
    return [plot for plot in found if plot]


def _health(record: Record) -> dict[str, str]:
    (row,) = record.rows(
        "SELECT max(missed_ticks), max(latest_tick_us), max(clock_error_us), max(bad_frames), "
        "max(resends), min(free_heap_bytes) FROM health"
    )
    health = {
        "Events": f"{record.value('SELECT count(*) FROM events'):,}",
        "Gaps in the events": str(record.gaps),
        "Events known to be lost": str(record.events_lost),
    }
    if row[0] is not None:
        drift_ppm = record.value("SELECT drift_ppm FROM health ORDER BY host_us DESC")
        health |= {
            "Damaged frames; resends": f"{row[3]}; {row[4]}",
            "Missed ticks": str(row[0]),
            "Clock mapping, worst error": f"{row[2]} µs",
            "Board's clock against the host's": f"{drift_ppm:+.1f} ppm",
        }
        if record.meta["board_kind"] != "virtual":  # which takes no time, and has a PC's memory
            health["Latest tick"] = f"{row[1]} µs"
            health["Least free heap"] = f"{row[5] / 1000:.0f} kB"
    return health


def _render_session(record: Record) -> tuple[str, list[Behaviour]]:
    recording = from_record(record) if record.count_samples() else None
    blocks, rig = summarise_blocks(record), record.meta["rig"]
    behaviours = [Behaviour(block.stage or block.protocol, block.results, rig) for block in blocks]
    sections = []
    for block, behaviour in zip(blocks, behaviours, strict=True):
        shown = _block_plots(block, recording)
        if behaviour.responses:
            shown += behaviour_plots.of_block(record, block, behaviour)
        sections.append((block, behaviour, shown))
    page = render(
        "session.html",
        name=record.path.name,
        meta=record.meta,
        provenance=provenance(record),
        minutes=record.last_host_us / 60e6,
        rewards=record.rewards,
        amounts=describe_amounts(record),
        presses=record.presses,
        blocks=sections,
        forms=lambda results: {name: f"{v:.3g}" for name, v in form_scores(results).items()},
        trace=plots.trace(recording) if recording else None,
        faults=describe_faults(recording) if recording else [],
        notes=record.rows("SELECT * FROM notes"),
        actions=[
            dict(row, detail=json.loads(row["detail"]))
            for row in record.rows("SELECT * FROM actions")
        ],
        health=_health(record),
    )
    return page, behaviours


def write_report(
    paths: Sequence[Path], out: Path | None = None, *, replace: bool = False
) -> tuple[Path, list[dict[str, object]]]:
    """Returns where it went, by default beside the last record, and its detection figures."""
    if len(paths) == 1:
        with Record(paths[0]) as record:
            page, behaviours = _render_session(record)
    else:
        page, behaviours = render_progress(paths)
    if out is None:
        out = paths[-1].with_name(f"{paths[-1].stem}{'-progress' * (len(paths) > 1)}.html")
        if not replace:
            out, replace = create_beside(out), True
    write_new(out, page, replace=replace, spare=paths)
    return out, [{"of": b.title, **asdict(row)} for b in behaviours for row in b.detection]
