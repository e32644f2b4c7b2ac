"""Blank markers, late presses and warnings reach the exports, as MNE and pandas read them."""

import contextlib
import json
import sqlite3

import h5py
import mne
import numpy as np
import pandas as pd
import pytest

import dadta
from dadta.exports.files import export_record

MARKERS = {" ": "<space>", "\t": "<tab>", "a": "a", "a ": "a<space>", "a b": "a b", "n/a": "<n/a>"}
FAST = {"board": "virtual", "speed": "max", "seed": 1, "quiet": True}


def add(path, table, rows):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.executemany(f"INSERT INTO {table} VALUES (?, ?)", rows)
        database.execute("UPDATE events SET value = 1 WHERE kind = 'press' AND trial = 1")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    out = tmp_path_factory.mktemp("records")
    path = dadta.run("detection", nirs="sim", settings={"trials": 4}, out=out, **FAST).path
    add(path, "stream_events (name, sample)", [(name, 10 * n) for n, name in enumerate(MARKERS)])
    add(path, "notes", [(2_000_000, "Warning: The lamp is loose.")])
    return path


def test_snirf(path, tmp_path):
    with pytest.warns(UserWarning, match="is written as") as warned:
        (file,) = dadta.export(path, "snirf", tmp_path)
    assert len(warned) == 4
    notes = mne.io.read_raw_snirf(file, verbose="error").annotations
    assert [name for name in notes.description if name[:5] not in ("press", "rewar")] == list(
        MARKERS.values()
    )
    presses = dadta.load_record(path).events().query("kind == 'press'")
    with h5py.File(file) as snirf:
        assert "At 2.0 s: The lamp is loose." in json.loads(snirf["nirs/metaDataTags/Warnings"][()])
        stims = [group for group in snirf["nirs"].values() if "dataLabels" in group]
        assert {stim["dataLabels"][3] for stim in stims} == {b"FoundLate"}
        assert sum(stim["data"][:, 3].sum() for stim in stims) == presses.found_late.sum() > 0
    ours = dadta.read_recording(file)
    assert np.allclose(
        [onset.sample / ours.rate_hz for onset in ours.onsets], notes.onset, atol=0.02
    )


def test_bids(path, tmp_path):
    export_record(path, "bids", tmp_path)
    events = pd.read_csv(next(tmp_path.rglob("*_events.tsv")), sep="\t")
    assert set(MARKERS.values()) <= set(events.trial_type)


def test_csv(path, tmp_path):
    *_, file = dadta.export(path, "csv", tmp_path)
    assert "At 2.0 s: The lamp is loose." in list(pd.read_csv(file).warning)


def test_markers_that_give_way_to_cues_are_named(tmp_path):
    settings = {"trials": 2, "window_s": 2, "gap_s": 1, "baseline_s": 2}
    path, said = dadta.run("cued", nirs="sim", settings=settings, out=tmp_path, **FAST).path, []
    add(path, "stream_events (name, sample)", [("cough", 5), ("cough", 50)])
    export_record(path, "snirf", tmp_path, say=said.append)
    assert "leaves out 2 markers" in said[0]


def test_a_played_back_session_does_not_pass_for_the_subjects_own(path, tmp_path):
    light = np.random.default_rng(0).normal(1000, 5, (200, 2))
    anothers = dadta.Recording.from_array(light, 10, ["S1-D1 760", "S1-D1 850"])
    settings = {"trials": 2, "window_s": 2, "gap_s": 1, "baseline_s": 2}
    record = dadta.run("cued", nirs=anothers, subject="P1", settings=settings, out=tmp_path, **FAST)
    for again in (
        dadta.export(record, "snirf", tmp_path)[0],
        dadta.Recording.from_mne(record.raw()),
    ):
        with pytest.raises(dadta.DadtaError, match="played-back session cannot join real data"):
            dadta.train([again, anothers], "task,rest", 2)
    for source, kind in ((record, "rehearsal"), (path, "simulated")):
        assert set(pd.read_csv(dadta.export(source, "csv", tmp_path)[0]).session_kind) == {kind}
