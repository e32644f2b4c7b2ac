"""Renders a report as one HTML file that needs nothing else. Users' text stays text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from dadta import __version__
from dadta.analysis.behaviour import Behaviour
from dadta.analysis.plots.drawing import Plot


def render(template: str, **values: object) -> str:
    """A template, filled in."""
    environment = Environment(
        loader=PackageLoader("dadta.analysis"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = "{:.1%}".format
    return environment.get_template(template).render(version=__version__, **values)


@dataclass(frozen=True)
class Report:
    """The report of some records, before it is made into a page."""

    template: str
    values: Mapping[str, object]
    plots: Sequence[Plot]  # in the page's order
    behaviours: Sequence[Behaviour]
