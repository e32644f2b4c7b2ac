"""Finds the streams and serial ports that an instrument may be on. No port is opened."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

from serial.tools import list_ports

from dadta.board.line import USB_ID
from dadta.errors import DadtaError
from dadta.lab.equipment.instruments import describe_sites
from dadta.nirs.arrangement import arrange
from dadta.nirs.live import lsl
from dadta.nirs.montage_file import MontageFile

_WAIT_S = 2
_NOT_NIRS = {"eeg", "ecg", "emg", "eog", "audio", "gaze", "mocap"}  # types that streams give


@dataclass(frozen=True)
class FoundSource:
    """Something that could be given as --nirs."""

    source: str
    label: str
    detail: str
    needs_montage: bool = False
    simulated: bool = False
    usable: bool = True
    needs_rate: bool = False


@dataclass(frozen=True)
class Instruments:
    """What was found, with what can be used first; and what kept anything from being found."""

    sources: list[FoundSource]
    notes: list[str]


def _stream(info: Any) -> FoundSource:
    name, rate_hz, host = info.name(), info.nominal_srate(), info.hostname()
    where = f"{f'{rate_hz:.4g} Hz' if rate_hz else 'no stated rate'}, on {host}"
    columns = f"{info.channel_count()} channels"
    found = FoundSource(f"lsl:{name}", name, f"{columns}, {where}", needs_rate=not rate_hz)
    if info.type().casefold() in _NOT_NIRS:
        return _unusable(found, f"it is {info.type()}, not NIRS")
    if "," in name:
        return _unusable(found, "rename it without a comma")
    try:
        description = lsl.connect(info)[1]
    except RuntimeError:
        return _unusable(found, "it does not answer, so check any firewall")
    found = replace(found, simulated=description.simulated)
    try:
        montage = arrange(description.labels, MontageFile(), "").montage
    except DadtaError:
        return replace(found, detail=f"{columns} with no sites named, {where}", needs_montage=True)
    return replace(found, detail=f"{describe_sites(montage)}, {where}")


def _unusable(found: FoundSource, why: str) -> FoundSource:
    return replace(found, detail=f"{found.detail}; {why}", usable=False)


def _streams() -> list[FoundSource]:
    """Markers are left out, and dadta sends nothing else but what `dadta play` stands in for."""
    infos = [info for info in lsl.find_streams(_WAIT_S) if lsl.is_regular(info)]
    with ThreadPoolExecutor() as pool:  # one that does not answer takes seconds
        found = list(pool.map(_stream, infos))
    counts = Counter(each.source for each in found)
    why = "another stream has this name, so rename or stop one"
    return [_unusable(each, why) if counts[each.source] > 1 else each for each in found]


def _ports() -> list[FoundSource]:
    return [
        FoundSource(
            f"serial:{port.device}",
            port.device,
            "A serial port" if port.description == "n/a" else f"A serial port: {port.description}",
            needs_montage=True,
        )
        for port in sorted(list_ports.comports())
        if (port.vid, port.pid) != USB_ID
    ]


def find_instruments() -> Instruments:
    """Look for about two seconds."""
    try:
        streams, notes = _streams(), []
    except DadtaError as error:
        streams, notes = [], [f"Streams on the network cannot be looked for. {error}"]
    return Instruments(sorted([*streams, *_ports()], key=lambda each: not each.usable), notes)
