"""The live sources that come with dadta, and a look at what is on the network."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from dadta.board.line import open_port
from dadta.errors import DadtaError
from dadta.nirs.arrangement import arrange
from dadta.nirs.live import lsl
from dadta.nirs.live.imagent import BAUD, COUNTER, MARKER, ImagentSource
from dadta.nirs.live.source import Source
from dadta.nirs.montage import Montage
from dadta.nirs.montage_file import Hints, MontageFile
from dadta.settings import Settings, check


class _LslOptions(Settings):
    events: str | None = None


class _SerialOptions(Settings):
    baud: int = Field(BAUD, gt=0)
    marker: str = MARKER
    counter: str = COUNTER


def open_lsl(name: str, options: Mapping[str, str], hints: Hints) -> Source:
    """The source lsl:NAME."""
    return lsl.LslSource(name, hints, check(_LslOptions, options, f"lsl:{name}").events)


def open_serial(port: str, options: Mapping[str, str], hints: Hints) -> Source:
    """The source serial:PORT."""
    line = check(_SerialOptions, options, f"serial:{port}")
    return ImagentSource(
        port, lambda: open_port(port, 0.1, line.baud), hints, line.marker, line.counter
    )


@dataclass(frozen=True)
class FoundStream:
    """A Lab Streaming Layer stream on the network."""

    name: str
    type: str
    channels: int
    rate_hz: float
    host: str
    use: str  # what dadta makes of it


def describe_sites(montage: Montage) -> str:
    """Such as "9 sites of HbO and HbR"."""
    measures = sorted({channel.measure for channel in montage.channels})
    names = [{"hbo": "HbO", "hbr": "HbR"}.get(measure, measure) for measure in measures]
    return f"{len(montage.sites)} sites of {' and '.join(names)}"


def _use(info: Any) -> str:
    if not lsl.is_regular(info):
        return "markers"
    try:
        montage = arrange(lsl.connect(info)[1].labels, MontageFile(), "").montage
    except DadtaError:
        return "if it is NIRS, it needs --montage"
    except RuntimeError:
        return "it does not answer"
    return f"{describe_sites(montage).lower()}: --nirs lsl:{info.name()}"


def list_streams(wait_s: float) -> list[FoundStream]:
    """The streams that answer within this time."""
    return [
        FoundStream(i.name(), i.type(), i.channel_count(), i.nominal_srate(), i.hostname(), _use(i))
        for i in lsl.find_streams(wait_s)
    ]
