"""A recording: evenly spaced samples, their montage, and the onsets of its events."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dadta.errors import DadtaError, checked_call
from dadta.nirs.grid import find_places
from dadta.nirs.montage import Montage
from dadta.record.provenance import Provenance

Samples = NDArray[np.float64]  # samples x signals
Events = Iterable[tuple[Any, Any]] | Mapping[Any, ArrayLike]  # see `Recording.from_array`

MAX_VALUES = 1_000_000_000  # 8 GB; a day of 500 channels at 10 Hz is 432 million
MAX_BYTES = 16_000_000_000
MM_PER_UNIT = {"um": 1e-3, "mm": 1, "cm": 10, "m": 1000}
LATEST_S = 1e20  # past any clock, even one in nanoseconds
_SPARSEST = 100  # places for each sample
_LEAST_STEP_S = 1e-7
_FEWEST_RISES = 0.06  # of the steps: bursts of 16 samples may share a stamp


class Onset(NamedTuple):
    name: str
    sample: int


@dataclass(frozen=True, eq=False)
class Recording:
    """NIRS in memory. Get one from `dadta.read_recording`, `from_array` or `from_mne`.

    Args:
        name: What messages call it.
        montage: What each column measures, and where on the head.
        rate_hz: Samples in a second.
        samples: An array of samples x channels. Haemoglobin is in µM, and a gap is NaN.
        onsets: Its events, each with a `name` and a `sample`.
        simulated: Whether it was made up.
        notes: What its reader had to assume, or to mend.
        start_s: The time of its first sample, on the file's own clock.
        provenance: Whose it is, if that is known, and how it was taken.
        tasks: The mental task that was done at an event, where that is not the event's name.
        ease: The participant's ratings of each task, from 1 to 5, if it is a survey's record.
        untimed: Spans of samples, as (first, end), whose times are in doubt. No window that
            overlaps one is used.

    Example:
        >>> import dadta
        >>> recording = dadta.read_recording("day1.snirf")
        >>> recording.event_counts, recording.provenance.subject
        ({'rest': 6, 'task': 6}, 'P1')
    """

    name: str
    montage: Montage
    rate_hz: float
    samples: Samples
    onsets: Sequence[Onset] = ()
    simulated: bool = False
    notes: Sequence[str] = ()
    start_s: float = 0
    provenance: Provenance = Provenance()  # noqa: RUF009 - it is frozen
    tasks: Mapping[str, str] = field(default_factory=dict)
    ease: Mapping[str, Sequence[float]] = field(default_factory=dict)
    untimed: Sequence[tuple[int, int]] = ()

    def __post_init__(self) -> None:
        known = replace(self.provenance, nirs_simulated=self.simulated)
        if self.simulated:
            known = replace(known, subject_simulated=True)
        object.__setattr__(self, "provenance", known)

    def __repr__(self) -> str:
        """One line, and then its notes, which a notebook would not otherwise show."""
        about = (
            f"<Recording {self.name!r}: {'simulated' if self.simulated else 'real'}, "
            f"{len(self.samples)} samples x {len(self.montage.channels)} channels at "
            f"{self.rate_hz:.5g} Hz, events {self.event_counts}>"
        )
        return "\n".join([about, *(f"Note: {note}" for note in self.notes)])

    @staticmethod
    @checked_call
    def from_array(
        samples: ArrayLike,
        rate_hz: float,
        channels: Sequence[str] | None = None,
        events: Events | None = (),
        *,
        montage: Path | str | Montage | None = None,
        name: str = "the array",
        subject: str | None = None,
        simulated: bool = False,
    ) -> "Recording":
        """Make a recording of an array.

        Args:
            samples: An array or a pandas table, with a row for each sample and a column for each
                channel. NaN and masked values are gaps.
            rate_hz: Samples in a second.
            channels: What each column measures, such as "S1-D1 760" or "S1-D1 HbO (uM)". By
                default, a pandas table's own names are used.
            events: Pairs of an onset in seconds and a label; a dictionary from each label to its
                onsets; or a pandas table with the columns onset and label. Another recording's
                `onsets` serve too, but they count samples, so its rate must be the same.
            montage: A montage file, "forehead", or another recording's `montage`. It gives the
                positions, and says what the columns are where `channels` does not.
            name: What messages call it.
            subject: Whose it is.
            simulated: True if it was made up.

        Example:
            >>> import dadta, numpy
            >>> light = numpy.random.default_rng(0).normal(1000, 5, (600, 2))
            >>> names, events = ["S1-D1 760", "S1-D1 850"], [(10, "task"), (40, "task")]
            >>> dadta.Recording.from_array(light, 10, names, events, simulated=True).duration_s
            60.0
        """
        from dadta.nirs.formats.memory import from_array

        return from_array(samples, rate_hz, channels, events, montage, name, subject, simulated)

    @staticmethod
    @checked_call
    def from_mne(
        raw: Any, *, name: str = "the Raw", subject: str | None = None, simulated: bool = False
    ) -> "Recording":
        """Make a recording of MNE's light, optical density or haemoglobin.

        Its annotations become the events. Channels and stretches that are marked bad become gaps.
        No window is taken across a place where two Raws were joined.

        Args:
            raw: An MNE Raw.
            name: What messages call it.
            subject: Whose it is.
            simulated: True if it was made up. One that came from dadta says so itself.

        Example:
            >>> import dadta, mne
            >>> raw = mne.io.read_raw_snirf("day1.snirf", verbose="error")
            >>> dadta.Recording.from_mne(raw, subject="P1").event_counts
            {'rest': 6, 'task': 6}
        """
        from dadta.nirs.formats.memory import from_mne

        return from_mne(raw, name, subject, simulated)

    @property
    def duration_s(self) -> float:
        """Its length in seconds."""
        return len(self.samples) / self.rate_hz

    @property
    def event_counts(self) -> dict[str, int]:
        """How many events it has of each name."""
        return dict(sorted(Counter(onset.name for onset in self.onsets).items()))


def describe_origin(recordings: Sequence[Recording]) -> str:
    """Whether some recordings are real or simulated, in words."""
    kinds = {"simulated" if recording.simulated else "real" for recording in recordings}
    return f"{' and '.join(sorted(kinds))} {'recordings' if len(recordings) > 1 else 'recording'}"


def check_not_mixed(recordings: Sequence[Recording], purpose: str) -> None:
    """Refuse practice among real recordings, since the result would pass for a real one."""
    simulated = [recording.name for recording in recordings if recording.simulated]
    played = [r.name for r in recordings if r.provenance.played_back and not r.simulated]
    for what, names in (("Simulated data", simulated), ("A played-back session", played)):
        if 0 < len(names) < len(recordings):
            raise DadtaError(
                f"{what} cannot join real data in {purpose}. Leave out {', '.join(names)}."
            )


def _check_rising(name: str, times_s: NDArray[np.float64]) -> None:
    steps_s = np.diff(times_s)
    if not np.isfinite(times_s).all():
        cause = f"sample {np.isfinite(times_s).argmin() + 1} has no time"
    elif steps_s.min() < 0:
        cause = f"they fall by {-steps_s.min():.3g} s after sample {steps_s.argmin() + 1}"
    elif np.mean(steps_s > _LEAST_STEP_S) < _FEWEST_RISES:
        cause = "most samples have the time of the one before"
    else:
        return
    raise DadtaError(f"The times in {name} do not rise steadily: {cause}. Export it again.")


def fill_gaps(
    samples: Samples, places: NDArray[np.float64], rate_hz: float, source: object
) -> Samples:
    """Put each sample in its place, with NaN in the places that are skipped."""
    if places[-1] < len(samples):
        return np.ascontiguousarray(samples)
    if (places[-1] + 1) * samples.shape[1] > min(MAX_VALUES, _SPARSEST * samples.size):
        longest_s = np.diff(places).max() / rate_hz
        raise DadtaError(f"The times in {source} jump by {longest_s:.0f} s. Split it there.")
    filled = np.full((int(places[-1]) + 1, samples.shape[1]), np.nan)
    filled[places.astype(np.intp)] = samples
    return filled


def from_times(
    name: str,
    montage: Montage,
    times_s: NDArray[np.float64],
    samples: Samples,
    events: Iterable[tuple[str, float]],
    notes: Sequence[str] = (),
    given_hz: float | None = None,
) -> Recording:
    """A recording from time stamps. Gaps are filled with NaN, so that events keep their place."""
    if len(samples) < 2:
        raise DadtaError(f"{name} holds no samples. Export it again.")
    if samples.shape != (len(times_s), len(montage.channels)):
        raise DadtaError(
            f"{name} has {samples.shape[0]} x {samples.shape[1]} values for {len(times_s)} times "
            f"and {len(montage.channels)} channels. Export it again."
        )
    if (np.abs(times_s) > LATEST_S).any():
        raise DadtaError(f"{name} has a time of {np.nanmax(np.abs(times_s)):g} s. Correct it.")
    _check_rising(name, times_s)
    notes = list(notes)
    places = find_places(times_s, notes, given_hz)
    rate_hz = float(places[-1] / (times_s[-1] - times_s[0]))
    samples = fill_gaps(samples, places, rate_hz, name)
    onsets = []
    for event, time_s in events:
        inside_s = min(max(time_s, times_s[0]), times_s[-1])
        place = np.interp(inside_s, times_s, places) + (time_s - inside_s) * rate_hz
        onsets.append(Onset(event, round(place)))
    onsets.sort(key=lambda onset: onset.sample)
    return Recording(
        name,
        montage,
        rate_hz,
        samples,
        onsets,
        notes=notes,
        start_s=float(times_s[0]),
    )
