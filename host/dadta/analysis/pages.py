"""Renders a report as one HTML file that needs nothing else. Users' text stays text."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from dadta import __version__
from dadta.analysis.behaviour import Behaviour
from dadta.analysis.plots.drawing import Plot
from dadta.analysis.plots.saving import downloads
from dadta.analysis.practice import Practice
from dadta.setting_text import as_text


def render(template: str, *, stem: str, practice: Practice | None, **values: object) -> str:
    """A template, filled in. `stem` begins the file names of its figures."""
    environment = Environment(
        loader=PackageLoader("dadta.analysis"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = "{:.1%}".format
    environment.filters["as_text"] = as_text
    environment.globals |= {
        "version": __version__,
        "practice": practice,
        "stem": stem,
        "downloads": downloads,
        "next_figure": itertools.count(1).__next__,
    }
    return environment.get_template(template).render(**values)


@dataclass(frozen=True)
class Report:
    """The report of some records, before it is made into a page."""

    template: str
    values: Mapping[str, Any]
    plots: Sequence[Plot]  # in the page's order
    behaviours: Sequence[Behaviour]
