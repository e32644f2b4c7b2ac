"""Timers, trains, triggers, levels and counters, against the wires."""

import itertools

import numpy as np
import pytest

from dadta.board.rig import Rig
from dadta.protocols import (
    END,
    State,
    Table,
    Train,
    after,
    if_pressed,
    if_released,
    on_press,
    on_release,
    on_timer,
)

LAMP = {"kind": "lamp", "max_on_ms": "unlimited"}
RIG = {
    "inputs": {name: {"line": n, "debounce_ms": 0} for n, name in enumerate(["a", "b"])},
    "outputs": {
        "one": {"line": 0, **LAMP},
        "two": {"line": 1, **LAMP},
        "laser": {"line": 2, "max_on_ms": 20},
    },
}
CAMERA = {"line": 3, "kind": "trigger", "rate_hz": 30, "pulse_ms": 5}
ONE, TWO = (State(name, [after(2, to=END)], hold=[name]) for name in ("one", "two"))


@pytest.fixture
def rig(request):
    return Rig(**RIG | {"outputs": RIG["outputs"] | getattr(request, "param", {})})


def begin(driver, *states):
    """Queue a table, and return the time at which it starts."""
    started = len(driver.find("trial_started"))
    driver.queue(Table(states))
    assert driver.run_until(lambda: len(driver.find("trial_started")) > started, 200)
    return driver.find("trial_started")[-1].host_us


def ms_to(bench, output, since_us):
    return [(at_us - since_us) / 1000 for at_us in bench.wires.times_us("output", output)]


def test_a_timer_runs_across_states_and_trials(bench, driver):
    zero = begin(driver, State("set", [after(10, to=END)], start={"t": 90}))
    ways = [on_timer("t", to="one"), on_press("a", to="wait")]
    begin(driver, State("wait", ways), ONE)
    for at_ms in (60, 70, 85.5):
        bench.press("a", zero + at_ms * 1000, hold_ms=2)
    driver.run(120)
    assert ms_to(bench, "one", zero) == pytest.approx([90], abs=0.5)
    assert [e.value for e in driver.find("timer_started", "t")] == [90]


def test_the_end_of_a_timer_waits_for_a_state_that_wants_it_and_is_taken_once(bench, driver):
    busy = State("busy", [after(20, to="wait")], start={"t": 5})
    wait = State("wait", [on_timer("t", to="one"), after(30, to=END)])
    zero = begin(driver, busy, wait, State("one", [after(2, to="wait")], hold=["one"]))
    driver.run(70)
    assert ms_to(bench, "one", zero) == pytest.approx([20], abs=0.6)


@pytest.mark.parametrize(("action", "at_ms"), [({"cancel": "t"}, []), ({"start": {"t": 25}}, [35])])
def test_a_timer_is_cancelled_or_started_afresh(bench, driver, action, at_ms):
    wait = State("wait", [on_timer("t", to="one"), after(40, to=END)], **action)
    zero = begin(driver, State("set", [after(10, to="wait")], start={"t": 20}), wait, ONE)
    driver.run(60)
    assert ms_to(bench, "one", zero) == pytest.approx(at_ms, abs=0.5)


def test_two_timers_that_end_together_are_each_taken(bench, driver):
    wait = State("wait", [on_timer("t", "u", to="one"), after(20, to=END)])
    first = State("set", [after(1, to="wait")], start={"t": 5, "u": 5})
    begin(
        driver,
        first,
        wait,
        State("one", [after(2, to="rest")], hold=["one"]),
        State("rest", [after(2, to="wait")]),
    )
    driver.run(50)
    assert bench.wires.pulse_counts["one"] == 2


@pytest.mark.parametrize(
    ("guard", "taken_ms"),
    [({"unless": "t"}, 50), ({"when": "b"}, 30), ({"when": "t", "unless": "b"}, 20)],
)
def test_a_press_counts_only_when_its_guard_holds(bench, driver, guard, taken_ms):
    zero = begin(driver, State("wait", [on_press("a", to="one", **guard)], start={"t": 40}), ONE)
    bench.press("b", zero + 25_000, hold_ms=10)
    for at_ms in (20, 30, 50):
        bench.press("a", zero + at_ms * 1000, hold_ms=2)
    driver.run(60)
    assert ms_to(bench, "one", zero) == pytest.approx([taken_ms], abs=0.5)


@pytest.mark.parametrize(("down", "lit"), [(True, "one"), (False, "two")])
def test_a_timeout_branches_on_a_level(bench, driver, down, lit):
    bench.set_input("a", down)
    begin(driver, State("s", [after(5, to="one", when="a"), after(5, to="two")]), ONE, TWO)
    driver.run(10)
    assert bench.wires.pulse_counts == {lit: 1}


def test_a_subject_who_is_in_the_port_already_and_then_leaves(bench, driver):
    bench.set_input("a", True)
    bench.set_input("b", True)
    driver.run(3)
    inside = State("one", [if_released("a", "b", to="two")], hold=["one"])
    zero = begin(driver, State("wait", [if_pressed("a", to="one")]), inside, TWO)
    bench.set_input("a", False, zero + 20_300)
    bench.set_input("b", False, zero + 30_300)
    driver.run(40)
    assert ms_to(bench, "one", zero) == pytest.approx([0], abs=1)
    assert ms_to(bench, "two", zero) == pytest.approx([30.3], abs=0.4)


@pytest.mark.parametrize(("way", "rests"), [(if_pressed, True), (if_released, False)])
def test_a_level_must_hold_without_a_break_however_short(bench, driver, way, rests):
    bench.set_input("a", rests)
    zero = begin(driver, State("wait", [way("a", for_ms=50, to="one")]), ONE)
    bench.set_input("a", not rests, zero + 30_400)  # between two ticks
    bench.set_input("a", rests, zero + 30_700)
    bench.press("b", zero + 60_000, hold_ms=2)
    driver.run(100)
    assert ms_to(bench, "one", zero) == pytest.approx([80.7], abs=0.7)


def test_one_input_that_is_held_is_enough_whatever_another_does(bench, driver):
    began_us = begin(driver, State("s", [if_pressed("a", "b", for_ms=50, to="one")]), ONE)
    bench.press("a", began_us + 10_000, 200)
    bench.press("b", began_us + 40_000, 5)
    driver.run(100)
    assert ms_to(bench, "one", began_us) == [pytest.approx(60, abs=0.7)]


@pytest.mark.parametrize(
    "states",
    [
        [
            State(
                "s",
                [after(15, to="s"), on_press("a", to=END)],
                off="laser",
                trains={"laser": Train(40, 20, 1)},
            )
        ],
        [
            State("s", [after(1, to="t")], hold="laser"),
            State("t", [if_released("a", to="s"), on_press("a", to=END)]),
        ],
        [
            State("s", [after(20, to="t")], pulses={"laser": 20}),
            State("t", [after(50, to=END)], trains={"laser": Train(40, 20, 1)}),
        ],
    ],
)
def test_going_off_and_on_within_a_tick_is_no_rest_from_the_longest_on_time(bench, driver, states):
    begin(driver, *states)
    driver.run(100)
    driver.stop()
    pulses = bench.wires.pulses("laser")
    began_us, ended_us = pulses[0][0], 0
    for at_us, length_us in pulses:
        began_us = at_us if at_us - ended_us > 500 else began_us
        ended_us = at_us + length_us
        assert ended_us - began_us < 20_500
    assert driver.find("on_time_exceeded")


def test_a_counter_is_reset(bench, driver):
    ways = [on_press("a", to="one", count=3, counter="run"), on_press("b", to="slip")]
    slip = State("slip", [on_release("b", to="count")], reset="run")
    zero = begin(driver, State("count", ways), slip, ONE)
    for place, name in enumerate("aabaaa"):
        bench.press(name, zero + 20_000 + 5000 * place, hold_ms=2)
    driver.run(60)
    assert ms_to(bench, "one", zero) == pytest.approx([45], abs=0.5)


def test_a_train_is_unmoved_by_presses_states_and_the_end_of_its_trial(bench, driver):
    ways = [on_press("a", to="lit"), on_press("b", to=END)]
    wait = State("wait", [on_press("a", to="lit")])
    zero = begin(driver, wait, State("lit", ways, trains={"laser": Train(125, 3, 12)}))
    for turn in range(12):
        bench.press("a", zero + 20_300 + 3700 * turn, hold_ms=1)
    bench.press("b", zero + 70_000, hold_ms=1)
    driver.run(140)
    starts_us, lengths_us = np.transpose(bench.wires.pulses("laser"))
    assert 0 < starts_us[0] - bench.wires.times_us("input", "a")[0] <= 1200
    assert np.diff(starts_us) == pytest.approx([8000] * 11, abs=300)
    assert lengths_us == pytest.approx([3000] * 12, abs=300)


@pytest.mark.parametrize("how", ["off", "stop", "silence"])
def test_a_train_ends_in_the_middle_of_a_pulse(bench, driver, how):
    lit = State("lit", [on_press("a", to="dark")], trains={"laser": Train(50, 19, 10**6)})
    zero = begin(driver, lit, State("dark", [after(9000, to=END)], off=["laser"]))
    bench.sleep(zero + 45_000)
    since_us, bound_ms = bench.now_us(), {"off": 1, "stop": 10, "silence": 1010}[how]
    if how == "off":
        bench.press("a")
    elif how == "stop":
        driver.stop()
    bench.sleep(since_us + bound_ms * 1000 + 50_000)
    assert not bench.wires.outputs_on
    assert bench.wires.times_us("output", "laser", 0)[-1] < since_us + bound_ms * 1000


@pytest.mark.parametrize("rig", [{"camera": CAMERA}], indirect=True)
def test_a_trigger_keeps_its_rate_with_no_trial_and_with_any(bench, driver):
    driver.run(100)
    zero = begin(driver, State("s", [on_press("a", to="s"), on_press("b", to=END)], hold=["one"]))
    for turn in range(20):
        bench.press("a", zero + 7300 * turn + 5000, hold_ms=1)
    driver.run(230)
    driver.stop()
    driver.run(50)
    pulses = bench.wires.pulses("camera")
    ideal_us = pulses[0][0] + np.arange(len(pulses)) * 1e6 / 30
    assert [at for at, _ in pulses] == pytest.approx(ideal_us + 350, abs=650)
    assert all(abs(length_us - 5000) < 300 for _, length_us in pulses[:-1])
    assert 0 <= driver.find("halted")[0].host_us - pulses[-1][0] + 500 < 35_000
    assert max(b - a for (a, _), (b, _) in itertools.pairwise(pulses)) < 34_300
