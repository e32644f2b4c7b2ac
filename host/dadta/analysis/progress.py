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
from dadta.analysis.plots.drawing import BLUE, GREY, Plot, finish, new_axes, plain
from dadta.analysis.summary import describe_source
from dadta.errors import DadtaError
from dadta.record.history import blocks_of, read_sessions
from dadta.record.reader import Record
from dadta.record.result import Result, share_correct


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


def progress_report(paths: Sequence[Path]) -> Report:
    """Trials are pooled by stage, or by protocol where there is none."""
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
    for block in blocks_of(sessions):
        title = block.stage or block.protocol
        if counted := [result for result in block.results if result.counts]:
            rows.append(
                _Row(block.day, title, len(counted), share_correct(counted), block.path.name)
            )
            pooled.setdefault(title, []).extend(counted)
    behaviours = [Behaviour(title, results, rig) for title, results in pooled.items()]
    sections = [(behaviour, behaviour_plots.of_trials(behaviour)) for behaviour in behaviours]
    curve = _curve(rows)
    values = {
        "subject": sessions[-1].listing.subject,
        "origins": sorted(origins),
        "sessions": sessions,
        "rewards": sum(given.rewards for session in sessions for given in session.given.values()),
        "rows": rows,
        "curve": curve,
        "sections": sections,
    }
    plots = [curve, *(plot for _, some in sections for plot in some)]
    return Report("progress.html", values, [plot for plot in plots if plot], behaviours)
