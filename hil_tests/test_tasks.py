"""The manual's eight tasks, each judged on the wires."""

import itertools
from collections import Counter

import numpy as np
import pytest

import dadta
from dadta.bench.rehearsal import rehearse
from dadta.board.rig import Rig, load_rig
from dadta.lab.stations.feed import Feed
from dadta.protocols import END, Protocol, State, Table, Trial, after, if_above, if_below, on_press
from dadta.record.reader import Record
from dadta.simulation.boards.virtual import VirtualBench
from dadta.simulation.subject import Subject

WIDTH_US = 100  # for which a port's switch must be closed


@pytest.fixture
def run(tmp_path, manual_tasks):
    """Returns the trials, the wires and the record's path."""

    def run(task, rig, watching=(), **settings):
        with VirtualBench(load_rig(tmp_path / rig)) as bench:
            observers = [Subject(bench, 1, accuracy=0.75), *watching]
            with rehearse(
                bench, tmp_path, tmp_path / task, settings, observers=observers
            ) as record:
                results = record.results()
        assert len(results) == settings["trials"]
        return results, bench.wires, record.path

    return run


def within(result, times):
    """Those times, or pulses, that began in a trial. The host's clock is right to 200 µs."""
    return [t for t in times if result.started_us - 200 <= np.ravel(t)[0] < result.ended_us - 200]


def held(wires, name):
    downs, ups = (wires.times_us("input", name, level) for level in (1, 0))
    return list(itertools.zip_longest(downs, ups, fillvalue=np.inf))


def test_each_is_short(manual_tasks):
    lengths = [text.count("\n") for name, text in manual_tasks.items() if name.endswith(".py")]
    assert len(lengths) == 8
    assert max(lengths) <= 40


def test_two_choices_with_a_hold_a_delay_and_an_exit(run):
    results, wires, _ = run("poke.py", "ports.toml", trials=24)
    cells = Counter((r.conditions["target"], r.conditions["delay_ms"]) for r in results)
    assert list(cells.values()) == [6] * 4
    assert {"correct", "incorrect"} <= {result.outcome for result in results}
    for result in results:
        side = result.conditions["target"]
        ((cue_us, lit_us),) = within(result, wires.pulses(f"{side}_led"))
        # The hold counts from the first edge, and the contact bounces for up to 2.4 ms.
        assert any(a <= cue_us - 497_000 and b >= cue_us for a, b in held(wires, "centre"))
        water = {name: within(result, wires.pulses(f"{name}_valve")) for name in ("left", "right")}
        assert [name for name in water if water[name]] == [side] * result.correct
        if result.outcome != "absent":
            assert result.latency_ms * 1000 == pytest.approx(lit_us - WIDTH_US, abs=1)
            assert cue_us + lit_us - WIDTH_US in wires.times_us("input", result.response)
        for opened_us, open_us in water[side]:  # 5 µl, between two points of each valve's curve
            assert open_us == {"left": 47_000, "right": 54_000}[side]
            delay_ms = (opened_us - cue_us - lit_us) / 1000
            assert delay_ms == pytest.approx(result.conditions["delay_ms"], abs=0.5)
        pokes = held(wires, "left") + held(wires, "right")
        assert not [
            1 for a, b in pokes if a < result.ended_us - 500 and b > result.ended_us - 299_000
        ]


@pytest.mark.medium
def test_probabilistic_reversal(run):
    results, wires, _ = run("reversal.py", "ports.toml", trials=200)
    average, reversals = 0.5, 0
    for before, result in itertools.pairwise(results):
        average += (before.correct - average) / 8
        assert (result.conditions != before.conditions) == (average > 0.75)
        if average > 0.75:
            average, reversals = 1 - average, reversals + 1
    assert reversals >= 3
    pulses = {side: wires.pulses(f"{side}_valve") for side in ("left", "right")}
    for correct, chance in ((True, 0.8), (False, 0.2)):
        some = [result for result in results if result.correct == correct]
        paid = [len(within(r, pulses.get(r.response, []))) for r in some]
        assert np.mean(paid) == pytest.approx(chance, abs=0.13)
    assert sum(r.rewards for r in results) == sum(
        wires.pulse_counts[f"{s}_valve"] for s in ("left", "right")
    )


def test_two_step(run):
    results, wires, path = run("two_step.py", "ports.toml", trials=40)
    for result, row in zip(results, dadta.load_record(path).trials().itertuples(), strict=True):
        first, second = result.choices
        usual = {"top": "left", "bottom": "right"}[first.response]
        assert (second.response == usual) == result.conditions["common"]
        for choice in result.choices:
            ((lit_us, length_us),) = within(result, wires.pulses(f"{choice.response}_led"))
            length_us -= WIDTH_US
            assert lit_us + length_us in wires.times_us("input", choice.response)
            assert getattr(row, f"response_in_{choice.state}") == choice.response
            assert getattr(row, f"latency_in_{choice.state}_ms") * 1000 == pytest.approx(length_us)
        assert len(within(result, wires.pulses(f"{second.response}_valve"))) == (
            result.outcome == "paid"
        )


@pytest.mark.medium
def test_concurrent_variable_intervals(run):
    results, wires, path = run("intervals.py", "ports.toml", trials=30, left_s=4, right_s=8)
    with Record(path) as record:
        starts = [(e.host_us, e.name, e.value) for e in record.events("timer_started")]
    sides = ("left", "right")
    paid = {
        at - WIDTH_US: side for side in sides for at in wires.times_us("output", f"{side}_valve")
    }
    presses, last_us = [], {}
    for at_us, side in sorted((at, s) for s in sides for at in wires.times_us("input", s)):
        if at_us - last_us.get(side, -np.inf) > 5000:  # the rest are bounces
            presses.append((at_us, side))
        last_us[side] = at_us
    at, changed_us, busy_until_us, spared = None, 0, 0, 0
    for at_us, side in presses:
        if not busy_until_us < at_us < results[-1].ended_us:
            continue
        if side != at:
            at, changed_us = side, at_us
        due_us = [
            t + 1000 * ms for t, n, ms in starts if n == f"{side}_interval" and t < at_us - 500
        ][-1]
        assert (at_us in paid) == (at_us > max(due_us, changed_us + 2e6))
        spared += due_us < at_us < changed_us + 2e6
        busy_until_us = at_us + 501_000 if at_us in paid else 0
    assert spared
    assert set(paid.values()) == set(sides)


@pytest.mark.medium
def test_pavlovian_conditioning(run):
    results, wires, path = run("pavlov.py", "fixed.toml", trials=10, mean_interval_s=0.1)
    rows = dadta.load_record(path).trials()
    tones = zip(wires.waves("speaker"), wires.pulses("speaker"), wires.pulses("valve"), strict=True)
    for (wave, (_, tone_us), (drop_us, open_us)), volume_ul in zip(
        tones, rows.delivered_ul, strict=True
    ):
        assert (tone_us, drop_us - wave.start_us) == (1_000_000, 1_500_000)
        assert open_us == {12_000: 69_000, 4000: 24_000}[wave.frequency_hz]
        assert volume_ul == pytest.approx(np.interp(open_us / 1000, [20, 40, 80], [1.5, 4, 9.5]))
    assert Counter(rows.pitch_hz) == {12_000: 5, 4000: 5}
    assert [result.rewards for result in results] == [1] * 10


def test_trains_during_licking_with_a_camera(run):
    results, wires, path = run("opto.py", "fixed.toml", trials=6)
    licks_us = dadta.load_record(path).events().query("kind == 'press'").time_s * 1e6
    for result in results:
        ((drop_us, _),), flashes = (
            within(result, wires.pulses(name)) for name in ("valve", "laser")
        )
        assert sum(licks_us.between(drop_us, drop_us + 1e6)) >= 4
        wanted = [(drop_us + 50_000 * n, 5000) for n in range(20)]
        assert flashes == (wanted if result.conditions["laser"] else [])
    assert {wave.duty for wave in wires.waves("cue_light")} == {0.2}
    frames_us, lengths_us = np.transpose(wires.pulses("camera"))
    ideal_us = frames_us[0] + np.arange(len(frames_us)) * 1e6 / 30
    assert frames_us == pytest.approx(ideal_us + 333, abs=340)
    assert set(lengths_us[:-1]) == {5000}
    assert frames_us[0] < results[0].started_us < results[-1].ended_us < frames_us[-1] + 34_000


def test_a_running_wheel(run, monkeypatch):
    turns, turn = [], VirtualBench.turn
    monkeypatch.setattr(VirtualBench, "turn", lambda *a: (turns.append(a[2:]), turn(*a)))

    def cm_at(time_us):
        degrees = sum(d * np.clip((time_us - at) / ms / 1000, 0, 1) for d, at, ms in turns)
        return degrees / 360 * np.pi * 15

    results, wires, path = run("running.py", "fixed.toml", trials=4)
    assert any(result.correct for result in results)
    for result in results:
        ((began_us, length_us),) = within(result, wires.pulses("cue_light"))
        assert (cm_at(began_us) - cm_at(began_us - 300_000)) / 0.3 >= 10
        if result.correct:
            assert cm_at(began_us + length_us) - cm_at(began_us) == pytest.approx(40, abs=0.06)
        assert len(within(result, wires.pulses("valve"))) == result.correct
    samples = dadta.load_record(path).sensor("wheel")
    assert list(samples.cm) == pytest.approx([cm_at(1e6 * s) for s in samples.time_s], abs=0.06)


def test_a_choice_by_turning_the_wheel_which_moves_the_disc(run):
    sent = []
    feed = Feed(None, lambda topic, value: sent.append((topic, value)))
    results, wires, _ = run("steering.py", "fixed.toml", [feed], trials=10)
    assert {"correct", "incorrect"} <= {result.outcome for result in results}
    shifts = [value[0] for topic, value in sent if topic == "shift"]
    reached = [last for last, then in itertools.pairwise(shifts) if last and not then]
    turned = [result for result in results if result.response]
    for result, ports in zip(turned, reached, strict=True):
        forward = result.response == "wheel forward"
        assert result.correct == (forward == (result.conditions["side"] == "left"))
        assert len(within(result, wires.pulses("valve"))) == result.correct
        assert len(within(result, wires.pulses("speaker"))) != result.correct
        assert ports == pytest.approx(0.94 if forward else -0.94, abs=0.07)


LOW_RATE = [
    State(
        "wait",
        [on_press("left", to="pay", unless="t"), on_press("left", to="no")],
        start={"t": 3000},
    ),
]
STEADY = [
    State("wait", [if_above("force", 1, to="hold")]),
    State(
        "hold",
        [if_below("force", 0.9, to="no"), if_above("force", 1.2, to="no"), after(900, to="pay")],
    ),
]


@pytest.mark.parametrize("states", [LOW_RATE, STEADY])
def test_the_simulated_expert_waits_out_a_timer_and_holds_a_force(tmp_path, states):
    class Task(Protocol):
        def plan(self, progress):
            ends = [
                State(name, [after(500, to=END)], outcome=outcome)
                for name, outcome in (("pay", "correct"), ("no", "incorrect"))
            ]
            return Trial(Table(states + ends)) if progress.number < 5 else None

    rig = Rig(inputs={"left": {"line": 0}}, analogue={"force": {"channel": 0}})
    with VirtualBench(rig) as bench:
        expert = Subject(bench, accuracy=1, lapses=0)
        with rehearse(bench, tmp_path, Task, observers=[expert]) as record:
            assert [result.outcome for result in record.results()] == ["correct"] * 5
