"""Haemoglobin and the quality indices against MNE and MNE-NIRS, and the advice that follows."""

import mne
import numpy as np
import pytest

from dadta.exports.signals import Signals, to_mne
from dadta.nirs import quality
from dadta.nirs.haemoglobin import to_haemoglobin
from dadta.nirs.montage import Channel, Montage
from dadta.nirs.montage_file import MontageFile
from dadta.nirs.readers import read_recording
from dadta.simulation.participant import Participant


@pytest.fixture(params=["760 and 850 nm", "690 and 830 nm"])
def both(request, data):
    """A real recording or a simulated one, and MNE's optical density of it."""
    from datetime import UTC, datetime

    if request.param.startswith("760"):
        ours = read_recording(data / "formats/nirx/aurora-2021.9")
        raw = mne.io.read_raw_nirx(data / "formats/nirx/aurora-2021.9", verbose="error")
    else:
        ours = Participant().record(["sums"] * 3)
        raw = to_mne(Signals(ours, [], "", datetime.now(UTC)))
    return ours, mne.preprocessing.nirs.optical_density(raw, verbose="error")


def by_site(raw, montage, values, suffix=""):
    names = [site.name.replace("-", "_") + " " + suffix for site in montage.sites]
    return values[[next(i for i, n in enumerate(raw.ch_names) if n.startswith(x)) for x in names]]


def test_haemoglobin_is_mnes_under_mnes_constants(both):
    recording, density = both
    montage = MontageFile(path_factor=6).place(recording.montage)
    raw = mne.preprocessing.nirs.beer_lambert_law(density, ppf=6)
    theirs = np.vstack([by_site(raw, montage, raw.get_data(), k) for k in ("hbo", "hbr")]).T * 1e6
    ours = to_haemoglobin(montage).process(recording.samples)
    np.testing.assert_allclose(ours, theirs - theirs[0], rtol=1e-3, atol=1e-9)


def test_the_published_example_of_mnes_constants():
    channels = [
        Channel(source=1, detector=1, measure="density", wavelength_nm=n) for n in (690, 830)
    ]
    montage = Montage(channels=channels, distances_mm={"S1-D1": 30}, path_factor=6)
    got = to_haemoglobin(montage).process(np.array([[0.01, 0.02]]))
    assert got[0] == pytest.approx([0.455263, 0.056326], rel=1e-3)


@pytest.mark.filterwarnings("ignore")
def test_the_indices_are_those_of_mne_and_mne_nirs(both):
    from mne_nirs.preprocessing import peak_power

    recording, density = both
    got = quality.assess(recording.montage, recording.rate_hz, recording.samples)
    coupling = mne.preprocessing.nirs.scalp_coupling_index(density)
    peaks = np.median(peak_power(density, verbose="error")[1], axis=1)
    for name, theirs in (("coupling", coupling), ("peak_power", peaks)):
        wanted = by_site(density, recording.montage, theirs)
        assert [getattr(site, name) for site in got] == pytest.approx(wanted, abs=1e-6)


def spoil(optode, change):
    recording = Participant(3).record([], baseline_s=12)
    samples = recording.samples.copy()
    for column, channel in enumerate(recording.montage.channels):
        if optode in channel.site.split("-"):
            samples[:, column] = change(samples[:, column], np.random.default_rng(column))
    return quality.assess(recording.montage, recording.rate_hz, samples)


@pytest.mark.parametrize(
    ("optode", "change", "fault"),
    [
        ("S4", lambda x, rng: rng.normal(1000, 5, len(x)), "poor contact"),
        ("D1", lambda x, rng: np.minimum(x, np.median(x)), "saturated"),
        ("D3", lambda x, rng: rng.normal(3, 2, len(x)), "dark"),
        ("S2", lambda x, rng: x * np.nan, "no signal"),
    ],
)
def test_a_bad_optode_is_named(optode, change, fault):
    got = spoil(optode, change)
    assert quality.to_reseat(got) == [optode]
    assert all(site.fault == (fault if optode in site.site else None) for site in got)


def test_good_sites_are_good_and_a_jolt_is_motion():
    assert quality.describe_fit(spoil("none", None)) == "All 9 sites are good."
    got = spoil("D2", lambda x, rng: x * np.where(np.arange(len(x)) > 200, 1.3, 1))
    assert [site.motion for site in got] == ["D2" in site.site for site in got]
