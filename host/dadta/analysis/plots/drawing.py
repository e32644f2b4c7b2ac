"""The report's plots, and what all plots share."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import uniform_filter1d

from dadta.analysis.practice import Practice
from dadta.analysis.summary import BlockSummary
from dadta.decode.scores import chance_limit
from dadta.nirs.recording import Recording
from dadta.nirs.signals import Signals
from dadta.record.history import MOST_CLASSES
from dadta.record.result import Result

# Okabe and Ito's colours, which people with colour blindness can tell apart
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#777777",
)  # fmt: skip
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)
_OUTCOMES = {"correct": (BLUE, "o"), "incorrect": (ORANGE, "X")}
_BEFORE_S, _AFTER_S = 2, 8
_MOST_POINTS = 4000
_STAMP_INCHES = 0.22
_NOT_IN_XML = re.compile("[\x00-\x09\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


class Plot(NamedTuple):
    """A figure, its short title, and the words that go under it."""

    title: str
    caption: str
    figure: Figure


def new_axes(columns: int = 1, height: float = 2.8, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, and its axes."""
    figure = Figure(figsize=(9, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for item in axes:
        item.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plain(text: str) -> str:
    """A user's words as a label: not mathematics, and not hidden for a leading underscore."""
    text = _NOT_IN_XML.sub(" ", text)
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def finish(figure: Figure, title: str, caption: str) -> Plot:
    """A finished plot. The caption is the figure's label too, for those who take the figure."""
    figure.set_label(caption)
    return Plot(title, caption, figure)


def stamp(plots: Iterable[Plot | None], practice: Practice | None) -> list[Plot]:
    """Write in a strip at the foot of each figure that its data is not real, if it is not.

    Returns the plots, less any that are None.
    """
    found = [plot for plot in plots if plot]
    if practice:
        for _, _, figure in found:
            height = figure.get_figheight() + _STAMP_INCHES
            strip = _STAMP_INCHES / height
            figure.set_figheight(height)
            figure.set_layout_engine(ConstrainedLayoutEngine(rect=(0, strip, 1, 1 - strip)))
            style = {"color": "#8a3b00", "size": 10, "weight": "bold", "ha": "right"}
            figure.text(0.995, strip / 3, practice.label, style)
    return found


def responses(recording: Recording, results: Sequence[Result], window_s: float) -> Plot | None:
    """The mean response to each cue."""
    before = round(_BEFORE_S * recording.rate_hz)
    after = round((window_s + _AFTER_S) * recording.rate_hz)
    signals = Signals(recording.montage, recording.rate_hz)
    signals.feed(recording.samples)
    curves: dict[str, list[np.ndarray]] = {}
    for result in results:
        if result.cue is not None and result.window_sample is not None:
            stretch = signals.stretch(result.window_sample - before, result.window_sample + after)
            if stretch and stretch.live.any() and before:
                by_site = stretch.haemoglobin.reshape(before + after, 2, -1)[..., stretch.live]
                curve = uniform_filter1d(by_site.mean(axis=2), max(1, before // _BEFORE_S), axis=0)
                curves.setdefault(result.cue, []).append(curve - curve[:before].mean(axis=0))
    if not curves:
        return None
    few = len(curves) <= MOST_CLASSES
    figure, axes = new_axes(2, height=2.8 if few else 3.8)
    times_s = np.arange(-before, after) / recording.rate_hz
    for column, (item, name) in enumerate(zip(axes, ("HbO", "HbR"), strict=True)):
        item.axvspan(0, window_s, color="#eeeeee")
        styles = itertools.cycle(itertools.product(("-", "--", ":"), PALETTE))
        for (cue, rows), (style, colour) in zip(sorted(curves.items()), styles, strict=False):
            values = np.array(rows)[..., column]
            mean, error = values.mean(axis=0), values.std(axis=0) / np.sqrt(len(rows))
            item.plot(times_s, mean, style, color=colour, label=f"{plain(cue)} ({len(rows)})")
            if few:
                low, high = mean - error, mean + error
                item.fill_between(times_s, low, high, color=colour, alpha=0.2, lw=0)
        item.set(xlabel="Seconds from the cue", ylabel=f"{name} (µM)")
    figure.legend(handles=axes[0].lines, frameon=False, loc="outside upper center", ncols=4)
    return finish(
        figure,
        "Mean responses",
        "Mean response of all live sites, smoothed over 1 s"
        f"{', with its standard error' if few else ''}. "
        "The window is shaded. HbO is haemoglobin with oxygen, and HbR is haemoglobin without.",
    )


def running_accuracy(block: BlockSummary) -> Plot | None:
    """The accuracy so far at each trial of a closed loop, with its chance limit."""
    if block.score is None or block.model is None:
        return None
    cued = [result for result in block.decided if result.cue is not None]
    asked = np.array([[r.cue == name for name in block.model["classes"]] for r in cued])
    hits = np.array([r.cue == r.shown_decision for r in cued])
    sizes, right = asked.cumsum(axis=0), (asked & hits[:, None]).cumsum(axis=0)
    known = sizes.min(axis=1) > 0
    trials = np.arange(1, len(cued) + 1)
    figure, (item,) = new_axes()
    accuracy = 100 * (right[known] / sizes[known]).mean(axis=1)
    item.plot(trials[known], accuracy, color=BLUE, label="Balanced accuracy so far")
    limits = [100 * chance_limit(row.tolist()) for row in sizes[known]]
    item.plot(trials[known], limits, color=GREY, linestyle="--", label="Chance limit")
    item.plot(trials[~hits], np.full((~hits).sum(), 5), "X", color=ORANGE, label="Wrong decision")
    item.set(xlabel="Trial", ylabel="Accuracy (%)", ylim=(0, 103), xlim=(0, len(cued) + 1))
    item.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(frameon=False, loc="outside upper center", ncols=3)
    return finish(figure, "Running accuracy", "The accuracy so far, after each trial.")


def latencies(results: Sequence[Result]) -> Plot | None:
    """The latencies, by trial and as a histogram."""
    timed = [result for result in results if result.latency_ms is not None and not result.answer]
    timed = [result for result in timed if not result.flags.bad_input]
    if not timed:
        return None
    figure, (by_trial, spread) = new_axes(2)
    bins = np.histogram_bin_edges([r.latency_ms or 0 for r in timed], 15).tolist()
    for outcome in sorted({str(result.outcome) for result in timed}):
        colour, marker = _OUTCOMES.get(outcome, (GREY, "s"))
        numbers, values = np.transpose(
            [(r.number + 1, r.latency_ms or 0) for r in timed if r.outcome == outcome]
        )
        by_trial.plot(numbers, values, marker, color=colour, markersize=5, label=plain(outcome))
        spread.hist(values, bins, color=colour, alpha=0.65)
    by_trial.set(xlabel="Trial", ylabel="Latency (ms)", ylim=(0, None))
    by_trial.xaxis.set_major_locator(MaxNLocator(integer=True))
    spread.set(xlabel="Latency (ms)", ylabel="Responses")
    spread.yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(frameon=False, loc="outside upper center", ncols=4)
    return finish(figure, "Latencies", "Response latencies, on the board's clock.")


def trace(recording: Recording) -> Plot | None:
    """The whole recording, averaged over its sites."""
    rate_hz = recording.rate_hz
    signals = Signals(recording.montage, rate_hz, "weyand" if rate_hz > 1 else "none")
    signals.feed(recording.samples)
    stretch = signals.stretch(0, signals.count)
    if stretch is None or not stretch.live.any():
        return None
    step = max(1, signals.count // _MOST_POINTS)
    by_site = stretch.haemoglobin[::step].reshape(-1, 2, len(stretch.live))[..., stretch.live]
    minutes = np.arange(len(by_site)) * step / rate_hz / 60
    figure, (item,) = new_axes()
    item.plot(minutes, by_site[:, 0].mean(axis=1), color=RED, linewidth=1, label="HbO")
    item.plot(minutes, by_site[:, 1].mean(axis=1), color=BLUE, linewidth=1, label="HbR")
    item.set(xlabel="Minutes of NIRS", ylabel="Change (µM)")
    figure.legend(frameon=False, loc="outside upper center", ncols=2)
    return finish(
        figure, "NIRS stream", "The whole stream: the mean of all live sites, below 0.1 Hz."
    )
