"""The list of subjects, their profiles, and the verdict on a calibration."""

import contextlib
import json
import shutil
import sqlite3
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

import dadta
from dadta.lab import archive
from dadta.lab.calibration import calibrate, calibration_blocks
from dadta.lab.subjects.history import Subject
from dadta.lab.subjects.profile import profile_of
from dadta.lab.subjects.roster import add_subject, list_subjects
from dadta.lab.verdict import judge_calibration, judge_recordings
from dadta.record.history import PastBlock
from dadta.simulation.participant import Participant

STORED = Path(__file__).parents[1] / "stored"
CLASSES = ["rest", "task"]


def run(protocol, folder, subject, seed=1, nirs=None, **settings):
    options = {"subject": subject, "settings": settings, "seed": seed, "out": folder}
    return dadta.run(protocol, "virtual", nirs, speed="max", quiet=True, **options)


def test_a_new_name_is_kept_and_a_slip_is_queried(tmp_path):
    folder = tmp_path / "records"
    assert list_subjects(folder).subjects == []
    for name in (" P1 ", "P2", "P12", "Mouse 7"):
        assert add_subject(folder, name, "lab" if "M" in name else "bedside").added
    assert vars(add_subject(folder, "p1", "lab")) == {"name": "P1", "added": False, "near": []}
    for slip, meant in (("P01", "P1"), ("PO2", "P2"), ("Muose 7", "Mouse 7")):
        found = add_subject(folder, slip, "lab")
        assert (found.added, found.near) == (False, [meant])
    assert add_subject(folder, "P01", "lab", anyway=True).added
    jobs = {each.name: each.job for each in list_subjects(folder).subjects}
    assert jobs == dict.fromkeys(["P1", "P2", "P12"], "bedside") | {"P01": "lab", "Mouse 7": "lab"}
    profile = profile_of(folder, "p1", "real", date.today())
    assert (profile.name, profile.sessions, profile.due.action) == ("P1", [], "calibrate")


def test_a_curriculum_is_followed_and_practice_stays_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder, today = tmp_path / "records", date.today()
    (tmp_path / "protocols").mkdir()
    (file := tmp_path / "protocols" / "mine.toml").write_text(
        '[[stage]]\nname = "a"\nprotocol = "shaping"\nuntil = { days = 1, least_trials = 1 }\n'
        '[[stage]]\nname = "b"\nprotocol = "shaping"\n'
    )
    record = run("protocols/mine.toml", folder, "M1", trials=3)
    now, later = (profile_of(folder, "m1", "simulated", today + timedelta(n)) for n in (0, 1))
    assert (now.course.next_stage, now.course.ran_today, now.due.action) == ("a", True, "none")
    assert (later.course.next_stage, later.course.done, later.due.action) == ("b", 1, "course")
    assert (later.course.protocol, later.job) == ("protocols/mine.toml", "lab")
    assert now.today.rewards == now.sessions[0].rewards == record.trials().rewards.sum() > 0
    real = profile_of(folder, "M1", "real", today)
    assert (real.sessions, real.course, real.days, real.today.rewards) == ([], None, [], 0)
    file.unlink()
    lost = profile_of(folder, "M1", "simulated", today)
    assert (lost.course, lost.due.action, len(lost.sessions)) == (None, "none", 1)
    assert "its file was not found" in lost.notes[0]
    (folder / "M1-damaged.dadta").write_text("not a record")
    assert [row.get("job") for row in archive.list_records(folder, "m1")] == [None, "lab"]
    assert archive.list_records(folder, "M2") == []


def test_calibration_passes_over_what_cannot_count(tmp_path):
    here, moved = (shutil.copy(STORED / "4/session.dadta", tmp_path / n) for n in "ab")
    with contextlib.closing(sqlite3.connect(moved)) as connection, connection:
        stream = json.loads(dict(connection.execute("SELECT * FROM meta"))["stream"])
        del stream["montage"]["channels"][:2]
        connection.execute("UPDATE meta SET value = ? WHERE key = 'stream'", [json.dumps(stream)])
    cues, settings = ["a", "b", "no-control"], {"tasks": ["a", "b"]}
    good = PastBlock(
        date.today(), "questions", None, None, (), here, 1, "stopped", settings, 9, cues
    )
    for later in (
        replace(good, protocol="ask", cues=[], settings={}),
        replace(good, cues=["a"]),
        replace(good, cues=["a", "no-control"]),
        replace(good, protocol="task-survey", cues=["a", "b"], settings={"tasks": list("abcdef")}),
    ):
        assert calibration_blocks([good, later]) == [good]
    elsewhere = replace(good, path=moved)
    assert calibration_blocks([good, elsewhere]) == [elsewhere]
    assert calibration_blocks([good, elsewhere, good]) == [good, good]


def recording(strength, windows=24):
    cues = np.random.default_rng(0).permutation(CLASSES * (windows // 2)).tolist()
    return Participant(1, strength=strength).record(cues, window_s=6, gap_s=8)


@pytest.mark.slow
def test_each_advice_follows_from_the_signal():
    good = recording(3)
    assert judge_recordings([good], CLASSES, 6).advice == "go on"
    assert judge_recordings([recording(0, 120)], CLASSES, 6).advice == "try other tasks"
    few = judge_recordings([recording(3, 4)], CLASSES, 6)
    assert (few.advice, few.accuracy, few.windows) == ("add a block", None, 4)
    dark = good.samples.copy()
    dark[good.onsets[3].sample :] = np.nan
    assert judge_recordings([replace(good, samples=dark)], CLASSES, 6).advice == "check the fit"


@pytest.mark.slow
def test_the_verdict_is_on_the_model_that_then_answers(tmp_path):
    today, quick = date.today(), {"window_s": 8, "gap_s": 8, "confirm": False, "questions": 4}
    assert judge_calibration(tmp_path, "P1", "simulated", "all", today).advice == "add a block"
    run("questions", tmp_path, "P1", 1, "sim:strength=3", **quick)
    assert judge_calibration(tmp_path, "P1", "simulated", "all", today).advice == "add a block"
    again = profile_of(tmp_path, "P1", "simulated", today).calibrated
    settings = {"gap_s": 8, "confirm": False, "questions": 6, **again.settings}
    run(again.protocol, tmp_path, "P1", 2, "sim:strength=3", **settings)
    verdict = judge_calibration(tmp_path, "P1", "simulated", "all", today, ["S1-D1"])
    model = calibrate(Subject(tmp_path, "P1").history("simulated"), "all", today, ["S1-D1"])
    assert (verdict.advice, verdict.blocks, verdict.can_ask) == ("go on", 2, True)
    assert (verdict.accuracy, verdict.interval) == (model.skill.accuracy, model.skill.interval)
    options = {"subject": "P1", "settings": {"trials": 3}, "out": tmp_path, "seed": 3}
    dadta.run("ask", "virtual", "sim:strength=3", model, speed="max", quiet=True, **options)
    assert judge_calibration(tmp_path, "P1", "simulated", "all", today, ["S1-D1"]) == verdict
    profile = profile_of(tmp_path, "P1", "simulated", today)
    assert [each.answers for each in profile.sessions] == [None, None, 3]
    assert (profile.due.action, profile.calibrated.windows) == ("ask", 30)
    assert judge_calibration(tmp_path, "P1", "real", "all", today).accuracy is None
