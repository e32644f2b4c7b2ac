"""A study's report and its tables."""

import itertools
from collections.abc import Sequence
from dataclasses import asdict
from statistics import fmean, stdev

import numpy as np
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from dadta.analysis.pages import render
from dadta.analysis.plots.decoding import chosen
from dadta.analysis.plots.drawing import (
    BLUE,
    GREY,
    ORANGE,
    PALETTE,
    Plot,
    finish,
    new_axes,
    plain,
    stamp,
)
from dadta.analysis.practice import practice_of
from dadta.analysis.study.scores import ACCURACY, Scores, describe_session
from dadta.analysis.study.statistics import Finding, by_condition, by_person, groups_of
from dadta.printing import WARNING
from dadta.tabulate import Rows

_USEFUL_PERCENT = 70


def summaries(scores: Scores) -> list[dict[str, object]]:
    """The mean and standard deviation over people, for each measure and condition."""
    rows: list[dict[str, object]] = []
    for measure in scores.measures:
        for condition, values in by_condition(scores.values, measure).items():
            means = list(by_person(values).values())
            spread = stdev(means) if len(means) > 1 else None
            rows.append(
                {
                    "measure": measure,
                    "condition": condition,
                    "people": len(means),
                    "mean": fmean(means),
                    "sd": spread,
                }
            )
    return rows


def missing_sessions(scores: Scores) -> list[str]:
    """A note for each person who lacks a session that someone else had."""
    notes = []
    for condition, values in by_condition(scores.values, ACCURACY).items():
        sessions = {value.session for value in values}
        for person in by_person(values):
            if lacking := sorted(sessions - {v.session for v in values if v.person == person}):
                which = describe_session(", ".join(map(str, lacking)), condition)
                notes.append(f"{person} lacks {which}.")
    return notes


def _learning(scores: Scores) -> Plot | None:
    conditions = by_condition(scores.values, ACCURACY)
    if len({value.session for values in conditions.values() for value in values}) < 2:
        return None
    figure, (item,) = new_axes(height=3.6)
    for (name, values), colour in zip(conditions.items(), itertools.cycle(PALETTE)):
        for person in by_person(values):
            own = sorted((v.session, v.value) for v in values if v.person == person)
            item.plot(*np.transpose(own), ".-", color=colour, alpha=0.25, linewidth=0.8)
        sessions = sorted({value.session for value in values})
        means = [fmean(v.value for v in values if v.session == session) for session in sessions]
        item.plot(sessions, means, "o-", color=colour, linewidth=2.2, label=plain(name or "Mean"))
        limits = [(v.session, v.chance_limit) for v in values if v.chance_limit]
        if limits:
            item.plot(
                *np.transpose(sorted(dict(sorted(limits)).items())), "_", color=GREY, markersize=16
            )
    item.set(xlabel="Session", ylabel="Accuracy (%)", ylim=(None, 103))
    item.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(frameon=False, loc="outside upper center", ncols=3)
    return finish(
        figure,
        "Learning curves",
        "Learning curves: each person, and their mean. A grey dash is the chance limit.",
    )


def _boxes(scores: Scores, trait: str | None) -> Plot | None:
    boxes = []
    for name, values in by_condition(scores.values, ACCURACY).items():
        means = by_person(values)
        limit = max((value.chance_limit or 0 for value in values), default=0)
        groups = groups_of(scores.traits[trait], means) if trait else {"": list(means.values())}
        boxes += [(f"{name}\n{level}".strip(), some, limit) for level, some in groups.items()]
    if not boxes:
        return None
    figure, (item,) = new_axes(height=3.6)
    item.boxplot([some for _, some, _ in boxes], showfliers=False, medianprops={"color": ORANGE})
    for place, (_, some, limit) in enumerate(boxes, 1):
        item.plot(place + np.linspace(-0.08, 0.08, len(some)), some, ".", color=BLUE)
        if limit:
            item.plot([place - 0.4, place + 0.4], [limit] * 2, "--", color=GREY)
    item.axhline(_USEFUL_PERCENT, color=GREY, linestyle=":", linewidth=0.8)
    item.set_xticks(
        range(1, len(boxes) + 1), [plain(name).replace(" (", "\n(") for name, _, _ in boxes], size=9
    )
    item.set(ylabel="Accuracy (%)", ylim=(None, 103))
    return finish(
        figure,
        f"Accuracy by {trait or 'condition'}",
        f"Each person's mean accuracy{f', by {trait}' if trait else ''}. Dashes are one session's "
        f"chance limit, where it is known; the dotted line is {_USEFUL_PERCENT}%, the usual "
        "threshold for useful control.",
    )


def _hinton(scores: Scores) -> Plot | None:
    tasks = sorted({task for theirs in scores.ws.values() for task in theirs})
    if not tasks:
        return None
    figure, (item,) = new_axes(height=1.6 + 0.5 * len(scores.ws))
    top = max(abs(value) for theirs in scores.ws.values() for value in theirs.values()) or 1
    for row, theirs in enumerate(scores.ws.values()):
        for task, value in theirs.items():
            side = 0.9 * (abs(value) / top) ** 0.5
            corner = tasks.index(task) - side / 2, row - side / 2
            item.add_patch(Rectangle(corner, side, side, color=ORANGE if value > 0 else BLUE))
    item.set_xticks(range(len(tasks)), map(plain, tasks), rotation=35, ha="right")
    item.set_yticks(range(len(scores.ws)), map(plain, scores.ws))
    item.set(xlim=(-0.6, len(tasks) - 0.4), ylim=(len(scores.ws) - 0.4, -0.6), aspect=1)
    return finish(
        figure,
        "WS-scores",
        f"WS-scores, by area: orange rises and blue falls. The largest is {top:.2f}.",
    )


def render_study(
    scores: Scores, findings: Sequence[Finding], notes: Sequence[str], selector: str
) -> str:
    """The report's page. `selector` is the recipe whose choices of features were counted."""
    boxes = [_boxes(scores, trait) for trait in (None, *scores.traits)]
    practice = practice_of({"rehearsal" if o == "played-back" else o for o in scores.origins})
    return render(
        "study.html",
        stem="study",
        practice=practice,
        scores=scores,
        people=len({value.person for value in scores.values}),
        warnings=[note.removeprefix(WARNING) for note in notes if note.startswith(WARNING)],
        notes=[note for note in notes if not note.startswith(WARNING)],
        summaries=summaries(scores),
        accuracies=[value for value in scores.values if value.measure == ACCURACY],
        findings=findings,
        plots=stamp((_learning(scores), *boxes, _hinton(scores)), practice),
        counts=stamp([chosen(scores.chosen)], practice),
        selector=selector,
    )


def study_tables(scores: Scores, findings: Sequence[Finding]) -> dict[str, Rows]:
    """The tables that are written beside the report, by name."""
    return {
        "values": map(asdict, scores.values),
        "summaries": summaries(scores),
        "tests": map(asdict, findings),
        "ws-scores": [
            {"person": p, "task": t, "ws_score": v}
            for p, ws in scores.ws.items()
            for t, v in ws.items()
        ],
        "features": [
            {"kind": k, "name": n, "count": c}
            for k, counts in scores.chosen.items()
            for n, c in counts.items()
        ],
    }
