"""Turns --nirs and --eeg, and what is said about them, into streams."""

from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import Field

from dadta.errors import DadtaError, choices
from dadta.lab.equipment.eeg import Eeg
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.live.source import Source
from dadta.nirs.montage_file import Hints
from dadta.nirs.stream import Player, Stream
from dadta.printing import Say, say_notes
from dadta.registry import Registry
from dadta.settings import Settings, check, parse_pairs

if TYPE_CHECKING:
    from dadta.simulation.participant import Participant

SOURCES = Registry("dadta.sources", "live source")


class _Traits(Settings):
    strength: float = Field(1, ge=0, le=100)
    person: int = Field(0, ge=0)
    day: int = Field(0, ge=0)
    rises: str | None = None
    falls: str | None = None


class _EegOptions(Settings):
    unit: str = ""


def is_live(source: str | Stream | None) -> bool:
    """Whether a source is an instrument's, as lsl:NAME is."""
    if not isinstance(source, str):
        return isinstance(source, LiveStream)
    kind, colon, _ = source.partition(":")
    return bool(colon) and kind in SOURCES.names()


def open_participant(source: str, seed: int, day: int = 0) -> "Participant | None":
    """The simulated participant, if the source is `sim`, with or without traits."""
    kind, _, rest = source.partition(":")
    if kind != "sim":
        return None
    from dadta.simulation.participant import Participant

    pairs = parse_pairs(rest.split(",") if rest else [], "sim")
    return Participant(seed, **check(_Traits, {"day": day, **pairs}, "sim").model_dump())


def _parts(source: str) -> tuple[str, str, dict[str, str]]:
    """The kind, the name and the options of KIND:NAME,KEY=VALUE."""
    kind, _, rest = source.partition(":")
    name, *options = rest.split(",")
    if not name:
        raise DadtaError(f"{source} names nothing. Write the stream or the port after the colon.")
    return kind, name, parse_pairs(options, source)


def _connecting(source: str, speed: float | None, say: Say) -> float:
    if speed is None:
        raise DadtaError("A live stream keeps its own time. Leave out --speed.")
    say(f"Connecting to {source}")
    return speed


def open_eeg(source: str, speed: float | None, say: Say) -> Eeg:
    """Connect to a live EEG stream."""
    if not source.startswith("lsl:"):
        raise DadtaError(f"--eeg is {source!r}. Give lsl:NAME, or sim.")
    _, name, values = _parts(source)
    return Eeg(name, check(_EegOptions, values, source).unit, _connecting(source, speed, say))


def open_live(source: str, hints: Hints, speed: float = 1) -> LiveStream:
    """Connect to a live NIRS source, of any kind that is registered."""
    kind, name, options = _parts(source)
    try:
        if not isinstance(opened := SOURCES.load(kind)(name, options, hints), Source):
            raise TypeError(f"it gave a {type(opened).__name__}, not a LiveSource")
    except Exception as error:
        if isinstance(error, DadtaError) or kind in SOURCES.built_in():
            raise
        raise SOURCES.failure(kind, error) from None
    return LiveStream(opened, speed)


def open_stream(
    source: str | Stream, hints: Hints, seed: int, speed: float | None, say: Say, day: int = 0
) -> Stream:
    """Open any --nirs. `day` is the simulated participant's, unless the source says."""
    if isinstance(source, Stream):
        return source
    if participant := open_participant(source, seed, day):
        return participant
    if is_live(source):
        return open_live(source, hints, _connecting(source, speed, say))
    kind, colon, _ = source.partition(":")
    if colon and len(kind) > 1 and kind.isalnum() and not Path(source).exists():  # C: is a drive
        raise DadtaError(f"There is no source {kind!r}. {choices(kind, [*SOURCES.names(), 'sim'])}")
    from dadta.nirs.readers import read_recording
    from dadta.nirs.signals import describe_faults

    recording = read_recording(source, hints)
    notes = *recording.notes, *describe_faults(recording)
    say_notes(say, (f"{source}: {note}" for note in notes))
    return Player(recording)
