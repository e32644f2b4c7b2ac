"""FATLIP's report."""

import itertools
import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from dadta.analysis.fatlip.analysis import Fatlip, Sorting
from dadta.analysis.fatlip.averages import ALL, Group
from dadta.analysis.fatlip.segments import STARTS_MS
from dadta.analysis.pages import render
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

_CHANNELS_DRAWN, _TESTS_SHOWN = 4, 40


def _names(result: Fatlip) -> dict[str, str]:
    """What each category is called. A file's own markers do not say what a slide showed."""
    names = {ALL: "all trials"}
    for trial in result.segments.trials:
        bare = f"stimulus {trial.category}" if trial.category.isdecimal() else trial.category
        names[trial.category] = trial.slide or bare
    return names


def _waves(result: Fatlip, task: str, names: Mapping[str, str]) -> Plot:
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
            label = (
                f"{plain(names[category])} ({averages.counts[group]})" if item is axes[0] else None
            )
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
    figure.legend(frameon=False, loc="outside upper center", ncols=3)
    some = ""
    if len(rows) < len(segments.brain):
        some = " These are the channels with the largest waves; the tables have all."
    if any("," in trial.slide for trial in segments.trials if trial.task == task):
        some = f" A slide is named by its left shape and then its right.{some}"
    return finish(
        figure, f"Averages for {task}", f"Double averages by category, with their trials.{some}"
    )


def _sorting(sorting: Sorting, names: Mapping[str, str]) -> Plot:
    found = sorting.found
    figure, (scatter, course) = new_axes(2, 3.7)
    points = found.canonical
    second = points[:, 1] if points.shape[1] > 1 else np.arange(len(points))
    styles = zip(sorting.categories, itertools.cycle(PALETTE), itertools.cycle("osD^v"))
    for label, (name, colour, marker) in enumerate(styles):
        rows = found.labels == label
        scatter.plot(
            points[rows, 0],
            second[rows],
            marker,
            color=colour,
            markersize=3,
            label=plain(names[name]),
        )
    scatter.set(
        xlabel="First canonical variate", ylabel="Second" if points.shape[1] > 1 else "Trial"
    )
    figure.legend(handles=scatter.lines, frameon=False, loc="outside upper center", ncols=3)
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
        f"Discriminant for {sorting.task}, {sorting.segment}",
        f"The {sorting.segment} segment. The scatter shows the trials that it was fitted to.",
    )


def render_fatlip(result: Fatlip) -> str:
    dropped = [trial for trial in result.segments.trials if trial.dropped]
    names = _names(result)
    practice = practice_of({"simulated" if result.segments.simulated else "real"})
    tasks, sortings = result.averages.tasks, result.sortings
    waves = stamp((_waves(result, task, names) for task in tasks), practice)
    scatters = stamp((_sorting(sorting, names) for sorting in sortings), practice)
    slides = {trial.category: f"“{trial.slide}”" for trial in result.segments.trials if trial.slide}

    def named(text: str) -> str:
        return re.sub(r"category (\d+)", lambda match: slides.get(match[1], match[0]), text)

    return render(
        "fatlip.html",
        stem="fatlip",
        practice=practice,
        named=named,
        notes=[named(note) for note in result.notes],
        result=result,
        dropped=dropped,
        reasons=Counter(trial.dropped for trial in dropped),
        latency_ms=float(np.median(result.latencies_ms)),
        families={
            family: sorted((t for t in result.tests if t.family == family), key=lambda t: t.p)
            for family in ("within", "between")
        },
        shown=_TESTS_SHOWN,
        waves=list(zip(tasks, waves, strict=True)),
        scatters=list(zip(sortings, scatters, strict=True)),
    )
