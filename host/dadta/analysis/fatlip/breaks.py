"""Where EEG does not run on unbroken, as when its session was resumed or its file was joined."""

import re
from typing import Any

import numpy as np

from dadta.analysis.sync import Alignment
from dadta.nirs.formats.shared.joins import is_join
from dadta.record.reader import Record
from dadta.record.rows import ResumptionRow

_JUMP_S, RESUMED_JUMP_S = 0.5, 0.02  # between the two clocks, from one block to the next
_RESUMED_WITHIN_S = 60  # a stream is opened a little before the session goes on
_OTHERS_MARKS = re.compile(r"boundary|New Segment/.*")  # EEGLAB's, and BrainVision's


def stored_clock(record: Record, rate_hz: float) -> tuple[Alignment, list[int]]:
    """The clock of a record's own EEG, and the first sample after each break.

    Each pause is put between two samples, and not spread over a block of them.
    """
    session_s, eeg_s = record.stream_clock("eeg")
    jumps_s = np.diff(session_s) - np.diff(eeg_s)
    broken = np.abs(jumps_s) > _JUMP_S
    for row in record.read(ResumptionRow):
        at_s = row.host_us / 1e6
        near = (session_s[:-1] < at_s) & (session_s[1:] > at_s - _RESUMED_WITHIN_S)
        # On a virtual board the parts may overlap, and the record's clock then stands still.
        if (held := near & (np.diff(session_s) == 0)).any():
            broken[held.argmax()] = True
        elif (sizes_s := np.abs(jumps_s) * near).max() > RESUMED_JUMP_S:
            broken[sizes_s.argmax()] = True
    pauses = np.flatnonzero(broken & (jumps_s > 0)) + 1
    lasts_s = np.array([session_s[pauses] - jumps_s[pauses - 1], eeg_s[pauses]]) - 1 / rate_hz
    clock = Alignment(*np.insert([session_s, eeg_s], pauses, lasts_s, axis=1))
    return clock, [round(at_s * rate_hz) for at_s in eeg_s[1:][broken]]


def marked_breaks(raw: Any) -> list[int]:
    """The first sample after each break that a Raw's annotations mark."""
    names = (str(name).removeprefix("Comment/") for name in raw.annotations.description)
    is_break = [is_join(name) or bool(_OTHERS_MARKS.fullmatch(name)) for name in names]
    firsts = (raw.annotations.onset[is_break] - raw.first_time) * raw.info["sfreq"]
    return sorted({first for first in map(round, firsts) if 0 < first < raw.n_times})
