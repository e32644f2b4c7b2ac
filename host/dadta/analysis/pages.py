"""Renders a report as one HTML file that needs nothing else. Users' text stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from dadta import __version__


def render(template: str, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader("dadta.analysis"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = "{:.1%}".format
    return environment.get_template(template).render(version=__version__, **values)
