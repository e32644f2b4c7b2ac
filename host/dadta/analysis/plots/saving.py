"""A figure as files for a paper, which a report holds within itself."""

import base64
import io
import re
import threading
import warnings
from typing import Any, NamedTuple

import matplotlib

from dadta.analysis.plots.drawing import Plot

_FORMS: dict[str, tuple[str, dict[str, Any]]] = {
    "svg": ("image/svg+xml", {"Date": None}),
    "pdf": ("application/pdf", {"CreationDate": None}),
}
_PRINT_DPI = 300  # of the parts that are pixels, such as a raster's marks
_MOST_LETTERS = 60  # of each part of a file's name
_SETTINGS_LOCK = threading.Lock()  # matplotlib's settings are shared by all threads


class Download(NamedTuple):
    """A file's name, and its content as a `data:` address."""

    name: str
    uri: str


def _safe(words: str) -> str:
    return re.sub(r"\W+", "-", words)[:_MOST_LETTERS].strip("-")


def downloads(plot: Plot, report: str, number: int) -> dict[str, Download]:
    """By format, a report's figure of this number. Its text stays text in the SVG."""
    figure, found = plot.figure, {}
    stem = f"{_safe(report)}-figure-{number}-{_safe(plot.title).lower()}"
    with _SETTINGS_LOCK, matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        # The browser finds a font for the SVG's letters, where matplotlib has none.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        if engine := figure.get_layout_engine():  # once, and not again for each format
            engine.execute(figure)
            figure.set_layout_engine(None)
        for form, (media, metadata) in _FORMS.items():
            file = io.BytesIO()
            figure.savefig(file, format=form, dpi=_PRINT_DPI, metadata=metadata)
            content = base64.b64encode(file.getvalue()).decode()
            found[form] = Download(f"{stem}.{form}", f"data:{media};base64,{content}")
    return found
