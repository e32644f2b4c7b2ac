"""The report of one session, or of a subject's progress over many."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dadta.analysis.around import Around
from dadta.analysis.behaviour import Behaviour
from dadta.analysis.delivered import describe_amounts
from dadta.analysis.forms import form_scores
from dadta.analysis.headline import Tile, find_headline
from dadta.analysis.pages import Report, render
from dadta.analysis.plots import behaviour as behaviour_plots
from dadta.analysis.plots import drawing as plots
from dadta.analysis.plots.around import plots_around, usual_plots
from dadta.analysis.practice import practice_of
from dadta.analysis.progress import progress_report
from dadta.analysis.session_warnings import session_warnings, timed_note
from dadta.analysis.summary import BlockSummary, describe_source, summarise_blocks
from dadta.errors import DadtaError
from dadta.files import create_beside, write_new
from dadta.nirs.formats.record import from_record
from dadta.nirs.formats.record_time import time_of
from dadta.nirs.recording import Recording
from dadta.nirs.signals import describe_faults
from dadta.printing import WARNING
from dadta.record.asked import describe_confidence
from dadta.record.reader import Record
from dadta.record.rows import ActionRow, HealthRow, NoteRow, ResumptionRow
from dadta.setting_text import as_text

_USUAL_WINDOW_S = 10


def _block_plots(
    record: Record, block: BlockSummary, behaviour: Behaviour, recording: Recording | None
) -> list[plots.Plot]:
    """A block's plots, with those that show how it went before those that show how fast."""
    found = [plots.running_accuracy(block)]
    if recording:
        found.append(plots.responses(recording, block.finished, block.window_s or _USUAL_WINDOW_S))
    if behaviour.responses or behaviour.detection:
        found += behaviour_plots.of_block(record, block, behaviour)
    return [plot for plot in (*found, plots.latencies(block.finished)) if plot]


def _reward_tiles(record: Record, blocks: Sequence[BlockSummary]) -> list[Tile]:
    """The rewards beside their ceiling; or nothing, at a bedside where none was given."""
    header = record.header
    if not record.rewards and (any(b.is_bedside for b in blocks) or (header.stream and not blocks)):
        return []
    most = round(header.own_ceiling.rewards) if record.read(ResumptionRow) else header.max_rewards
    volume = f" and {header.max_volume_ul:g} µl" if header.max_volume_ul else ""
    if header.daily_volume_ul:
        volume += f", within {header.daily_volume_ul:g} µl a day"
    return [Tile(str(record.rewards), f"rewards, of at most {most}{volume}")]


def _warnings(record: Record, recording: Recording | None) -> list[str]:
    """What may have spoilt the results. The session's other notes are not warnings."""
    signal = [*time_of(record).warnings, *describe_faults(recording)] if recording else []
    return [*session_warnings(record), *signal]


def _health(record: Record) -> dict[str, str]:
    health = {
        "Events": f"{record.count_events() + record.events_of_others:,}",
        "Gaps in the events": str(record.gaps),
        "Events known to be lost": str(record.events_lost),
    }
    if rows := record.read(HealthRow):
        damaged, resends = max(row.bad_frames for row in rows), max(row.resends for row in rows)
        health |= {
            "Damaged frames; resends": f"{damaged}; {resends}",
            "Missed ticks": str(max(row.missed_ticks for row in rows)),
            "Clock mapping, worst error": f"{max(row.clock_error_us for row in rows)} µs",
            "Board's clock against the host's": f"{rows[-1].drift_ppm:+.1f} ppm",
        }
        if record.header.board_kind != "virtual":  # which takes no time, and has a PC's memory
            health["Latest tick"] = f"{max(row.latest_tick_us for row in rows)} µs"
            health["Least free heap"] = f"{min(row.free_heap_bytes for row in rows) / 1000:.0f} kB"
    return health


def _whose(model: dict[str, Any]) -> str:
    """The names of the people whom a model learnt from."""
    names = [source["subject"] for source in model.get("sources", ()) if source["subject"]]
    return " and ".join(dict.fromkeys(names))


def _session_report(record: Record, around: Sequence[Around]) -> Report:
    recording = from_record(record) if record.count_samples() else None
    blocks, header = summarise_blocks(record), record.header
    behaviours = [
        Behaviour(block.stage or block.protocol, block.results, header.rig) for block in blocks
    ]
    headline, given = find_headline(record, blocks), _reward_tiles(record, blocks)
    leading = {block.id for block in headline.blocks}
    sections = [
        (block, behaviour, _block_plots(record, block, behaviour, recording))
        for block, behaviour in zip(blocks, behaviours, strict=True)
    ]
    sections.sort(key=lambda section: section[0].id not in leading)
    practice = practice_of({header.provenance.kind})
    trace = plots.trace(recording) if recording else None
    lined_up = [plot for each in around for plot in plots_around(record, each)] or usual_plots(
        record
    )
    notes = [note for note in record.read(NoteRow) if not note.text.startswith(WARNING)]
    began_us = min((result.started_us for block in blocks for result in block.results), default=-1)
    values = {
        "name": record.path.name,
        "meta": header.as_meta(),
        "source": describe_source(record),
        "stem": record.path.stem,
        "practice": practice,
        "headline": headline,
        "tiles": [*headline.tiles, *given, Tile(f"{record.last_host_us / 60e6:.1f}", "minutes")],
        "rewarded": bool(given),
        "amounts": describe_amounts(record),
        "warnings": _warnings(record, recording),
        "blocks": sections,
        "forms": lambda results: {name: f"{v:.3g}" for name, v in form_scores(results).items()},
        "typed": lambda settings: {name: as_text(value) for name, value in settings.items()},
        "whose": _whose,
        "sure": describe_confidence,
        "lined_up": lined_up,
        "trace": trace,
        "opening_notes": [timed_note(note) for note in notes if note.host_us <= began_us],
        "notes": [timed_note(note) for note in notes if note.host_us > began_us],
        "actions": record.read(ActionRow),
        "health": _health(record),
    }
    drawn = [*(plot for _, _, some in sections for plot in some), *lined_up, trace]
    return Report("session.html", values, plots.stamp(drawn, practice), behaviours)


def make_report(paths: Sequence[Path], around: Sequence[Around] = ()) -> Report:
    """The report of one session; or, given several, of their subject's progress."""
    if len(paths) > 1:
        if around:
            raise DadtaError("--around lines up the events of one session. Give one record.")
        return progress_report(paths)
    with Record(paths[0]) as record:
        return _session_report(record, around)


def write_report(
    paths: Sequence[Path],
    out: Path | None = None,
    *,
    replace: bool = False,
    around: Sequence[Around] = (),
) -> tuple[Path, list[dict[str, object]]]:
    """Returns where it went, by default beside the last record, and its detection figures."""
    report = make_report(paths, around)
    page = render(report.template, **report.values)
    if out is None:
        ending = "-progress.html" if len(paths) > 1 else ".html"
        out = paths[-1].with_name(paths[-1].stem + ending)
        if not replace:
            out, replace = create_beside(out), True
    write_new(out, page, replace=replace, spare=paths)
    return out, [{"of": b.title, **asdict(row)} for b in report.behaviours for row in b.detection]
