"""An LSL stream's description: read in three conventions, and written in XDF's."""

import math
import re
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from dadta.nirs.arrangement import Arrangement, arrange
from dadta.nirs.labels import Label, parse_label
from dadta.nirs.montage import Montage, Position
from dadta.nirs.montage_file import MontageFile
from dadta.nirs.oxysoft_labels import number_stream
from dadta.nirs.recording import MM_PER_UNIT

_XDF_MEASURES = {"light": "Intensity", "density": "OD", "hbo": "HbO", "hbr": "HbR"}
_UNITS = {"light": "", "density": "ln", "hbo": "micromolar", "hbr": "micromolar"}
_FROM_ZERO = re.compile(r"(?i)(?<![a-z])(s|d|ch) ?0+(?!\d).*(hb|[6-9]\d\d)")


def _text(element: ElementTree.Element, *paths: str) -> str:
    return next((text for path in paths if (text := (element.findtext(path) or "").strip())), "")


def _number(text: str) -> float | None:
    match = re.match(r"[+-]?\d*\.?\d+(e[+-]?\d+)?", text, re.IGNORECASE)
    return float(match[0]) if match and math.isfinite(float(match[0])) else None


def _distance_mm(channel: ElementTree.Element) -> float | None:
    text = _text(channel, "distance").replace(",", ".")
    length = _number(text) or 0
    return length * MM_PER_UNIT.get(text.lstrip("0123456789. "), 1) if length > 0 else None


def _position(element: ElementTree.Element) -> Position | None:
    x, y, z = (_number(_text(element, f"location/{a}", f"location/{a.upper()}")) for a in "xyz")
    scale = MM_PER_UNIT.get(_text(element, "location/unit"), 1)
    return None if x is None or y is None else (x * scale, y * scale, (z or 0) * scale)


class Description:
    """What a stream says of its columns and its optodes. Nothing of its subject is read."""

    def __init__(self, xml: str, columns: int) -> None:
        root = ElementTree.fromstring(xml)
        self.simulated = _text(root, "desc/simulated") == "true"
        self._numbers: dict[str, dict[str, int]] = {"source": {}, "detector": {}}
        channels = root.findall("desc/channels/channel")[:columns]
        channels += [ElementTree.Element("channel")] * (columns - len(channels))
        self.types = [_text(channel, "type") for channel in channels]
        self.labels = [self._label(channel, place) for place, channel in enumerate(channels)]
        self._optode_names: dict[str, str] = {}
        if not any(self._numbers.values()):
            self.labels, self._optode_names = number_stream(self.labels)
        self.geometry: dict[str, Any] = {f"{r}s_mm": self._places(root, r) for r in self._numbers}
        for label in root.findall("desc/makers_labels/label"):  # as `describe` writes them
            self._optode_names[_text(label, "of")] = _text(label, "text")
        self.geometry["distances_mm"] = {
            each.channel.site: distance_mm
            for each, channel in zip(self.labels, channels, strict=True)
            if each.channel and (distance_mm := _distance_mm(channel))
        }
        names = [label.name.casefold() for label in self.labels]
        self.counter = next((i for i, n in enumerate(names) if n in ("frame", "counter")), None)

    def arrange(self, file: MontageFile, source: object) -> Arrangement:
        """Its montage, with the stream's own names for the optodes."""
        if file.channels:  # which may number the sites in another way
            return arrange(self.labels, file, source, **{**self.geometry, "distances_mm": {}})
        found = arrange(self.labels, file, source, **self.geometry)
        notes = found.notes
        if unread := [x.name for x in self.labels if not x.channel and _FROM_ZERO.search(x.name)]:
            notes = [
                *notes,
                f"{len(unread)} columns are not used, such as {unread[0]!r}, since optodes are "
                "numbered from 1. To use them, list the channels in a montage file.",
            ]
        montage = found.montage.model_copy(update={"labels": self._optode_names})
        return replace(found, montage=montage, notes=notes)

    def _places(self, root: ElementTree.Element, role: str) -> dict[int, Position]:
        places = {}
        listed = root.findall(f"desc/montage/optodes/{role}s/{role}")  # NIRx's, in order
        for number, optode in enumerate(listed, 1):
            places[number] = _position(optode)
            self._keep_name(role, number, _text(optode, "label"))
        for optode in root.findall("desc/optodes/optode"):
            if _text(optode, "function").casefold() == role:
                places[self._optode(role, _text(optode, "label"))] = _position(optode)
        for name, number in self._numbers[role].items():
            self._keep_name(role, number, name)
        return {number: at for number, at in places.items() if at}

    def _keep_name(self, role: str, number: int, name: str) -> None:
        """Unless it only says what dadta would, as S01 or Source 1 does."""
        if name and not re.fullmatch(rf"(?i)({role[0]}|{role}|src|det)?[ _-]*0*{number}", name):
            self._optode_names[f"{role[0].upper()}{number}"] = name

    def _optode(self, role: str, name: str) -> int:
        """Its number, if its name ends in one; or else, one of its own."""
        known = self._numbers[role]
        if name not in known:
            written = re.search(r"\d{1,4}$", name)
            number = int(written[0]) if written else 0
            free = number and number not in known.values()
            known[name] = number if free else 1 + max(known.values(), default=0)
        return known[name]

    def _label(self, channel: ElementTree.Element, place: int) -> Label:
        name = _text(channel, "label", "name") or str(place + 1)
        kind = " ".join(filter(None, (_text(channel, "measure"), _text(channel, "type"))))
        kind = "" if kind.casefold() == "nirs" else kind
        ends = {role: _text(channel, role) for role in self._numbers}
        pair = name
        if all(ends.values()):
            pair = "S{}-D{} {}".format(*(self._optode(*end) for end in ends.items()), name)
        wavelength_nm = _number(_text(channel, "wavelength", "wavelen"))
        wavelength_nm = wavelength_nm if wavelength_nm and wavelength_nm > 0 else None
        return parse_label(pair, kind, wavelength_nm, _text(channel, "unit"))._replace(name=name)


def describe(desc: Any, montage: Montage, simulated: bool) -> None:
    """Fill in pylsl's description of an outlet."""

    def add(parent: Any, tag: str, **values: object) -> Any:
        child = parent.append_child(tag)
        for key, value in values.items():
            child.append_child_value(key, "" if value is None else str(value))
        return child

    desc.append_child_value("simulated", str(simulated).lower())
    channels, optodes = desc.append_child("channels"), desc.append_child("optodes")
    for channel in montage.channels:
        add(
            channels,
            "channel",
            label=channel.name,
            source=f"S{channel.source}",
            detector=f"D{channel.detector}",
            wavelen=channel.wavelength_nm,
            measure=_XDF_MEASURES[channel.measure],
            unit=None if montage.unit_assumed else _UNITS[channel.measure],
            distance=montage.distances_mm.get(channel.site),
        )
    labels = desc.append_child("makers_labels")
    for name, text in montage.labels.items():
        add(labels, "label", of=name, text=text)
    for role, places in (("Source", montage.sources_mm), ("Detector", montage.detectors_mm)):
        for number, (x, y, z) in places.items():
            add(
                add(optodes, "optode", label=f"{role[0]}{number}", function=role),
                "location",
                X=x,
                Y=y,
                Z=z,
            )
