"""Questions what a source says of itself, where no instrument or head could give it."""

from dataclasses import replace

import numpy as np

from dadta.nirs.montage import Montage
from dadta.nirs.recording import Recording, Samples

_SHORTEST_MM, _LONGEST_MM = 10, 60  # for most of the sites, and for the shortest
_USUAL_MM = 30
_RATES_HZ = (0.2, 2000)
# Of haemoglobin's size in µM. mol/l gives less than the first, and mM less than the second.
_MOLAR, _MILLIMOLAR = 1e-4, 0.02
_MOST, _MOST_UNSTATED = 2000, 200
_ROWS = 2000
_NEGATIVE_SHARE = 0.3  # of light; optical density has about half
_FEWEST_CROWDED, _CROWDED_SHARE = 6, 0.02  # events, and of the recording; minutes give 1/60


def length_factor(montage: Montage) -> float:
    """The power of ten that would make the sites' lengths plausible: 1 if they are."""
    lengths = [site.distance_mm for site in montage.sites if site.distance_mm]
    if not lengths or (np.quantile(lengths, 0.9) >= _SHORTEST_MM and min(lengths) <= _LONGEST_MM):
        return 1
    power = round(float(np.log10(_USUAL_MM / np.median(lengths))))
    return float(10 ** min(9, max(-9, power or (1 if min(lengths) < _SHORTEST_MM else -1))))


def question_lengths(montage: Montage) -> list[str]:
    """A note if the sites are too short or too long to see a brain through."""
    if (factor := length_factor(montage)) == 1:
        return []
    lengths = [site.distance_mm for site in montage.sites if site.distance_mm]
    return [
        f"Its sites are {min(lengths):.3g} to {max(lengths):.3g} mm long, and about {_USUAL_MM} is "
        f"usual. If its unit of length is wrong, haemoglobin from its light is "
        f"{max(factor, 1 / factor):,.0f} times too {'large' if factor > 1 else 'small'}. In a "
        f"montage file, set `length_scale = {factor:g}`, or `distance_mm`."
    ]


def haemoglobin_size(montage: Montage, samples: Samples) -> float | None:
    """How far from 0 a typical channel of haemoglobin reaches. None if there is none."""
    columns = [n for n, channel in enumerate(montage.channels) if channel.measure in ("hbo", "hbr")]
    values = np.abs(samples[:: 1 + len(samples) // _ROWS, columns].T)
    kept = [row[np.isfinite(row) & (row > 0)] for row in values]
    sizes = [np.quantile(row, 0.95) for row in kept if len(row)]
    return float(np.median(sizes)) if sizes else None


def is_micromolar(montage: Montage, samples: Samples) -> bool:
    """Whether nothing casts doubt on the unit of its haemoglobin, if it has any."""
    size = haemoglobin_size(montage, samples)
    least, most = (_MILLIMOLAR, _MOST_UNSTATED) if montage.unit_assumed else (_MOLAR, _MOST)
    return size is None or least <= size <= most


def question_unit(montage: Montage, samples: Samples) -> list[str]:
    """A note if haemoglobin is far too small or too large to be in µM."""
    if is_micromolar(montage, samples):
        return []
    size = haemoglobin_size(montage, samples) or 0
    likely = "M" if size < _MOLAR else "mM" if size < _MILLIMOLAR else None
    remedy = f'If it is in {likely}, set `unit = "{likely}"`' if likely else "Set its true `unit`"
    return [
        f"Its haemoglobin reaches about {size:.1g} µM, and about 1 is usual. "
        f"{remedy} in a montage file."
    ]


def _question_light(recording: Recording) -> list[str]:
    columns = [n for n, c in enumerate(recording.montage.channels) if c.measure == "light"]
    values = recording.samples[:: 1 + len(recording.samples) // _ROWS, columns]
    if not values.size or (share := np.mean(values < 0)) < _NEGATIVE_SHARE:
        return []
    return [
        f"{share:.0%} of its light is below zero, which light cannot be. If it is optical density, "
        "name its columns like 'S1-D1 OD 760', or set their `measure` in a montage file."
    ]


def _question_onsets(recording: Recording) -> list[str]:
    places = [onset.sample for onset in recording.onsets]
    if len(places) < _FEWEST_CROWDED or not 0 <= max(places) < _CROWDED_SHARE * len(
        recording.samples
    ):
        return []
    return [
        f"All {len(places)} of its events lie in the first {max(places) / recording.rate_hz:.2g} s "
        f"of its {recording.duration_s:.0f} s. Check that their onsets are in seconds."
    ]


def with_questions(recording: Recording) -> Recording:
    """With a note for each thing that is implausible."""
    notes = [*recording.notes, *question_lengths(recording.montage)]
    notes += question_unit(recording.montage, recording.samples)
    notes += [*_question_light(recording), *_question_onsets(recording)]
    if not _RATES_HZ[0] <= recording.rate_hz <= _RATES_HZ[1]:
        notes.append(
            f"Its rate is {recording.rate_hz:.4g} Hz, which is unlike NIRS. "
            "If its unit of time is wrong, give the true rate with --rate."
        )
    count = len(recording.samples)
    if outside := sum(not 0 <= onset.sample <= count for onset in recording.onsets):
        notes.append(
            f"{outside} of its {len(recording.onsets)} events fall outside its "
            f"{recording.duration_s:.0f} s."
        )
    return replace(recording, notes=list(dict.fromkeys(notes)))
