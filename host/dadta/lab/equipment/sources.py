"""Turns --nirs and --eeg, and what is said about them, into recordings and streams."""

from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import Field

from dadta.cli.output import Output
from dadta.errors import DadtaError
from dadta.lab.equipment.boards import parse_pairs
from dadta.lab.equipment.eeg import Eeg
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.live.imagent import BAUD, COUNTER, MARKER, ImagentSource
from dadta.nirs.montage_file import RATES_HZ, Hints, MontageFile, load_montage
from dadta.nirs.stream import Player, Stream
from dadta.settings import Settings, check

if TYPE_CHECKING:
    from dadta.simulation.participant import Participant


class _Traits(Settings):
    strength: float = Field(1, ge=0, le=100)
    person: int = Field(0, ge=0)
    day: int = Field(0, ge=0)
    rises: str | None = None
    falls: str | None = None


class _Lsl(Settings):
    events: str | None = None


class _Eeg(Settings):
    unit: str = ""


class _Serial(Settings):
    baud: int = Field(BAUD, gt=0)
    marker: str = MARKER
    counter: str = COUNTER


def make_hints(
    montage: Path | str | None, rate_hz: float | None, events: Path | None = None
) -> Hints:
    if rate_hz is not None and not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        raise DadtaError(f"--rate is {rate_hz:g}. Give the samples in a second, 0.01 to 10,000.")
    return Hints(load_montage(montage) if montage else MontageFile(), rate_hz, events)


def is_live(source: str | None) -> bool:
    return (source or "").startswith(("lsl:", "serial:"))


def open_participant(source: str, seed: int, day: int = 0) -> "Participant | None":
    kind, _, rest = source.partition(":")
    if kind != "sim":
        return None
    from dadta.simulation.participant import Participant

    pairs = parse_pairs(rest.split(",") if rest else [], "sim")
    return Participant(seed, **check(_Traits, {"day": day, **pairs}, "sim").model_dump())


def _parts(source: str) -> tuple[str, str, dict[str, str]]:
    """Its kind, its name and its options."""
    kind, _, rest = source.partition(":")
    name, *options = rest.split(",")
    if not name:
        raise DadtaError(f"{source} names nothing. Write the stream or the port after the colon.")
    return kind, name, parse_pairs(options, source)


def _connecting(source: str, speed: float | None, output: Output) -> float:
    if speed is None:
        raise DadtaError("A live stream keeps its own time. Leave out --speed.")
    output.say(f"Connecting to {source}")
    return speed


def open_eeg(source: str, speed: float | None, output: Output) -> Eeg:
    if not source.startswith("lsl:"):
        raise DadtaError(f"--eeg is {source!r}. Give lsl:NAME, or sim.")
    _, name, values = _parts(source)
    return Eeg(name, check(_Eeg, values, source).unit, _connecting(source, speed, output))


def open_live(source: str, hints: Hints, speed: float = 1) -> LiveStream:
    kind, name, values = _parts(source)
    if kind == "lsl":
        from dadta.nirs.live.lsl import LslSource

        return LiveStream(LslSource(name, hints, check(_Lsl, values, source).events), speed)
    from dadta.board.line import open_port

    line = check(_Serial, values, source)
    port = ImagentSource(
        name, lambda: open_port(name, 0.1, line.baud), hints, line.marker, line.counter
    )
    return LiveStream(port, speed)


def open_stream(
    source: str, hints: Hints, seed: int, speed: float | None, output: Output, day: int = 0
) -> Stream:
    """`day` is the simulated participant's, unless the source says."""
    if participant := open_participant(source, seed, day):
        return participant
    if is_live(source):
        return open_live(source, hints, _connecting(source, speed, output))
    from dadta.nirs.readers import read_recording
    from dadta.nirs.signals import describe_faults

    recording = read_recording(source, hints)
    output.notes(f"{source}: {note}" for note in (*recording.notes, *describe_faults(recording)))
    return Player(recording)
