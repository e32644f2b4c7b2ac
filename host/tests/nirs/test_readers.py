"""SNIRF and Homer files: the public ones against what MNE and SciPy read, and damaged ones."""

import json
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from dadta.errors import DadtaError
from dadta.nirs.montage_file import Hints
from dadta.nirs.readers import read_recording
from dadta.nirs.signals import describe_faults
from dadta.nirs.stream import Player

SNIRF = [
    "fieldtrip-optical-density",
    "gowerlabs",
    "homer3",
    "kernel-haemoglobin",
    "kernel-time-domain",
    "nirx-nirsport2",
    "simple-probe",
]
NIRX = ["aurora-2021.9", "nirscout-15.3", "nirscout-short-channels", "nirsport-saturated"]
HOMER = ["formats/homer/simple-probe", "tapping/person1-day1", "tapping/person2-day1"]


def expected(data, name):
    return json.loads((data / "expected.json").read_text())[name]


def homer_file(path, **changes):
    marks = np.zeros((50, 2))
    marks[10:13, 0] = marks[30, 1] = 1
    probe = {
        "Lambda": [690, 830],
        "MeasList": [[1, 1, 1, 1], [1, 1, 1, 2]],
        "SrcPos": [[0, 0, 0]],
        "DetPos": [[3, 0, 0]],
        "SpatialUnit": "cm",
    }
    light = np.random.default_rng(0).uniform(1, 2, (50, 2))
    content = {"d": light, "t": np.arange(50) / 10, "s": marks, "SD": probe} | changes
    savemat(path, {k: v for k, v in content.items() if v is not None}, appendmat=False)
    return path


@pytest.mark.parametrize("name", SNIRF)
def test_snirf(data, name):
    want = expected(data, f"formats/snirf/{name}.snirf")
    got = read_recording(data / f"formats/snirf/{name}.snirf")
    kinds = want["channels_by_kind"]
    channels = kinds.get("fnirs_td_moments_intensity", sum(kinds.values()))
    assert got.samples.shape == (want["samples"], channels)
    assert got.rate_hz == pytest.approx(want["rate_hz"], abs=1e-3)
    assert got.event_counts == want["events"]
    pair = want["first_channel"].split()[0].replace("_", "-")
    starts = [got.samples[:3, i] for i, c in enumerate(got.montage.channels) if c.site == pair]
    assert any(start == pytest.approx(want["first_channel_starts"]) for start in starts)


@pytest.mark.parametrize("name", HOMER)
def test_homer(data, name):
    want, got = expected(data, f"{name}.nirs"), read_recording(data / f"{name}.nirs")
    assert got.samples.shape == (want["samples"], want["channels"])
    assert got.rate_hz == pytest.approx(want["rate_hz"], abs=1e-3)
    assert got.montage.wavelengths_nm == want["wavelengths_nm"]
    assert list(got.event_counts.values()) == [n for n in want["events_per_column"] if n]
    assert got.samples[:3, 0] == pytest.approx(want["first_column_starts"])


@pytest.mark.parametrize("name", NIRX)
def test_nirx(data, name):
    want, got = expected(data, f"formats/nirx/{name}"), read_recording(data / "formats/nirx" / name)
    saturated = want["events"].pop("BAD_SATURATED", 0)
    assert got.samples.shape == (want["samples"], *want["channels_by_kind"].values())
    assert got.rate_hz == pytest.approx(want["rate_hz"], abs=1e-3)
    assert got.event_counts == {key[:-2]: count for key, count in want["events"].items()}
    assert got.samples[:3, 0] == pytest.approx(want["first_channel_starts"])
    assert np.isnan(got.samples).any() == bool(saturated)
    assert 20 < np.median([site.distance_mm for site in got.montage.sites]) < 45


def test_a_snirf_without_samples(data):
    with pytest.raises(DadtaError, match="holds no samples"):
        read_recording(data / "formats/snirf/no-data.snirf")


@pytest.mark.parametrize("name", ["snirf/homer3.snirf", "homer/simple-probe.nirs"])
@pytest.mark.parametrize("share", [0.0001, 0.01, 0.5, 0.9])
def test_a_cut_off_file(data, tmp_path, name, share):
    whole = (data / "formats" / name).read_bytes()
    path = tmp_path / name.partition("/")[2]
    path.write_bytes(whole[: round(len(whole) * share)])
    with pytest.raises(DadtaError, match=f"{path.name}.*cut off"):
        read_recording(path)


def test_a_header_that_claims_more_than_the_file_holds(data, tmp_path):
    path = shutil.copyfile(data / "formats/snirf/simple-probe.snirf", tmp_path / "big.snirf")
    with h5py.File(path, "r+") as file:
        del file["nirs/data1/dataTimeSeries"]
        file["nirs/data1"].create_dataset("dataTimeSeries", (10**8, 8), "f8", chunks=True)
    with pytest.raises(DadtaError, match="claims 800,000,000 values"):
        read_recording(path)


def test_a_held_mark_is_one_event_and_units_are_kept(tmp_path):
    got = read_recording(homer_file(tmp_path / "any name.dat"))
    assert list(got.onsets) == [("1", 10), ("2", 30)]
    assert got.montage.sites[0].distance_mm == 30


def test_a_gap_in_time_keeps_the_events_in_place(tmp_path):
    times = np.r_[np.arange(20), np.arange(25, 55)] / 10
    got = read_recording(homer_file(tmp_path / "a.nirs", t=times))
    assert list(got.onsets) == [("1", 10), ("2", 35)]
    assert np.isnan(got.samples[20:25]).all()
    assert "1 gaps" in got.notes[0]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"d": None}, "no variable d"),
        ({"d": np.ones((50, 3))}, "50 x 3 values"),
        ({"t": np.zeros(50)}, "do not rise"),
        ({"t": np.r_[np.arange(49), 1e12]}, "jump"),
        ({"SD": {"Lambda": [690]}}, "not a valid Homer file"),
    ],
)
def test_a_homer_file_that_makes_no_sense(tmp_path, changes, said):
    with pytest.raises(DadtaError, match=said):
        read_recording(homer_file(tmp_path / "a.nirs", **changes))


@pytest.mark.parametrize("value", [np.nan, 0, -3, 7])
def test_a_dead_channel_is_reported(tmp_path, value):
    light = np.c_[np.linspace(1, 2, 50), np.full(50, value)]
    (sentence,) = describe_faults(read_recording(homer_file(tmp_path / "a.nirs", d=light)))
    assert sentence.startswith("Dead sites")
    assert "S1-D1" in sentence


def test_the_player_gives_each_sample_once_and_never_early(tmp_path):
    recording = read_recording(homer_file(tmp_path / "a.nirs", t=np.arange(50) / 31.25))
    player = Player(recording)
    player.start(1000)
    blocks = []
    for now_us in range(1000, 2_000_000, 7001):
        blocks.append(player.read(now_us))
        assert player.count <= (now_us - 1000) / 32_000 + 1
    assert {len(block) for block in blocks} == {0, 4, 2}
    assert np.array_equal(np.concatenate(blocks), recording.samples)


def test_homers_rejected_marks_and_times_in_milliseconds(tmp_path):
    marks = np.zeros((50, 1))
    marks[[10, 30], 0] = 1, -1
    path = homer_file(tmp_path / "a.nirs", s=marks, t=np.arange(50) * 100)
    got = read_recording(path, Hints(rate_hz=10))
    assert (got.rate_hz, list(got.onsets)) == (pytest.approx(10), [("1", 10)])
    assert "1 marks that Homer rejected are left out." in got.notes


def test_a_whole_file_is_not_called_cut_off(tmp_path):
    with pytest.raises(DadtaError, match=r"nirs has no variable t\. "):
        read_recording(homer_file(tmp_path / "a.nirs", t=None))
    (tmp_path / "b.nirs").write_text("time (s),S1-D1 760\n0,1\n1,2\n")
    with pytest.raises(DadtaError, match="is not a MATLAB file"):
        read_recording(tmp_path / "b.nirs")
    for rest in ('"#DATA BEGINS"\ntime\tA-DC1\n', "#DATA BEGINS,\ntime,A-DC1\n"):
        (tmp_path / "c.txt").write_text(f"BOXY.EXE\n{rest}")
        with pytest.raises(DadtaError, match="by a spreadsheet"):
            read_recording(tmp_path / "c.txt")


def test_a_file_that_is_still_being_written(write_snirf):
    hold = "import h5py, sys; file = h5py.File(sys.argv[1], 'r+'); print(flush=True); input()"
    command = [sys.executable, "-c", hold, path := write_snirf()]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        with pytest.raises(DadtaError, match="open in another program"):
            read_recording(path)
        writer.communicate(b"\n")
