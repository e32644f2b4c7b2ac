"""FATLIP's report."""

import itertools
from collections import Counter

import numpy as np

from dadta.analysis.fatlip.analysis import Fatlip, Sorting
from dadta.analysis.fatlip.averages import ALL, Group
from dadta.analysis.fatlip.segments import STARTS_MS
from dadta.analysis.pages import render
from dadta.analysis.plots.drawing import BLUE, GREY, ORANGE, PALETTE, Plot, finish, new_axes, plain

_CHANNELS_DRAWN, _TESTS_SHOWN = 4, 40


def _waves(result: Fatlip, task: str) -> Plot:
    segments, averages = result.segments, result.averages
    sizes = np.ptp(averages.overall("stimulus"), axis=1) + np.ptp(
        averages.overall("response"), axis=1
    )
    rows = sorted(sorted(segments.brain or [0], key=lambda row: -sizes[row])[:_CHANNELS_DRAWN])
    figure, axes = new_axes(2, 0.7 + 1.5 * len(rows), len(rows))
    categories = averages.categories(task)
    for item, (row, segment) in zip(axes, itertools.product(rows, STARTS_MS), strict=True):
        lines = [*zip(categories * (len(categories) > 1), itertools.cycle(PALETTE)), (ALL, "black")]
        for category, colour in lines:
            group = Group(task, category, segment)
            label = f"{plain(category)} ({averages.counts[group]})" if item is axes[0] else None
            item.plot(
                result.times_ms(segment),
                averages.double(group)[row],
                color=colour,
                label=label,
                lw=1.2,
            )
        item.axvline(0, color=GREY, linewidth=0.5)
        item.axhline(0, color=GREY, linewidth=0.5)
        item.set(ylabel=f"{plain(segments.channels[row])} (µV)")
        if row == rows[-1]:
            item.set(xlabel=f"Milliseconds from the {segment}")
        if item is not axes[0]:
            item.sharey(axes[0])
    axes[0].autoscale(axis="y")
    figure.legend(frameon=False, loc="outside upper center", ncols=6)
    some = " These are the channels with the largest waves; the tables have all." * (
        len(rows) < len(segments.brain)
    )
    return finish(figure, f"Double averages by category, with their trials.{some}")


def _sorting(sorting: Sorting) -> Plot:
    found = sorting.found
    figure, (scatter, course) = new_axes(2, 3.4)
    points = found.canonical
    second = points[:, 1] if points.shape[1] > 1 else np.arange(len(points))
    styles = zip(sorting.categories, itertools.cycle(PALETTE), itertools.cycle("osD^v"))
    for label, (name, colour, marker) in enumerate(styles):
        rows = found.labels == label
        scatter.plot(
            points[rows, 0], second[rows], marker, color=colour, markersize=3, label=plain(name)
        )
    scatter.set(
        xlabel="First canonical variate", ylabel="Second" if points.shape[1] > 1 else "Trial"
    )
    scatter.legend(frameon=False, fontsize=8)
    steps = np.arange(1, len(found.steps) + 1)
    course.plot(
        steps, 100 * np.array(found.training), ".-", color=ORANGE, label="On its own trials"
    )
    course.plot(
        steps, 100 * np.array(found.cross_validated), ".-", color=BLUE, label="Cross-validated"
    )
    course.axhline(100 * found.chance_limit, color=GREY, linestyle="--", label="Chance limit")
    course.set(xlabel="Step", ylabel="Balanced accuracy (%)", ylim=(0, 103))
    course.legend(frameon=False, fontsize=8)
    return finish(
        figure,
        f"The {sorting.segment} segment. The scatter shows the trials that it was fitted to.",
    )


def render_fatlip(result: Fatlip) -> str:
    dropped = [trial for trial in result.segments.trials if trial.dropped]
    sections = [
        (task, _waves(result, task), [(s, _sorting(s)) for s in result.sortings if s.task == task])
        for task in result.averages.tasks
    ]
    return render(
        "fatlip.html",
        result=result,
        dropped=dropped,
        reasons=Counter(trial.dropped for trial in dropped),
        latency_ms=float(np.median(result.latencies_ms)),
        families={
            family: sorted((t for t in result.tests if t.family == family), key=lambda t: t.p)
            for family in ("within", "between")
        },
        shown=_TESTS_SHOWN,
        sections=sections,
    )
