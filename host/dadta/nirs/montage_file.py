"""A montage file: what a stream or a table does not say about itself."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from dadta.errors import DadtaError
from dadta.files import check_version, read_toml
from dadta.nirs.montage import (
    Channel,
    Montage,
    Position,
    Site,
    forehead,
)
from dadta.nirs.plausibility import length_factor
from dadta.settings import Settings, check

MONTAGE_VERSION = 1
RATES_HZ = (0.01, 10_000)
_SAME_MM = 0.5


class _Column(Channel):
    column: Annotated[int, Field(ge=1, strict=True)] | str  # its place from 1, or its name


class MontageFile(Settings):
    version: Literal[1] = 1
    rate_hz: float | None = Field(None, ge=RATES_HZ[0], le=RATES_HZ[1])
    unit: Literal["M", "mM", "uM", "µM", "nM", "ln", "log10"] | None = None
    distance_mm: float | None = Field(None, gt=0, le=200)  # of each site that it does not place
    length_scale: float | None = Field(None, ge=1e-9, le=1e9)  # for a source's own positions
    path_factor: float | None = Field(None, gt=0)
    channels: tuple[_Column, ...] = ()
    sources_mm: dict[int, Position] = Field(default_factory=dict)
    detectors_mm: dict[int, Position] = Field(default_factory=dict)

    def place(self, montage: Montage, notes: list[str] | None = None) -> Montage:
        """The montage with this file's positions, lengths and path factor. A note says what of its
        own was replaced. To do it again changes nothing."""
        if self.length_scale and not (self.sources_mm or self.detectors_mm):
            scaled = montage.scaled(self.length_scale / montage.length_scale)
            if length_factor(scaled) == 1 or length_factor(montage) != 1:
                montage = scaled
            elif notes is not None:  # as in a record that was made with this montage file
                notes.append("Its lengths are plausible as they are, so length_scale is not used.")
        before = montage.sites
        if self.distance_mm:  # positions in the wrong unit would still mislead an export
            montage = montage.scaled(1 if self.length_scale else length_factor(montage))
        notes = [] if notes is None else notes
        changes: dict[str, Any] = self._positions(montage, notes) | {
            "path_factor": self.path_factor
        }
        if self.sources_mm or self.detectors_mm:
            montage = montage.model_copy(update={"distances_first": False})
        elif self.distance_mm:
            changes["distances_first"] = any(site.position_mm for site in before)
        if self.distance_mm:
            changes["distances_mm"] = {site.name: self.distance_mm for site in before}
        placed = montage.model_copy(update={key: value for key, value in changes.items() if value})
        notes += _replaced(before, placed.sites)
        unplaced = [site.name for site in placed.sites if not site.distance_mm]
        if unplaced and (self.sources_mm or self.detectors_mm):
            notes.append(
                f"The montage has no positions for {len(unplaced)} of its {len(before)} sites, "
                f"such as {unplaced[0]}."
            )
        return placed

    def _positions(self, montage: Montage, notes: list[str]) -> dict[str, Any]:
        """By the optodes' numbers; or by their places in the file, if only those fit."""
        given = {"S": self.sources_mm, "D": self.detectors_mm}
        places = montage.file_places
        if places and any(given.values()):
            by_label = all(int(name[1:]) in given[name[0]] for name in places)
            if not by_label and all(place in given[name[0]] for name, place in places.items()):
                notes.append("The montage's positions are matched to its optodes in their order.")
                given = {
                    role: {int(name[1:]): at[n] for name, n in places.items() if name[0] == role}
                    for role, at in given.items()
                }
            else:
                notes.append(
                    "The montage's positions are matched to its optodes by their labels, and not "
                    "by their order in the file."
                )
        return {"sources_mm": given["S"], "detectors_mm": given["D"]}


def _replaced(before: Sequence[Site], after: Sequence[Site]) -> list[str]:
    pairs = list(zip(before, after, strict=True))
    lengths = [
        old.distance_mm
        for old, new in pairs
        if old.distance_mm and abs(old.distance_mm - (new.distance_mm or 0)) > _SAME_MM
    ]
    if lengths:
        return [
            f"The montage replaces its own lengths at {len(lengths)} of {len(pairs)} sites, "
            f"which were {min(lengths):.3g} to {max(lengths):.3g} mm."
        ]
    moved = any(
        old.position_mm and math.dist(old.position_mm, new.position_mm or (0, 0, 0)) > _SAME_MM
        for old, new in pairs
    )
    return ["The montage replaces its own positions."] if moved else []


class Forehead(MontageFile):
    """Its columns are named as BOXY names them, but any that name their own sites do as well."""


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file or a stream, with --montage, --rate and --events.

    dadta itself applies the montage's positions and the events to whatever a reader returns.

    Args:
        montage: The montage file's values.
        rate_hz: The value of --rate. `rate` is that, or else the montage file's, or else None.
        events: The table of events.
        stream: The value of --stream: which to read, of a file that holds several.
        marker_stream: The value of --marker-stream: which of a file's markers to take.

    Example:
        >>> from dadta.plugins import Hints
        >>> Hints(rate_hz=10).rate
        10
    """

    montage: MontageFile = field(default_factory=MontageFile)
    rate_hz: float | None = None
    events: Path | None = None
    stream: str | None = None
    marker_stream: str | None = None

    @property
    def rate(self) -> float | None:
        """Samples in a second, if the user said."""
        return self.rate_hz or self.montage.rate_hz


def make_hints(
    montage: Path | str | None,
    rate_hz: float | None,
    events: Path | None = None,
    stream: str | None = None,
    marker_stream: str | None = None,
) -> Hints:
    """Check and load the values of --montage, --rate, --events, --stream and --marker-stream."""
    is_number = isinstance(rate_hz, Real)
    if rate_hz is not None and not (is_number and RATES_HZ[0] <= rate_hz <= RATES_HZ[1]):
        shown = f"{rate_hz:g}" if is_number else repr(rate_hz)
        raise DadtaError(f"--rate is {shown}. Give the samples in a second, 0.01 to 10,000.")
    file = load_montage(montage) if montage else MontageFile()
    return Hints(file, rate_hz, events, stream, marker_stream)


def load_montage(name: Path | str) -> MontageFile:
    """From a TOML file; or "forehead", the papers'."""
    if str(name) == "forehead":
        papers = forehead()
        channels = [
            _Column(
                **dict(c),
                column=f"{'ABC'[c.detector - 1]}-DC{2 * c.source - (c.wavelength_nm == 690)}",
            )
            for c in papers.channels
        ]
        return Forehead(
            channels=tuple(channels), sources_mm=papers.sources_mm, detectors_mm=papers.detectors_mm
        )
    path = Path(name)
    values = read_toml(path)
    check_version(path, "montage", values.get("version"), MONTAGE_VERSION)
    return check(MontageFile, values, path)


def montage_text(montage: Montage, names: Sequence[str], rate_hz: float) -> str:
    """The montage file for columns with these names."""
    lines = [f"version = {MONTAGE_VERSION}", f"rate_hz = {rate_hz!r}", "channels = ["]
    for name, channel in zip(names, montage.channels, strict=True):
        values = {"column": name, **channel.model_dump(exclude_none=True)}
        lines.append(f"  {{ {', '.join(f'{k} = {json.dumps(v)}' for k, v in values.items())} }},")
    lines.append("]")
    for key, places in (("sources_mm", montage.sources_mm), ("detectors_mm", montage.detectors_mm)):
        lines += ["", f"[{key}]", *(f"{number} = {list(at)}" for number, at in places.items())]
    return "\n".join(lines) + "\n"
