"""EEG in BIDS and NWB, read back by each format's own tools and set beside `fatlip`."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import dadta as api
from dadta.analysis.fatlip.segments import Screening, cut_segments
from dadta.analysis.fatlip.trials import Markers, find_stimuli, read_runs
from dadta.record.names import eeg_beside
from dadta.record.reader import Record

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

RATE_HZ, BLOCK = 250, 25
LABELS = ["Cz", "=1+1", 'a,"b"\tc', "Öhr/左", "n/a", "vEOG", "flat", "a,'b' c"]
PLAIN = ("--no-filter", "--no-reject", "--no-baseline", "--keep", "all")
ABOUT = ("--species", "Homo sapiens", "--age", "P30Y", "--sex", "F")
FAST = {"board": "virtual", "speed": "max", "seed": 1, "quiet": True}


def change(path, *statements):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        for statement, *values in statements:
            database.execute(statement, values)


def give_eeg(path, spans_s):
    """Store EEG as a live stream's is stored. Cz holds the time of each sample, in ms."""
    times_s = np.concatenate([np.arange(a * RATE_HZ, b * RATE_HZ) / RATE_HZ for a, b in spans_s])
    values = np.random.default_rng(0).normal(0, 9, (len(times_s), len(LABELS))).astype("<f4")
    values[:, 0], values[:, LABELS.index("flat")], values[30:80] = 1000 * times_s, 7, np.nan
    about = {"name": "Amp", "rate_hz": RATE_HZ, "channels": LABELS, "simulated": False}
    rows = [
        (n, round(times_s[n] * 1e6), values[n : n + BLOCK].tobytes())
        for n in range(0, len(values), BLOCK)
    ]
    change(
        path,
        ("INSERT INTO meta VALUES ('eeg', ?)", json.dumps(about)),
        *(("INSERT INTO eeg VALUES (?, ?, ?)", *row) for row in rows),
    )
    return times_s, values


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    out = tmp_path_factory.mktemp("simulated")
    settings = {"trials": 12, "feeds": True}
    return api.run("colour-form", eeg="sim", out=out, settings=settings, **FAST).path


@pytest.fixture
def resumed(simulated, tmp_path):
    """Its EEG pauses for 3 s, one press was found late, and the operator was warned."""
    path = Path(shutil.copy(simulated, tmp_path))
    with Record(path) as record:
        end_s, results = record.last_host_us // 10**6 + 2, record.results()
    pause_s = results[5].started_us // 10**6
    change(
        path,
        ("INSERT INTO resumptions VALUES (?, '2026-01-01T10:00:00+00:00')", (pause_s + 4) * 10**6),
        ("INSERT INTO notes VALUES (2000000, 'Warning: The lamp is loose.')",),
        ("UPDATE events SET value = 1 WHERE kind = 'press' AND trial = ?", results[0].id),
    )
    return path, *give_eeg(path, [(-1, pause_s), (pause_s + 3, end_s)])


def read_bids(root, datatype="eeg", extension=".vhdr"):
    import mne_bids

    (found,) = mne_bids.find_matching_paths(root, datatypes=datatype, extensions=extension)
    return mne_bids.read_raw_bids(found, verbose="error")


def one(root, pattern):
    (path,) = root.rglob(pattern)
    return json.loads(path.read_bytes()) if path.suffix == ".json" else pd.read_csv(path, sep="\t")


@pytest.mark.slow
def test_bids_gives_the_samples_and_the_average_that_fatlip_does(dadta, simulated, tmp_path):
    dadta("export", simulated, "--to", "bids", "--out", "study")
    raw, source = read_bids(tmp_path / "study"), mne.io.read_raw(eeg_beside(simulated))
    np.testing.assert_allclose(raw.get_data(), source.get_data(), rtol=2e-7)
    assert raw.get_channel_types() == source.get_channel_types()
    assert one(tmp_path, "*_eeg.json")["Simulated"] is True
    want = dadta("fatlip", simulated, *PLAIN, "--steps", 1)
    events, names = mne.events_from_annotations(raw, regexp="stimulus/", verbose="error")
    table = one(tmp_path, "*_events.tsv")
    events = events[np.isin(events[:, 0], table["sample"][table.response_time.notna()])]
    average = mne.Epochs(raw, events, None, 0, 0.5, None, verbose="error").average()
    assert average.nave == want["trials"]
    wave_uv, intervals = average.get_data("visual")[0] * 1e6, (average.times + 1e-9) // 0.05
    means = [wave_uv[intervals == n].mean() for n in range(10)]
    assert means == pytest.approx(want["stimulus_locked"]["visual"], abs=1e-3)

    stimuli = ",".join(name.partition("/")[2] for name in names)
    by_markers = ("--stimulus", stimuli, "--response", "left_button,right_button", "--steps", 1)
    again = dadta("fatlip", *tmp_path.rglob("*.vhdr"), *PLAIN, *by_markers)
    assert again["response_locked"]["motor"] == pytest.approx(want["response_locked"]["motor"])
    assert again["source"] == "simulated"


def test_bids_marks_gaps_pauses_late_presses_and_warnings(dadta, resumed, tmp_path):
    path, times_s, values = resumed
    dadta("export", path, "--to", "bids", "--out", "study")
    raw, events = read_bids(tmp_path / "study"), one(tmp_path, "*_events.tsv")
    np.testing.assert_array_equal((raw.get_data().T * 1e6).astype("f4"), values)
    assert raw.ch_names[1:5] == ["ch2 =1+1", "a,'b' c 3", "Öhr/左", "ch5 n/a"]
    assert raw.ch_names == list(one(tmp_path, "*_channels.tsv").name)
    assert raw.info["bads"] == ["flat"]
    marks = {n["description"]: (n["onset"], n["duration"]) for n in raw.annotations}
    assert marks["BAD_ACQ_SKIP"] == pytest.approx((30 / RATE_HZ, 50 / RATE_HZ))
    seam = np.diff(times_s).argmax() + 1
    assert marks["BAD boundary"] == pytest.approx((seam / RATE_HZ, 0))
    timed = events.dropna(subset="time_s")
    assert np.abs(times_s[timed["sample"]] - timed.time_s).max() <= 0.5001 / RATE_HZ
    with Record(path) as record:
        rewards_s = np.array([event.host_us / 1e6 for event in record.reward_events()])
    rewards_s = rewards_s[(rewards_s < times_s[seam - 1]) | (rewards_s > times_s[seam])]
    assert list(timed.query("trial_type == 'reward/feeder'").time_s) == list(rewards_s) != []
    late = events[events.found_late.eq(True)]
    assert (set(late.trial), len(set(late.trial_type))) == ({1}, 2)
    for sidecar in ("*_eeg.json", "*_beh.json"):
        assert "At 2.0 s: The lamp is loose." in one(tmp_path, sidecar)["Warnings"]
    assert one(tmp_path, "*_eeg.json")["Simulated"] is False


@pytest.mark.filterwarnings("ignore")
def test_nwb_has_each_sample_at_its_time(dadta, simulated, resumed, tmp_path):
    from nwbinspector import Importance, inspect_nwbfile
    from pynwb import NWBHDF5IO

    path, times_s, values = resumed
    file = tmp_path / dadta("export", path, "--to", "nwb", *ABOUT)["files"][0]
    assert not list(inspect_nwbfile(file, importance_threshold=Importance.BEST_PRACTICE_VIOLATION))
    with NWBHDF5IO(file) as reader:
        nwb = reader.read()
        series, trials = nwb.acquisition["eeg"], api.load_record(path).trials()
        np.testing.assert_allclose(series.get_data_in_units(), values * 1e-6, rtol=2e-7)
        assert (series.unit, list(nwb.electrodes["label"][:])) == ("volts", LABELS)
        np.testing.assert_allclose(series.timestamps[:], times_s + 1, atol=2e-6)
        np.testing.assert_allclose(nwb.trials["start_time"][:], trials.start_s + 1)
        lengths_s = nwb.invalid_times["stop_time"][:] - nwb.invalid_times["start_time"][:]
        assert lengths_s == pytest.approx([50 / RATE_HZ, 3 + 1 / RATE_HZ])
        assert "At 3.0 s: The lamp is loose." in nwb.notes
        assert nwb.acquisition["board_events"]["found_late"][:].any()
    with NWBHDF5IO(
        tmp_path / dadta("export", simulated, "--to", "nwb", "--out", "b")["files"][0]
    ) as io:
        acquired = io.read().acquisition
        series, events = acquired["eeg"], acquired["eeg_events"].to_dataframe()
        assert series.description.startswith("Simulated EEG")
        errors_s = np.asarray(series.get_timestamps())[events.eeg_sample] - events.time_s
        assert np.abs(errors_s).max() < 1.5 / mne.io.read_raw(eeg_beside(simulated)).info["sfreq"]


def test_parts_that_overlap_are_joined_at_the_right_sample(simulated, tmp_path):
    path = Path(shutil.copy(simulated, tmp_path))
    give_eeg(path, [(0, 5), (4, 9)])
    change(path, ("INSERT INTO resumptions VALUES (7000000, '2026-01-01T10:00:00+00:00')",))
    api.export(path, "bids", tmp_path / "study")
    events = one(tmp_path, "*_events.tsv")
    assert list(events["sample"][events.trial_type == "BAD boundary"]) == [5 * RATE_HZ]


@pytest.mark.slow
def test_nirs_and_eeg_agree_on_when_each_cue_came(dadta, tmp_path):
    settings = {"trials": 2, "window_s": 2, "gap_s": 1, "baseline_s": 2}
    path = api.run("cued", nirs="sim", settings=settings, out=tmp_path, **FAST).path
    give_eeg(path, [(-3, 20)])
    dadta("export", path, "--to", "bids", "--out", "study")
    eeg, nirs = read_bids(tmp_path / "study"), read_bids(tmp_path / "study", "nirs", ".snirf")
    eeg_s, nirs_s = (
        raw.annotations.onset + raw.info["meas_date"].timestamp() for raw in (eeg, nirs)
    )
    cues = np.char.startswith(list(eeg.annotations.description), "cue/")
    assert cues.sum() == 2
    assert eeg_s[cues] == pytest.approx(nirs_s, abs=1 / 31.25 + 1 / RATE_HZ)
    for form in ("csv", "snirf"):
        assert (
            f"EEG is not in the {form.upper()}" in dadta("export", path, "--to", form)["notes"][0]
        )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_nirs_keeps_late_presses_and_faults_and_claims_no_assumed_unit(dadta, tmp_path):
    from pynwb import NWBHDF5IO

    rows = "".join(f"{n / 10},{n % 5}e-7,{'nan' if n == 9 else n % 3 / 1e7}\n" for n in range(600))
    (table := tmp_path / "a.csv").write_text(f"time (s),S1-D1 HbO,S1-D1 HbR\n{rows}")
    path = api.run("detection", nirs=table, settings={"trials": 3}, out=tmp_path, **FAST).path
    change(path, ("UPDATE events SET value = 1 WHERE kind = 'press'",))
    api.export(path, "bids", tmp_path / "study")
    events = one(tmp_path, "*_events.tsv")
    assert list(events.found_late) == list(events.trial_type.str.startswith("press/"))
    warning = "NIRS: 1 values are NaN or light not above zero."
    assert warning in one(tmp_path, "*_nirs.json")["Warnings"]
    with NWBHDF5IO(api.export(path, "nwb", tmp_path)[0]) as reader:
        nwb = reader.read()
        assert (nwb.acquisition["nirs"].unit, warning in nwb.notes) == ("unknown", True)


def test_a_short_session_has_its_eeg_and_anothers_file_is_left_out(dadta, simulated, tmp_path):
    path = api.run("colour-form", eeg="sim", settings={"trials": 2}, out=tmp_path, **FAST).path
    assert "SNIRF holds no EEG" in dadta.refuses("export", path, "--to", "snirf")
    api.export(path, "bids", tmp_path / "a")
    assert one(tmp_path, "*_events.tsv").trial_type.str.startswith("stimulus").sum() == 2
    shutil.copy(eeg_beside(simulated), eeg_beside(path))
    with pytest.warns(UserWarning, match="eeg.fif is not exported.* do not match"):
        files = api.export(path, "bids", tmp_path / "b")
    assert {"beh", "eeg"} & {file.parent.name for file in files} == {"beh"}


def test_fatlip_takes_no_segment_across_a_resumption(simulated, tmp_path):
    path = Path(shutil.copy(simulated, tmp_path))
    with Record(path) as record:
        end_s, shown_s = record.last_host_us // 10**6 + 2, list(find_stimuli(record).values())[5][0]
    pause_s = np.ceil(10 * shown_s + 1) / 10  # at a block's end, within the stimulus's segment
    give_eeg(path, [(-1, pause_s), (pause_s + 0.2, end_s)])
    change(path, ("INSERT INTO resumptions VALUES (?, '2026-01-01')", round(1e6 * pause_s + 3e5)))
    plain = Screening(filter=False, reject=False, baseline=False, keep="all")
    segments = cut_segments(read_runs([path], [], [], Markers()), plain)
    assert segments.trials[5].dropped == "the EEG breaks off during it"
    assert np.diff(segments.waves_uv["stimulus"][:, 0]) == pytest.approx(4, abs=0.01)  # ms, in Cz


def test_fatlip_says_when_it_pools_two_subjects(simulated, tmp_path):
    paths = [Path(shutil.copy(simulated, tmp_path / f"{name}.dadta")) for name in ("S1", "S2")]
    for path in paths:
        give_eeg(path, [(-1, 20)])
        change(path, ("UPDATE meta SET value = ? WHERE key = 'subject'", json.dumps(path.stem)))
    plain = Screening(filter=False, reject=False, keep="all")
    notes = cut_segments(read_runs(paths, [], [], Markers()), plain).notes
    assert any("are of S1 and S2" in note for note in notes)
