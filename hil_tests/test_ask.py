"""`ask` and `yes-no`, through the firmware, with the simulated participant."""

import csv
import time
from functools import cache
from itertools import groupby
from types import SimpleNamespace

import numpy as np
import pytest

import dadta
from dadta.board.rig import default_rig
from dadta.decode.decoder import Decision, Decoder
from dadta.lab.commentary import Printer
from dadta.lab.equipment.opening import Equipment
from dadta.lab.job import Job
from dadta.lab.running import run_on
from dadta.lab.stations.feed import Feed
from dadta.nirs.formats.record import from_record
from dadta.record.provenance import Provenance
from dadta.record.reader import Record
from dadta.session.controls import Controls
from dadta.session.decider import Decider
from dadta.session.observer import Observer
from dadta.simulation.participant import Participant

QUICK = {"question_s": 1, "gap_s": 6, "answer_s": 0.5, "baseline_s": 2}
FAST = {"board": "virtual", "speed": "max", "quiet": True, "seed": 1}


@pytest.fixture
def board_name():
    return "virtual"


@pytest.fixture
def rig():
    return default_rig("pico")


@cache
def model_of(strength):
    cues = ["arithmetic", "no-control", "no-control", "arithmetic"] * 8
    recording = Participant(1, strength=strength).record(cues, 5, 6)
    return dadta.train(recording, "arithmetic,no-control", 5, subject="P1").model


class Operator(Observer):
    """Does something as a state begins for the nth time, or as the session waits."""

    def __init__(self, at=None, questions=()):
        self.controls, self.at, self.questions = Controls(), at or {}, list(questions)
        self.entered, self.said, self.sent = [], [], []

    def state_entered(self, trial, state, at_us):
        self.entered.append(state.name)
        if act := self.at.get((state.name, self.entered.count(state.name))):
            self.controls.send(act) if isinstance(act, str) else act()

    def note(self, text):
        if text.startswith("Waiting"):
            self.controls.send(self.questions.pop(0) if self.questions else "stop")

    def run(self, bench, folder, settings, protocol="ask", trained=6):
        participant = Participant(2, strength=6)
        feed = Feed(None, lambda *update: self.sent.append(update))
        watching = [self, participant, Printer(self.said.append), feed]
        job = Job(protocol, folder=folder, settings=settings, model=model_of(trained), seed=1)
        equipment = Equipment(bench, bench.rig, bench, participant, watching)
        return run_on(equipment, job, controls=self.controls)


def test_a_list_is_asked_with_exact_timing_and_its_transcript_is_everywhere(bench, tmp_path):
    (tmp_path / "mine.csv").write_text("Question;Known\n=1+1 <b>?;\nAre you Ann?;Yes\n")
    operator = Operator()
    settings = QUICK | {"file": str(tmp_path / "mine.csv"), "check_every": 1}
    summary = operator.run(bench, tmp_path, settings)
    first, check, last = rows = summary.transcript
    assert (first["question"], last["question"], last["truth"]) == (
        "=1+1 <b>?",
        "Are you Ann?",
        "yes",
    )
    assert summary.decisions == summary.truth == [first["truth"], check["known"], "yes"]
    assert (summary.trials, summary.score) == (3, None)
    assert [row["known_right"] for row in rows] == [0, 1, 2]
    assert all(row["confidence"] >= 0.95 and row["model_of"] == "P1 (simulated)" for row in rows)
    said = "\n".join(operator.said)
    assert said.index("should take about") < said.index("Asking: =1+1")
    assert "Known answers so far: 2 right, 0 wrong, 0 unanswered." in said

    lit = sorted(pulse for line in (1, 2) for pulse in bench.wires.pulses(f"marker{line}"))
    assert [length_us for _, length_us in lit] == [5e6] * sum(row["windows"] for row in rows)
    assert set(np.diff([at_us for at_us, _ in lit])) == {11e6, 12.501e6}
    screens = [value for topic, value in operator.sent if topic == "screen" and value]
    gaps = [s for s in screens if s["state"] in ("decide", "decided", "undecided")]
    assert {(s["text"], s["say"], s["detail"], s["lit"]) for s in gaps} == {
        ("Relax.", "", "", None)
    }

    record = dadta.load_record(summary.record)
    assert record.summary.transcript == rows
    assert list(record.transcript().answer) == summary.decisions
    table = dadta.export(record, "csv", tmp_path / "csv")[2].read_text("utf-8-sig")
    assert next(csv.DictReader(table.splitlines()))["question"] == "'=1+1 <b>?"
    page = dadta.report(record).read_text("utf-8")
    assert "=1+1 &lt;b&gt;?" in page
    assert "<b>?" not in page
    with Record(summary.record) as opened:
        assert not from_record(opened).onsets, "nothing may learn from a guess"
        assert not any(result.counts for result in opened.results())


@pytest.mark.medium
def test_it_waits_for_each_question_and_a_new_one_takes_nothing_from_the_last(bench, tmp_path):
    operator = Operator(
        {("window", 1): "set question=Second? known=no", ("lead", 3): "set withdraw=3"},
        ["set question=First? known=yes", "set question=Typo?", "set question="],
    )
    summary = operator.run(bench, tmp_path, QUICK | {"wait": True})
    first, second, typo, listed = summary.transcript
    assert [row["question"] for row in (first, second, typo)] == ["First?", "Second?", "Typo?"]
    assert summary.decisions == ["yes", "no", "no answer", listed["known"]]
    assert (typo["reason"], typo["known"], summary.ending) == ("it was withdrawn", None, "stopped")
    with Record(summary.record) as record:
        trials = [result.asked for result in record.results() if result.asked]
    for _, (*windows, ended) in groupby(trials, lambda asked: asked.number):
        assert [asked.windows for asked in [*windows, ended]] == list(range(len(windows) + 1))


def test_a_window_that_a_reset_cuts_short_is_offered_again(bench, tmp_path):
    operator = Operator({("decided", 2): lambda: bench.inject("reset")})
    summary = operator.run(bench, tmp_path, QUICK | {"trials": 1, "rounds": 1})
    trials = dadta.load_record(summary.record).trials()
    assert list(trials.finished) == [True, True, False, True, True]
    assert (trials.offered[2], summary.transcript[0]["windows"]) == (trials.offered[3], 2)


@pytest.mark.parametrize("stopped_in", [("window", 2), ("answer", 1)])
@pytest.mark.medium
def test_a_resumed_question_keeps_only_its_finished_windows(bench, tmp_path, stopped_in):
    settings = QUICK | {"question": "Warm?"}
    stopped = Operator({stopped_in: "stop"}).run(bench, tmp_path, settings)
    (before,) = stopped.transcript
    if stopped_in[0] == "answer":
        assert before["answer"] == before["truth"]
    else:
        assert (before["answer"], before["confidence"]) == ("no answer", None)
        assert before["reason"] == "the run ended before the question did"
    record = dadta.resume(
        stopped.record, board="virtual", nirs="sim:strength=6", speed="max", quiet=True
    )
    (after,) = record.summary.transcript
    trials = record.trials()
    assert list(trials.finished).count(False) == (stopped_in[0] == "window")
    assert after["windows"] == trials.offered[trials.finished].count() == 2 * after["rounds"]
    assert after["answer"] == before["truth"]


@pytest.mark.medium
def test_a_real_question_starts_afresh_when_resumed_hours_later_with_no_board(
    bench, tmp_path, monkeypatch
):
    stopped = Operator({("window", 2): "stop"}).run(bench, tmp_path, QUICK | {"question": "Warm?"})
    later_s = time.time() + 3 * 3600
    monkeypatch.setattr("dadta.lab.opening.time", SimpleNamespace(time=lambda: later_s))
    monkeypatch.setattr(Provenance, "kind", "real")
    record = dadta.resume(
        stopped.record, board="virtual", nirs="sim:strength=6", speed="max", quiet=True
    )
    (after,), trials = record.summary.transcript, record.trials()
    assert after["windows"] == trials.offered[trials.finished].count() - 2


def test_a_poor_signal_gives_no_answer_with_the_decoders_reason(bench, tmp_path, monkeypatch):
    refusal = Decision(dead_sites=["S1-D1"], reason="no pulse", faults={"S1-D1": "dark"})
    monkeypatch.setattr(Decoder, "decide", lambda *_: refusal)
    operator = Operator()
    summary = operator.run(bench, tmp_path, QUICK | {"trials": 1, "rounds": 1})
    (row,) = summary.transcript
    assert (row["answer"], row["reason"]) == ("no answer", "the signal was poor (no pulse)")
    assert row["signal"] == "0 of 2 windows usable; left out: S1-D1 (dark)"
    assert sum("no decision (no pulse)" in line for line in operator.said) == 2
    trials = dadta.load_record(summary.record).trials()
    assert (trials.no_decision_reason[1], trials.sites_left_out[1]) == ("no pulse", "S1-D1: dark")


@pytest.mark.parametrize(
    ("decision", "late", "outcome", "detail"),
    [
        (Decision("no-control", {"arithmetic": 0.2, "no-control": 0.8}), False, "no", "80% sure"),
        (Decision("no-control"), True, "no decision", "the decoder was too late"),
        (Decision(reason="no pulse"), False, "no decision", "no pulse"),
    ],
)
def test_yes_no_shows_how_sure_it_is_or_why_it_is_not(
    bench, tmp_path, monkeypatch, decision, late, outcome, detail
):
    monkeypatch.setattr(Decoder, "decide", lambda *_: decision)
    operator, decide = Operator(), Decider.decide
    if late:
        monkeypatch.setattr(
            Decider, "decide", lambda d: "undecided" in operator.entered and decide(d)
        )
    summary = operator.run(bench, tmp_path, {"trials": 1, "lead_s": 1, "gap_s": 1}, "yes-no")
    assert summary.outcomes == {outcome: 1}
    assert summary.decisions == ["no-control" if outcome == "no" else "no decision"]
    latest = dict(update for update in operator.sent if update[1])
    assert detail in latest["screen"]["detail"]
    assert detail in operator.said[-1]
    assert detail in str(latest["trials"]["rows"])
    assert detail.removesuffix(" sure") in dadta.report(summary.record).read_text("utf-8")


def test_a_model_that_guesses_is_named_and_gives_no_answer(dadta, tmp_path):
    model_of(0).save(tmp_path / "null.json")
    run = ("--board", "virtual", "--speed", "max", "--nirs", "sim", "--model", "null.json")
    run += ("--set", "trials=1", "--set", "gap_s=1")
    result = dadta("run", "ask", *run, "--set", "baseline_s=1", "--set", "rounds=1")
    assert result["decisions"] == ["no answer"]
    assert result["transcript"][0]["reason"] == "the model is no better than chance"
    for warnings in (result["warnings"], dadta("run", "yes-no", *run)["warnings"]):
        assert "The model is no better than chance" in warnings[0]


def test_the_console_warns_of_a_model_that_guesses(bench, tmp_path):
    operator = Operator({("baseline", 1): "stop"})
    operator.run(bench, tmp_path, QUICK, trained=0)
    assert "no better than chance" in dict(operator.sent)["block"]["warnings"][0]


def test_a_recording_that_is_played_has_no_truth(tmp_path):
    recording = Participant(3).record(["no-control"] * 3, 5, 6)
    settings = QUICK | {"trials": 1, "rounds": 1}
    record = dadta.run(
        "ask", nirs=recording, model=model_of(6), settings=settings, out=tmp_path, **FAST
    )
    assert (record.summary.decisions, record.summary.truth) == (["no answer"], [None])


def test_calibration_passes_over_ask_and_names_the_tasks(tmp_path):
    options = {"nirs": "sim:strength=6", "subject": "P1", "out": tmp_path, **FAST}
    short = {"window_s": 3, "gap_s": 2, "baseline_s": 1, "trials": 10, "tasks": "words,rest"}
    first = dadta.run("online-control", settings=short, **options)
    assert dadta.read_recording(first).tasks == {"up": "words", "down": "rest"}
    for _ in range(2):
        settings = QUICK | {"trials": 1, "rounds": 1}
        record = dadta.run("ask", calibration="all", settings=settings, **options)
    with Record(record.path) as opened:
        assert opened.value("SELECT model -> '$.trials' FROM blocks") == '{"down":5,"up":5}'
        plan = opened.value("SELECT plan FROM plans WHERE number = 1")
        assert "To pick it: think of words that begin with the letter." in plan


@pytest.mark.slow
@pytest.mark.timeout(3600)
@pytest.mark.parametrize(("trained", "asked"), [(1, 1), (1, 0), (0, 0)])
def test_the_figures_on_the_simulator(tmp_path, trained, asked):
    """With the default timings, after a run of `questions` on the day before."""
    options = {"subject": "P1", "out": tmp_path, **FAST}
    training = {"questions": 16, "confirm": False}
    dadta.run("questions", nirs=f"sim:strength={trained}", settings=training, **options)
    settings = {"trials": 40 if asked else 20}
    nirs = f"sim:strength={asked}"
    summary = dadta.run("ask", nirs=nirs, calibration="all", settings=settings, **options).summary
    pairs = [p for p in zip(summary.decisions, summary.truth, strict=True) if p[0] != "no answer"]
    right, minutes = (
        sum(got == meant for got, meant in pairs),
        summary.transcript[-1]["time_s"] / 60,
    )
    print(f"{len(pairs)} of {summary.trials} answered, {right} rightly, in {minutes:.0f} minutes")
    if asked:
        assert len(pairs) >= 0.8 * summary.trials
        assert right >= 0.95 * len(pairs)
    else:
        assert len(pairs) <= 0.1 * summary.trials
