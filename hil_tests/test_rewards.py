"""What was delivered, and the ceilings on it, against the time for which the wires were on."""

import json

import numpy as np
import pytest

import dadta as package
from dadta.board.driver import Driver
from dadta.board.rig import Rig
from dadta.board.starting import Start
from dadta.lab.checks.flushing import flush_on
from dadta.protocols import END, Protocol, State, Table, Train, Trial, after, on_press, on_release
from dadta.session.controls import Controls
from dadta.session.observer import Observer

POINTS = [[20, 1], [40, 4], [80, 12]]
VALVE = {"line": 0, "kind": "reward", "reward_ms": 40, "max_on_ms": 500, "reward_unit": "µl"}
RIG_FILE = """[inputs]
lever = { line = 0 }
[outputs]
valve = { line = 0, kind = "reward", reward_ms = 40, max_on_ms = 500, reward_size = 4, reward_unit = "ul" }
"""  # noqa: E501
TASK = """from dadta.protocols import *
class Task(Protocol):
    def plan(self, progress):
        if progress.number < 10:
            return Trial(Table([STATE, State("rest", [after(500, to=END)], outcome="correct")]))
"""
FAST = ("--board", "virtual", "--speed", "max", "--seed", 1, "--rig", "rig.toml")
REST = State("rest", [after(450, to=END)])
# Ways of keeping a valve open for 120 ms
LONG = {
    "pulse": State("s", [after(9, to="rest")], pulses={"valve": 120}),
    "hold": State("s", [after(120, to="rest")], hold=["valve"]),
    "joined": State("s", [after(40, to="rest", count=3), after(40, to="s")], reward=True),
    "train": State("s", [after(300, to="rest")], trains={"valve": Train(10, 60, 2)}),
}


@pytest.fixture
def rig():
    valve = VALVE | {"calibration": POINTS}
    return Rig(inputs={"lever": {"line": 0, "debounce_ms": 0}}, outputs={"valve": valve})


def open_ms(bench):
    return [round(length_us / 1000) for _, length_us in bench.wires.pulses("valve")]


def volume_ul(lengths_ms):
    return sum(np.interp(lengths_ms, [0, 20, 40, 80, 580], [0, 1, 4, 12, 112]))


def repeating(state, trials=10):
    class Repeating(Protocol):
        def plan(self, progress):
            return Trial(Table([state, REST])) if progress.number < trials else None

    return Repeating


def write(dadta, state):
    (dadta.folder / "rig.toml").write_text(RIG_FILE, "utf-8")
    (dadta.folder / "task.py").write_text(TASK.replace("STATE", state), "utf-8")


@pytest.mark.parametrize("how", LONG)
def test_the_board_holds_a_ceiling_in_rewards_by_time_open(bench, how):
    driver = Driver(bench, bench.rig)
    driver.start(rewards=4)
    for _ in range(2):
        driver.queue(Table([LONG[how], REST]))
    driver.run(1600)
    assert sum(open_ms(bench)) == 160
    assert [event.value for event in driver.find("output_off")] == open_ms(bench)
    assert driver.find("reward_withheld")
    assert not driver.find("on_time_exceeded")


@pytest.mark.parametrize("how", LONG)
def test_the_board_holds_a_ceiling_in_volume_along_the_curve(bench, how):
    driver = Driver(bench, bench.rig)
    driver.start(start=Start(volume_left_ul=25))
    for _ in range(2):
        driver.queue(Table([LONG[how], REST]))
    driver.run(1600)
    assert 25 - 0.2 <= volume_ul(open_ms(bench)) <= 25 + 1e-9


def test_rewards_that_a_press_starts_between_ticks_cost_one_each(bench):
    driver = Driver(bench, bench.rig)
    driver.start(rewards=10, start=Start(volume_left_ul=40))
    pay = State("pay", [after(45, to="wait")], reward=True)
    driver.queue(Table([State("wait", [on_press("lever", to="pay"), after(900, to=END)]), pay]))
    for turn in range(12):
        bench.press("lever", bench.now_us() + 5000 + 50_097 * turn, hold_ms=2)
    driver.run(650)
    assert open_ms(bench) == [event.value for event in driver.find("output_off")] == [40] * 10
    assert len(driver.find("reward_withheld")) == 2


def test_water_that_flows_while_a_lever_is_held_is_timed(bench, driver):
    flow = State("flow", [on_release("lever", to="wait")], hold=["valve"])
    driver.queue(Table([State("wait", [on_press("lever", to="flow"), after(900, to=END)]), flow]))
    for turn in range(8):
        bench.press("lever", bench.now_us() + 5000 + 100_130 * turn, hold_ms=20 + 7.37 * turn)
    driver.run(850)
    timed = [event.value for event in driver.find("output_off")]
    assert timed == pytest.approx([us / 1000 for _, us in bench.wires.pulses("valve")], abs=1)


def test_water_that_an_edge_shuts_off_is_all_charged(bench):
    driver = Driver(bench, bench.rig)
    driver.start(start=Start(volume_left_ul=20))
    flow = State("flow", [on_release("lever", to="wait")], hold=["valve"])
    driver.queue(Table([State("wait", [on_press("lever", to="flow"), after(900, to=END)]), flow]))
    for turn in range(60):
        bench.press("lever", bench.now_us() + 5000 + 12_137 * turn, hold_ms=8.4)
    driver.run(800)
    given_ul = volume_ul([us / 1000 for _, us in bench.wires.pulses("valve")])
    assert given_ul == pytest.approx(20, abs=0.2)


@pytest.mark.parametrize("reward", [False, None, "", np.False_])
def test_a_state_that_is_told_not_to_pay_does_not_whatever_its_volume(bench, driver, reward):
    driver.queue(Table([State("s", [after(50, to=END)], reward=reward, reward_ul=4)]))
    driver.run(60)
    assert driver.find("trial_ended")
    assert not open_ms(bench)


@pytest.mark.parametrize("hand_first", [True, False])
def test_a_reward_by_hand_and_a_trials_take_nothing_from_each_other(bench, driver, hand_first):
    pay = State("pay", [after(200, to=END)], reward=True)
    driver.queue(Table([State("wait", [on_press("lever", to="pay")]), pay]))
    bench.press("lever", bench.now_us() + (20_000 if hand_first else 1000))
    driver.run(1 if hand_first else 15)
    driver.board.pulse("valve", 40)
    driver.run(150)
    assert open_ms(bench) == [80]
    assert [e.value for e in driver.find("output_on") + driver.find("reward_joined")] == [
        hand_first,
        not hand_first,
    ]


@pytest.mark.parametrize(
    ("how", "rewards"), [("pulse", 3), ("hold", 4), ("joined", 10), ("train", 7)]
)
def test_a_session_reports_what_the_wires_gave_and_ends_at_its_ceiling(
    bench, run_protocol, how, rewards
):
    record = run_protocol(repeating(LONG[how]), max_rewards=10)
    summary = package.load_record(record.path).summary
    (total,) = summary.delivered
    assert (summary.ending, summary.rewards) == ("reward ceiling", rewards)
    assert 360 <= total.open_ms == sum(open_ms(bench)) <= 400
    assert total.amount == pytest.approx(volume_ul(open_ms(bench)))
    assert total.beyond_calibration == sum(not 20 <= length <= 80 for length in open_ms(bench))
    assert package.load_record(record.path).trials().delivered_ul.sum() == pytest.approx(
        total.amount
    )


def test_a_long_pulse_is_told_as_an_estimate(dadta):
    write(dadta, 'State("big", [after(600, to="rest")], pulses={"valve": 400})')
    said = dadta.run("run", "task.py", *FAST)[0]
    assert "Delivered 400 ul from valve (an estimate: 10 openings beyond the calibrated" in said
    assert "count as 100 for a ceiling" in said


def test_a_daily_volume_stays_with_its_subject_and_a_session_has_its_own(dadta):
    write(dadta, 'State("drop", [after(100, to="rest")], reward=True)')
    run = ("run", "task.py", *FAST, "--subject", "M1")
    given = [
        dadta(*run, *more)["delivered"][0]["amount"]
        for more in (("--daily-volume-ul", 64, "--max-volume-ul", 14), (), ())
    ]
    assert given == [12, 40, 12]
    assert "M1 has had its 64 µl for today" in dadta.refuses(*run)
    (row,) = dadta("subjects")["sessions"]
    assert (row["volume_today_ul"], row["daily_volume_ul"]) == (64, 64)


def test_a_resumed_session_keeps_to_its_volume(tmp_path, rig):
    controls, fast = Controls(), {"board": "virtual", "speed": "max", "quiet": True}
    task = repeating(State("drop", [after(90, to="rest")], reward_ul=8))
    controls.stop()
    first = package.run(task, rig=rig, out=tmp_path, max_volume_ul=30, controls=controls, **fast)
    summary = package.resume(first, task, **fast).summary
    assert (summary.ending, summary.delivered[0].amount) == ("reward ceiling", 24)


@pytest.mark.parametrize(
    ("unit", "said"),
    [
        ("", "does not say what valve gives"),
        ("pellets", "rewards are in pellets"),
        ("mg", "the unit of valve, 'mg', is not µl or ml"),
    ],
)
def test_a_ceiling_in_volume_needs_a_rig_that_knows_its_volumes(dadta, unit, said):
    write(dadta, 'State("drop", [after(100, to="rest")], reward=True)')
    (dadta.folder / "rig.toml").write_text(RIG_FILE.replace('"ul"', f'"{unit}"'), "utf-8")
    assert said in dadta.refuses("run", "task.py", *FAST, "--max-volume-ul", 50)
    assert not list(dadta.folder.glob("records/*"))


def test_a_daily_volume_says_what_it_could_not_count(dadta):
    write(dadta, 'State("drop", [after(100, to="rest")], reward=True)')
    (dadta.folder / "bare.toml").write_text(RIG_FILE.replace('"ul"', '""'), "utf-8")
    dadta("run", "task.py", *FAST[:-1], "bare.toml", "--subject", "T")
    out, said = dadta.run(
        "run", "task.py", *FAST, "--subject", "T", "--daily-volume-ul", 10, "--json"
    )
    assert "has had 10 rewards today on a rig" in json.loads(out)["warnings"][0]
    assert "leave 2 µl" in said


def test_stages_ask_for_volumes_from_a_measured_curve_and_share_a_tally_and_a_time_limit(dadta):
    write(dadta, "")
    (dadta.folder / "course.toml").write_text(
        '[[stage]]\nname = "one"\nprotocol = "schedule"\nuntil = { trials = 20 }\n'
        "settings = { ratio = 1, reward_ul = 8 }\n"
        '[[stage]]\nname = "two"\nprotocol = "schedule"\n'
        "settings = { ratio = 2, reward_ul = 2.5 }\n"
    )
    run = ("run", "course.toml", *FAST, "--subject", "T", "--set", "minutes=0.5")
    assert "measured only at 4 µl" in dadta.refuses(*run)
    dadta(
        "calibrate",
        "--rig",
        "rig.toml",
        "--size",
        4,
        "--measured",
        "100,400,1200",
        "-o",
        "rig.toml",
        "--force",
    )
    out, said = dadta.run(*run, "--json")
    result = json.loads(out)
    trials = package.load_record(dadta.folder / result["record"]).trials().query("finished")
    assert trials.groupby("stage").delivered_ms.agg(set).to_dict() == {"one": {60}, "two": {30}}
    assert 29 < trials.end_s.max() < 30.2
    assert result["outcomes"] == {"correct": result["feeder_pulses"]}
    assert f"Time limit: {len(trials)} trials, {len(trials)} correct" in said
    assert f", {result['feeder_pulses']} rewards" in said.partition("Time limit")[2].split("\n")[0]


def test_rewards_by_hand_are_in_the_tally_and_in_no_trial(tmp_path, rig, capsys):
    controls, task = Controls(), repeating(State("drop", [after(90, to="rest")], reward=True), 3)
    for _ in range(2):
        controls.reward()
    record = package.run(task, "virtual", rig=rig, speed="max", out=tmp_path, controls=controls)
    assert "3 trials, 5 rewards (2 by hand)" in capsys.readouterr().out
    assert (record.summary.rewards_by_hand, record.summary.delivered[0].open_ms) == (2, 200)
    assert record.trials()[["rewards", "delivered_ms"]].values.tolist() == [[1, 40]] * 3


def test_an_opening_whose_end_is_lost_is_said_to_be(bench, run_protocol):
    class Resetter(Observer):
        def event(self, event):
            if event.kind == "output_on" and bench.wires.pulse_counts["valve"] == 2:
                bench.inject("reset")

    record = run_protocol(repeating(LONG["pulse"], 3), observers=[Resetter()])
    (total,) = package.load_record(record.path).summary.delivered
    assert (total.rewards, total.unmeasured, total.open_ms) == (4, 1, 3 * 120 + 40)


def test_a_flush_keeps_to_the_longest_on_time(bench):
    done = flush_on(Driver(bench, bench.rig), None, 1.8, Controls())
    assert (done.ending, done.open_s, open_ms(bench)) == ("finished", 1.8, [450] * 4)


def test_a_flush_is_stopped_at_once(bench):
    controls = Controls()
    bench.wires.listeners.append(
        lambda _: bench.wires.pulse_counts["valve"] > 1 and controls.stop()
    )
    done = flush_on(Driver(bench, bench.rig), "valve", 600, controls)
    assert (done.ending, done.open_s * 1000) == ("stopped", sum(open_ms(bench)))
    assert open_ms(bench)[1] < 50
    assert not bench.wires.outputs_on


def test_a_flush_makes_no_record(dadta):
    write(dadta, "")
    flush = ("flush", "--board", "virtual", "--speed", "max", "--rig", "rig.toml")
    assert dadta(*flush, "--seconds", 2) == {"output": "valve", "open_s": 2, "ending": "finished"}
    assert "Give up to 3600" in dadta.refuses(*flush, "--seconds", "nan")
    assert not (dadta.folder / "records").exists()
