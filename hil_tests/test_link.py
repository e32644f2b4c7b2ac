"""The serial link under faults, on the virtual board."""

import pytest

from dadta.bench.faulty import FAULTS, FaultyLine
from dadta.bench.soak import soak_on_pins
from dadta.board.controller import Board
from dadta.board.driver import Driver
from dadta.board.frames import Frame
from dadta.board.messages import WrongVersionError
from dadta.board.rig import harness_rig
from dadta.board.table import END, State, Table, after, on_press
from dadta.simulation.boards.process import micropython_command
from dadta.simulation.boards.virtual import RealTimeBench, VirtualBench
from dadta_firmware import wire

INTERPRETERS = [
    pytest.param(
        "micropython",
        marks=pytest.mark.skipif(not micropython_command(), reason="it needs micropython on PATH"),
    ),
    "cpython",
]


@pytest.fixture
def board_name():
    return "virtual"


def assert_whole(soak):
    assert (soak.events_lost, soak.events_doubled) == (0, 0)
    assert (soak.commands_lost, soak.commands_doubled) == (0, 0)
    assert soak.passed


@pytest.mark.parametrize("interpreter", INTERPRETERS)
@pytest.mark.medium
def test_nothing_is_lost_or_doubled(interpreter):
    with VirtualBench(harness_rig(), keep_trace=False, interpreter=interpreter) as bench:
        soak = soak_on_pins(bench, 30_000, seed=1)
    assert soak.events >= 30_000
    assert {kind for kind, count in soak.faults_by_kind.items() if count} == set(FAULTS)
    assert_whole(soak)


@pytest.mark.slow
def test_a_million_events(dadta):
    result = dadta("bench", "link", "--board", "virtual")
    assert result["events"] >= 1_000_000
    assert result["faults"] >= 10_000
    assert result["events_lost"] == result["events_doubled"] == result["commands_doubled"] == 0


def test_the_soak_notices_a_host_that_drops_or_repeats_an_event(make_bench, monkeypatch):
    step = Driver.step

    def careless(self, until_us):
        step(self, until_us)
        if len(self.events) > 20 and not hasattr(self, "erred"):
            self.erred = self.events[-10:] = [*self.events[-9:], self.events[-1]]

    monkeypatch.setattr(Driver, "step", careless)
    soak = soak_on_pins(make_bench(harness_rig()), 2000)
    assert (soak.events_lost, soak.events_doubled) == (1, 1)


@pytest.mark.parametrize("kind", FAULTS)
def test_each_kind_of_fault_alone(bench, kind):
    line = FaultyLine(bench, seed=2, kinds=(kind,))
    driver = Driver(line, bench.rig.model_copy(update={"silence_ms": 30_000}))
    driver.start()
    line.share = 0.3
    for _ in range(30):
        bench.press("lever", hold_ms=10)
        driver.board.pulse("feeder", 5)
        driver.settle(30_000)
        driver.run(20)
    driver.settle(30_000)
    assert line.counts[kind] > 10
    assert bench.wires.pulse_counts["feeder"] == len(driver.find("output_on")) == 30
    assert len(driver.find("press")) == 30


def test_a_command_that_comes_a_byte_at_a_time_and_then_again_acts_once(bench, driver):
    driver.board.pulse("feeder", 2)
    data = driver.board.link.transmit(bench.now_us())
    for byte in data * 3:
        bench.write(bytes([byte]))
        bench.sleep(bench.now_us() + 1000)
    driver.settle()
    assert bench.wires.pulse_counts["feeder"] == 1


def test_a_frame_that_never_ends_harms_nothing(bench, driver):
    bench.write(b"\x03" * 20_000)
    driver.board.pulse("feeder", 2)
    driver.settle()
    assert bench.wires.pulse_counts["feeder"] == 1
    assert driver.board.status.bad_frames == 1


def test_events_stay_on_the_board_until_a_host_has_stored_them(bench, driver):
    bench.press("lever", hold_ms=10)
    seen, end_us = [], bench.now_us() + 300_000
    while bench.now_us() < end_us:
        driver.board.wait(end_us)
        seen += driver.board.poll()  # and never acknowledged
    second = Board(bench, bench.rig)
    again = second.poll()
    assert [event.kind for event in seen] == ["press", "release"]
    assert [(e.sequence, e.board_us) for e in again] == [(e.sequence, e.board_us) for e in seen]


def test_stop_overtakes_commands_that_were_lost(bench, driver):
    driver.queue(Table([State("a", [after(9000, to=END)], hold=["tone"])]))
    driver.board.pulse("feeder", 5)
    driver.board.link.transmit(bench.now_us())  # lost
    driver.board.stop()
    bench.sleep(bench.now_us() + 3000)
    assert not bench.wires.outputs_on
    driver.settle()
    assert "feeder" not in bench.wires.pulse_counts


def test_the_microsecond_clock_wraps_in_mid_trial():
    with VirtualBench(uptime_us=3 * 2**30 - 100_000) as bench:
        driver = Driver(bench, bench.rig)
        driver.start()
        states = [State("a", [on_press("lever", to="b")]), State("b", [after(20, to=END)])]
        driver.queue(Table(states))
        bench.press("lever", 97_500, hold_ms=150)
        bench.press("lever", 99_000, hold_ms=0)  # a bounce, with its lock-out across the wrap
        bench.set_input("lever", True, 99_500)
        driver.run(400)
    (press,), (release,), (end,) = (driver.find(k) for k in ("press", "release", "trial_ended"))
    assert press.board_us < 2**30 < release.board_us
    assert release.board_us - press.board_us == 150_000
    assert end.board_us - press.board_us == pytest.approx(20_000, abs=500)
    assert release.host_us == pytest.approx(247_500, abs=300)
    assert driver.board.status.missed_ticks == 0


def test_firmware_of_another_version_is_named_and_never_driven(bench, monkeypatch):
    monkeypatch.setattr(wire, "VERSION", 1)  # the board's process keeps the real one
    with pytest.raises(WrongVersionError, match=r"version 3 .* version 1.*dadta flash"):
        Board(bench, bench.rig)
    assert bench.wires.output_levels is None


def test_a_command_of_an_unknown_kind_is_refused(bench, driver):
    driver.board.link.send(0x7F, b"what")
    bench.write(Frame(wire.POLL, driver.board.identity.boot, 0, b"short").encode())
    driver.settle()
    assert [event.name for event in driver.find("refused")] == ["malformed"]


@pytest.mark.parametrize("interpreter", INTERPRETERS)
def test_the_virtual_board_in_real_time(interpreter):
    with RealTimeBench(interpreter=interpreter) as bench:
        driver = Driver(bench, bench.rig.model_copy(update={"silence_ms": 60_000}))
        driver.start()
        pay = State("pay", [after(60, to=END)], reward=True)
        driver.queue(Table([State("wait", [on_press("lever", to="pay")]), pay]))
        bench.press("lever")
        assert driver.run_until(lambda: bench.wires.pulses("feeder"), 60_000)
    assert driver.board.identity.interpreter == interpreter
    assert bench.wires.pulses("feeder")[0][1] == pytest.approx(50_000, abs=500)
