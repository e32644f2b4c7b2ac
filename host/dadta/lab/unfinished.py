"""Reads from a record how to go on with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import get_args

from dadta.board.rig import Rig
from dadta.decode.model import Model
from dadta.errors import DadtaError
from dadta.lab.catalogue import Found, Named, find_kind
from dadta.lab.courses.curriculum import find_curriculum
from dadta.lab.equipment.eeg import Eeg
from dadta.nirs.live.follower import Follower, LiveStream
from dadta.nirs.live.rate_watch import WORTH_A_NOTE
from dadta.nirs.montage import Montage
from dadta.nirs.stream import Player, Stream
from dadta.protocols.loading import PROTOCOLS, is_same_protocol
from dadta.record.header import Header
from dadta.record.history import Listing
from dadta.record.reader import Record, Signal
from dadta.record.rows import ActionRow, BlockRow, BootRow
from dadta.session.block import Block, SettingsChange
from dadta.settings import check


@dataclass(frozen=True)
class Unfinished:
    """A record whose last block was cut short."""

    path: Path
    header: Header
    rig: Rig
    block: Block
    number: int  # the block's id
    boots: int  # it grows each time that a simulated session is resumed
    listing: Listing
    rates_hz: Mapping[str, float] = field(default_factory=dict)  # that its NIRS and EEG really had

    def check_is_latest(self, listings: Sequence[Listing]) -> None:
        """Refuse a copy that another has overtaken, since only one of the two would be counted."""
        for other in listings:
            same = other.identity == self.listing.identity
            if same and other.last_event_us > self.listing.last_event_us:
                raise DadtaError(f"{self.path} is an older copy of {other.path}. Resume that.")

    def check_streams(self, stream: Stream | None, eeg: Eeg | None) -> None:
        """Refuse NIRS or EEG other than what the session began with.

        A live stream that is near the session's rate is set to go by that rate.
        """
        stored, stored_eeg = self.header.stream, self.header.eeg
        if stored and isinstance(stream, LiveStream) and not self.header.played_back:
            stored = replace(stored, rate_hz=self._go_on_at(stream, stored.rate_hz, "nirs"))
        if stored_eeg and eeg:
            stored_eeg = replace(stored_eeg, rate_hz=self._go_on_at(eeg, stored_eeg.rate_hz, "eeg"))
        if stored and stream:
            same = (
                (stream.rate_hz, stream.simulated) == (stored.rate_hz, stored.simulated)
                and stream.montage.measures_as(check(Montage, stored.montage, self.path))
                and isinstance(stream, Player) == self.header.played_back
            )
        else:
            same = stored is None and stream is None
        if not same:
            had = f"NIRS from {stored.name}" if stored else "no NIRS"
            raise DadtaError(f"{self.path} began with {had}. Resume it with the same --nirs.")
        if stored_eeg != (eeg.about if eeg else None):
            had = f"EEG from {self.header.eeg.name}" if self.header.eeg else "no EEG"
            raise DadtaError(f"{self.path} began with {had}. Resume it with the same --eeg.")
        if isinstance(stream, LiveStream) and "events" in self.block.protocol.needs:
            raise DadtaError("A replay of a live stream has missed its cues. Start a new session.")

    def _go_on_at(self, stream: Follower, stored_hz: float, signal: Signal) -> float:
        """The header's rate; or the measured one, where an older release stored a wrong one."""
        if abs(stream.rate_hz / stored_hz - 1) < WORTH_A_NOTE:
            stream.keep_rate(stored_hz)
        elif (
            abs(stream.rate_hz / (had_hz := self.rates_hz.get(signal, stored_hz)) - 1)
            > WORTH_A_NOTE
        ):
            raise DadtaError(
                f"{self.path} was recorded at {had_hz:.4g} Hz, and {stream.name} now sends "
                f"{stream.rate_hz:.4g}. Set the instrument as it was, or start a new session."
            )
        return stream.rate_hz


def _can_go_on(record: Record, row: BlockRow) -> bool:
    if row.ending == "reward ceiling":  # if it was the day's and not its own, another day will do
        return not record.left_to_give.is_spent
    return row.ending in (None, "stopped", "error")


def _protocol_of(path: Path, row: BlockRow, protocol: Named | None) -> Found:
    if protocol is None and row.protocol not in PROTOCOLS.names():
        raise DadtaError(
            f"{path} ran {row.protocol}, a protocol of your own. Give it as `protocol`."
        )
    if (
        row.stage is not None
        and isinstance(protocol, str)
        and (course := find_curriculum(protocol))
    ):
        block = course.block(row.stage)
        return Found(type(block.protocol), block.source)
    return find_kind(row.protocol if protocol is None or protocol == row.curriculum else protocol)


def find_unfinished(path: Path, protocol: Named | None = None) -> Unfinished:
    """The protocol is loaded afresh, with the stored settings: source in a record is never run."""
    with Record(path) as record:
        rows = record.read(BlockRow)
        if not rows or not _can_go_on(record, row := rows[-1]):
            raise DadtaError(f"{path} has nothing left to run. Start a new session.")
        kind, source, _, _ = _protocol_of(path, row, protocol)
        if kind.name != row.protocol:
            raise DadtaError(f"{path} ran {row.protocol}, not {kind.name}. Resume it with that.")
        if not is_same_protocol(row.source, source):
            raise DadtaError(
                f"{kind.name} has changed since {path} began, or is another of that name. Give the "
                "file that it ran, or start a new session."
            )
        actions = [a for a in record.read(ActionRow) if (a.block, a.kind) == (row.id, "set")]
        block = Block(
            check(kind, row.settings, path),
            source,
            check(Model, row.model, path) if row.model else None,
            curriculum=row.curriculum,
            stage=row.stage,
            changes=[SettingsChange(action.number, action.detail) for action in actions],
        )
        rig = check(Rig, record.header.rig, path)
        signals = [signal for signal in get_args(Signal) if record.count_samples(signal)]
        rates_hz = {signal: record.sample_clock(signal).rate_hz for signal in signals}
        boots, listing = record.count(BootRow), Listing.of(record)
        return Unfinished(path, record.header, rig, block, row.id, boots, listing, rates_hz)
