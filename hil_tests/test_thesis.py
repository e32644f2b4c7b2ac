"""The bedside sessions keep the thesis's procedure, as their records show."""

import itertools
import shutil
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import dadta as api
from dadta.board.rig import default_rig
from dadta.decode.validation.ranking import rank
from dadta.errors import DadtaError
from dadta.lab.catalogue import find_protocol
from dadta.lab.courses.offers import for_participant
from dadta.lab.courses.training import Plan
from dadta.lab.menu import list_protocols
from dadta.nirs.formats.record import from_record
from dadta.protocols import Progress
from dadta.record.reader import Record
from dadta.record.rows import BlockRow, PlanRow
from dadta.session.observer import Observer
from dadta.simulation.participant import Participant

STORED = Path(__file__).parents[1] / "host/tests/stored"
SIM = ("--board", "virtual", "--speed", "max", "--nirs", "sim:rises=words,falls=counting")
QUICK = {"window_s": 1, "gap_s": 1.5, "baseline_s": 0.5}
SURVEY = QUICK | {"tasks": "words,counting", "repeats": 2}


@pytest.fixture
def board_name():
    return "virtual"


@pytest.fixture
def rig():
    return default_rig("pico")


def sets(**values):
    return [f"--set={key}={value}" for key, value in values.items()]


def rests_s(record):
    """From each press to the window that comes next, as the board stamped them."""
    plans = {row.id: row.plan for row in record.read(PlanRow)}
    found, pressed_us = [], None
    for event in record.events("press", "state"):
        if event.kind == "press":
            pressed_us = event.host_us
        elif pressed_us and plans[event.trial]["table"]["states"][event.number]["name"] == "window":
            found.append((event.host_us - pressed_us) / 1e6)
            pressed_us = None
    return found


def blocks_in(path):
    with Record(path) as record:
        return [(row, record.results(row.id)) for row in record.read(BlockRow)]


def test_a_rating_follows_its_task_at_once_and_then_comes_the_whole_rest(bench, run_protocol):
    record = run_protocol("task-survey", SURVEY | {"gap_s": 4}, stream=Participant())
    assert rests_s(record) == pytest.approx([4.6] * 3, abs=0.002)
    windows = sorted(pulse for line in (1, 2) for pulse in bench.wires.pulses(f"marker{line}"))
    ratings = record.results()[1::2]
    for (start_us, length_us), rating in zip(windows, ratings, strict=True):
        assert rating.started_us - (start_us + length_us) == pytest.approx(0.2e6, abs=5000)
    with pytest.raises(DadtaError, match="cannot change"):
        find_protocol("task-survey").protocol.plan_change({"rate_each": False}, 1)


def test_a_confirmation_is_followed_by_the_whole_rest_and_then_the_question(run_protocol):
    settings = QUICK | {"questions": 2, "question_s": 1}
    record = run_protocol("questions", settings, stream=Participant())
    assert rests_s(record) == pytest.approx([0.6 + 1.5 + 1], abs=0.002)
    text = record.read(PlanRow)[0].plan["screens"]["window"]["text"]
    assert text.startswith("To pick it: do the sum.")


@pytest.mark.slow
def test_a_survey_of_the_release_is_resumed_with_rests_and_ranked_with_a_warning(dadta, tmp_path):
    """4763b82 recorded it, with `QUICK`'s rest, and was stopped in its sixth window."""
    path = Path(shutil.copy(STORED / "1-survey/stopped.dadta", tmp_path))
    assert dadta("run", "task-survey", *SIM, "--resume", path)["ending"] == "finished"
    with Record(path) as record:
        rests, results = rests_s(record), [r for r in record.results() if r.finished]
    assert rests[:5] == pytest.approx([0.6] * 5, abs=0.01)
    assert rests[5:] == pytest.approx([0.6 + 1.5] * 2, abs=0.01)
    assert sorted(r.cue for r in results[::2]) == ["counting"] * 4 + ["words"] * 4
    assert [r.flags.item for r in results[1::2]] == [r.cue for r in results[::2]]
    said = "".join(dadta.run("rank", path, "--window", 2, "--k", 2))
    assert "4 of its 8 windows began straight after a rating" in " ".join(said.split())


def test_a_ranking_has_the_ease_in_the_record_unless_it_is_given(run_protocol):
    record = run_protocol("task-survey", SURVEY | {"repeats": 4}, stream=Participant())
    ratings = defaultdict(list)
    for task, rating in itertools.pairwise(record.results()):
        if task.cue:
            ratings[task.cue].append(int(rating.answer))
    means = {task: np.mean(values) for task, values in ratings.items()}
    for given in ({}, {"words": 1.25}):
        ranking = api.rank(record.path, None, 1, "default", k=2, ease=given)
        assert {task.name: task.ease for task in ranking.tasks} == pytest.approx(means | given)
    assert not [note for note in ranking.examples.remarks if "rating" in note]


def test_a_warm_up_leaves_nothing_to_learn_from(bench, run_protocol, rig):
    record = run_protocol("warm-up", QUICK, stream=Participant())
    assert [r.outcome for r in record.results()] == ["done", "done", "answered"]
    assert not from_record(record).onsets
    assert not any(bench.wires.pulses(name) for name in rig.outputs_of("marker"))
    sham = find_protocol("warm-up", {"sham": True}).protocol.plan(Progress(0, [], rig))
    assert sham.screens["window"].delayed, "true feedback here would give the sham away"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("task-survey", SURVEY),
        ("bedside", SURVEY),
        ("bedside", QUICK | {"pair": "words,rest", "trials": 2}),
        ("online-control", QUICK | {"trials": 2}),
        ("self-regulation", QUICK | {"trials": 3}),
        ("cued", QUICK | {"trials": 3}),
        ("questions", QUICK | {"questions": 2, "question_s": 0.5}),
        ("questions", QUICK | {"questions": 1, "question_s": 0.5, "confirm": False}),
    ],
)
def test_a_run_is_as_long_as_planned(bench, run_protocol, name, settings):
    class PicksHalfway(Observer):
        def state_entered(self, trial, state, at_us):
            if state.name == "read":
                options = len(trial.screens["read"].options)
                bench.press("switch", bench.now_us() + 200_000 * (1 + options / 2) + 10_000)

    settings = settings if name == "cued" else settings | {"scan_s": 0.2}
    windows, length_s = find_protocol(name, settings).protocol.planned_length()
    options = {"stream": Participant(), "observers": [PicksHalfway()]}
    results = run_protocol(name, settings, **options).results()
    assert windows == sum(bool(result.cue) for result in results)
    assert length_s == pytest.approx((results[-1].ended_us - results[0].started_us) / 1e6, rel=0.1)


def test_every_bedside_setting_has_a_title_and_a_sentence():
    kinds = [entry.settings for entry in list_protocols().values()]
    ours = [kind for kind in kinds if ".bedside." in kind.__module__]
    for kind in [Plan, *(kind for kind in ours if kind.name not in ("ask", "yes-no"))]:
        assert 2 <= len(kind.main_settings) <= 4
        assert set(kind.main_settings) <= set(kind.model_fields)
        for name, field in kind.model_fields.items():
            if field.repr and name != "minutes":
                assert field.title, name
                assert field.description.endswith("."), name


def test_the_questionnaire_asks_of_tiredness_before_the_session_and_asks_nothing_twice(rig):
    protocol = find_protocol("questionnaire", {"forms": "session,bedside-survey"}).protocol
    trials = list(
        itertools.takewhile(bool, (protocol.plan(Progress(n, [], rig)) for n in range(20)))
    )
    assert trials[0].flags.item == "tiredness"
    assert trials[0].screens["read"].heading.startswith("Before")
    assert len({trial.flags.item for trial in trials}) == len(trials) == 8


def test_one_who_declines_the_ranked_pairs_chooses_each_task(bench, run_protocol):
    tasks = ["words", "counting", "rest", "future"]
    recording = Participant(1, rises="words", falls="counting").record(tasks * 4)
    ranking = rank([recording], tasks, 10, "default", k=2)
    offers, panels = for_participant(ranking), iter(["panel6", "panel1", "panel2"])
    assert [set(value.split(",")) for value in offers[0].values[:5]] == [
        set(pair.tasks) for pair in ranking.sets[:5]
    ]
    assert not offers[0].private

    class Chooser(Observer):
        def state_entered(self, trial, state, at_us):
            if state.name == "read":
                bench.press(next(panels))

    results = run_protocol("choose-tasks", {"offers": offers}, observers=[Chooser()]).results()
    assert [r.answer for r in results] == ["another pair", "words", ranking.tasks[-2].name]


@pytest.mark.slow
def test_the_bedside_course_as_the_thesis_has_it(dadta):
    short = sets(window_s=3, gap_s=3, baseline_s=1, trials=8, blocks=2, repeats=1)
    short += sets(recipe="thesis")
    result = dadta("run", "bedside-course", *SIM, "--seed=1", "--subject=P1", *short, "--days=5")
    assert result["completed"]
    days = [blocks_in(dadta.folder / path) for path in result["records"]]
    for path, blocks in zip(result["records"], days, strict=True):
        assert (blocks[0][0].protocol, blocks[-1][0].protocol) == ("warm-up", "questionnaire")
        assert blocks[-1][1][0].flags.item == "tiredness"
        with Record(dadta.folder / path) as record:
            assert min(rests_s(record)) >= 3
    tried = {result.cue for _, results in days[0] for result in results}
    assert tried == {None, "arithmetic", "words", "counting", "happy-memory", "focusing", "rest"}
    (choice, (chosen,)), _, (online, _) = days[3][1:4]
    assert "Accuracy" in choice.settings["offers"][0]["cards"][0]["facts"][0]
    assert online.settings["pair"] == chosen.answer.split(",")
    assert online.model["recipe"]["name"] == "personalised"
    assert sum(online.model["trials"].values()) == 8, "it learns from the one block before it"


@pytest.mark.slow
def test_the_training_course_decides_by_the_thesiss_recipe(dadta):
    short = sets(window_s=3, gap_s=3, trials=8, blocks=1, survey="words,counting", baseline_s=3)
    run = ("run", "training-course", *SIM, "--seed=1", "--subject=P1", "--set=recipe=thesis")
    result = dadta(*run, *short, "--days=6")
    assert blocks_in(dadta.folder / result["record"])[1][0].model["recipe"]["name"] == "online"
    assert {"weighted workload", "session: easier than before"} <= set(result["answers"])


@pytest.mark.slow
def test_a_course_that_the_release_began_goes_on_with_its_own_tasks(dadta, tmp_path):
    (tmp_path / "records").mkdir()
    for path in sorted(STORED.glob("1-lab/records/P1-*"))[:2]:
        shutil.copy(path, tmp_path / "records")
    changed = sets(survey="")
    result = dadta("run", "bedside-course", *SIM, "--seed=1", "--subject=P1", *changed)
    warm_up, survey = (row for row, _ in blocks_in(tmp_path / result["record"]))
    assert (warm_up.stage, survey.stage) == ("warm-up", "session 3, block 1")
    assert survey.settings["tasks"] == ["words", "counting"]
    assert result["next_stage"] == "session 4, choice"
