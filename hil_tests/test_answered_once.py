"""What was answered or scored counts once, whenever the run is paused, stopped or cut off."""

import re
from collections import Counter
from functools import cache

import pytest

import dadta
from dadta.board.rig import default_rig
from dadta.lab.equipment.opening import Equipment
from dadta.lab.job import Job
from dadta.lab.opening import resume_session
from dadta.lab.running import run_on
from dadta.lab.summary import summarise
from dadta.lab.unfinished import find_unfinished
from dadta.protocols import END, Protocol, State, Table, Trial, after, on_press
from dadta.record.reader import Record
from dadta.session.controls import Controls
from dadta.session.observer import Observer
from dadta.session.orders import ScreenPresence
from dadta.simulation.participant import Participant
from dadta.simulation.subject import Subject

WINDOWS = {"window_s": 3, "gap_s": 4, "baseline_s": 0.2, "question_s": 0.2, "scan_s": 0.3}
PANEL = {"trials": 2, "interval_s": 3}
RUNS = {
    "ask": {"trials": 2, "rounds": 1, "gap_s": 4, "baseline_s": 0.2, "question_s": 0.2},
    "yes-no": {"trials": 2, "lead_s": 0.2, "gap_s": 4},
    "questions": {"questions": 1, **WINDOWS},
    "questionnaire": {"forms": "session", "scan_s": 0.3},
    "discrimination": PANEL,
    "match-to-sample": {"delays_s": 0.2, "respond_on": "release", **PANEL},
    "five-choice": {"waits_s": 0.5, **PANEL},
    "go-no-go": PANEL,
    "colour-form": {"feeds": True, **PANEL},
    "schedule": {"trials": 2, "ratio": 2},
}
MISHAPS = ("pause", "stop", "lost screen", "stall", "reset", "kill")
_AWAY_US = 9_000_000


@pytest.fixture
def board_name():
    return "virtual"


@pytest.fixture
def rig():
    return default_rig("pico")


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@cache
def model():
    cues = ["arithmetic", "no-control", "no-control", "arithmetic"] * 6
    recording = Participant(1, strength=6).record(cues, 3, 4)
    return dadta.train(recording, "arithmetic,no-control", 3).model


class Killed(BaseException):
    pass


class Witness(Observer):
    """Sees each outcome as it is shown, and causes a mishap as the nth state begins."""

    def __init__(self, bench, mishap=None, nth=0):
        self.bench, self.mishap, self.nth = bench, mishap, nth
        self.controls, self.at_us, self.back_us = Controls(), None, None
        self.states, self.shown, self.told, self.starts_us = [], [], [], []
        self.controls.send(ScreenPresence(True))

    def state_entered(self, trial, state, at_us):
        self.states.append(state.name)
        if state is trial.table.states[0]:
            self.starts_us.append(self.bench.now_us())
        if state.outcome and is_shown(trial.asked, state.outcome, trial.cue):
            self.shown.append(state.outcome)
        if len(self.states) == self.nth or state.name == self.nth:
            self.nth, self.at_us = None, self.bench.now_us() + 50_000

    def trial_scored(self, result):
        if is_shown(result.asked, result.outcome, result.cue):
            self.told.append(result.outcome)

    def turned(self):
        now_us = self.bench.now_us()
        if self.mishap and self.at_us and now_us >= self.at_us:
            mishap, self.mishap, self.back_us = self.mishap, None, now_us + _AWAY_US
            self.cause(mishap)
        elif self.back_us and now_us >= self.back_us:
            self.back_us = None
            self.controls.send(ScreenPresence(True))
            self.controls.go()

    def cause(self, mishap):
        if mishap == "stall":
            self.bench.sleep(self.bench.now_us() + 1_200_000)
        elif mishap == "reset":
            self.bench.inject("reset")
        elif mishap == "kill":
            self.bench.write = lambda data: None
            raise Killed
        else:
            self.controls.send(ScreenPresence(False) if mishap == "lost screen" else mishap)


def is_shown(asked, outcome, cue):
    """A rest is no outcome, and `ask` tells nobody what it made of a single window."""
    return asked.is_over if asked else outcome != "done" or bool(cue)


def kept(path):
    with Record(path) as record:
        results = [result for result in record.results() if result.finished]
        assert [result.number for result in results] == list(range(len(results)))
        shown = [r.outcome for r in results if is_shown(r.asked, r.outcome, r.cue)]
        return shown, results, summarise(record)


def run(bench, folder, protocol, witness, settings=None):
    """Run it, and resume it if it was cut off. At each end, all that was shown must be kept."""
    has_nirs = protocol in ("ask", "yes-no", "questions")

    def people():
        stream = Participant(2, strength=6) if has_nirs else None
        return stream, [witness, Subject(bench, lapses=0), *([stream] if stream else [])]

    settings, was_killed = settings or RUNS.get(protocol, {}), False
    job = Job(
        protocol, folder=folder, settings=settings, seed=1, model=model() if has_nirs else None
    )
    try:
        run_on(Equipment(bench, bench.rig, bench, *people()), job, controls=witness.controls)
    except Killed:
        was_killed = True
        del bench.write
    (path,) = folder.glob("*.dadta")
    if was_killed or witness.controls.stopping:
        assert was_killed or kept(path)[0] == witness.shown
        unfinished, witness.controls = find_unfinished(path, protocol), Controls()
        with resume_session(bench, unfinished, *people(), controls=witness.controls) as session:
            assert session.run(unfinished.block, unfinished.number) == "finished"
    shown, results, summary = kept(path)
    assert shown == witness.shown
    assert was_killed or shown == witness.told
    return results, summary


def assert_counted_once(bench, folder, protocol, witness):
    results, summary = run(bench, folder, protocol, witness)
    if protocol == "ask":
        assert len(witness.shown) == len(summary.transcript) == sum(summary.outcomes.values()) == 2
    elif "trials" in RUNS[protocol]:
        unseen = Counter(r.outcome for r in results if r.flags.unseen and not r.is_free)
        made_up_for = unseen.total() if protocol == "discrimination" else 0
        assert len(witness.shown) == summary.trials == 2 + made_up_for
        assert summary.outcomes == Counter(witness.shown) - unseen
        assert summary.rewards == bench.wires.pulse_counts["feeder"] <= summary.trials
    else:
        asked = [(r.flags.form, r.flags.item, r.conditions.get("option")) for r in results]
        assert len(set(asked)) == len(asked) == len(witness.shown)
    return summary


@pytest.mark.parametrize(
    ("protocol", "state", "mishap"),
    [
        slow("ask", "answer", "stop"),
        ("yes-no", 4, "stop"),
        slow("questionnaire", "chosen", "stop"),
        ("discrimination", 2, "stop"),
        slow("discrimination", 2, "reset"),
        slow("discrimination", 2, "kill"),
    ],
)
def test_an_answer_that_was_just_given_is_kept(bench, tmp_path, protocol, state, mishap):
    summary = assert_counted_once(bench, tmp_path, protocol, Witness(bench, mishap, state))
    with Record(summary.record) as record:
        assert sum(bool(result.flags.cut_short) for result in record.results()) == 1
        assert all(result.finished for result in record.results())


@pytest.mark.parametrize(
    ("protocol", "state"), [("yes-no", 4), slow("ask", "answer"), slow("discrimination", 2)]
)
def test_no_trial_begins_in_a_pause_that_follows_an_answer(bench, tmp_path, protocol, state):
    assert_counted_once(bench, tmp_path, protocol, witness := Witness(bench, "pause", state))
    assert not [at_us for at_us in witness.starts_us if 0 < at_us - witness.at_us < _AWAY_US]


def test_a_question_that_is_typed_after_an_answer_is_the_next(bench, tmp_path):
    results, _ = run(bench, tmp_path, "yes-no", Witness(bench, "set question=Cold?", 4))
    assert [result.conditions["question"] for result in results] == ["Yes or no?", "Cold?"]
    assert results[1].started_us == pytest.approx(results[0].ended_us, abs=100)


def test_a_question_that_nobody_could_see_gets_no_yes_or_no(bench, tmp_path):
    (first, _), _ = run(bench, tmp_path, "yes-no", Witness(bench, "lost screen", "window"))
    assert (first.outcome, first.why_undecided) == ("no decision", "the screen was gone")


class Lamp(Protocol):
    adaptive = True

    def plan(self, progress):
        states = [
            State("wait", [on_press("lever", to="lit")]),
            State("lit", [after(3000, to="dark")], on=["left_lamp"], outcome="correct"),
            State("dark", [after(2000, to=END)], off=["left_lamp"]),
        ]
        return Trial(Table(states)) if progress.number < 2 else None


@pytest.mark.parametrize("mishap", ["stall", slow("stop")])
def test_a_trial_that_is_cut_short_leaves_no_lamp_on(bench, tmp_path, mishap):
    (first, second), _ = run(bench, tmp_path, Lamp, Witness(bench, mishap, "lit"))
    assert [length_us for _, length_us in bench.wires.pulses("left_lamp")][1:] == [
        pytest.approx(3e6, abs=1000)
    ]
    if mishap == "stall":  # and the subject still has its interval
        assert second.started_us - first.started_us >= 1000 * first.latency_ms + 5e6


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("protocol", RUNS)
def test_at_each_moment(make_bench, rig, tmp_path, protocol):
    calm = Witness(bench := make_bench(rig))
    assert_counted_once(bench, tmp_path / "calm", protocol, calm)
    moments = {name: calm.states.index(name) + 1 for name in calm.states if "scan" not in name}
    for nth in sorted({*moments.values(), len(calm.states)}):
        for mishap in MISHAPS:
            witness, folder = Witness(bench := make_bench(rig), mishap, nth), f"{mishap} {nth}"
            summary = assert_counted_once(bench, tmp_path / folder, protocol, witness)
            if mishap == "stop" and nth == len(calm.states):
                page = dadta.report(summary.record).read_text("utf-8")
                words = " ".join(re.sub("<[^>]*>", " ", page).split())
                assert re.search(rf"\b{summary.trials} (trials|questions)", words)
