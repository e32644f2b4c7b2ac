"""The warnings that go with a session into its exports."""

from dadta.analysis.session_warnings import session_warnings
from dadta.nirs.formats.record import from_record
from dadta.nirs.formats.record_time import time_of
from dadta.nirs.signals import describe_faults
from dadta.record.reader import Record
from dadta.record.rows import BlockRow

_WHOLE_ENDINGS = ("finished", "criterion met", "time limit")
_MENDING = " Each repeats the last good one."  # true of dadta's analysis, and not of an export


def caveats(record: Record, zero_s: float = 0) -> list[str]:
    """The warnings of the session's report. Times count from `zero_s` on the session's clock."""
    endings = [
        f"Block {block.id} did not run to its end: {block.ending or 'cut short'}."
        for block in record.read(BlockRow)
        if block.ending not in _WHOLE_ENDINGS
    ]
    found = describe_faults(from_record(record)) if record.count_samples() else []
    faults = [f"NIRS: {sentence.removesuffix(_MENDING)}" for sentence in found]
    timing = (
        [f"NIRS: {note}" for note in time_of(record).warnings] if record.count_samples() else []
    )
    return [*session_warnings(record, zero_s), *endings, *faults, *timing]
