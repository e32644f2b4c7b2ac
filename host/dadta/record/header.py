"""What a record says of its session as a whole: the `meta` table, typed."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any, Self

from dadta.dosing import Dose, ceiling
from dadta.record.provenance import Provenance

UNNAMED = "subject"  # stands for the name, if none was given


@dataclass(frozen=True)
class NirsHeader:
    """The NIRS stream that was recorded."""

    name: str
    rate_hz: float
    simulated: bool
    montage: Mapping[str, Any]


@dataclass(frozen=True)
class EegHeader:
    """The EEG stream that was recorded."""

    name: str
    rate_hz: float
    channels: list[str]
    simulated: bool


@dataclass(frozen=True)
class Header:
    """Written once, as the record is made. docs/record.md explains each field."""

    subject: str
    subject_simulated: bool
    played_back: bool  # its NIRS came from a file
    started: datetime  # in the time zone that the session ran in
    clock_origin_s: float
    seed: int
    max_rewards: int
    daily_rewards: int | None
    board_kind: str
    rig: Mapping[str, Any]
    course: Mapping[str, Any]  # what a course remembers from one session to the next
    versions: Mapping[str, Any]
    stream: NirsHeader | None = None
    eeg: EegHeader | None = None
    asked_max_rewards: int | None = None  # if the daily ceiling made `max_rewards` less than this
    max_volume_ul: float | None = None  # as asked for, whatever the daily ceiling left
    daily_volume_ul: float | None = None

    @property
    def own_ceiling(self) -> Dose:
        """The most that it may give in all, over however many days it is resumed on."""
        return ceiling(self.asked_max_rewards or self.max_rewards, self.max_volume_ul)

    @property
    def provenance(self) -> Provenance:
        """Whose the session is, and which parts of it were simulated."""
        return Provenance(
            None if self.subject == UNNAMED else self.subject,
            self.subject_simulated,
            self.stream.simulated if self.stream else None,
            self.board_kind != "real",
            self.played_back,
        )

    def as_meta(self) -> dict[str, Any]:
        """The values of the `meta` table."""
        meta = asdict(self) | {"started": self.started.isoformat(timespec="seconds")}
        return {k: v for k, v in meta.items() if v is not None or k == "daily_rewards"}

    @classmethod
    def from_meta(cls, meta: Mapping[str, Any]) -> Self:
        """Read the values of the `meta` table."""
        return cls(
            meta["subject"],
            meta["subject_simulated"],
            meta["played_back"],
            datetime.fromisoformat(meta["started"]),
            meta["clock_origin_s"],
            meta["seed"],
            meta["max_rewards"],
            meta["daily_rewards"],
            meta["board_kind"],
            meta["rig"],
            meta["course"],
            meta["versions"],
            NirsHeader(**meta["stream"]) if "stream" in meta else None,
            EegHeader(**meta["eeg"]) if "eeg" in meta else None,
            meta.get("asked_max_rewards"),
            meta.get("max_volume_ul"),
            meta.get("daily_volume_ul"),
        )

    def outputs_of(self, kind: str) -> list[str]:
        """The names of the rig's outputs of one kind, such as "reward"."""
        return [name for name, output in self.rig["outputs"].items() if output["kind"] == kind]
