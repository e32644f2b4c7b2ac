"""Tasks that the manual does not show, and the slips of a tired person in an animal lab."""

import html
import re

import pytest

import dadta as api
from dadta.analysis.report import make_report
from dadta.record.reader import Record

FAST = ("--board", "virtual", "--speed", "max", "--seed", 1)
RIG = """
[inputs]
left = { line = 0, display = %d }
right = { line = 1, display = %d }
lever = { line = 2 }
[outputs.valve]
line = 0
kind = "reward"
reward_ms = 40
max_on_ms = 500
reward_unit = "µl"
calibration = [[20, 5], [160, 40]]
"""
TASK = '''
from dadta.protocols import END, Protocol, State, Table, Trial, after, on_press

class Task(Protocol):
    """A task of the user's own."""

    def plan(self, progress):
        return Trial(Table([%s])) if progress.number < 4 else None
'''
DISCOUNTING = """
    State("choose", [on_press("left", to="small"), on_press("right", to="delay")]),
    State("delay", [after(300, to="large")]),
    State("small", [after(5, to=END)], reward_ul=10, outcome="small"),
    State("large", [after(5, to=END)], reward_ul=30, outcome="large"),
"""


@pytest.fixture
def run(dadta, tmp_path):
    """Runs a task of these states, or a named one, for the subject R1. Returns what it prints."""
    (tmp_path / "rig.toml").write_text(RIG % (0, 3), "utf-8")

    def run(states, *more, name="task.py"):
        (tmp_path / "task.py").write_text(TASK % states, "utf-8")
        return "".join(dadta.run("run", name, *FAST, "--rig", "rig.toml", "--subject", "R1", *more))

    return run


def records(folder):
    return sorted(folder.glob("records/*.dadta"))


def test_delay_discounting_gives_every_drop_and_no_share_correct(run, dadta, tmp_path):
    out = run(DISCOUNTING)
    with Record(records(tmp_path)[0]) as record:
        chosen = [event.name for event in record.events("press")]
        lengths_ms = [event.value for event in record.events("output_off")]
    assert lengths_ms == [{"left": 40, "right": 120}[name] for name in chosen]  # the last too
    assert f"Delivered {10 * chosen.count('left') + 30 * chosen.count('right')} µl from" in out
    assert dadta("subjects")["sessions"][0]["correct"] is None
    (row,) = dadta("subjects", "r1 ")["sessions"]
    assert row["volume_that_day_ul"] == sum(lengths_ms) / 4
    tiles = make_report(records(tmp_path)).values["tiles"]
    assert not any("correct" in tile.label for tile in tiles)


def test_rewards_that_run_together_are_warned_of_and_told(run):
    out = run("""
        State("first", [after(10, to="second")], reward=True),
        State("second", [after(200, to=END)], reward=True),
    """)
    assert "It lasts 10 ms, and its reward from valve takes 40 ms" in out
    assert "Delivered 50 µl from valve. 8 rewards overlapped, and ran together as 4 openings" in out


def test_times_in_the_wrong_unit_are_warned_of(run):
    states = """
        State("wait", [on_press("lever", to="late"), after(5, to="missed")]),
        State("missed", [after(20, to=END)], outcome="absent"),
        State("late", [after(2_000_000, to=END)], outcome="correct"),
    """
    out = run(states, "--simulate", "nobody")
    assert "only 5 ms to respond. If seconds were meant, write ms(5)." in out
    assert "It lasts 33 minutes" in out


def test_a_setting_that_the_schedule_does_not_use_is_warned_of(run):
    out = run("", "--set", "interval_s=3", "--set", "trials=1", name="schedule")
    assert "interval_s has no effect, since kind is FR" in out


@pytest.mark.parametrize(
    ("until", "told"),
    [
        ("days = 1", "It has 4 scored trials, and this stage needs 20 in a day"),
        ("trials = 3, correct = 0.8", 'No trial had the outcome "correct" or "incorrect"'),
    ],
)
def test_a_stage_that_cannot_be_passed_says_why(run, tmp_path, until, told):
    stage = f'[[stage]]\nname = "one"\nprotocol = "task.py"\nuntil = {{ {until} }}\n'
    (tmp_path / "course.toml").write_text(stage, "utf-8")
    assert told in run(DISCOUNTING, name="course.toml")


def test_progress_leads_with_the_roc_and_pools_only_like_sessions(run, tmp_path):
    def detect(panels, response_s):
        pairs = [f"panels={panels}", f"response_s={response_s}", "trials=4", "start="]
        pairs += ["intensities=1", "interval_s=0"]
        run("", *(word for pair in pairs for word in ("--set", pair)), name="detection")

    detect("right,left", 5)
    detect("left,right", 5)
    (tmp_path / "rig.toml").write_text(RIG % (4, 7), "utf-8")
    detect("left,right", 5)
    detect("left,right", 9)
    paths = records(tmp_path)
    report = make_report([*paths, paths[-1]])
    assert [len(behaviour.counted) for behaviour in report.behaviours] == [4, 4, 8]
    assert [plot.title for plot in report.plots[:2]] == ["ROC curves", "Learning curve"]
    assert report.values["sections"][0][0].varied == {"response_s": ["5", "9"]}


def test_a_report_shows_settings_as_they_are_typed(tmp_path):
    settings = {"trials": 1, "interval_s": 0, "symbols": [2, 5]}
    record = api.run("discrimination", "virtual", settings=settings, speed="max", out=tmp_path)
    page = html.unescape(api.report(record).read_text("utf-8"))
    assert re.search(r"symbols</th><td[^>]*>2,5<", page)


def test_a_weight_in_another_unit_is_pointed_out(dadta):
    def weigh(weight, day):
        return "".join(dadta.run("log", "R1", "--weight", weight, "--day", f"2020-01-0{day}"))

    assert "0.31 g is an unusual weight. The log is in grams." in weigh(0.31, 1)
    weigh(310, 1)
    assert "far from the 310 g on 2020-01-01. The log is in grams." in weigh(10.9, 2)
    assert "slip" not in weigh(308, 2)
