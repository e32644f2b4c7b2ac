"""A session's EEG as `fatlip` reads it, with its clock, its gaps and its events."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dadta.analysis.fatlip.breaks import RESUMED_JUMP_S, stored_clock
from dadta.analysis.fatlip.eeg import markers, stored_eeg
from dadta.analysis.fatlip.trials import category_of, find_stimuli
from dadta.analysis.sync import Alignment, align, sync_pulses_s
from dadta.errors import DadtaError
from dadta.exports.tables import Rows, found_late
from dadta.nirs.formats.shared.joins import JOIN_MARKS
from dadta.printing import WARNING, Say
from dadta.record.names import eeg_beside
from dadta.record.reader import Record
from dadta.record.rows import NoteRow, PlanRow

Times = NDArray[np.float64]

GAP = "BAD_ACQ_SKIP"  # MNE's name, so that it filters around a gap and takes no epoch across it

_SAME_PULSE_S = 0.02
_OFF_RATE_S = 0.5
_KINDS = {"EOG": "eog|eye", "ECG": "ecg|ekg", "EMG": "emg", "MISC": "^(sync|trig|status|marker)"}


class Event(NamedTuple):
    """Something that happened during the EEG."""

    sample: int
    name: str
    details: dict[str, object]
    samples: int = 0


@dataclass(frozen=True, eq=False)
class SessionEeg:
    """The EEG in a record, or in the file beside it."""

    volts: NDArray[np.float64]  # channels x samples; NaN where a sample is missing
    rate_hz: float
    labels: list[str]
    simulated: bool
    clock: Alignment  # of the session's seconds with the seconds of samples
    seams: list[int]  # the first sample after each pause that no samples stand for
    notes: list[str]

    @property
    def count(self) -> int:
        """How many samples each channel has."""
        return int(self.volts.shape[1])

    @property
    def description(self) -> str:
        """Whether it is real, in words."""
        return "Simulated EEG, from dadta." if self.simulated else "Real EEG, from dadta."

    def session_s(self, samples: ArrayLike) -> Times:
        """When some samples were taken, on the session's clock."""
        return self.clock.to_ours(np.asarray(samples) / self.rate_hz)

    def sample_at(self, session_s: float) -> int | None:
        """The sample nearest to a time, or None if no EEG was being taken then."""
        sample = round(float(self.clock.to_theirs(session_s) * self.rate_hz))
        in_pause = abs(self.session_s(sample) - session_s) > 2 / self.rate_hz + RESUMED_JUMP_S
        return sample if 0 <= sample < self.count and not in_pause else None

    @cached_property
    def gaps(self) -> list[tuple[int, int]]:
        """The first sample and the length of each stretch that any working channel lacks."""
        good = np.isfinite(self.volts)
        missing = ~good[good.any(axis=1)].all(axis=0) | ~good.any(axis=0)
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
        return [(int(first), int(end - first)) for first, end in edges]

    @property
    def warnings(self) -> list[str]:
        """What a user of these samples must know."""
        found = list(self.notes)
        if self.gaps:
            missing_s = sum(length for _, length in self.gaps) / self.rate_hz
            found.append(f"EEG: {missing_s:.2f} s are missing, in {len(self.gaps)} gaps of NaN.")
        for seam in self.seams:
            found.append(f"EEG: it does not run on unbroken from sample {seam - 1} to {seam}.")
        if (off_s := self._off_rate_s()) > _OFF_RATE_S:
            found.append(
                f"EEG: it strays up to {off_s:.1f} s from an even {self.rate_hz:g} Hz. Each event "
                "is at its own sample, and has its true time in time_s."
            )
        return found

    def _off_rate_s(self) -> float:
        parts = np.split(np.arange(self.count), self.seams)
        return float(max(np.ptp(self.session_s(n) - n / self.rate_hz) for n in parts if len(n)))

    def channels(self) -> Rows:
        """A row for each channel. A record keeps no types, so each is judged from its label."""
        rows: Rows = []
        for label, values in zip(self.labels, self.volts, strict=True):
            kind = next((k for k, words in _KINDS.items() if re.search(words, label, re.I)), "EEG")
            known = values[np.isfinite(values)]
            fault = "no samples" if not known.size else None if np.ptp(known) else "flat"
            rows.append({"label": label, "type": kind, "fault": fault})
        return rows


def has_eeg(record: Record) -> bool:
    """Whether the record holds EEG, or has its simulated EEG beside it."""
    return bool(record.count_samples("eeg")) or eeg_beside(record.path).exists()


def _by_pulses(record: Record, raw: Any) -> Alignment:
    """A short session has too few sync pulses to search among. They serve if all of them agree."""
    ours_s = sync_pulses_s(record)
    theirs_s = markers(raw).get("sync", np.empty(0)) / raw.info["sfreq"]
    try:
        return align(ours_s, theirs_s)
    except DadtaError:
        if not 0 < len(ours_s) == len(theirs_s) or np.ptp(theirs_s - ours_s) > _SAME_PULSE_S:
            raise
    offset_s = float(np.mean(theirs_s - ours_s))
    return Alignment(np.array([0.0, 1.0]), np.array([offset_s, offset_s + 1]))


def _beside(record: Record) -> tuple[Any, Alignment]:
    """The Raw in the file beside a record, and its clock."""
    import mne

    try:
        raw = mne.io.read_raw_fif(eeg_beside(record.path), preload=True, verbose="error")
    except Exception as error:  # MNE raises many kinds, by where the damage is
        raise DadtaError(f"MNE cannot read it ({str(error)[:200]}). Copy it again.") from None
    return raw, _by_pulses(record, raw)


def session_eeg(record: Record, say: Say) -> SessionEeg | None:
    """None if it has none; or, with a warning, if the file beside it cannot be matched to it."""
    if (stored := record.header.eeg) and record.count_samples("eeg"):
        raw, simulated = stored_eeg(record), stored.simulated
        clock, seams = stored_clock(record, raw.info["sfreq"])
    elif not has_eeg(record):
        return None
    else:
        try:
            raw, clock = _beside(record)
        except DadtaError as error:
            say(f"{WARNING}The EEG in {eeg_beside(record.path)} is not exported. {error}")
            return None
        simulated, seams = "simulated" in (raw.info["description"] or ""), []
    volts = raw.get_data()
    volts[np.isinf(volts)] = np.nan
    told = (note.text for note in record.read(NoteRow) if note.text.startswith("EEG: "))
    notes = [text for text in dict.fromkeys(told) if not text.endswith(" s are missing.")]
    return SessionEeg(volts, float(raw.info["sfreq"]), raw.ch_names, simulated, clock, seams, notes)


def _happenings(record: Record) -> Iterator[tuple[float, str, int | None, dict[str, object]]]:
    """Each one's time on the session's clock, its name, its trial's id, and its other details."""
    results, stimuli = {result.id: result for result in record.results()}, find_stimuli(record)
    presses = record.events("press")
    late = {(event.trial, event.name, event.host_us) for event in presses if found_late(event)}
    for key, result in results.items():
        if key in stimuli:
            shown_s, late_ms = stimuli[key][0], result.latency_ms
            taken = {} if late_ms is None else {"response_time": round(late_ms / 1000, 6)}
            yield shown_s, f"stimulus/{category_of(result)}", key, dict(taken)
            if late_ms is not None:
                at_s = shown_s + late_ms / 1000
                its = (us for *whose, us in late if whose == [key, result.response])
                mark = any(abs(us / 1e6 - at_s) < 1e-3 for us in its)
                yield at_s, f"response/{result.response or 'other'}", key, {"found_late": mark}
    plans = {plan.id: plan for plan in record.read(PlanRow)}
    for event in record.events("state"):
        if (cued := results.get(event.trial or 0)) and cued.cue is not None:
            plan = plans[cued.id]
            if plan.state(event.number)["name"] == plan.plan.get("window_state"):
                yield event.host_us / 1e6, f"cue/{cued.cue}", cued.id, {}
    for kind, events in (("press", presses), ("reward", record.reward_events())):
        for event in events:
            name = f"{kind}/{event.name}"
            yield event.host_us / 1e6, name, event.trial, {"found_late": found_late(event)}


def eeg_events(record: Record, eeg: SessionEeg) -> list[Event]:
    """The stimuli, responses, cues, presses and rewards, and the gaps and pauses, in order."""
    trials: dict[int | None, dict[str, object]] = {
        r.id: {"block": r.block, "trial": r.number + 1, "outcome": r.outcome}
        for r in record.results()
    }
    events = [
        Event(sample, name, {"time_s": round(at_s, 6), **trials.get(trial, {}), **details})
        for at_s, name, trial, details in _happenings(record)
        if (sample := eeg.sample_at(at_s)) is not None
    ]
    events += [Event(first, GAP, {}, length) for first, length in eeg.gaps]
    events += [Event(seam, name, {}) for seam in eeg.seams for name in JOIN_MARKS]
    return sorted(events, key=lambda event: event.sample)
