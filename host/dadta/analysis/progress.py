"""A subject's report over many sessions."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from dadta.analysis.behaviour import Behaviour
from dadta.analysis.pages import Report
from dadta.analysis.plots import behaviour as behaviour_plots
from dadta.analysis.plots.drawing import BLUE, GREY, Plot, finish, new_axes, plain, stamp
from dadta.analysis.practice import practice_of
from dadta.analysis.summary import describe_source
from dadta.decode.scores import score
from dadta.errors import DadtaError
from dadta.record.history import PastBlock, blocks_of, read_sessions
from dadta.record.reader import Record
from dadta.record.result import Result, last_of_each_question, share_correct


@dataclass(frozen=True)
class _Row:
    day: date
    title: str
    trials: int
    correct: float
    record: str
    chance_limit: float | None = None  # with one, `correct` is a balanced accuracy


def _row(block: PastBlock, title: str, counted: Sequence[Result]) -> _Row:
    cued = [result for result in counted if result.cue and result.decision]
    truth, shown = [str(r.cue) for r in cued], [str(r.shown_decision) for r in cued]
    if len(block.cues) > 1 and (found := score(truth, shown, block.cues)):
        accuracy, limit = found.balanced_accuracy, found.chance_limit
        return _Row(block.day, title, found.trials, accuracy, block.path.name, limit)
    return _Row(block.day, title, len(counted), share_correct(counted), block.path.name)


def _curve(rows: Sequence[_Row]) -> Plot | None:
    if not rows:
        return None
    figure, (item,) = new_axes(height=3.4)
    starts = [n for n, row in enumerate(rows) if not n or row.title != rows[n - 1].title]
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        shares = [100 * row.correct for row in rows[start:end]]
        item.plot(np.arange(start, end) + 1, shares, "o-", color=BLUE, markersize=4)
        item.axvline(start + 0.5, color=GREY, linewidth=0.5)
        item.annotate(
            plain(rows[start].title),
            (start + 0.5, 0),
            (3, 4),
            textcoords="offset points",
            rotation=90,
            size=9,
        )
    item.set(xlabel="Block", ylabel="Correct (%)", ylim=(0, 103), xlim=(0.5, len(rows) + 0.5))
    item.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    caption = "The learning curve, stage by stage. Correction trials are left out."
    if limits := [(n, 100 * row.chance_limit) for n, row in enumerate(rows, 1) if row.chance_limit]:
        item.plot(*np.transpose(limits), "_", color=GREY, markersize=16)
        caption += " A decoder's accuracy is balanced, and a grey dash is its chance limit."
    return finish(figure, "Learning curve", caption)


def progress_report(paths: Sequence[Path]) -> Report:
    """Trials are pooled by stage, or by protocol where there is none. The latest comes first."""
    sessions, origins = read_sessions(paths), set()
    for path in paths:
        with Record(path) as record:
            origins.add(describe_source(record))
            rig = record.header.rig
    whose = {(s.listing.key, s.listing.provenance.kind): s.listing.subject for s in sessions}
    if len(whose) > 1:
        names = sorted(n if kind == "real" else f"{n} ({kind})" for (_, kind), n in whose.items())
        raise DadtaError(f"The records are of {' and '.join(names)}. Give those of one subject.")
    rows: list[_Row] = []
    pooled: dict[str, list[Result]] = {}
    blocks = blocks_of(sessions)
    for block in blocks:
        title = block.stage or block.protocol
        if counted := [result for result in block.results if result.counts]:
            rows.append(_row(block, title, counted))
            pooled.setdefault(title, []).extend(counted)
    behaviours = [Behaviour(title, results, rig) for title, results in pooled.items()]
    sections = [(behaviour, behaviour_plots.of_trials(behaviour)) for behaviour in behaviours[::-1]]
    curve = _curve(rows)
    practice = practice_of({kind for _, kind in whose})
    transcripts = [(block, last_of_each_question(block.results)) for block in blocks]
    values = {
        "stem": f"{sessions[-1].listing.subject}-progress",
        "practice": practice,
        "asked": [(block, len(lines), lines[-1][1]) for block, lines in transcripts if lines],
        "bedside": any(block.window_s or lines for block, lines in transcripts),
        "subject": sessions[-1].listing.subject,
        "origins": sorted(origins),
        "sessions": sessions,
        "rewards": sum(given.rewards for session in sessions for given in session.given.values()),
        "rows": rows,
        "curve": curve,
        "sections": sections,
    }
    plots = [curve, *(plot for _, some in sections for plot in some)]
    return Report("progress.html", values, stamp(plots, practice), behaviours)
