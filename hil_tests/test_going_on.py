"""What is put back when a session goes on: lamps, timers and a protocol's memory."""

import contextlib
import shutil

import pytest

import dadta
from dadta.bench import Participant
from dadta.board.controller import Board
from dadta.board.designs import FIRMWARE_FOLDER
from dadta.board.driver import Driver
from dadta.board.rig import Rig, default_rig
from dadta.errors import DadtaError
from dadta.lab.equipment.opening import Equipment
from dadta.lab.job import Job
from dadta.lab.opening import resume_session
from dadta.lab.running import run_on
from dadta.lab.stations.feed import Feed
from dadta.lab.unfinished import find_unfinished
from dadta.protocols import END, Protocol, State, Table, Trial, after, on_timer
from dadta.record.reader import Record
from dadta.session.controls import Controls
from dadta.session.observer import Observer
from dadta.simulation.boards import process
from dadta.simulation.boards.virtual import VirtualBench
from dadta_firmware import wire

LAMP = {"kind": "lamp", "max_on_ms": "unlimited"}
MISHAPS = ["stall", "reset", "resume"]


@pytest.fixture
def board_name():
    return "virtual"


@pytest.fixture
def rig():
    return Rig(
        outputs={
            "valve": {"line": 0, "kind": "reward", "reward_ms": 40, "max_on_ms": 60_000},
            "house": {"line": 1, **LAMP},
            "brief": {"line": 2, "max_on_ms": 50},
            "cue": {"line": 3, **LAMP},
            "dimmer": {"pwm": 0, **LAMP},
        },
        encoders={"wheel": {"counts_per_turn": 360, "rate_hz": 20}},
    )


class Mishap(Observer):
    """Interrupts the session once, as a state begins for the nth time."""

    def __init__(self, bench, kind, state, nth):
        self.bench, self.kind, self.state, self.left = bench, kind, state, nth
        self.controls, self.at_us = Controls(), None

    def state_entered(self, trial, state, at_us):
        self.left -= state.name == self.state
        if self.left == 0 and self.at_us is None:
            self.at_us = self.bench.now_us()
            if self.kind == "stall":
                self.bench.sleep(self.at_us + 2_000_000)
            elif self.kind == "reset":
                self.bench.inject("reset")
            else:
                self.controls.stop()


def run(bench, folder, protocol, mishap, *watching, **job):
    stream = next((each for each in watching if isinstance(each, Participant)), None)
    equipment = Equipment(bench, bench.rig, bench, stream, [mishap, *watching])
    path = run_on(
        equipment, Job(protocol, folder=folder, seed=1, **job), controls=mishap.controls
    ).record
    if mishap.kind == "resume":
        unfinished = find_unfinished(path, protocol)
        with resume_session(bench, unfinished, None, watching) as session:
            session.run(unfinished.block, unfinished.number)
    with Record(path) as record:
        return record.results(), path


class Lights(Protocol):
    def plan(self, progress):
        first = {"on": ["house", "brief", "valve", "dimmer", "cue"], "brightness": {"dimmer": 0.3}}
        changes = [first, {"off": ["cue"]}, {}, {}, {}, {}, None][progress.number]
        return (
            None if changes is None else Trial(Table([State("s", [after(700, to=END)], **changes)]))
        )


@pytest.mark.parametrize("kind", MISHAPS)
def test_what_was_left_on_comes_on_again_and_the_console_shows_the_wires(bench, tmp_path, kind):
    shown = []

    def send(topic, value):
        if topic == "outputs":
            shown.append((bench.now_us(), set(value["on"])))

    mishap = Mishap(bench, kind, "s", 3)
    results, _ = run(bench, tmp_path, Lights, mishap, Feed(None, send))
    assert sum(result.finished for result in results) == 6
    assert bench.wires.pulse_counts == {"house": 2, "dimmer": 2, "brief": 1, "valve": 1, "cue": 1}
    assert bench.wires.pulses("house")[1][1] >= 2_100_000
    assert [wave.duty for wave in bench.wires.waves("dimmer")] == [0.3, 0.3]
    later = [on for at_us, on in shown if at_us > bench.wires.pulses("house")[1][0]]
    assert later[-2:] == [{"house", "dimmer"}, set()]


@pytest.mark.parametrize("kind", ["stall", "reset"])
@pytest.mark.parametrize("state", ["yes", "lead"])
@pytest.mark.medium
def test_the_toggle_of_yes_no_comes_back_and_the_next_yes_turns_it_off(tmp_path, kind, state):
    recording = Participant(1, strength=4).record(["task", "rest"] * 8, 4, 8)
    model = dadta.train(recording, "task,rest", 4)[0]

    class Willing(Participant):
        def state_entered(self, trial, state, at_us):
            if state.name == "window":
                self.perform("task", self.sample_at(at_us), 4)

    settings = {"trials": 3, "output": "left_lamp", "mode": "toggle", "yes": "task"}
    with VirtualBench(default_rig()) as bench:
        mishap = Mishap(bench, kind, state, 1 if state == "yes" else 2)
        run(
            bench,
            tmp_path,
            "yes-no",
            mishap,
            Willing(1, strength=4),
            settings=settings,
            model=model,
        )
    with Record(next(tmp_path.glob("*.dadta"))) as record:
        yeses = [e.host_us for e in record.events("decision_obeyed") if e.number == 0]
    (_, _), (again_us, length_us), *_ = bench.wires.pulses("left_lamp")
    assert again_us < mishap.at_us + 2_500_000
    assert again_us + length_us == pytest.approx(yeses[1], abs=500)


class Waits(Protocol):
    """A timer outlasts the first two trials. The third takes its end."""

    def plan(self, progress):
        lit = State("lit", [after(1500, to=END)], hold=["cue"])
        tables = [
            [State("set", [after(500, to=END)], start={"other": 10, "long": 5000})],
            [State("pass", [after(2000, to=END)])],
            [State("wait", [on_timer("long", to="lit"), after(20_000, to=END)]), lit],
        ]
        return Trial(Table(tables[progress.number])) if progress.number < 3 else None


@pytest.mark.parametrize("kind", MISHAPS)
def test_a_timer_stands_still_while_the_board_does(bench, tmp_path, kind):
    _, path = run(bench, tmp_path, Waits, Mishap(bench, kind, "pass", 1))
    with Record(path) as record:
        (first_us, halted_us), (again_us, _) = record.running_spans()
        ended = [event for event in record.events("timer_ended") if event.name == "long"]
    ran_us = halted_us - first_us + ended[0].host_us - again_us
    assert ran_us == pytest.approx(5_000_000, abs=150_000 if kind == "reset" else 10_000)
    assert bench.wires.pulse_counts == {"cue": 1}


@pytest.mark.parametrize("kind", MISHAPS)
def test_a_trial_that_is_run_again_gets_the_end_that_it_had_used_up(bench, tmp_path, kind):
    results, _ = run(bench, tmp_path, Waits, Mishap(bench, kind, "lit", 1))
    assert bench.wires.pulse_counts == {"cue": 2}
    assert results[-1].ended_us - results[-1].started_us < 1_510_000


class Remembers(Protocol):
    adaptive = True

    def plan(self, progress):
        memory = progress.memory
        memory["deck"] = memory.get("deck") or progress.rng.permutation(5)
        memory["deck"], card = list(memory["deck"][1:]), memory["deck"][0]
        early = progress.number % 3 == 1 and progress.balanced([1, 2])
        conditions = {"card": card, "early": early, "side": progress.balanced("LR")}
        table = Table([State("s", [after(1200, to=END)], outcome="done")])
        return Trial(table, conditions=conditions) if progress.number < 10 else None


@pytest.mark.parametrize("kind", MISHAPS)
def test_memory_and_sequences_go_on_as_if_nothing_had_happened(make_bench, rig, tmp_path, kind):
    def trials(kind, nth):
        bench = make_bench(rig)
        results, _ = run(bench, tmp_path, Remembers, Mishap(bench, kind, "s", nth))
        return [dict(result.conditions) for result in results if result.finished]

    whole = trials("stall", 99)
    assert sorted(trial["card"] for trial in whole) == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]
    assert trials(kind, 5) == whole


@pytest.mark.parametrize("kind", MISHAPS)
def test_a_wheels_position_does_not_jump_and_no_sample_is_doubled(bench, tmp_path, kind):
    bench.turn("wheel", 90, 100_000, length_ms=300)

    class Turner(Observer):
        def trial_closed(self, result):
            if result.finished and result.number == 4:
                bench.turn("wheel", 45, length_ms=200)

    _, path = run(bench, tmp_path, Lights, Mishap(bench, kind, "s", 3), Turner())
    samples = dadta.load_record(path).sensor("wheel")
    assert samples.degrees.is_monotonic_increasing
    assert samples.degrees.iloc[-1] == 135
    with Record(path) as record:
        assert record.events_skipped == 0


def test_the_time_limit_of_a_resumed_session_counts_a_trial_that_was_cut_short(bench, tmp_path):
    class Endless(Protocol):
        def plan(self, progress):
            return Trial(Table([State("s", [after(1000, to=END, count=999), after(1000, to="s")])]))

    results, _ = run(
        bench, tmp_path, Endless, Mishap(bench, "resume", "s", 41), settings={"minutes": 1}
    )
    assert sum(r.ended_us - r.started_us for r in results) == pytest.approx(60e6, abs=0.3e6)


@pytest.fixture
def first_firmware(tmp_path, monkeypatch):
    """A board that says it speaks version 1, and a way to have the host take it for current."""
    folder = shutil.copytree(FIRMWARE_FOLDER, tmp_path / "old" / "dadta_firmware")
    (folder / "wire.py").write_text(
        (folder / "wire.py").read_text().replace(f"VERSION = {wire.VERSION}", "VERSION = 1")
    )
    monkeypatch.setattr(process, "FIRMWARE_FOLDER", folder)

    @contextlib.contextmanager
    def as_first_host():
        with monkeypatch.context() as patch:
            patch.setattr(wire, "VERSION", 1)
            yield

    return as_first_host


def test_a_board_with_the_first_firmware_gives_up_its_events_and_is_told_to_be_flashed(
    tmp_path, first_firmware
):
    class Killed(BaseException):
        pass

    class Killer(Observer):
        def trial_scored(self, result):
            bench.write = lambda data: None
            raise Killed

    with VirtualBench() as bench:
        equipment = Equipment(bench, bench.rig, bench, None, [Killer()])
        with first_firmware(), pytest.raises(Killed):
            run_on(equipment, Job("shaping", folder=tmp_path, settings={"response_s": 1}))
        del bench.write
        for turn in range(7):
            bench.press("lever", bench.now_us() + 100_000 * (turn + 1))
        bench.sleep(bench.now_us() + 1_000_000)
        for attempt in (
            lambda: Driver(bench),
            lambda: run_on(equipment, Job("shaping", folder=tmp_path)),
        ):
            with pytest.raises(
                DadtaError, match=r"earlier dadta's firmware.*--resume.*dadta flash"
            ):
                attempt()
        (path,) = tmp_path.glob("*.dadta")
        unfinished = find_unfinished(path)
        with (
            resume_session(bench, unfinished) as session,
            pytest.raises(DadtaError, match="Run `dadta flash"),
        ):
            session.run(unfinished.block, unfinished.number)
        assert Board(bench).identity.events_held == 0
    with Record(path) as record:
        assert (record.presses, record.events_skipped, record.gaps) == (7, 0, 0)
    assert find_unfinished(path)
