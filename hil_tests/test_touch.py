"""Touches on the monitor's page as responses, checked against switches and the wires."""

import csv
import itertools
import json
import signal
import statistics
import sys
import time
from dataclasses import replace

import pytest

import dadta
from dadta.bench.browser import find_chromium, open_browser
from dadta.board.controller import Board
from dadta.board.rig import Rig, default_rig, load_rig
from dadta.errors import DadtaError
from dadta.lab.equipment.opening import Equipment
from dadta.lab.job import Job
from dadta.lab.running import run_on
from dadta.lab.stations.feed import Feed
from dadta.protocols import (
    END,
    Protocol,
    State,
    Table,
    Trial,
    after,
    if_pressed,
    if_released,
    on_press,
)
from dadta.record.reader import Record
from dadta.session.controls import Controls
from dadta.session.orders import Touch, touch_from
from dadta.simulation.subject import Subject

NO_SWITCHES = """
board = "{board}"
[inputs]
panel1 = {{ display = 0 }}
panel2 = {{ display = 1 }}
[outputs]
feeder = {{ line = 0, kind = "reward", reward_ms = 50, max_on_ms = 500 }}
[monitor]
touch = true
rows = 1
columns = 2
"""
QUICK = {"trials": 2, "interval_s": 0.4}


@pytest.fixture
def board_name():
    return "virtual"


def station(touch=True):
    return Rig(**default_rig("pico").model_dump() | {"monitor": {"touch": touch}})


@pytest.fixture
def rig():
    return station()


class Page(Feed):
    """The monitor's page. It also stands in for a bench, so that a subject's hand can touch it."""

    def __init__(self, bench, script=None):
        super().__init__(None, self._show)
        self.bench, self.rig, self.now_us = bench, bench.rig, bench.now_us
        self.controls, self.script = Controls(), script or {}
        self.shown_us, self.due, self.ids, self.fingers = 0, [], itertools.count(), {}

    def _show(self, topic, value):
        if topic == "display":
            self.shown_us = value.get("shown_us", 0)

    def set_input(self, name, down, at_us):
        if name in self.rig.panels:
            self.due = [each for each in self.due if each[0] < at_us - 3000]  # glass has no bounce
            self.due.append((at_us, name, down))
        else:
            self.bench.set_input(name, down, at_us)

    def touch(self, panel, down=True):
        if down:
            self.fingers[panel] = Touch(panel, True, next(self.ids), self.shown_us)
        self.controls.send(replace(self.fingers[panel], down=down))

    def state_entered(self, trial, state, at_us):
        super().state_entered(trial, state, at_us)
        if act := self.script.pop(state.name, None):
            act(self)

    def turned(self):
        while self.due and self.due[0][0] <= self.now_us():
            self.touch(*self.due.pop(0)[1:])


def run(bench, folder, protocol, settings, page, *hands, simulated=False, **job):
    equipment = Equipment(
        bench, bench.rig, bench, None, [page, *hands], simulates_presses=simulated
    )
    job = Job(protocol, folder=folder, settings=settings, seed=3, **job)
    summary = run_on(equipment, job, controls=page.controls)
    with Record(summary.record) as record:
        edges = record.events("press", "release", "touch_late")
        return summary, record.results(), [(event.kind, event.name) for event in edges]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("protocol", "settings"),
    [
        slow("discrimination", {"respond_on": "release", **QUICK}),
        slow("schedule", {"input": "panel3", "kind": "PR", "trials": 3}),
        slow("schedule", {"input": "panel3", "kind": "FI", "interval_s": 1, "trials": 2}),
        slow("magazine", {"presses": 2, "interval_s": 0.4}),
        slow("shaping", QUICK | {"trials": 8}),
        slow("detection", QUICK | {"trials": 8}),
        slow("go-no-go", QUICK | {"trials": 8}),
        slow("five-choice", QUICK | {"waits_s": 1, "penalty_s": 0.2, "stimuli_s": 5}),
        slow("match-to-sample", QUICK | {"trials": 8, "delays_s": 0.5}),
        slow("colour-form", QUICK | {"buttons": "panel1,panel2", "response_s": 5}),
    ],
)
def test_a_hand_scores_the_same_by_touch_as_on_switches(make_bench, tmp_path, protocol, settings):
    def outcome(touch):
        page = Page(bench := make_bench(station(touch)))
        hand = Subject(page if touch else bench, accuracy=0.7, lapses=0)
        summary, results, _ = run(bench, tmp_path, protocol, settings, page, hand)
        assert summary.rewards == bench.wires.pulse_counts["feeder"]
        assert any(result.flags.response_timed_by for result in results) == touch
        scores = [(r.outcome, r.response, r.symbol, r.rewards) for r in results]
        return (scores, summary.presses), [result.latency_ms or 0 for result in results]

    (scores, latencies_ms), (expected, on_switches_ms) = outcome(True), outcome(False)
    assert scores == expected
    assert latencies_ms == pytest.approx(on_switches_ms, abs=40)


class Twice(Protocol):
    """After a glimpse, two presses on the first panel pay."""

    trials: int = 1

    def plan(self, progress):
        ways = [on_press("panel1", to="paid", count=2), after(300, to="absent")]
        states = [
            State("glimpse", [after(50, to="lit")], {"panel2": 1}),
            State("lit", ways, {"panel1": 1}),
            State("paid", [after(150, to=END)], reward=True, outcome="correct"),
            State("absent", [after(150, to=END)], outcome="absent"),
        ]
        return Trial(Table(states), timed_from="lit") if progress.number < self.trials else None


def tap(page, times=1):
    for _ in range(times):
        page.touch("panel1")
        page.touch("panel1", down=False)


@pytest.mark.parametrize("board", ["pico", slow("pico-mini")])
def test_a_rig_with_no_switches_pays_and_says_who_timed_it(make_bench, tmp_path, board):
    (tmp_path / "rig.toml").write_text(NO_SWITCHES.format(board=board))
    bench = make_bench(load_rig(tmp_path / "rig.toml"))
    page = Page(bench, {"lit": lambda page: tap(page, 2)})
    summary, (result,), edges = run(bench, tmp_path, Twice, {}, page)
    assert (result.outcome, result.response, result.symbol) == ("correct", "panel1", 1)
    assert edges == [("press", "panel1"), ("release", "panel1")] * 2
    assert (bench.wires.pulse_counts["feeder"], summary.kind) == (1, "real")
    assert "the host timed touches on the monitor in 1 of the trials" in summary.source
    table = dadta.export(summary.record, "csv", tmp_path / "csv")[0].read_text("utf-8-sig")
    assert next(csv.DictReader(table.splitlines()))["response_timed_by"] == "host"
    if board == "pico-mini":
        assert "latencies are coarse" in dadta.report(summary.record).read_text("utf-8")


def test_a_touch_and_a_switch_count_together_on_a_real_board(bench, tmp_path, monkeypatch):
    monkeypatch.setattr(Board, "kind", "real")
    page = Page(
        bench, {"lit": lambda page: (tap(page), bench.press("panel1", bench.now_us() + 1e5))}
    )
    _, (result,), _ = run(bench, tmp_path, Twice, {}, page)
    assert (result.outcome, result.flags.response_timed_by) == ("correct", None)


def test_a_touch_that_comes_twice_or_late_does_not_pay(bench, tmp_path):
    def act(page):
        tap(page)
        page.controls.send(page.fingers["panel1"])
        page.controls.send(Touch("panel1", True, 77, shown_us=page.shown_us - 50_000))
        page.controls.send(Touch("panel1", False, 77, shown_us=page.shown_us))
        page.controls.send(Touch("lever", True, 78, shown_us=page.shown_us))

    _, (result,), edges = run(bench, tmp_path, Twice, {}, Page(bench, {"lit": act}))
    assert (result.outcome, bench.wires.pulse_counts["feeder"]) == ("absent", 0)
    assert [kind for kind, _ in edges] == ["press", "release", "touch_late"]


def test_the_board_refuses_a_touch_for_a_state_that_it_has_left(bench, tmp_path):
    class Moves(Protocol):
        def plan(self, progress):
            first = State("first", [on_press("panel1", to="paid"), after(50, to="second")])
            second = State("second", [on_press("panel1", to="paid"), after(200, to=END)])
            paid = State("paid", [after(150, to=END)], reward=True, outcome="correct")
            return None if progress.number else Trial(Table([first, second, paid]))

    page = Page(bench, {"first": lambda page: (tap(page), bench.sleep(bench.now_us() + 80_000))})
    _, _, edges = run(bench, tmp_path, Moves, {}, page)
    assert (edges, bench.wires.pulse_counts["feeder"]) == ([("touch_late", "panel1")], 0)


@pytest.mark.parametrize(("held_ms", "outcome"), [(300, "correct"), (100, "incorrect")])
def test_a_hold_follows_the_finger(bench, tmp_path, held_ms, outcome):
    class Hold(Protocol):
        def plan(self, progress):
            ways = [if_released("panel1", to="early"), if_pressed("panel1", to="paid", for_ms=200)]
            states = [
                State("lit", [on_press("panel1", to="hold")], {"panel1": 1}),
                State("hold", ways, {"panel1": 2}),
                State("paid", [after(150, to=END)], reward=True, outcome="correct"),
                State("early", [after(150, to=END)], outcome="incorrect"),
            ]
            return None if progress.number else Trial(Table(states))

    def act(page):
        page.touch("panel1")
        page.set_input("panel1", False, bench.now_us() + 1000 * held_ms)

    _, (result,), _ = run(bench, tmp_path, Hold, {}, Page(bench, {"lit": act}))
    assert (result.outcome, result.flags.response_timed_by) == (outcome, "host")
    lasted_ms = (result.ended_us - result.started_us) / 1000
    assert lasted_ms == pytest.approx(min(held_ms, 200) + 150, abs=25)


def test_a_touch_counts_for_nothing_unless_the_rig_and_the_subject_allow(make_bench, tmp_path):
    for touch, simulated in ((False, False), (True, True)):
        page = Page(bench := make_bench(station(touch)), {"lit": lambda page: tap(page, 2)})
        summary, _, edges = run(bench, tmp_path, Twice, {}, page, simulated=simulated)
        assert (edges, summary.rewards, summary.kind) == ([], 0, "simulated")


def test_what_touch_cannot_do_is_refused_beforehand(bench, tmp_path):
    class Guarded(Protocol):
        def plan(self, progress):
            return Trial(Table([State("s", [on_press("lever", to=END, unless="panel1")])]))

    with pytest.raises(DadtaError, match="panel1 in `when` or `unless`"):
        run(bench, tmp_path, Guarded, {}, Page(bench))
    (tmp_path / "rig.toml").write_text(NO_SWITCHES.format(board="pico").replace("true", "false"))
    with pytest.raises(DadtaError, match="panel1 has no switch"):
        load_rig(tmp_path / "rig.toml")
    with pytest.raises(DadtaError, match="A touch needs"):
        touch_from({"panel": ["panel1"]})


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.skipif(sys.platform == "win32" or not find_chromium(), reason="it needs Chromium")
def test_in_a_browser_and_how_long_a_touch_takes(dadta, loopback, tmp_path):
    """With -s it prints the delay from the page's event to the board's stamp."""
    (tmp_path / "rig.toml").write_text(NO_SWITCHES.format(board="pico"))
    options, trials = ("--port", 0, "--json", "--board", "virtual", "--rig", "rig.toml"), 100
    settings = {"trials": str(trials), "lit": "1", "interval_s": "0.5"}
    with dadta.start("console", *options) as console, open_browser() as browser:
        try:
            url = json.loads(console.stdout.readline())["url"].rstrip("/")
            page = browser.new_context(has_touch=True).new_page()
            page.goto(f"{url}/display/virtual")
            page.evaluate(
                """() => addEventListener("pointerdown", (event) =>
                    (window.times ??= []).push(Date.now() - performance.now() + event.timeStamp))"""
            )
            form = {"protocol": "shaping", "subject": "M1", "settings": settings}
            assert page.request.post(f"{url}/api/stations/virtual/start", data=form).ok
            for trial in range(trials):
                lit = page.wait_for_selector("#ports div:text-is('1')", timeout=60_000)
                box = lit.bounding_box()
                time.sleep(0.1)
                point = box["x"] + 5, box["y"] + 5  # in the port's corner, outside its disc
                (page.touchscreen.tap if trial % 2 else page.mouse.click)(*point)
                (path,) = (tmp_path / "records").glob("*.dadta")
                page.wait_for_function("lit => !lit.textContent", arg=lit, polling="raf")
            touched_s = [time_ms / 1000 for time_ms in page.evaluate("window.times")]
            time.sleep(1)
        finally:
            console.send_signal(signal.SIGINT)
            assert "Traceback" not in console.communicate()[1]
    with Record(path) as record:
        results, origin_s = record.results(), record.header.clock_origin_s
        logged_s = [origin_s + event.host_us / 1e6 for event in record.events("press")]
        assert (record.rewards, record.header.provenance.kind) == (trials, "real")
    assert {(r.outcome, r.flags.response_timed_by) for r in results} == {("correct", "host")}
    delays_ms = sorted(1000 * (b - a) for a, b in zip(touched_s, logged_s, strict=True))
    print(
        f"{trials} touches: median {statistics.median(delays_ms):.1f} ms, "
        f"95th centile {delays_ms[94]:.1f} ms, longest {delays_ms[-1]:.1f} ms"
    )
