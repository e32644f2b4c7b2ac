"""A montage file: what a stream or a table does not say about itself."""

import json
import math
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
    parse_label,
    plain_unit,
)
from dadta.nirs.montage import (
    USUAL_DISTANCE_MM,
    USUAL_PATH_FACTOR,
    Channel,
    Montage,
    Position,
    Site,
    forehead,
)
from dadta.nirs.plausibility import length_factor, question_lengths
from dadta.settings import Settings, check

MONTAGE_VERSION = 1
RATES_HZ = (0.01, 10_000)
_SAME_MM = 0.5
_SHOWN = 6


class _Column(Channel):
    column: Annotated[int, Field(ge=1, strict=True)] | str  # its place from 1, or its name


class MontageFile(Settings):
    version: Literal[1] = 1
    rate_hz: float | None = Field(None, ge=RATES_HZ[0], le=RATES_HZ[1])
    unit: Literal["M", "mM", "uM", "µM", "ln", "log10"] | None = None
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
        changes: dict[str, Any] = {
            "sources_mm": self.sources_mm,
            "detectors_mm": self.detectors_mm,
            "path_factor": self.path_factor,
        }
        if self.sources_mm or self.detectors_mm:
            montage = montage.model_copy(update={"distances_first": False})
        elif self.distance_mm:
            changes["distances_first"] = any(site.position_mm for site in before)
        if self.distance_mm:
            changes["distances_mm"] = {site.name: self.distance_mm for site in before}
        placed = montage.model_copy(update={key: value for key, value in changes.items() if value})
        if notes is not None:
            notes += _replaced(before, placed.sites)
        return placed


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
    montage = check(Montage, {"channels": list(kept.values()), **geometry}, source)
    return _in_units(montage, list(kept), [labels[column].unit for column in kept], file, notes)


def rearrange(
    montage: Montage, units: Sequence[str], file: MontageFile, source: object
) -> Arrangement:
    """For a file that describes its own columns. The montage file's channels, if they name its
    columns, are taken in their place."""
    channels, columns, notes = montage.channels, list(range(len(units))), list[str]()
    if file.channels and not isinstance(file, _Forehead):
        try:
            named = _listed([Label(channel.name) for channel in channels], file, source, notes)
        except DadtaError as error:
            notes = [f"The montage's channels are not used. {error}"]
        else:
            channels, columns = tuple(named.values()), list(named)
            montage = montage.model_copy(update={"channels": channels, "file_places": {}})
    return _in_units(montage, columns, [units[column] for column in columns], file, notes)


def _in_units(
    montage: Montage, columns: list[int], units: Sequence[str], file: MontageFile, notes: list[str]
) -> Arrangement:
    montage = file.place(montage, notes)
    notes += question_lengths(montage)
    pairs = zip(montage.channels, units, strict=True)
    found = [_scale(channel, unit, file, montage, notes) for channel, unit in pairs]
    montage = montage.model_copy(update={"unit_assumed": None in found})
    scales = np.array([scale or 1 for scale in found], dtype=float)
    return Arrangement(montage, columns, scales, list(dict.fromkeys(notes)))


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
            if names.count(key) > 1:
                raise DadtaError(
                    f"{source} has {names.count(key)} columns called {wanted!r}. "
                    "In the montage, give each column's place."
                )
            wanted = names.index(key) + 1
        if isinstance(wanted, str) or wanted > len(names):
            remedy = choices(str(wanted), [label.name for label in labels[:40]])
            raise DadtaError(
                f"The montage wants the column {wanted!r}, and {source} has none. {remedy}"
            )
        if wanted - 1 in named:
            raise DadtaError(f"The montage lists the column {item.column!r} twice. List it once.")
        named[wanted - 1] = Channel(**item.model_dump(exclude={"column"}))
    if any(isinstance(item.column, int) for item in file.channels):
        taken = [f"{labels[column].name!r} as {channel.name}" for column, channel in named.items()]
        more = f", and {len(taken) - _SHOWN} more" if len(taken) > _SHOWN else ""
        notes.append(f"The montage takes {', '.join(taken[:_SHOWN])}{more}.")
    if not isinstance(file, _Forehead):
        notes += _contradictions(labels, named)
    return named


def _contradictions(labels: Sequence[Label], named: dict[int, Channel]) -> list[str]:
    """A note on the first column whose name says one haemoglobin, and the montage the other."""
    for column, channel in named.items():
        said = parse_label(f"S1-D1 {labels[column].name}").channel
        if said and {said.measure, channel.measure} == {"hbo", "hbr"}:
            return [
                f"The montage reads {labels[column].name!r} as {channel.name}, against its name. "
                "Check the montage's columns."
            ]
    return []


def _scale(
    channel: Channel, unit: str, file: MontageFile, montage: Montage, notes: list[str]
) -> float | None:
    """What brings a column to dadta's unit. None if nothing says."""
    if channel.measure == "light":
        return 1
    known = LN_PER_UNIT if channel.measure == "density" else MICROMOLAR_PER_UNIT
    if (given := plain_unit(file.unit or "")) in known:
        if channel.measure != "density" and known.get(unit, known[given]) != known[given]:
            notes.append(f"The montage's unit, {file.unit}, replaces the one that it states.")
        return known[given]
    if unit in known:
        return known[unit]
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
