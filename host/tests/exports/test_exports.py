"""Exports, judged by each format's validator and read back by its own tools."""

import csv
import subprocess
import sys
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest

from dadta import load_record
from dadta.board.controller import Board
from dadta.decode.model import train
from dadta.lab.catalogue import find_protocol
from dadta.lab.opening import Setup, new_session
from dadta.nirs.formats.record import from_record
from dadta.nirs.haemoglobin import to_haemoglobin
from dadta.nirs.montage import Channel, Montage
from dadta.nirs.readers import read_recording
from dadta.nirs.stream import Player
from dadta.record.reader import Record
from dadta.simulation.boards.virtual import VirtualBench
from dadta.simulation.participant import Participant
from dadta.simulation.subject import Subject

CLASSES = ["=sums", "rest"]
SUBJECT = "@Zoë/7"


def session(folder, stream, model=None, subject=SUBJECT):
    observers = [stream] if isinstance(stream, Participant) else []
    with VirtualBench() as bench:
        observers.append(Subject(bench, lapses=0))
        with new_session(Board(bench), folder, Setup(subject), stream, observers) as running:
            if stream:
                settings = {"trials": 4, "window_s": 5, "gap_s": 2, "classes": CLASSES}
                running.run(replace(find_protocol("cued", settings), model=model))
            running.run(find_protocol("detection", {"trials": 4, "interval_s": 0.5}))
    return running.record.path


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    model, _ = train([Participant(1, strength=3).record(CLASSES * 5, 5, 9)], CLASSES, 5)
    return session(tmp_path_factory.mktemp("record"), Participant(2, strength=3), model)


def stored(path):
    with Record(path) as record:
        return from_record(record), record.results(), record.rewards


def assert_whole(raw, path):
    recording, _, rewards = stored(path)
    assert np.array_equal(raw.get_data().T, recording.samples)
    assert raw.info["sfreq"] == pytest.approx(recording.rate_hz)
    assert mne.preprocessing.nirs.source_detector_distances(raw.info) == pytest.approx([0.03] * 18)
    notes = [
        (n["description"].lstrip("'"), round(n["onset"] * 31.25), n["duration"])
        for n in raw.annotations
    ]
    assert [note for note in notes if "/" not in note[0]] == [(*o, 5) for o in recording.onsets]
    assert sum(note[0] == "reward/feeder" for note in notes) == rewards


def assert_valid_snirf(file):
    """In a process of its own, since importing the validator leaves a log in the working folder."""
    code = "import snirf, sys; r = snirf.validateSnirf(sys.argv[1]); r.display(2); "
    code += "sys.exit(bool(r.errors or r.warnings))"
    done = subprocess.run([sys.executable, "-c", code, file], cwd=file.parent, capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()


def test_snirf(dadta, path, tmp_path):
    (file,) = (tmp_path / name for name in dadta("export", path, "--to", "snirf")["files"])
    assert_valid_snirf(file)
    assert_whole(mne.io.read_raw_snirf(file, verbose="error"), path)
    again = read_recording(file)
    assert (again.montage, again.simulated) == (stored(path)[0].montage, True)
    assert "already exists" in dadta.refuses("export", path, "--to", "snirf")


@pytest.mark.parametrize("measure", ["density", "hbo"])
def test_other_stages_with_a_gap_and_a_distance_but_no_positions(dadta, tmp_path, measure):
    light = Participant().record([], baseline_s=60)
    if measure == "hbo":
        channels = [
            Channel(source=n + 1, detector=1, measure=m) for m in ("hbo", "hbr") for n in range(9)
        ]
        samples = to_haemoglobin(light.montage).process(light.samples)
    else:
        channels = [
            channel.model_copy(update={"measure": measure}) for channel in light.montage.channels
        ]
        samples = -np.log(light.samples / 1000)
    samples[100:110] = np.nan
    montage = Montage(channels=channels, distances_mm={c.site: 25 for c in channels})
    path = session(tmp_path, Player(replace(light, montage=montage, samples=samples)))
    file = tmp_path / dadta("export", path, "--to", "snirf")["files"][0]
    assert_valid_snirf(file)
    theirs, ours = mne.io.read_raw_snirf(file, verbose="error"), load_record(path).raw()
    assert theirs.ch_names == ours.ch_names
    np.testing.assert_allclose(theirs.get_data(), ours.get_data())
    np.testing.assert_allclose(
        ours.get_data()[0], samples[: len(ours), 0] * (1e-6 if measure == "hbo" else 1)
    )
    assert {site.distance_mm for site in read_recording(file).montage.sites} == {25}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_bids(dadta, path, tmp_path):
    import mne_bids

    dadta("export", path, "--to", "bids", "--out", "study")
    (tmp_path / "study/README").rename(tmp_path / "study/README.md")
    dadta(
        "export", session(tmp_path, None, None, SUBJECT.upper()), "--to", "bids", "--out", "study"
    )
    assert not (tmp_path / "study/README").exists()
    (found,) = mne_bids.find_matching_paths(tmp_path / "study", extensions=".snirf")
    assert_whole(mne_bids.read_raw_bids(found, verbose="error"), path)
    tables = mne_bids.find_matching_paths(tmp_path / "study", suffixes="beh", extensions=".tsv")
    assert sorted(len(pd.read_csv(table.fpath, sep="\t")) for table in tables) == [4, 8]
    people = (tmp_path / "study/participants.tsv").read_text().split()
    assert people == ["participant_id", f"sub-{found.subject}"]


@pytest.mark.filterwarnings("ignore")
def test_nwb(dadta, path, tmp_path):
    from nwbinspector import Importance, inspect_nwbfile
    from pynwb import NWBHDF5IO

    about = ("--species", "Homo sapiens", "--age", "P30Y", "--sex", "F")
    file = tmp_path / dadta("export", path, "--to", "nwb", *about)["files"][0]
    assert (
        list(inspect_nwbfile(file, importance_threshold=Importance.BEST_PRACTICE_VIOLATION)) == []
    )
    recording, results, _ = stored(path)
    with NWBHDF5IO(file) as reader:
        nwb = reader.read()
        assert np.array_equal(nwb.acquisition["nirs"].data[:], recording.samples)
        assert len(nwb.acquisition["nirs_channels"]) == 18
        assert len(nwb.acquisition["board_events"]) == len(load_record(path).events())
        assert list(nwb.trials["outcome"][:]) == [result.outcome for result in results]
        assert list(nwb.trials["start_time"][:]) == [result.started_us / 1e6 for result in results]
    bare = (
        tmp_path
        / dadta("export", session(tmp_path, None), "--to", "nwb", "--out", "bare")["files"][0]
    )
    assert list(inspect_nwbfile(bare, importance_threshold=Importance.CRITICAL)) == []


def test_csv_keeps_text_as_text_and_agrees_with_pandas(dadta, path, tmp_path):
    trials, events = (tmp_path / name for name in dadta("export", path, "--to", "csv")["files"])
    rows = list(csv.DictReader(trials.read_text("utf-8-sig").splitlines()))
    assert {row["subject"] for row in rows} == {f"'{SUBJECT}"}
    assert {row["cue"] for row in rows} == {"'=sums", "rest", ""}
    loaded, (_, results, rewards) = load_record(path), stored(path)
    assert loaded.trials().latency_ms.dropna().tolist() == [r.latency_ms for r in results[4:]]
    assert loaded.trials().intensity.count() == 4
    table = pd.read_csv(events)
    assert table.time_s.tolist() == pytest.approx(loaded.events().time_s.tolist())
    assert len(table.query("kind == 'output_on' and name == 'feeder'")) == rewards
    assert {"window", "choice"} <= set(table.query("kind == 'state'").name)
    assert_whole(loaded.raw(), path)
