"""Each built-in protocol through the firmware, against what the bench did and saw on the wires."""

import itertools
from collections import Counter

import numpy as np
import pytest

from dadta.board.rig import default_rig
from dadta.board.table import GREEN, RED
from dadta.session.observer import Observer
from dadta.simulation.subject import Subject

WIDTH_US = 100  # for which a switch must be closed, in the shipped rigs
SLACK_US = 1000  # between the record's clock and the bench's


@pytest.fixture
def board_name():
    return "virtual"


@pytest.fixture
def rig():
    return default_rig("pico")


def during(bench, result, group):
    start_us, end_us = result.started_us - SLACK_US, result.ended_us - SLACK_US
    return [c for c in bench.wires.trace if c.group == group and start_us <= c.time_us < end_us]


def first(changes, name, value=1, after_us=0):
    return next(c.time_us for c in changes if c[2:] == (name, value) and c.time_us >= after_us)


def lit(bench, result):
    """Each picture that came on during a trial: when, and what."""
    changes = [change for change in during(bench, result, "display") if change.value]
    groups = itertools.groupby(changes, lambda change: change.time_us)
    return [(at_us, {change.name: change.value for change in group}) for at_us, group in groups]


def assert_timed_and_paid(bench, result, shown_us, edge=1):
    fed = [c.time_us for c in during(bench, result, "output") if c[2:] == ("feeder", 1)]
    assert len(fed) == result.rewards
    if result.response:
        settled_us = 0 if edge else 10_000  # a contact bounces as it closes
        inputs = during(bench, result, "input")
        pressed_us = first(inputs, result.response, 1, shown_us + 1)
        at_us = first(inputs, result.response, edge, pressed_us + settled_us)
        assert result.latency_ms == pytest.approx((at_us - shown_us) / 1000, abs=0.002)
        assert fed in ([], [at_us + WIDTH_US])


def finished(record, *outcomes):
    results = record.results()
    assert all(result.finished for result in results)
    assert {result.outcome for result in results} >= set(outcomes)
    assert [a.ended_us for a in results[:-1]] == [b.started_us for b in results[1:]]
    return results


class Script(Observer):
    """Acts as the nth state of a name is entered."""

    def __init__(self, **actions):
        self._actions = {name: list(steps) for name, steps in actions.items()}

    def state_entered(self, trial, state, at_us):
        if steps := self._actions.get(state.name):
            steps.pop(0)(trial)


def test_magazine(bench, run_protocol):
    press = [lambda _: None, lambda _: None, lambda _: bench.press("panel9", bench.now_us() + 9e5)]
    record = run_protocol("magazine", {"free_every_s": 4}, observers=[Script(wait=press)])
    results = finished(record)
    assert [(r.outcome, r.rewards) for r in results] == [("free", 1), ("free", 1), ("correct", 1)]
    for result in results:
        ((shown_us, picture),) = lit(bench, result)
        assert picture == dict.fromkeys(bench.rig.panels, 1)
        assert_timed_and_paid(bench, result, shown_us)


@pytest.mark.parametrize(("count", "respond_on"), [(12, "press"), (2, "release")])
def test_shaping(bench, run_protocol, count, respond_on):
    settings = {"lit": count, "trials": 25, "interval_s": 0.5, "respond_on": respond_on}
    results = finished(run_protocol("shaping", settings), "correct", "incorrect")
    for result in results:
        ((shown_us, picture),) = lit(bench, result)
        assert list(picture.values()) == [1] * count
        assert result.rewards == (result.response in picture) == result.correct
        assert_timed_and_paid(bench, result, shown_us, int(respond_on == "press"))
    assert len({frozenset(lit(bench, result)[0][1]) for result in results}) > 18


def test_discrimination_corrects_errors_and_reverses(bench, run_protocol):
    settings = {"trials": 40, "interval_s": 0.4, "corrections": 2, "reverse_after": 5}
    settings |= {"penalty_s": 1, "panels": "panel6,panel7"}
    results = finished(run_protocol("discrimination", settings), "correct", "incorrect")
    paying, streak, repeats = 3, 0, 0
    for before, result in zip([None, *results], results, strict=False):
        ((shown_us, picture),) = lit(bench, result)
        assert_timed_and_paid(bench, result, shown_us)
        repeats = repeats + 1 if before and not before.correct and repeats < 2 else 0
        assert result.counts == (not repeats)
        assert not repeats or picture == lit(bench, before)[0][1]
        assert result.rewards == (picture.get(result.response) == paying)
        if result.counts and (streak := streak + 1 if result.correct else 0) == 5:
            paying, streak = 11 - paying, 0
    assert sum(result.counts for result in results) == 40
    assert results[-1].conditions["reversals"] >= 2
    dark = bench.wires.times_us("output", "house_light", 0)
    assert len(dark) == sum(not r.correct for r in results) + results[-1].correct


def test_a_reward_table_pays_by_chance(bench, run_protocol):
    settings = {"trials": 150, "interval_s": 0.3, "symbols": "1,2,5", "pays": "0.8,0.3,0"}
    observers = [Subject(bench, accuracy=0.5, lapses=0, latency_ms=200)]
    results = finished(run_protocol("discrimination", settings, observers=observers))
    for symbol, chance in ((1, 0.8), (2, 0.3), (5, 0)):
        paid = [result.rewards for result in results if result.symbol == symbol]
        assert np.mean(paid) == pytest.approx(chance, abs=0.15 if chance else 0)
    assert all(result.correct == (result.symbol == 1) for result in results)


@pytest.mark.medium
def test_detection(bench, run_protocol):
    results = finished(run_protocol("detection", {"trials": 20}), "correct", "incorrect")
    for result in results:
        (_, start), (shown_us, disc), *_ = lit(bench, result)
        target, intensity = result.conditions["target"], result.conditions["intensity"]
        assert (start, disc) == ({"panel14": RED, "panel15": RED}, {target: GREEN})
        assert_timed_and_paid(bench, result, shown_us)
        assert result.rewards == (result.response == target)
        edges = [c.time_us for c in during(bench, result, "display") if c.name == target]
        if intensity < 1:
            assert set(np.diff(edges)[2:-2:2]) == {intensity * 10_000}
            assert set(np.diff(edges[2:-2:2])) == {10_000}
        if result.response:
            assert result.ended_us - shown_us == pytest.approx(
                (result.latency_ms + 5000) * 1000, abs=800
            )
    kinds = Counter((r.conditions["target"], r.conditions["intensity"]) for r in results)
    assert list(kinds.values()) == [2] * 10


@pytest.mark.parametrize("board_name", ["emulated"])
@pytest.mark.slow
def test_a_detection_trial_on_the_emulated_pico(bench, run_protocol):
    script = Script(
        start=[lambda _: bench.press("panel15", hold_ms=8)],
        choice=[lambda trial: bench.press(trial.conditions["target"], bench.now_us() + 25e3, 8)],
    )
    settings = {"trials": 1, "intensities": 0.4, "interval_s": 0}
    (result,) = run_protocol("detection", settings, observers=[script]).results()
    wires, target = bench.wires, result.conditions["target"]
    (started_us,), (pressed_us,) = (wires.times_us("input", name) for name in ("panel15", target))
    on_us, off_us = (wires.times_us("display", target, value) for value in (GREEN, 0))
    ((fed_us, length_us),) = wires.pulses("feeder")
    assert (result.outcome, result.symbol) == ("correct", GREEN)
    assert result.latency_ms == pytest.approx((pressed_us - started_us) / 1000, abs=0.25)
    assert 0 < on_us[0] - started_us < 500
    assert 0 < fed_us - pressed_us < 500
    assert (off_us[1] - on_us[1], on_us[2] - on_us[1]) == pytest.approx((4000, 10_000), abs=100)
    assert length_us == pytest.approx(50_000, abs=600)


def test_go_no_go(bench, run_protocol):
    settings = {"trials": 40, "interval_s": 0.4, "go_shares": "0.25,0.75", "intensities": 1}
    results = finished(run_protocol("go-no-go", settings, observers=[Subject(bench, lapses=0.25)]))
    for result in results:
        shown_us = first(during(bench, result, "display"), "panel14", 0)
        go = lit(bench, result)[-1][1] == {"panel6": GREEN}
        assert_timed_and_paid(bench, result, shown_us)
        assert (result.correct, result.rewards) == (
            go == bool(result.response),
            go and result.correct,
        )
    assert len({(r.conditions["signal"], r.correct) for r in results}) == 4
    assert [sum(r.conditions["signal"] for r in half) for half in (results[:20], results[20:])] == [
        5,
        15,
    ]


@pytest.mark.parametrize(("cue", "left"), [("green", {1, 4}), ("square", {2, 4})])
@pytest.mark.medium
def test_colour_form(bench, run_protocol, cue, left):
    results = finished(run_protocol("colour-form", {"cue": cue}), "correct", "incorrect", "absent")
    slides = {1: (1, 2), 2: (2, 1), 3: (3, 4), 4: (4, 3)}
    assert [length for _, length in bench.wires.pulses("flash")] == [1000] * 60
    for result in results:
        ((shown_us, slide),), outputs = lit(bench, result), during(bench, result, "output")
        on = {change.name for change in outputs if change.value} - {"flash", "sync"}
        category = sum(1 << bit for bit in range(4) if f"marker{bit + 1}" in on)
        side = "left" if category in left else "right"
        assert (slide["panel6"], slide["panel7"]) == slides[category]
        assert shown_us == first(outputs, "flash")
        assert result.correct == (result.response == f"{side}_button") == (f"{side}_lamp" in on)
        assert (result.latency_ms or 0) <= 1000
        assert_timed_and_paid(bench, result, shown_us)
    assert Counter(r.conditions["category"] for r in results) == dict.fromkeys(slides, 15)
    levers_us = bench.wires.times_us("input", "lever")
    for off_us in bench.wires.times_us("output", "left_lamp", 0)[:-1]:
        assert off_us - WIDTH_US in levers_us


def test_the_flash_only_control(bench, run_protocol):
    observers = [Subject(bench, accuracy=1, lapses=0, latency_ms=300)]
    results = finished(
        run_protocol("colour-form", {"cue": "flash", "trials": 4}, observers=observers)
    )
    assert [r.response for r in results] == ["right_button"] * 4 + ["left_button"] * 4
    assert not any(change.group == "display" for change in bench.wires.trace)
    assert bench.wires.pulse_counts["flash"] == 8


def run_schedule(bench, run_protocol, presses, **settings):
    """The lever is pressed every 300 ms. Returns the paid presses' times, and the count to each."""
    times_us = bench.now_us() + 500_250 + 300_000 * np.arange(presses)
    for at_us in times_us:
        bench.press("lever", at_us)
    record = run_protocol("schedule", settings, observers=[])
    fed_us = [at_us - WIDTH_US for at_us in bench.wires.times_us("output", "feeder")]
    assert set(fed_us) <= set(times_us)
    return record, fed_us, np.diff(np.searchsorted(times_us, fed_us) + 1, prepend=0).tolist()


def test_ratio_schedules(bench, run_protocol):
    assert run_schedule(bench, run_protocol, 20, ratio=4, trials=5)[2] == [4] * 5


def test_a_variable_ratio(bench, run_protocol):
    counts = run_schedule(bench, run_protocol, 40, kind="VR", ratio=4, trials=8)[2]
    assert sorted(counts) == [1, 2, 3, 4, 4, 5, 6, 7]


def test_a_progressive_ratio_ends_at_the_breakpoint(bench, run_protocol):
    record, _, counts = run_schedule(bench, run_protocol, 75, kind="PR", breakpoint_s=2)
    assert counts == [1, 2, 4, 6, 9, 12, 15, 20]
    last = record.results()[-1]
    assert last.outcome == "breakpoint"
    idle_us = last.ended_us - bench.wires.times_us("input", "lever")[-1]
    assert idle_us == pytest.approx(2_100_000, abs=SLACK_US)


@pytest.mark.parametrize("kind", ["FI", "VI"])
def test_interval_schedules(bench, run_protocol, kind):
    record, fed_us, _ = run_schedule(bench, run_protocol, 150, kind=kind, interval_s=2, trials=12)
    intervals_s = np.array([result.conditions["interval_s"] for result in record.results()])
    late_s = np.diff(fed_us) / 1e6 - intervals_s[1:]
    assert (late_s > -0.001).all()
    assert (late_s < 0.301).all()
    assert intervals_s.mean() == pytest.approx(2, abs=0.001)
    assert len(set(intervals_s)) == (1 if kind == "FI" else 12)


def test_the_time_limit_ends_a_trial_that_waits_for_ever(bench, run_protocol):
    record, _, counts = run_schedule(bench, run_protocol, 7, minutes=0.2)
    assert (counts, record.value("SELECT ending FROM blocks")) == ([5], "time limit")
    assert bench.now_us() == pytest.approx(12e6, abs=0.3e6)


@pytest.mark.parametrize("name", ["match-to-sample", "non-match-to-sample"])
@pytest.mark.medium
def test_matching(bench, run_protocol, name):
    settings = {"trials": 24, "interval_s": 0.4, "delays_s": "0.5,2"}
    for result in finished(run_protocol(name, settings), "correct", "incorrect"):
        if result.response:
            (_, sample), (shown_us, choices) = lit(bench, result)
            delay_us = shown_us - first(during(bench, result, "input"), "panel6") - WIDTH_US
            assert delay_us == pytest.approx(result.conditions["delay_s"] * 1e6, abs=500)
            same = choices[result.response] == sample["panel6"]
            assert result.rewards == (same == (name == "match-to-sample"))
            assert_timed_and_paid(bench, result, shown_us)


@pytest.mark.medium
def test_five_choice(bench, run_protocol):
    settings = {"trials": 40, "waits_s": 2, "stimuli_s": 0.5, "hold_s": 1, "penalty_s": 1}
    observers = [Subject(bench, accuracy=0.7, lapses=0.2)]
    record = run_protocol("five-choice", settings, observers=observers)
    for result in finished(record, "correct", "incorrect", "premature", "absent"):
        if result.outcome == "premature":
            assert (lit(bench, result), result.rewards, result.latency_ms) == ([], 0, None)
            continue
        ((shown_us, picture),) = lit(bench, result)
        poked_us = first(during(bench, result, "input"), "magazine")
        dark_us = first(during(bench, result, "display"), *picture, 0)
        assert shown_us - poked_us - WIDTH_US == pytest.approx(2e6, abs=500)
        lit_us = min(500_000, (result.latency_ms or 500) * 1000 + WIDTH_US)
        assert dark_us - shown_us == pytest.approx(lit_us, abs=2)
        assert result.rewards == (result.response in picture)
        assert_timed_and_paid(bench, result, shown_us)


def test_two_panels_a_held_panel_a_press_between_trials_and_no_response(bench, run_protocol):
    def both(_):
        for panel in ("panel6", "panel7"):
            bench.press(panel, bench.now_us() + 1e5)

    def hold_both_into_the_next_trial(_):
        bench.press("panel1")
        for panel in ("panel6", "panel7"):
            bench.press(panel, bench.now_us() + 5e5, hold_ms=1000)

    def right_and_then_wrong(trial):
        for panel in ("panel6", "panel7"):
            bench.press(panel, bench.now_us() + 1e5 + 100 * (panel != trial.conditions["target"]))

    script = Script(
        choice=[both, lambda _: None, right_and_then_wrong], wrong=[hold_both_into_the_next_trial]
    )
    settings = {"trials": 3, "panels": "panel6,panel7", "interval_s": 1, "response_s": 2}
    results = finished(run_protocol("discrimination", settings, observers=[script]))
    assert [(r.outcome, r.presses_elsewhere) for r in results] == [
        ("incorrect", 1),
        ("absent", 0),
        ("correct", 0),
    ]
    assert bench.wires.pulse_counts["feeder"] == 1
