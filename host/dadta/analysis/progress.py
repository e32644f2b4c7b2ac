"""A subject's report over many sessions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from dadta.analysis.accuracy import accuracy
from dadta.analysis.behaviour import Layout
from dadta.analysis.pages import Report
from dadta.analysis.plots import behaviour as behaviour_plots
from dadta.analysis.plots.drawing import BLUE, GREY, ORANGE, Plot, finish, new_axes, plain, stamp
from dadta.analysis.pooling import pool_blocks
from dadta.analysis.practice import practice_of
from dadta.analysis.summary import describe_source
from dadta.decode.scores import score
from dadta.errors import DadtaError
from dadta.record.history import PastBlock, blocks_of, read_sessions
from dadta.record.reader import Record
from dadta.record.result import last_of_each_question


@dataclass(frozen=True)
class _Row:
    day: date
    title: str
    trials: int
    correct: float | None  # None if the task has no right answer
    record: str
    chance_limit: float | None = None  # with one, `correct` is a balanced accuracy
    by_guessing: float | None = None  # the share correct, for one who pressed any panel at random


def _by_guessing(block: PastBlock, rig: Mapping[str, Any]) -> float | None:
    """In shaping this falls from stage to stage, so the same score means more."""
    lit = [result.conditions.get("lit") for result in block.results if result.counts]
    panels = block.settings.get("panels") or Layout.of(rig).places
    if block.protocol == "shaping" and panels and None not in lit:
        return float(np.mean(np.array(lit, float))) / len(panels)
    return None


def _row(block: PastBlock, rig: Mapping[str, Any]) -> _Row:
    title, name = block.stage or block.protocol, block.path.name
    cued = [result for result in block.results if result.counts and result.cue and result.decision]
    truth, shown = [str(r.cue) for r in cued], [str(r.shown_decision) for r in cued]
    if len(block.cues) > 1 and (found := score(truth, shown, block.cues)):
        return _Row(
            block.day, title, found.trials, found.balanced_accuracy, name, found.chance_limit
        )
    share = accuracy(block.protocol, block.results)
    return _Row(block.day, title, len(block.scores), share, name, None, _by_guessing(block, rig))


def _curve(rows: Sequence[_Row]) -> Plot | None:
    if not (rows := [row for row in rows if row.correct is not None]):
        return None
    figure, (item,) = new_axes(height=3.4)
    starts = [n for n, row in enumerate(rows) if not n or row.title != rows[n - 1].title]
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        shares = [100 * (row.correct or 0) for row in rows[start:end]]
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
    if guesses := [(n, 100 * row.by_guessing) for n, row in enumerate(rows, 1) if row.by_guessing]:
        item.plot(*np.transpose(guesses), "_", color=ORANGE, markersize=12, markeredgewidth=2)
        caption += " An orange dash is what pressing any panel at random would score."
    return finish(figure, "Learning curve", caption)


def progress_report(paths: Sequence[Path]) -> Report:
    """Trials are pooled by stage, or by protocol where there is none. The latest comes first.

    If that is a detection task, its ROC curves lead the report. Otherwise the learning curve does.
    """
    sessions, origins, rigs = read_sessions(paths), set(), {}
    for path in paths:
        with Record(path) as record:
            origins.add(describe_source(record))
            rigs[path] = record.header.rig
    whose = {(s.listing.key, s.listing.provenance.kind): s.listing.subject for s in sessions}
    if len(whose) > 1:
        names = sorted(n if kind == "real" else f"{n} ({kind})" for (_, kind), n in whose.items())
        raise DadtaError(f"The records are of {' and '.join(names)}. Give those of one subject.")
    blocks = blocks_of(sessions)
    rows = [_row(block, rigs[block.path]) for block in blocks if block.scores]
    pools = pool_blocks(blocks, rigs)
    sections = [(pool, behaviour_plots.of_trials(pool.behaviour)) for pool in pools]
    leading = [sections[0][1].pop(0)] if pools and pools[0].behaviour.detection else []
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
        "leading": leading,
        "sections": sections,
    }
    plots = [*leading, curve, *(plot for _, some in sections for plot in some)]
    behaviours = [pool.behaviour for pool in reversed(pools)]
    return Report("progress.html", values, stamp(plots, practice), behaviours)
