"""A montage: what each column of a recording measures, and where on the head."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    Field,
    PositiveFloat,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from dadta.errors import DadtaError, choices
from dadta.settings import Settings

Measure = Literal["light", "density", "hbo", "hbr"]  # density is ln(I0 / I), as Homer and MNE use
Position = tuple[float, float, float]

_SAME_WAVELENGTH_NM = 2
MOST_OPTODES = 100_000
USUAL_DISTANCE_MM = 30  # for a site without positions; it only scales that site's result
USUAL_PATH_FACTOR = 6
_NOMINAL_NM = 5
_SAME_PLACE_MM = 0.1
_OPTIONAL = ("labels", "unit_assumed", "distances_first", "file_places")
_SAME_DISTANCE = 1.5  # as a ratio: digitised positions move from day to day


class Channel(Settings):
    source: int = Field(ge=1, le=MOST_OPTODES)
    detector: int = Field(ge=1, le=MOST_OPTODES)
    measure: Measure = "light"
    wavelength_nm: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _check_wavelength(self) -> Self:
        if self.measure in ("hbo", "hbr") and self.wavelength_nm is not None:
            raise ValueError("haemoglobin has no wavelength; leave it out")
        return self

    @property
    def site(self) -> str:
        return f"S{self.source}-D{self.detector}"

    @property
    def name(self) -> str:
        what = self.measure if self.wavelength_nm is None else f"{self.wavelength_nm:g} nm"
        return f"{self.site} {what}"


class Site(NamedTuple):
    """The tissue between one source and one detector."""

    name: str
    columns: tuple[int, ...]
    distance_mm: float | None
    position_mm: Position | None


class Montage(Settings):
    channels: tuple[Channel, ...] = Field(min_length=1)
    sources_mm: dict[int, Position] = Field(default_factory=dict)
    detectors_mm: dict[int, Position] = Field(default_factory=dict)
    distances_mm: dict[str, PositiveFloat] = Field(
        default_factory=dict
    )  # of sites with no positions
    path_factor: PositiveFloat | None = None  # with Prahl's table, in place of the usual constants
    labels: dict[str, str] = Field(default_factory=dict)  # the maker's, as {"S1-D1": "CH1"}
    unit_assumed: bool = False  # of haemoglobin or density, since nothing stated it
    distances_first: bool = False  # they are the user's, and outrank the positions
    # Each optode's place in its file, if it is numbered by its label
    file_places: dict[str, Annotated[int, Field(ge=1, le=MOST_OPTODES)]] = Field(
        default_factory=dict
    )
    length_scale: float = Field(1, exclude=True)  # what its lengths have been multiplied by

    @model_serializer(mode="wrap")
    def _without_unused(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        values = serialise(self)
        return {k: v for k, v in values.items() if v or k not in _OPTIONAL}

    @property
    def optodes(self) -> set[str]:
        """Those that are part of a site, such as "S1" and "D1"."""
        return {end for channel in self.channels for end in channel.site.split("-")}

    def shown(self, name: str) -> str:
        """An optode's or a site's name, with what is written on the cap if that differs."""
        return with_label(name, self.labels)

    def renumbered(self, numbers: Mapping[str, int]) -> "Montage":
        """With new numbers for its optodes, as in {"S2": 5}. One that is in no site is dropped."""
        channels = tuple(
            c.model_copy(
                update={"source": numbers[f"S{c.source}"], "detector": numbers[f"D{c.detector}"]}
            )
            for c in self.channels
        )
        sites = {old.site: new.site for old, new in zip(self.channels, channels, strict=True)}
        changes = {
            "channels": channels,
            "distances_mm": {sites[k]: mm for k, mm in self.distances_mm.items() if k in sites},
            "file_places": {f"{name[0]}{new}": int(name[1:]) for name, new in numbers.items()},
        }
        for key, places in (("sources_mm", self.sources_mm), ("detectors_mm", self.detectors_mm)):
            named = {f"{key[0].upper()}{number}": at for number, at in places.items()}
            changes[key] = {numbers[name]: at for name, at in named.items() if name in numbers}
        return self.model_copy(update=changes)

    def numbered_by_place(self) -> "Montage":
        """With its optodes numbered in its file's order, whatever their labels, as MNE has them."""
        if set(self.file_places) != self.optodes:
            return self
        labels = {f"{name[0]}{place}": name for name, place in self.file_places.items()}
        changes = {"labels": {k: v for k, v in labels.items() if k != v}, "file_places": {}}
        return self.renumbered(self.file_places).model_copy(update=changes)

    def scaled(self, factor: float) -> "Montage":
        """With its positions and distances multiplied."""
        changes: dict[str, Any] = {
            key: {n: tuple(factor * mm for mm in at) for n, at in getattr(self, key).items()}
            for key in ("sources_mm", "detectors_mm")
        }
        changes["distances_mm"] = {name: factor * mm for name, mm in self.distances_mm.items()}
        return self.model_copy(update=changes | {"length_scale": self.length_scale * factor})

    @property
    def wavelengths_nm(self) -> list[float]:
        """Diodes differ a little. One that is near a commoner one counts as that."""
        counts = Counter(c.wavelength_nm for c in self.channels if c.wavelength_nm is not None)
        nominal: list[float] = []
        for nm, _ in counts.most_common():
            if all(abs(nm - other) > _NOMINAL_NM for other in nominal):
                nominal.append(nm)
        return sorted(nominal)

    def nominal_nm(self, channel: Channel) -> float | None:
        actual = channel.wavelength_nm
        return actual and min(self.wavelengths_nm, key=lambda nm: abs(nm - actual))

    @property
    def sites(self) -> list[Site]:
        """In order of source and detector, whatever the order of the columns."""
        columns: dict[tuple[int, int], list[int]] = {}
        for column, channel in enumerate(self.channels):
            columns.setdefault((channel.source, channel.detector), []).append(column)
        return [self._site(*pair, tuple(columns[pair])) for pair in sorted(columns)]

    def _site(self, source: int, detector: int, columns: tuple[int, ...]) -> Site:
        name = self.channels[columns[0]].site
        start, end = self.sources_mm.get(source), self.detectors_mm.get(detector)
        if start is None or end is None or start == end:
            return Site(name, columns, self.distances_mm.get(name), None)
        x, y, z = ((a + b) / 2 for a, b in zip(start, end, strict=True))
        given = self.distances_mm.get(name) if self.distances_first else None
        return Site(name, columns, given or math.dist(start, end), (x, y, z))

    def sites_other_than(self, names: Sequence[str]) -> list[bool]:
        """For each site, whether it stays when these are left out by hand."""
        known = [site.name for site in self.sites]
        for name in names:
            if name not in known:
                remedy = choices(name, known)
                raise DadtaError(f"--leave-out has {name!r}, which is not a site. {remedy}")
        if set(names) == set(known):
            raise DadtaError("--leave-out names every site. Keep at least one.")
        return [name not in names for name in known]

    def measures_as(self, stored: "Montage") -> bool:
        """Whether its samples could go on from those of a stored montage. Labels do not matter."""
        if stored.unit_assumed and not self.unit_assumed:
            return False
        for montage in (self, self.numbered_by_place()):
            if (montage.channels, montage.path_factor) == (stored.channels, stored.path_factor):
                pairs = zip(montage.sites, stored.sites, strict=True)
                return all(math.dist(_extent(a), _extent(b)) < _SAME_PLACE_MM for a, b in pairs)
        return False

    def difference(self, other: "Montage") -> str | None:
        """How `other` differs, if so much that one model cannot serve both."""
        mine, theirs = self.sites, other.sites
        if odd := sorted({site.name for site in mine} ^ {site.name for site in theirs}):
            return f"it has {len(theirs)} sites against {len(mine)}, and only one has {odd[0]}"
        for site, twin in zip(mine, theirs, strict=True):
            first, second = self._wavelengths_at(site), other._wavelengths_at(twin)
            if len(first) != len(second) or any(
                abs(a - b) > _SAME_WAVELENGTH_NM for a, b in zip(first, second, strict=True)
            ):
                return f"{site.name} measures {_listed(second)} against {_listed(first)}"
            if site.distance_mm and twin.distance_mm:
                ratio = twin.distance_mm / site.distance_mm
                if not 1 / _SAME_DISTANCE < ratio < _SAME_DISTANCE:
                    return (
                        f"{site.name} spans {twin.distance_mm:.0f} mm "
                        f"against {site.distance_mm:.0f} mm"
                    )
        return None

    def _wavelengths_at(self, site: Site) -> list[float]:
        return sorted(filter(None, (self.channels[c].wavelength_nm for c in site.columns)))


def _extent(site: Site) -> tuple[float, ...]:
    return (site.distance_mm or 0, *(site.position_mm or (0, 0, 0)))


def with_label(name: str, labels: Mapping[str, str]) -> str:
    """Such as "S1 (Fp1)", "S1-D1 (CH1)" or "S1-D1 (Fp1 to AF3)"."""
    label, ends = labels.get(name), name.split("-")
    if label is None and any(end in labels for end in ends):
        label = " to ".join(labels.get(end, end) for end in ends)
    return f"{name} ({label})" if label else name


def _listed(wavelengths_nm: list[float]) -> str:
    return f"{'/'.join(f'{nm:g}' for nm in wavelengths_nm)} nm" if wavelengths_nm else "haemoglobin"


def forehead() -> Montage:
    """The nine prefrontal sites of Power, Weyand and Chau. x runs across the brow, and y up."""
    sources: dict[int, Position]
    sources = {1: (-60, 0, 0), 2: (0, 0, 0), 3: (60, 0, 0), 4: (-30, 30, 0), 5: (30, 30, 0)}
    detectors: dict[int, Position] = {1: (-30, 0, 0), 2: (30, 0, 0), 3: (0, 30, 0)}
    return Montage(
        channels=tuple(
            Channel(source=source, detector=detector, wavelength_nm=wavelength_nm)
            for source, start in sources.items()
            for detector, end in detectors.items()
            if math.dist(start, end) == 30
            for wavelength_nm in (690, 830)
        ),
        sources_mm=sources,
        detectors_mm=detectors,
    )
