"""Rasters and peri-event histograms."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dadta.analysis.around import Around, Timeline, Times, mean_and_error, sensor_around
from dadta.analysis.plots.drawing import GREY, PALETTE, Plot, finish, new_axes, plain
from dadta.errors import DadtaError
from dadta.record.reader import Record
from dadta.record.sensors import Trace, read_traces

_BINS = 50
_BIN_WIDTHS_S = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20)
_MOST_ROWS = 500  # of a raster; the histogram has them all
_INPUTS_SHOWN = 3
_BUSY_PRESSES = 5  # of one input for each reward, for a report to show them unasked

_Groups = dict[str, Times]


def _words(key: str) -> str:
    how, _, name = key.partition(":")
    words = {
        "trial": "the start of a trial",
        "reward": "a reward",
        "state": f"the state {name}",
        "press": f"a press of {name}",
        "release": f"a release of {name}",
        "timer": f"the end of the timer {name}",
    }
    return words.get(how, f"{name} going {how}")


def _edges_s(around: Around) -> Times:
    """Bins of a round width, with an edge at zero."""
    width_s = next(w for w in _BIN_WIDTHS_S if w * 2 * _BINS >= around.before_s + around.after_s)
    first, last = (int(np.ceil(s / width_s - 1e-9)) for s in (around.before_s, around.after_s))
    return np.linspace(-first * width_s, last * width_s, first + last + 1, dtype=np.float64)


def _draw_mean(
    item: Axes, edges_s: Times, mean: Times, error: Times, colour: str, label: str
) -> None:
    item.stairs(mean, edges_s, baseline=None, color=colour, label=plain(label))
    item.stairs(
        mean + error, edges_s, baseline=mean - error, fill=True, color=colour, alpha=0.2, lw=0
    )


def _dress(axes: list[Axes], edges_s: Times, key: str, groups: _Groups) -> None:
    for item in axes:
        item.axvline(0, color=GREY, linewidth=0.8)
        item.set_xlim(edges_s[0], edges_s[-1])
    axes[-1].set_xlabel(plain(f"Seconds from {_words(key)}"))
    if "" not in groups:
        axes[-1].legend(frameon=False)


def _raster(timeline: Timeline, shown: str, key: str, groups: _Groups, edges_s: Times) -> Plot:
    figure, (raster, rates) = new_axes(height=5, rows=2)
    times_s, total, row = timeline.times_s(shown), sum(map(len, groups.values())), 0
    step, blind_s, shaded = -(-total // _MOST_ROWS), timeline.blind_s(shown), ""
    for (label, zeros_s), colour in zip(groups.items(), itertools.cycle(PALETTE)):
        for zero_s in zeros_s[::step]:
            first, last = np.searchsorted(times_s, zero_s + edges_s[[0, -1]])
            row += 1
            for span_s in np.clip(blind_s - zero_s, edges_s[0], edges_s[-1]):
                if span_s[1] > span_s[0]:
                    raster.fill_between(span_s, row - 0.5, row + 0.5, color=GREY, alpha=0.3, lw=0)
                    shaded = " In grey times the board could not follow it, and they are left out."
            raster.vlines(
                times_s[first:last] - zero_s,
                row - 0.45,
                row + 0.45,
                colour,
                lw=0.9,
                rasterized=True,
            )
        _draw_mean(rates, edges_s, *timeline.rates_hz(shown, zeros_s, edges_s), colour, label)
    raster.set(ylim=(row + 0.5, 0.5), ylabel="Occasion", title=plain(_words(shown).capitalize()))
    raster.yaxis.set_major_locator(MaxNLocator(integer=True))
    rates.set(ylabel="Rate (Hz)", ylim=(0, None))
    _dress([raster, rates], edges_s, key, groups)
    thinned = f" The raster has one in {step} of them." if step > 1 else ""
    return finish(
        figure,
        f"Raster around {_words(key)}",
        f"Each mark is {_words(shown)}, around {_words(key)}, on {total} occasions.{thinned} Below "
        f"is the mean rate in bins of {1000 * (edges_s[1] - edges_s[0]):g} ms, with its standard "
        f"error.{shaded}",
    )


def _sensor(trace: Trace, key: str, groups: _Groups, edges_s: Times) -> Plot:
    figure, (item,) = new_axes()
    for (label, zeros_s), colour in zip(groups.items(), itertools.cycle(PALETTE)):
        rows, unit = sensor_around(trace, zeros_s, edges_s)
        _draw_mean(item, edges_s, *mean_and_error(rows), colour, label)
        item.set_ylabel(plain(f"{trace.name} ({unit})"))
    _dress([item], edges_s, key, groups)
    what = "speed" if trace.is_encoder else "level"
    return finish(
        figure,
        f"{trace.name} around {_words(key)}",
        f"The mean {what} of {trace.name} around {_words(key)}, with its standard error.",
    )


def plots_around(record: Record, around: Around) -> list[Plot]:
    """A raster and a histogram for each event that is shown, and a mean for each sensor."""
    timeline, traces = Timeline(record), {trace.name: trace for trace in read_traces(record)}
    key, edges_s = timeline.find(around.event), _edges_s(around)
    if not len(timeline.times_s(key)):
        raise DadtaError(f"In this session there was never {_words(key)}. Choose another event.")
    groups = timeline.groups(key, around.by)
    if len(groups) > len(PALETTE):
        raise DadtaError(
            f"{around.by} has {len(groups)} values. Choose one with up to {len(PALETTE)}."
        )
    return [
        _sensor(traces[name], key, groups, edges_s)
        if name in traces
        else _raster(timeline, timeline.find(name), key, groups, edges_s)
        for name in around.show or [*timeline.most_pressed(_INPUTS_SHOWN), *traces] or ["reward"]
    ]


def usual_plots(record: Record) -> list[Plot]:
    """Licking, running and the like around the rewards, if a session has any of that."""
    if not (rewards := record.rewards):
        return []
    presses = [event.name for event in record.events("press")]
    busy = [n for n in dict.fromkeys(presses) if presses.count(n) >= _BUSY_PRESSES * rewards]
    shown = [
        *(f"press:{name}" for name in busy[:_INPUTS_SHOWN]),
        *(t.name for t in read_traces(record)),
    ]
    return plots_around(record, Around("reward", shown)) if shown else []
