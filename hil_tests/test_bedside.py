"""The bedside protocols and courses, through the firmware, with the simulated participant."""

import csv
import itertools
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest

from dadta.analysis.forms import form_scores
from dadta.board.rig import Monitor, default_rig
from dadta.decode.model import train
from dadta.errors import DadtaError
from dadta.lab.calibration import under
from dadta.lab.catalogue import find_protocol
from dadta.nirs.formats.record import from_record
from dadta.protocols import Progress
from dadta.protocols.tasks import TASKS
from dadta.record.folder import past_sessions
from dadta.record.history import PastBlock
from dadta.record.reader import Record
from dadta.session.observer import Observer
from dadta.simulation.participant import Participant
from dadta.simulation.subject import Subject

SIM = (
    "--board",
    "virtual",
    "--speed",
    "max",
    "--nirs",
    "sim:rises=words,falls=counting",
    "--seed",
    1,
)


@pytest.fixture
def board_name():
    return "virtual"


@pytest.fixture
def rig():
    return default_rig("pico")


def model_for(classes, window_s):
    recording = Participant(1, strength=3).record(classes * 10, window_s, 12)
    return train([recording], classes, window_s)[0]


def windows(bench):
    return sorted(pulse for line in (1, 2) for pulse in bench.wires.pulses(f"marker{line}"))


@pytest.mark.slow
@pytest.mark.parametrize("count", [8, 32])
def test_questions_keep_the_papers_timing_and_half_of_the_windows_are_picks(
    bench, run_protocol, count
):
    record = run_protocol("questions", {"questions": 8} if count == 8 else {}, stream=Participant())
    half = 3 * count // 2
    assert [len(bench.wires.pulses(f"marker{line}")) for line in (1, 2)] == [half, half]
    assert from_record(record).event_counts == {"arithmetic": half, "no-control": half}
    starts_us, lengths_us = np.array(windows(bench)).T.reshape(2, count, 3)
    assert set(lengths_us.flat) == {20e6}
    assert set(np.diff(starts_us).flat) == {32e6}
    results = record.results()
    asked_us = [result.started_us for result in results[5::5]]  # a rest, and then the question
    assert starts_us[1:, 0] - asked_us == pytest.approx(np.full(count - 1, 12e6 + 8e6), abs=600)
    patterns = Counter(tuple(r.cue for r in results[at : at + 3]) for at in range(0, 5 * count, 5))
    assert list(patterns.values()) == [count // 8] * 8
    assert len({result.conditions["question"] for result in results[::5]}) == count
    assert 1 <= form_scores(results)["engagement"] <= 5


@pytest.mark.medium
def test_online_questions_keep_their_timing_whatever_is_decided(bench, run_protocol, tmp_path):
    (tmp_path / "mine.csv").write_text(
        "Question;Answer 1;Answer 2;Answer 3;Right\nWarm?;yes;no;<b>;1\nDrinks?;tea;soup;hay;1, 2\n"
    )
    settings = {"file": str(tmp_path / "mine.csv"), "window_s": 10, "confirm": False}
    model = model_for(["arithmetic", "no-control"], 10)
    results = run_protocol(
        "questions", settings, stream=Participant(2, strength=3), model=model
    ).results()
    assert [r.cue == "arithmetic" for r in results] == [True, False, False, True, True, False]
    assert all(r.correct == (r.decision == r.cue) for r in results)
    assert sum(r.correct for r in results) >= 5
    assert np.diff([at for at, _ in windows(bench)]).tolist() == [22e6, 22e6, 30e6, 22e6, 22e6]


@pytest.mark.medium
def test_two_tasks_share_the_picks_and_a_disowned_question_is_not_learnt(bench, run_protocol):
    class Doubter(Observer):
        def state_entered(self, trial, state, at_us):
            if state.name == "read":
                bench.press("panel2" if trial.flags.item == "3" else "panel1")

    settings = {"tasks": "arithmetic,singing", "questions": 16, "window_s": 1, "gap_s": 0.5}
    record = run_protocol(
        "questions", settings | {"question_s": 1}, stream=Participant(), observers=[Doubter()]
    )
    cues = [result.cue for result in record.results() if result.cue]
    assert Counter(cues) == {"arithmetic": 12, "singing": 12, "no-control": 24}
    assert [onset.name for onset in from_record(record).onsets] == cues[:6] + cues[9:]


def test_a_survey_has_every_task_with_fresh_prompts(rig):
    protocol = find_protocol("task-survey").protocol
    trials = [protocol.plan(Progress(number, [], rig)) for number in range(45)]
    assert trials.pop() is None
    assert Counter(trial.cue for trial in trials[::2]) == dict.fromkeys(TASKS, 2)
    assert [t.flags.item for t in trials[1::2]] == [t.cue for t in trials[::2]]
    for task in TASKS:
        first, second = (t.screens["window"].prompt for t in trials[::2] if t.cue == task)
        assert (first != second) == (task in ("arithmetic", "words", "tangram", "stroop"))


@pytest.mark.parametrize("rig", [default_rig("pico-mini")])
def test_the_weighted_workload_by_one_switch(bench, run_protocol):
    results = run_protocol("questionnaire", {"forms": "tlx", "scan_s": 0.5}).results()
    assert {result.response for result in results} == {"switch"}
    ratings = {result.flags.item: int(result.answer) for result in results[:6]}
    assert {result.flags.item for result in results[6:]} == {
        " or ".join(pair) for pair in itertools.combinations(ratings, 2)
    }
    wanted = np.mean([ratings[result.answer] for result in results[6:]])
    assert form_scores(results)["weighted workload"] == pytest.approx(wanted)
    for result in results[:6]:  # the option that the board had lit when the switch closed
        assert int(result.answer) == 5 * (result.latency_ms // 500 - 1)


def test_a_yes_works_a_switch(bench, run_protocol):
    participant, wishes = Participant(2, strength=4), iter([1, 0, 1, 1])

    class User(Observer):
        def state_entered(self, trial, state, at_us):
            if state.name == "window" and next(wishes):
                participant.perform("words", participant.sample_at(at_us), 10)

    settings = {"trials": 4, "output": "left_lamp", "mode": "toggle"}
    options = {
        "stream": participant,
        "model": model_for(["rest", "words"], 10),
        "observers": [User()],
    }
    results = run_protocol("yes-no", settings, **options).results()
    assert [result.outcome for result in results] == ["yes", "no", "yes", "yes"]
    assert not any(result.counts for result in results), "a free answer has no accuracy"
    spans = [(at // 30e6, (at + length) // 30e6) for at, length in bench.wires.pulses("left_lamp")]
    assert spans == [(0, 2), (3, 4)]


@pytest.mark.medium
def test_sham_feedback_ignores_the_decisions_and_blinding_hides_them(bench, run_protocol, rig):
    settings = {"trials": 20, "window_s": 8, "gap_s": 10, "sham": True, "sham_accuracy": 0.2}
    options = {"stream": Participant(2, strength=3), "model": model_for(["up", "down"], 8)}
    results = run_protocol("self-regulation", settings, **options).results()
    assert sum(r.decision == r.cue for r in results) >= 15 > 8 >= sum(r.correct for r in results)
    blinded = find_protocol("self-regulation", {"blind": "study"}).protocol
    arms = [blinded.plan(Progress(0, [], rig, subject=f"P{n}")).flags.sham for n in range(40)]
    assert 10 < sum(arms) < 30


@pytest.mark.parametrize("photodiode", ["photodiode", None])
def test_on_a_monitor_the_clock_starts_at_the_photodiode(make_bench, rig, tmp_path, photodiode):
    from dadta.bench.rehearsal import rehearse

    bench = make_bench(rig.model_copy(update={"monitor": Monitor(photodiode=photodiode)}))
    with rehearse(
        bench, tmp_path, "detection", {"trials": 4}, observers=[Subject(bench, lapses=0)]
    ) as record:
        results, notes = record.results(), [row[0] for row in record.rows("SELECT text FROM notes")]
    assert {result.flags.onset for result in results} == {photodiode or "no photodiode"}
    assert bool(notes) == (not photodiode)
    for result, seen_us in zip(
        results, bench.wires.times_us("input", "photodiode"), strict=bool(photodiode)
    ):
        pressed_us = min(
            at for at in bench.wires.times_us("input", result.response) if at > seen_us
        )
        assert result.latency_ms == pytest.approx((pressed_us - seen_us) / 1000, abs=0.002)


def test_calibration_conditions():
    today = date(2026, 1, 9)
    blocks = [
        PastBlock(today - timedelta(days=ago), "", None, None, [], id=ago) for ago in (7, 3, 1, 0)
    ]
    chosen = {
        c: [block.id for block in under(c, blocks, today)] for c in ("all", "I", "II", "III", "IV")
    }
    assert chosen == {"all": [7, 3, 1, 0], "I": [1], "II": [0], "III": [1, 0], "IV": [3, 1]}


def sets(**values):
    return [word for key, value in values.items() for word in ("--set", f"{key}={value}")]


def check_course(result, folder, blocks_a_day):
    sessions = past_sessions(folder, "P1")
    assert (result["completed"], result["tasks"], len(sessions)) == (
        True,
        ["words", "counting"],
        16,
    )
    assert (sessions[15].listing.started - sessions[14].listing.started).days >= 9
    online = []
    for session in sessions:
        with Record(session.listing.path) as record:
            rows = record.rows("SELECT protocol, json_extract(model, '$.trials.up') FROM blocks")
        online.append([trained for _, trained in rows if trained])
        assert rows[-1][0] == "questionnaire" or not session.listing.course.get(
            "questionnaires", True
        )
    full = [blocks_a_day]
    assert (
        list(map(len, online))
        == [0] * 4 + [blocks_a_day - 1] + full * 5 + [0, blocks_a_day - 1] + full * 4
    )
    for phase in (online[:10], online[10:]):
        sizes = list(itertools.chain(*phase))
        assert set(np.diff(sizes)) == {
            sizes[0] // (blocks_a_day + 1)
        }  # retrained on each new block


@pytest.mark.medium
def test_a_short_form_of_the_course_goes_on_from_the_records(dadta, tmp_path):
    short = sets(window_s=10, gap_s=12, baseline_s=2, trials=10, blocks=1, scan_s=0.5, repeats=2)
    short += sets(survey="words,counting,singing,rest", calibration="all")
    common = ("run", "training-course", *SIM, "--subject", "P1")
    assert dadta(*common, *short, "--days", 2)["next_stage"] == "session 3, block 1"
    result = dadta(*common, "--days", 4)
    assert (result["next_stage"], result["tasks"]) == ("session 7, block 1", ["words", "counting"])
    assert result["balanced_accuracy"] >= 0.8
    assert "session: comfort" in result["answers"]

    study = dadta("study", "records")
    last = study["accuracies"][-1]
    assert (last["session"], last["condition"], last["trials"]) == (6, "online-control", 10)
    assert last["value"] == pytest.approx(100 * result["balanced_accuracy"])
    with (tmp_path / "study/ws-scores.csv").open(encoding="utf-8-sig") as file:
        ranked = sorted(csv.DictReader(file), key=lambda row: float(row["ws_score"]))
    assert (ranked[0]["task"], ranked[-1]["task"]) == ("counting", "words")
    assert "session: comfort" in {row["measure"] for row in study["summaries"]}


@pytest.mark.slow
@pytest.mark.timeout(3600)
def test_the_whole_sixteen_session_course(dadta, tmp_path):
    result = dadta("run", "training-course", *SIM, "--subject", "P1", "--days", 20)
    check_course(result, tmp_path / "records", 3)
    assert "has completed" in dadta.refuses("run", "training-course", *SIM, "--subject", "P1")


@pytest.mark.slow
def test_the_bedside_course_with_the_best_pair(dadta):
    short = sets(window_s=8, gap_s=8, baseline_s=2, trials=10, blocks=2, repeats=2, chooser="best")
    short += sets(survey="words,counting,singing", questionnaires=False)
    result = dadta("run", "bedside-course", *SIM, "--subject", "P2", *short, "--days", 9)
    assert (result["completed"], result["days"], result["tasks"]) == (
        True,
        5,
        ["words", "counting"],
    )
    assert len(result["decisions"]) == 10


@pytest.mark.parametrize(
    ("row", "said"), [("Warm?,a,b,c,4", "line 2: right is '4'"), ("Warm?,a,,c,1", "3 answers")]
)
def test_a_mistake_in_a_list_of_questions(tmp_path, row, said):
    (tmp_path / "q.csv").write_text(f"question,answer 1,answer 2,answer 3,right\n{row}")
    with pytest.raises(DadtaError, match=said):
        find_protocol("questions", {"file": str(tmp_path / "q.csv")})
