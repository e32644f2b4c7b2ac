"""Sessions on a stream that is off its stated rate, and their records read back and exported."""

import csv
import json
import sqlite3
import time
from contextlib import closing
from unittest import mock

import h5py
import numpy as np
import pytest

import dadta
from dadta.analysis.fatlip.eeg import stored_eeg
from dadta.analysis.report import write_report
from dadta.bench.rehearsal import rehearse
from dadta.decode.decoder import NO_DECISION, predict
from dadta.decode.faults import OFF_RATE
from dadta.decode.model import train
from dadta.errors import DadtaError
from dadta.exports.signals import signals_of, time_axis_notes
from dadta.lab.opening import resume_session
from dadta.lab.unfinished import find_unfinished
from dadta.nirs.formats.record import from_record
from dadta.nirs.live import follower
from dadta.nirs.live.follower import LiveStream
from dadta.record.reader import Record
from dadta.record.rows import PlanRow
from dadta.record.sample_clock import SampleClock
from dadta.simulation.flaky_source import FlakySource
from dadta.simulation.participant import RATE_HZ, Participant

CLASSES, FAST = ["task", "rest"], 0.16
TRUE_HZ = RATE_HZ * (1 + FAST)
CUED = {"trials": 4, "window_s": 2, "gap_s": 2, "baseline_s": 1}


def live(bench, rate_error=FAST, change_s=np.inf, measured=True):
    """After a fit check of 10 s. From `change_s` on, the instrument runs a quarter slower."""
    waited_us = [0]

    def now_us():
        return bench.now_us() + waited_us[0]

    def slowed_us():
        return now_us() - max(0, now_us() - change_s * 1e6) / 4

    def sleep(seconds):
        waited_us[0] += 50_000

    class Instrument(FlakySource):
        def take(self):
            return [
                each._replace(stamp_s=each.stamp_s + max(0, each.stamp_s - change_s) / 3)
                for each in inner.take()
            ]

    inner = FlakySource(Participant(2), slowed_us, rate_error=rate_error)
    stream = LiveStream(Instrument(Participant(2), now_us))
    if measured:
        with mock.patch.object(follower, "time", mock.Mock(monotonic=time.monotonic, sleep=sleep)):
            stream.peek(10)
    return stream


def cue_steps_s(record):
    """By the board's own clock."""
    plans = {plan.id: plan for plan in record.read(PlanRow)}
    entered = [(plans[e.trial].state(e.number)["name"], e.board_us) for e in record.events("state")]
    return np.diff([at_us for name, at_us in entered if name == "window"]) / 1e6


def alter(path, *statements):
    with closing(sqlite3.connect(path)) as database, database:
        for statement in statements:
            database.execute(*statement)


def as_released(record, key="stream", **changes):
    """Statements that leave a record as the first release stored it: by the stated rate."""
    about = json.dumps(record.meta[key] | changes)
    return ("UPDATE meta SET value = ? WHERE key = ?", (about, key)), ("DELETE FROM notes",)


@pytest.fixture(scope="module")
def model():
    return train([Participant(1, strength=3).record(CLASSES * 6, 2, 4)], CLASSES, 2)[0]


def check_agrees(model, record):
    offline = predict(model, from_record(record))[0]
    assert [(r.decision, r.probabilities) for r in record.results()] == [
        (d.label, d.probabilities) for d in offline
    ]
    return offline


@pytest.mark.slow
def test_windows_last_their_seconds_and_offline_agrees_exactly(bench, tmp_path, model):
    with rehearse(bench, tmp_path, "cued", CUED, stream=live(bench), model=model) as record:
        assert any(decision.probabilities for decision in check_agrees(model, record))
        recording = from_record(record)
    assert recording.rate_hz == pytest.approx(TRUE_HZ, rel=1e-4)
    assert {w.end - w.start for w in predict(model, recording)[1].windows} <= {72, 73}
    assert "sends 36.25 Hz, not the 31.25" in recording.notes[0]


@pytest.mark.slow
def test_after_a_change_of_rate_nothing_is_decided_and_exports_keep_time(bench, tmp_path, model):
    stream, settings = live(bench, 0, change_s=21), CUED | {"trials": 6}
    with rehearse(bench, tmp_path, "cued", settings, stream=stream, model=model) as record:
        offline, signals = check_agrees(model, record), signals_of(record)
        steps_s, rewarded = cue_steps_s(record), record.rewards
        told = time_axis_notes(record)
    assert offline[0].probabilities
    assert [(d.label, d.reason) for d in offline[-2:]] == [(NO_DECISION, OFF_RATE)] * 2
    assert rewarded <= 4
    cues_s = [note.onset_s for note in signals.annotations if note.name in CLASSES]
    assert np.diff(cues_s)[-1] == pytest.approx(steps_s[-1], abs=0.1)
    assert np.diff(cues_s) == pytest.approx(steps_s, abs=0.4)
    assert "repeated or left out" in told[-1]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_record_with_a_wrong_rate_in_its_header_is_read_by_its_stamps(bench, tmp_path):
    with rehearse(bench, tmp_path, "cued", CUED, stream=live(bench)) as record:
        path, steps_s, old = record.path, cue_steps_s(record), as_released(record, rate_hz=RATE_HZ)
    alter(path, *old)
    recording, apart = dadta.read_recording(path), pytest.approx(steps_s, abs=1 / RATE_HZ)
    assert np.diff([onset.sample for onset in recording.onsets]) / recording.rate_hz == apart
    assert "sent 36.25 Hz, and the session went by 31.25" in recording.notes[0]
    assert "sent 36.25 Hz" in write_report([path])[0].read_text("utf-8")
    with h5py.File(dadta.export(path, "snirf", tmp_path)[0]) as file:
        assert np.diff(file["nirs/data1/time"]) == pytest.approx(1 / TRUE_HZ, rel=1e-4)
    (events,) = [p for p in dadta.export(path, "bids", tmp_path) if p.match("nirs/*events.tsv")]
    rows = csv.DictReader(events.read_text().splitlines(), delimiter="\t")
    assert np.diff([float(r["onset"]) for r in rows if r["trial_type"] in CLASSES]) == apart


@pytest.mark.slow
def test_eeg_is_read_at_the_rate_of_its_stamps(bench, tmp_path):
    with rehearse(bench, tmp_path, "cued", CUED | {"trials": 2}, stream=Participant()) as record:
        path = record.path
    about = json.dumps({"name": "Amp", "rate_hz": 500, "channels": ["Cz"], "simulated": True})
    insert = "INSERT INTO eeg (first_sample, host_us, samples) VALUES (?, ?, ?)"
    blocks = [(insert, (128 * n, 250_000 * n, bytes(4 * 128))) for n in range(80)]
    alter(path, ("INSERT OR REPLACE INTO meta VALUES ('eeg', ?)", (about,)), *blocks)
    with Record(path) as record:
        assert stored_eeg(record).info["sfreq"] == 512
        assert np.interp(10, *record.stream_clock("eeg")) == pytest.approx(10)


@pytest.mark.slow
@pytest.mark.parametrize("released", [False, True])
def test_a_resumed_session_goes_on_at_its_rate(bench, tmp_path, model, released):
    settings = CUED | {"trials": 6}
    stream, given = live(bench), None if released else model
    with rehearse(bench, tmp_path, "cued", settings, stream=stream, model=given) as record:
        path, old = record.path, as_released(record, rate_hz=RATE_HZ)
        first_part = record.count_samples()
    longer = "UPDATE blocks SET ending = 'stopped', settings = json_set(settings, '$.trials', 10)"
    alter(path, (longer,), *(old if released else ()))
    unfinished = find_unfinished(path)
    with pytest.raises(DadtaError, match=r"recorded at 36\.25 Hz, and .* now sends 25\."):
        unfinished.check_streams(live(bench, -0.2), None)
    with resume_session(bench, unfinished, live(bench, FAST + 0.001)) as session:
        session.run(unfinished.block, unfinished.number)
    with Record(path) as record:
        if given:
            check_agrees(model, record)
        recording, steps_s = from_record(record), cue_steps_s(record)
        assert record.sample_clock().resumed_at == [first_part]
        cues_s = [n.onset_s for n in signals_of(record).annotations if n.name in CLASSES]
    assert recording.rate_hz == pytest.approx(TRUE_HZ, rel=0.001)
    assert np.delete(np.diff(cues_s), 5) == pytest.approx(np.delete(steps_s, 5), abs=0.04)
    assert f"resumed at sample {first_part}" in " ".join(recording.notes)


@pytest.mark.parametrize("step_s", [-5, 0, 15])
def test_a_step_that_was_stored_does_not_change_the_rate(step_s):
    firsts = np.arange(0.0, 1000, 3)
    assert SampleClock(firsts, firsts / 9.13 + step_s * (firsts > 400), 7.88).rate_hz == 9.13
