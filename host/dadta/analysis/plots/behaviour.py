"""Plots of trials at the panel."""

import itertools
from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.stats import binomtest

from dadta.analysis import detection
from dadta.analysis.accuracy import accuracy, has_right_answers
from dadta.analysis.behaviour import DIFFICULTIES, Behaviour, fit_weibull, weibull
from dadta.analysis.plots.drawing import BLUE, GREY, ORANGE, PALETTE, Plot, finish, new_axes
from dadta.analysis.summary import BlockSummary
from dadta.record.reader import Record

_RUNNING_TRIALS = 20


def _roc(behaviour: Behaviour) -> Plot | None:
    if not behaviour.detection:
        return None
    figure, (by_choice, by_latency) = new_axes(2, height=4.7)
    # Pooling shares would take signals from a bold subject, and blanks from a wary one.
    even = min((p.go_share for p in behaviour.detection), key=lambda s: abs((s or 0) - 0.5))
    timed = [result for result in behaviour.judged if result.conditions.get("go_share") == even]
    groups = itertools.groupby(behaviour.detection, lambda point: point.intensity)
    for (intensity, group), colour in zip(groups, itertools.cycle(PALETTE)):
        name = "all" if intensity is None else f"{intensity:g}"
        curves = [detection.choice_curve(list(group))]
        if all(trials := detection.split_trials(timed, intensity)):
            curves.append(detection.latency_curve(*trials))
        for item, curve in zip((by_choice, by_latency), curves, strict=False):
            item.plot(*curve, color=colour, label=f"{name}: {detection.area(curve):.2f}")
        by_choice.plot(curves[0][0][1:-1], curves[0][1][1:-1], "o", color=colour, clip_on=False)
    for item, title in ((by_choice, "By choice"), (by_latency, "By latency")):
        item.plot([0, 1], [0, 1], color=GREY, linestyle=":")
        item.set(title=title, xlabel="False-alarm rate", ylabel="Hit rate", aspect=1)
        item.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
        item.legend(title="Intensity: area", frameon=False, loc="lower right")
    several = behaviour.biases > 1
    return finish(
        figure,
        "ROC curves",
        "Receiver operating characteristic (ROC) curves. The further a curve is above the "
        "diagonal, the better the subject detects that intensity. "
        + ("By choice, there is a point for each share of go trials. " if several else "")
        + "By latency, a quicker response counts as a surer one"
        + (f"; it has the trials with a go share of {even}." if several else "."),
    )


def _psychometric(behaviour: Behaviour, condition: str) -> Plot | None:
    counts = behaviour.by_level(condition)
    if len(counts) < 2:
        return None
    figure, (item,) = new_axes()
    for level, (right, trials) in counts.items():
        low, high = binomtest(right, trials).proportion_ci(method="wilson")
        item.plot([level, level], [100 * low, 100 * high], color=BLUE, linewidth=1)
        item.plot(level, 100 * right / trials, "o", color=BLUE)
    caption, floor = "Correct among the trials answered, with 95% intervals.", behaviour.floor
    if condition == "intensity" and floor is not None:
        item.axhline(100 * floor, color=GREY, linestyle=":")
        caption += " The dotted line is what no stimulus would give."
        if fit := fit_weibull(counts, floor):
            levels = np.linspace(0, max(counts), 100)
            item.plot(levels, 100 * weibull(levels, *fit, floor), color=ORANGE)
            caption += f" A Weibull curve reaches {(1 + floor) / 2:.0%} at {fit[0]:.2f}."
    item.set(xlabel=DIFFICULTIES[condition], ylabel="Correct (%)", ylim=(0, 103))
    return finish(figure, "Psychometric curve", caption)


def _heat_map(item: Axes, behaviour: Behaviour, values: dict[str, float], title: str) -> None:
    layout = behaviour.layout
    grid = np.full((layout.rows, layout.columns), np.nan)
    top = max([1, *values.values()])
    for name, value in values.items():
        row, column = layout.places[name]
        grid[row, column] = value
        colour = "white" if value > 0.6 * top else "black"
        item.text(column, row, f"{value:.0f}", ha="center", va="center", color=colour)
    across, down = np.arange(layout.columns + 1) - 0.5, np.arange(layout.rows + 1) - 0.5
    item.pcolormesh(across, down, grid, cmap="Blues", vmin=0, vmax=top)
    item.set(title=title, xticks=[], yticks=[], aspect=1, ylim=(down[-1], down[0]))
    item.spines[:].set_visible(True)


def _panels(behaviour: Behaviour, presses: dict[str, int] | None) -> Plot | None:
    panels, responses = behaviour.layout.places, behaviour.responses
    if not set(responses) & set(panels):
        return None
    maps: dict[str, dict[str, float]] = {"Responses": {name: responses[name] for name in panels}}
    if has_right_answers(behaviour.counted):
        maps["Of them, correct (%)"] = {
            name: 100 * sum(r.correct for r in behaviour.counted if r.response == name) / count
            for name, count in responses.items()
            if name in panels
        }
    if presses is not None:
        maps["All presses"] = {name: presses.get(name, 0) for name in panels}
    figure, axes = new_axes(len(maps))
    for item, (title, values) in zip(axes, maps.items(), strict=True):
        _heat_map(item, behaviour, values, title)
    return finish(figure, "Panel map", "The panel, as the subject faces it.")


def _course(record: Record, block: BlockSummary, behaviour: Behaviour) -> Plot | None:
    origin_us = block.results[0].started_us
    presses = [e for e in record.events("press", block=block.id) if e.name in behaviour.responses]
    pressed, fed = (
        [(event.host_us - origin_us) / 60e6 for event in events]
        for events in (presses, record.reward_events(block.id))
    )
    by_sensor = bool(behaviour.responses) and not presses  # such as turns of a wheel
    learns = len(block.outcomes) > 1 and accuracy(block.protocol, block.results) is not None
    if by_sensor and not learns:
        return None
    figure, axes = new_axes((not by_sensor) + learns)
    captions = []
    if not by_sensor:
        axes[0].step([0, *pressed], range(len(pressed) + 1), where="post", color=BLUE, linewidth=1)
        axes[0].plot(fed, np.searchsorted(pressed, fed, side="right"), "|", color=ORANGE)
        axes[0].set(xlabel="Minutes", ylabel="Presses so far", ylim=(0, None), xlim=(0, None))
        captions += [
            "The cumulative record of presses on the inputs that score. A mark is a reward."
        ]
    if learns:
        right = np.cumsum([0, *(result.correct for result in behaviour.counted)])
        ends = np.arange(1, len(right))
        starts = np.maximum(ends - _RUNNING_TRIALS, 0)
        axes[-1].plot(ends, 100 * (right[ends] - right[starts]) / (ends - starts), color=BLUE)
        axes[-1].set(xlabel="Trial", ylabel="Correct (%)", ylim=(0, 103))
        axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
        captions += [f"The learning curve is over the last {_RUNNING_TRIALS} trials."]
    return finish(figure, "Course in time", " ".join(captions))


def of_trials(behaviour: Behaviour, presses: dict[str, int] | None = None) -> list[Plot]:
    """The ROC curves first, then the psychometric curves and the panel map, where they apply."""
    curves = [_psychometric(behaviour, condition) for condition in DIFFICULTIES]
    return [plot for plot in (_roc(behaviour), *curves, _panels(behaviour, presses)) if plot]


def of_block(record: Record, block: BlockSummary, behaviour: Behaviour) -> list[Plot]:
    """A block's plots: those of its trials, and its course in time."""
    presses = Counter(event.name for event in record.events("press", block=block.id))
    course = _course(record, block, behaviour)
    return [*of_trials(behaviour, presses), *([course] if course else [])]
