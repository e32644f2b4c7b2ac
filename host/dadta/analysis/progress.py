"""A subject's report over many sessions."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from dadta.analysis.behaviour import Behaviour
from dadta.analysis.pages import render
from dadta.analysis.plots import behaviour as behaviour_plots
from dadta.analysis.plots.drawing import BLUE, GREY, Plot, finish, new_axes, plain
from dadta.analysis.summary import provenance
from dadta.errors import DadtaError
from dadta.record.reader import Record
from dadta.record.result import Result, share_correct
from dadta.record.subjects import in_order


@dataclass(frozen=True)
class _Row:
    day: date
    title: str
    trials: int
    correct: float
    record: str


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
    item.xaxis.set_major_locator(MaxNLocator(integer=True))
    return finish(figure, "The learning curve, stage by stage. Correction trials are left out.")


def render_progress(paths: Sequence[Path]) -> tuple[str, list[Behaviour]]:
    """Trials are pooled by stage, or by protocol where there is none."""
    sessions, origins = in_order(paths), set()
    for path in paths:
        with Record(path) as record:
            origins.add(provenance(record))
            rig = record.meta["rig"]
    if len({(session.subject.casefold(), session.simulated) for session in sessions}) > 1:
        names = sorted(
            {session.subject + " (simulated)" * session.simulated for session in sessions}
        )
        raise DadtaError(f"The records are of {' and '.join(names)}. Give those of one subject.")
    rows: list[_Row] = []
    pooled: dict[str, list[Result]] = {}
    for session in sessions:
        for block in session.blocks:
            title = block.stage or block.protocol
            if counted := [result for result in block.results if result.counts]:
                rows.append(
                    _Row(block.day, title, len(counted), share_correct(counted), session.path.name)
                )
                pooled.setdefault(title, []).extend(counted)
    behaviours = [Behaviour(title, results, rig) for title, results in pooled.items()]
    page = render(
        "progress.html",
        subject=sessions[-1].subject,
        origins=sorted(origins),
        sessions=sessions,
        rows=rows,
        curve=_curve(rows),
        sections=[(behaviour, behaviour_plots.of_trials(behaviour)) for behaviour in behaviours],
    )
    return page, behaviours
