"""A record in memory, for analysis in Python."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dadta.analysis.sync import Times, sync_pulses_s
from dadta.errors import require_extra
from dadta.exports.signals import signals_of, to_mne
from dadta.exports.tables import event_rows, trial_rows
from dadta.record.reader import Record

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Loaded:
    path: Path

    def _frame(self, rows: list[dict[str, object]]) -> "pd.DataFrame":
        require_extra("formats", "pandas")
        import pandas as pd

        return pd.DataFrame(rows)

    def meta(self) -> dict[str, Any]:
        with Record(self.path) as record:
            return record.meta

    def trials(self) -> "pd.DataFrame":
        with Record(self.path) as record:
            return self._frame(trial_rows(record))

    def events(self) -> "pd.DataFrame":
        with Record(self.path) as record:
            return self._frame(event_rows(record))

    def sync_pulses_s(self) -> Times:
        with Record(self.path) as record:
            return sync_pulses_s(record)

    def raw(self) -> Any:
        """The NIRS as an MNE Raw, annotated with cues, presses and rewards."""
        with Record(self.path) as record:
            return to_mne(signals_of(record))


def load_record(path: Path | str) -> Loaded:
    """Open a record, to take its tables or its NIRS."""
    Record(path).close()
    return Loaded(Path(path))
