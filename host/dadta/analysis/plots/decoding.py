"""The plots of an evaluation and of a ranking."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator

from dadta.analysis.plots.drawing import BLUE, GREY, ORANGE, PALETTE, Plot, finish, new_axes, plain
from dadta.decode.validation.days import Row
from dadta.decode.validation.evaluation import Evaluation
from dadta.decode.validation.ranking import Ranking

_FEWEST_WINDOWS = 5  # in a bin, for its share to be drawn
_MOST_BARS = 24
_SHOWN_TASKS = 3


def permutations(evaluation: Evaluation) -> Plot | None:
    """The accuracies with shuffled labels, beside the true one."""
    if not evaluation.permuted:
        return None
    figure, (item,) = new_axes()
    item.hist(100 * np.array(evaluation.permuted), 20, color=GREY, label="Labels shuffled")
    item.axvline(100 * evaluation.score.balanced_accuracy, color=BLUE, lw=2, label="As labelled")
    item.set(xlabel="Balanced accuracy (%)", ylabel="Runs", xlim=(0, 101))
    figure.legend(frameon=False, loc="outside upper center", ncols=2)
    return finish(figure, "Permutations", f"The permutation test: p = {evaluation.p_value:.3g}.")


def reliability(evaluation: Evaluation) -> Plot | None:
    """The calibration plot: how often decisions were right, against their stated confidence."""
    if evaluation.reliability is None:
        return None
    figure, (item, counts) = new_axes(2, height=3.6)
    least = 100 / len(evaluation.examples.classes)
    item.plot([least, 100], [least, 100], color=GREY, linestyle="--", label="Calibrated")
    bins = evaluation.reliability.bins
    kinds = (
        ([b for b in bins if b.windows >= _FEWEST_WINDOWS], BLUE, "o", "Right, with 95% interval"),
        ([b for b in bins if b.windows < _FEWEST_WINDOWS], GREY, "none", "Too few to judge"),
    )
    for some, colour, marker, label in kinds:
        if some:
            rows = [(b.confidence, b.right, *b.interval) for b in some]
            stated, right, low, high = 100 * np.transpose(rows)
            errors = np.abs([right - low, high - right])  # rounding may leave one just under 0
            item.errorbar(stated, right, errors, fmt=marker, color=colour, capsize=3, label=label)
            lefts, sizes = [100 * b.least for b in some], [b.decisions for b in some]
            bars = counts.bar(lefts, sizes, 10, align="edge", color=colour, edgecolor="white")
            counts.bar_label(bars)
    item.set(ylabel="Right (%)", ylim=(-3, 103))
    counts.set(ylabel="Decisions", ymargin=0.1)
    counts.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    for each in (item, counts):
        each.set(xlabel="Stated confidence (%)", xlim=(least // 10 * 10 - 2, 102))
    figure.legend(frameon=False, loc="outside upper center", ncols=3)
    return finish(
        figure,
        "Confidence",
        "Calibration: whether the probabilities mean what they say. Points under the diagonal are "
        f"too sure. A bin with fewer than {_FEWEST_WINDOWS} windows shows only its interval, "
        "and a window that was tested again counts once there.",
    )


def chosen(by_kind: Mapping[str, Mapping[str, int]]) -> Plot | None:
    """How often the selector chose each site, window and chromophore."""
    if not by_kind:
        return None
    bars = min(_MOST_BARS, max(map(len, by_kind.values())))
    figure, axes = new_axes(3, height=1.2 + 0.2 * bars)
    for item, (name, counts) in zip(axes, by_kind.items(), strict=True):
        top = sorted(counts.items(), key=lambda pair: -pair[1])[:_MOST_BARS]
        item.barh([plain(label) for label, _ in top], [count for _, count in top], color=BLUE)
        item.set(title=name.capitalize(), xlabel="Times chosen", ylim=(bars - 0.4, -0.6))
        item.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    return finish(
        figure,
        "Chosen features",
        f"What the selector chose, over all folds: at most {_MOST_BARS} of each.",
    )


def learning_curve(rows: Sequence[Row]) -> Plot:
    """Accuracy against the number of training windows."""
    figure, (item,) = new_axes()
    groups = itertools.groupby(rows, lambda row: row.setting["tested on"])
    for (name, group), colour in zip(groups, (ORANGE, BLUE), strict=False):
        sizes, accuracies, limits = np.transpose(
            [
                (r.setting["training windows"], r.score.balanced_accuracy, r.score.chance_limit)
                for r in group
            ]
        )
        item.plot(sizes, 100 * accuracies, "o-", color=colour, label=f"Tested on {name}")
    item.plot(sizes, 100 * limits, color=GREY, linestyle="--", label="Chance limit")
    item.set(xlabel="Training windows", ylabel="Balanced accuracy (%)", ylim=(0, 104))
    item.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(frameon=False, loc="outside upper center", ncols=3)
    return finish(figure, "Learning curve", "The learning curve.")


def task_curves(ranking: Ranking) -> Plot:
    """The mean HbO of the most rising and the most falling tasks."""
    figure, axes = new_axes(2)
    rising = [task for task in ranking.tasks if task.ws_score >= 0]
    falling = [task for task in reversed(ranking.tasks) if task.ws_score < 0]
    colours = itertools.cycle(PALETTE)
    for item, title, tasks in zip(axes, ("Rising", "Falling"), (rising, falling), strict=True):
        for task in tasks[:_SHOWN_TASKS]:
            times_s = np.linspace(0, ranking.examples.window_s, len(task.curve_um))
            label = f"{plain(task.name)} ({task.ws_score:+.2f})"
            item.plot(times_s, task.curve_um, color=next(colours), label=label)
        item.axhline(0, color=GREY, linewidth=0.5)
        item.set(title=title if tasks else f"{title}: none", xlabel="Seconds", ylabel="HbO (µM)")
        if tasks:
            item.legend(frameon=False)
    axes[1].sharey(axes[0])
    axes[1].autoscale(axis="y")
    axes[1].set_xlim(axes[0].set_xlim(0, ranking.examples.window_s))
    return finish(
        figure, "Task curves", "The three most rising and most falling tasks, with their WS-scores."
    )


def growth(ranking: Ranking) -> Plot | None:
    """A ranking's figures, as they stood after each block."""
    ws, accuracy = ranking.ws_growth, ranking.accuracy_growth
    if len(ws.blocks) < 2:
        return None
    figure, (first, second) = new_axes(2, height=3.2)
    styles = ((c, style) for style in itertools.cycle(("-", "--", ":")) for c in PALETTE)
    for name, values in zip(ranking.examples.classes, np.transpose(ws.values), strict=True):
        colour, style = next(styles)
        first.plot(ws.blocks, values, style, marker=".", color=colour, label=plain(name))
    second.plot(accuracy.blocks, 100 * np.ravel(accuracy.values), "o-", color="black")
    first.set(xlabel="Blocks", ylabel="WS-score")
    second.set(xlabel="Blocks", ylabel="The best set's accuracy (%)", ylim=(0, 104))
    for item in (first, second):
        item.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(frameon=False, loc="outside upper center", ncols=6)
    return finish(figure, "Growth by block", "How the figures settled as blocks were added.")
