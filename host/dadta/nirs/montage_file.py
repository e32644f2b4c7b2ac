"""A montage file: what a stream or a table does not say about itself."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dadta.errors import DadtaError, choices
from dadta.files import check_version, read_toml
from dadta.nirs.labels import (
    LN_PER_UNIT,
    MICROMOLAR_MM_PER_UNIT,
    MICROMOLAR_PER_UNIT,
    Label,
    plain_unit,
)
from dadta.nirs.montage import (
    USUAL_DISTANCE_MM,
    USUAL_PATH_FACTOR,
    Channel,
    Montage,
    Position,
    forehead,
)
from dadta.settings import Settings, check

MONTAGE_VERSION = 1
RATES_HZ = (0.01, 10_000)


class _Column(Channel):
    column: Annotated[int, Field(ge=1, strict=True)] | str  # its place from 1, or its name


class MontageFile(Settings):
    version: Literal[1] = 1
    rate_hz: float | None = Field(None, ge=RATES_HZ[0], le=RATES_HZ[1])
    unit: Literal["M", "mM", "uM", "µM", "ln", "log10"] | None = None
    distance_mm: float | None = Field(None, gt=0, le=200)  # of each site with no positions
    path_factor: float | None = Field(None, gt=0)
    channels: tuple[_Column, ...] = ()
    sources_mm: dict[int, Position] = Field(default_factory=dict)
    detectors_mm: dict[int, Position] = Field(default_factory=dict)

    def place(self, montage: Montage) -> Montage:
        """The montage with this file's positions, distance and path factor."""
        distances = {site.name: self.distance_mm for site in montage.sites if self.distance_mm}
        changes: dict[str, Any] = {
            "sources_mm": self.sources_mm,
            "detectors_mm": self.detectors_mm,
            "distances_mm": distances,
            "path_factor": self.path_factor,
        }
        return montage.model_copy(update={key: value for key, value in changes.items() if value})


class _Forehead(MontageFile):
    """Its columns are named as BOXY names them, but any that name their own sites do as well."""


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file or a stream, with --montage, --rate and --events.

    dadta itself applies the montage's positions and the events to whatever a reader returns.

    Args:
        montage: The montage file's values.
        rate_hz: The value of --rate. `rate` is that, or else the montage file's, or else None.
        events: The table of events.

    Example:
        >>> from dadta.plugins import Hints
        >>> Hints(rate_hz=10).rate
        10
    """

    montage: MontageFile = field(default_factory=MontageFile)
    rate_hz: float | None = None
    events: Path | None = None

    @property
    def rate(self) -> float | None:
        """Samples in a second, if the user said."""
        return self.rate_hz or self.montage.rate_hz


def make_hints(
    montage: Path | str | None, rate_hz: float | None, events: Path | None = None
) -> Hints:
    """Check and load the values of --montage, --rate and --events."""
    is_number = isinstance(rate_hz, Real)
    if rate_hz is not None and not (is_number and RATES_HZ[0] <= rate_hz <= RATES_HZ[1]):
        shown = f"{rate_hz:g}" if is_number else repr(rate_hz)
        raise DadtaError(f"--rate is {shown}. Give the samples in a second, 0.01 to 10,000.")
    return Hints(load_montage(montage) if montage else MontageFile(), rate_hz, events)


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
        return _Forehead(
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


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Which of a source's columns make its montage, and what brings each to dadta's units."""

    montage: Montage
    columns: list[int]
    scales: NDArray[np.float64]
    notes: list[str]


def arrange(
    labels: Sequence[Label], file: MontageFile, source: object, **geometry: Any
) -> Arrangement:
    """Where a source has several stages, the rawest is taken. `geometry` is its own."""
    notes: list[str] = []
    named = {column: label.channel for column, label in enumerate(labels) if label.channel}
    if file.channels and not (isinstance(file, _Forehead) and _names_sites(labels)):
        named = _listed(labels, file, source, notes)
    if not named:
        shown = ", ".join(repr(label.name) for label in labels[:6])
        raise DadtaError(
            f"{source} does not say what its columns measure ({shown}). Name them like "
            "'S1-D1 760' or 'S1-D1 HbO (uM)', or give --montage."
        )
    for stage in (("light",), ("density",), ("hbo", "hbr")):
        if kept := {column: c for column, c in named.items() if c.measure in stage}:
            break
    seen: dict[Channel, int] = {}
    for column, channel in kept.items():
        if (first := seen.setdefault(channel, column)) != column:
            raise DadtaError(
                f"{source}: {labels[first].name!r} and {labels[column].name!r} are both "
                f"{channel.name}. Tell them apart, by their names or with --montage."
            )
    montage = file.place(check(Montage, {"channels": list(kept.values()), **geometry}, source))
    found = [_scale(c, labels[column].unit, file, montage, notes) for column, c in kept.items()]
    montage = montage.model_copy(update={"unit_assumed": None in found})
    scales = np.array([scale or 1 for scale in found], dtype=float)
    return Arrangement(montage, list(kept), scales, list(dict.fromkeys(notes)))


def _names_sites(labels: Sequence[Label]) -> bool:
    return any(label.channel for label in labels) and not any("-DC" in x.name for x in labels)


def _listed(
    labels: Sequence[Label], file: MontageFile, source: object, notes: list[str]
) -> dict[int, Channel]:
    names = [" ".join(label.name.casefold().split()) for label in labels]
    in_order = (
        isinstance(file, _Forehead) and len(names) == len(file.channels) and "a-dc1" not in names
    )
    if in_order:
        notes.append("Its columns are taken in the montage's order: each site at 690, then 830 nm.")
    named = {}
    for place, item in enumerate(file.channels):
        wanted = place + 1 if in_order else item.column
        if isinstance(wanted, str) and (key := " ".join(wanted.casefold().split())) in names:
            wanted = names.index(key) + 1
        if isinstance(wanted, str) or wanted > len(names):
            remedy = choices(str(wanted), [label.name for label in labels[:40]])
            raise DadtaError(
                f"The montage wants the column {wanted!r}, and {source} has none. {remedy}"
            )
        if wanted - 1 in named:
            raise DadtaError(f"The montage lists the column {item.column!r} twice. List it once.")
        named[wanted - 1] = Channel(**item.model_dump(exclude={"column"}))
    return named


def _scale(
    channel: Channel, unit: str, file: MontageFile, montage: Montage, notes: list[str]
) -> float | None:
    """What brings a column to dadta's unit. None if nothing says."""
    if channel.measure == "light":
        return 1
    known = LN_PER_UNIT if channel.measure == "density" else MICROMOLAR_PER_UNIT
    for stated in (plain_unit(file.unit or ""), unit):
        if stated in known:
            return known[stated]
    if channel.measure != "density" and unit in MICROMOLAR_MM_PER_UNIT:
        site = next(site for site in montage.sites if site.name == channel.site)
        factor = montage.path_factor or USUAL_PATH_FACTOR
        length = "its site's length" if site.distance_mm else f"{USUAL_DISTANCE_MM} mm"
        notes.append(
            "Its haemoglobin is concentration times the light's path. "
            f"To give µM, the path is taken as {factor:g} times {length}."
        )
        return MICROMOLAR_MM_PER_UNIT[unit] / (factor * (site.distance_mm or USUAL_DISTANCE_MM))
    assumed = "ln(I0/I)" if channel.measure == "density" else "µM"
    notes.append(
        f"It gives no unit, so {assumed} is assumed. If not, set `unit` in a montage file."
    )
    return None
