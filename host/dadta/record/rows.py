"""A type for the rows of each of a record's tables. schema.sql has the same columns."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple


@dataclass(frozen=True)
class Row:
    """A row that `Record.read` gives and `RecordWriter.add` takes."""

    table: ClassVar[str]
    json_columns: ClassVar[tuple[str, ...]] = ()


@dataclass(frozen=True)
class BlockRow(Row):
    """One run of one protocol."""

    table, json_columns = "blocks", ("settings", "model")

    protocol: str
    settings: dict[str, Any]
    source: str
    model: dict[str, Any] | None
    curriculum: str | None
    stage: str | None
    started_us: int
    ended_us: int | None = None
    ending: str | None = None
    id: int = 0  # until it is stored

    @property
    def window_s(self) -> float:
        """The length of its windows of NIRS, or 0 if it had none."""
        window_s: float = (self.model or self.settings).get("window_s", 0)
        return window_s


@dataclass(frozen=True)
class PlanRow(Row):
    """A trial as it was sent to the board."""

    table, json_columns = "plans", ("plan",)

    block: int
    number: int
    plan: dict[str, Any]
    id: int = 0  # until it is stored

    def state(self, number: int) -> dict[str, Any]:
        """The state that a "state" event's number refers to."""
        return dict(self.plan["table"]["states"][number])


@dataclass(frozen=True)
class BootRow(Row):
    """A start of the board, and what it said that it was."""

    table = "boots"

    boot: int
    host_us: int
    board: str
    firmware: str
    interpreter: str
    interpreter_version: str
    reset_cause: str


@dataclass(frozen=True)
class GapRow(Row):
    """A place where events may be missing."""

    table = "gaps"

    host_us: int
    cause: str
    events_lost: int


@dataclass(frozen=True)
class ActionRow(Row):
    """Something that the operator did."""

    table, json_columns = "actions", ("detail",)

    host_us: int
    block: int
    number: int  # of the next trial to be planned
    kind: str
    detail: Any


@dataclass(frozen=True)
class DecisionRow(Row):
    """What the decoder made of a trial's window."""

    table, json_columns = "decisions", ("probabilities", "dead_sites", "faults")

    trial: int
    host_us: int
    window_sample: int
    label: str
    probabilities: dict[str, float]
    dead_sites: list[str]
    reason: str = ""
    faults: dict[str, str] = field(default_factory=dict)
    sites_used: int = 0


@dataclass(frozen=True)
class MeaningRow(Row):
    """The answer that a simulated participant meant during a trial. No protocol can see it."""

    table = "meanings"

    trial: int
    meant: str


@dataclass(frozen=True)
class StreamGapRow(Row):
    """NIRS samples that never came."""

    table = "stream_gaps"

    sample: int
    samples: int


@dataclass(frozen=True)
class StreamEventRow(Row):
    """A marker that came with the NIRS."""

    table = "stream_events"

    name: str
    sample: int


@dataclass(frozen=True)
class QualityRow(Row):
    """How good each site's signal was over 10 s."""

    table, json_columns = "quality", ("sites",)

    end_sample: int
    sites: list[dict[str, Any]]


@dataclass(frozen=True)
class HealthRow(Row):
    """The state of the board and the link at one moment."""

    table = "health"

    host_us: int
    boot: int
    board_us: int
    drift_ppm: float
    clock_error_us: int
    missed_ticks: int
    latest_tick_us: int
    free_heap_bytes: int
    bad_frames: int
    resends: int


@dataclass(frozen=True)
class NoteRow(Row):
    """Something that the session told the operator."""

    table = "notes"

    host_us: int
    text: str


@dataclass(frozen=True)
class ResumptionRow(Row):
    """When a session that had been cut short went on."""

    table = "resumptions"

    host_us: int
    started: str  # the date and time, as the header's


class EventRow(NamedTuple):
    """Something that the board logged. A record can hold millions, so this is a plain tuple."""

    boot: int
    sequence: int
    board_us: int
    host_us: int
    kind: str
    name: str
    number: int
    value: int
    block: int | None  # None if an earlier session left it on the board
    trial: int | None
