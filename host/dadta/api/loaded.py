"""A record, for analysis in Python."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dadta.analysis.sync import Times, sync_pulses_s
from dadta.analysis.transcript import transcript_rows
from dadta.api.arguments import PathLike, as_path
from dadta.errors import DadtaError, checked_call, choices, require_extra
from dadta.exports.sensors import sensor_rows
from dadta.exports.signals import signals_of, to_mne
from dadta.exports.tables import event_rows, trial_rows
from dadta.lab.summary import Summary, summarise
from dadta.record.provenance import Provenance
from dadta.record.reader import Record
from dadta.record.sensors import read_traces

if TYPE_CHECKING:
    import pandas as pd


def _frame(rows: list[dict[str, object]]) -> "pd.DataFrame":
    require_extra("formats", "pandas")
    import pandas as pd

    return pd.DataFrame(rows)


@dataclass(frozen=True)
class LoadedRecord:
    """A session's record. It holds no file open, and serves wherever a record's path does."""

    path: Path
    _summary: Summary | None = field(default=None, repr=False, compare=False)

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def summary(self) -> Summary:
        """How the session went: `ending`, `trials`, `rewards`, `score` and the rest of `--json`."""
        if self._summary:
            return self._summary
        with Record(self.path) as record:
            return summarise(record)

    @property
    def provenance(self) -> Provenance:
        """Whose the session is, and whether its subject, NIRS and board were simulated."""
        with Record(self.path) as record:
            return record.header.provenance

    def meta(self) -> dict[str, Any]:
        """The record's header: the subject, the start, the seed, the rig and the versions."""
        with Record(self.path) as record:
            return record.header.as_meta() | record.meta

    def trials(self) -> "pd.DataFrame":
        """A row for each trial."""
        with Record(self.path) as record:
            return _frame(trial_rows(record))

    def events(self) -> "pd.DataFrame":
        """A row for each event that the board logged."""
        with Record(self.path) as record:
            return _frame(event_rows(record))

    def transcript(self) -> "pd.DataFrame":
        """A row for each question of `ask`: its answer, confidence, rounds, signal and model."""
        with Record(self.path) as record:
            return _frame(transcript_rows(record))

    def sensor(self, name: str) -> "pd.DataFrame":
        """A row for each sample of the rig's encoder, or of one of its analogue inputs."""
        with Record(self.path) as record:
            traces = {trace.name: trace for trace in read_traces(record)}
        if name not in traces:
            raise DadtaError(f"{self.path} has no sensor {name!r}. {choices(str(name), traces)}")
        return _frame(list(sensor_rows(traces[name])))

    def sync_pulses_s(self) -> Times:
        """When each sync pulse began, on the session's clock."""
        with Record(self.path) as record:
            return sync_pulses_s(record)

    def raw(self) -> Any:
        """The NIRS as an MNE Raw, annotated with cues, presses and rewards."""
        with Record(self.path) as record:
            return to_mne(signals_of(record))


@checked_call
def load_record(path: PathLike) -> LoadedRecord:
    """Open a session's record.

    Args:
        path: A .dadta file.

    Returns:
        The record, with `summary`, `provenance`, `meta()`, `raw()` for MNE and `sync_pulses_s()`.
        `trials()`, `events()`, `transcript()` and `sensor(name)` give pandas tables, and need the
        extra `formats`.

    Example:
        >>> import dadta
        >>> record = dadta.load_record("day1.dadta")
        >>> len(record.trials()), record.provenance.kind
        (12, 'simulated')
    """
    Record(file := as_path("path", path)).close()
    return LoadedRecord(file)
