"""The simulated participant has the physiology that it claims."""

import numpy as np
import pytest
from scipy import signal

from dadta.nirs.haemoglobin import to_haemoglobin
from dadta.simulation.participant import RATE_HZ, Participant


def haemoglobin(cues, **traits):
    recording = Participant(**traits).record(cues, window_s=1, gap_s=299)
    return to_haemoglobin(recording.montage).process(recording.samples)


def test_the_papers_montage():
    participant = Participant()
    assert participant.rate_hz == 31.25
    assert len(participant.montage.channels) == 18
    assert [site.distance_mm for site in participant.montage.sites] == [30] * 9


def test_mayer_waves_breathing_and_pulse():
    hz, power = signal.welch(haemoglobin(["rest"] * 2)[:, :9].mean(axis=1), RATE_HZ, nperseg=2048)
    floor = np.median(power[(hz > 0.5) & (hz < 0.7)])
    for low, high in [(0.07, 0.13), (0.2, 0.4), (0.8, 1.25)]:
        assert power[(hz >= low) & (hz <= high)].max() > 30 * floor


@pytest.mark.parametrize("person", range(3))
def test_a_response_peaks_after_five_to_eight_seconds_and_scales(person):
    null, weak, strong = (haemoglobin(["sums"], person=person, strength=s) for s in (0, 1, 3))
    response = (weak - null)[round(10 * RATE_HZ) :]
    sample, site = np.unravel_index(np.abs(response[:, :9]).argmax(), (len(response), 9))
    assert 5 <= sample / RATE_HZ - 0.5 <= 8
    assert response[sample, site] * response[sample, site + 9] < 0, "HbR goes the other way"
    assert strong - null == pytest.approx(3 * (weak - null), abs=1e-9)


def test_the_null_participant_ignores_its_cues():
    assert np.array_equal(haemoglobin(["sums"], strength=0), haemoglobin(["rest"], strength=0))


def test_the_pattern_moves_from_day_to_day():
    def pattern(day):
        return (haemoglobin(["sums"], day=day) - haemoglobin(["rest"], day=day))[520, :9]

    assert 0 < min(np.corrcoef([pattern(day) for day in range(4)])[0, 1:]) < 0.98


def test_a_run_recorded_at_once_has_the_samples_of_one_streamed():
    recording, live = Participant(3).record(["a", "b", "rest"] * 2), Participant(3)
    live.start(0)
    for cue, sample in recording.onsets:
        live.perform(cue, sample, 10)
    assert np.allclose(live.read(142_000_000), recording.samples, rtol=1e-12, atol=0)
