"""The mean response of each class, in one small panel a site."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from dadta.analysis.plots.drawing import GREY, PALETTE, Plot, finish, new_axes, plain
from dadta.decode.classifiers.linear import Array
from dadta.decode.validation.responses import Responses

_MOST_PANELS = 60  # in one figure
_MOST_COLUMNS = 6
_LEGEND_COLUMNS = 5
_OUTSIZE = 2  # times the median site's peak: such a site would flatten the rest
_COLOURS = (*PALETTE, "black", "#882255", "#999933", "#332288", "#8c510a")
_LINES = {"HbO": "-", "HbR": (0, (3, 1.5))}


def _ranges_um(responses: Responses) -> Array:
    """Sites x (lowest, highest) of the bands. Both are 0 for a site with no signal."""
    mean, error = np.nan_to_num(responses.mean_um), np.nan_to_num(responses.error_um)
    others = (0, 2, 3)
    return np.stack([(mean - error).min(axis=others), (mean + error).max(axis=others)], axis=1)


def _draw_site(item: Axes, responses: Responses, site: int) -> None:
    item.axhline(0, color=GREY, linewidth=0.5)
    times_s, means, errors = responses.times_s, responses.mean_um, responses.error_um
    for label, colour in zip(range(len(means)), itertools.cycle(_COLOURS)):
        curves = zip(means[label, site], errors[label, site], _LINES.values(), strict=True)
        for mean, error, style in curves:
            item.plot(times_s, mean, color=colour, linestyle=style, linewidth=1.2)
            item.fill_between(times_s, mean - error, mean + error, color=colour, alpha=0.18, lw=0)


def _legend(responses: Responses) -> list[Line2D]:
    classes = zip(responses.classes, responses.windows.max(axis=1), itertools.cycle(_COLOURS))
    return [
        *(Line2D([], [], color=c, lw=5, label=f"{plain(name)} ({n})") for name, n, c in classes),
        *(Line2D([], [], color="black", ls=style, label=name) for name, style in _LINES.items()),
    ]


def _draw_sites(responses: Responses, sites: Sequence[int]) -> Plot:
    ranges_um = _ranges_um(responses)
    peaks_um, live = np.abs(ranges_um).max(axis=1), responses.windows.sum(axis=0) > 0
    outsize = peaks_um > _OUTSIZE * np.median(peaks_um[live])
    shared_um = ranges_um[~outsize].min(), ranges_um[~outsize].max()

    columns = min(_MOST_COLUMNS, len(sites), max(3, math.ceil(math.sqrt(len(sites)))))
    rows, legend = math.ceil(len(sites) / columns), _legend(responses)
    margins = 0.6 + 0.25 * math.ceil(len(legend) / _LEGEND_COLUMNS)
    figure, axes = new_axes(columns, margins + rows * min(2.4, 0.5 + 4.2 / columns), rows)
    for place, (item, site) in enumerate(zip(axes, sites, strict=False)):
        if live[site]:
            _draw_site(item, responses, site)
        else:
            item.text(0.5, 0.5, "No signal", color=GREY, ha="center", transform=item.transAxes)
        if outsize[site]:
            item.set_facecolor("#f0f0f0")
            item.text(0.03, 0.97, "Own scale", fontsize=7, va="top", transform=item.transAxes)
        low, high = ranges_um[site] if outsize[site] else shared_um
        if low < high:
            item.set_ylim(1.05 * low, 1.05 * high)
        item.set_xlim(0, responses.times_s[-1] + responses.smoothing_s / 2)
        item.set_title(plain(responses.sites[site]), fontsize=9, pad=2, y=1)
        item.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        item.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        item.tick_params(labelsize=8, labelbottom=place + columns >= len(sites))
    for item in axes[len(sites) :]:
        item.remove()
    figure.supxlabel("Seconds from the window's start", fontsize=10)
    figure.supylabel("Change (µM)", fontsize=10)
    figure.legend(handles=legend, frameon=False, loc="outside upper center", ncols=_LEGEND_COLUMNS)

    caption = (
        "The mean response of each class at each site, with its standard error: smoothed over "
        f"{responses.smoothing_s:.2g} s, less its level at the start. The legend counts windows; "
        "a site is left out of those in which it was dead."
    )
    if len(sites) < len(responses.sites):
        caption += f" Sites {sites[0] + 1} to {sites[-1] + 1} of {len(responses.sites)}."
    return finish(figure, "Responses by site", caption)


def site_responses(responses: Responses) -> list[Plot]:
    """One figure, or several for a large montage. All but outsize sites share one scale."""
    count = len(responses.sites)
    pages = np.array_split(np.arange(count), math.ceil(count / _MOST_PANELS))
    return [_draw_sites(responses, sites.tolist()) for sites in pages]
