"""`dadta doctor`, and the plug-in as a lab would use it."""

from types import SimpleNamespace

import pytest
from serial.tools import list_ports
from vcd.reader import TokenKind, tokenize

from dadta.bench.timing import time_on_pins
from dadta.board.driver import Driver
from dadta.board.line import find_boards
from dadta.board.rig import Input, Output, Rig, harness_rig
from dadta.board.walk import walk
from dadta.errors import DadtaError
from dadta.lab.equipment.opening import Devices, open_equipment
from dadta.simulation.operator import SimulatedOperator


@pytest.fixture
def board_name():
    return "virtual"


def test_boards_are_found_by_usb_id_in_any_language(monkeypatch):
    ports = [
        SimpleNamespace(device="COM7", vid=0x2E8A, pid=5, description="Serielles USB-Gerät"),
        SimpleNamespace(device="COM3", vid=0x2341, pid=5, description="MicroPython"),
    ]
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    assert find_boards() == ["COM7"]


def test_a_sound_station_passes(dadta):
    result = dadta("doctor", "--board", "virtual")
    assert result["problems"] == {}
    assert "pico firmware" in result["boards"]["virtual"]


def test_the_walk_finds_each_mistake_in_the_wiring(make_bench):
    def rig(lines, active, outputs):
        inputs = {name: Input(line=line) for name, line in zip("abcd", lines, strict=True)}
        return Rig(
            inputs={**inputs, "e": Input(line=4, active=active)},
            outputs={name: Output(line=line, max_on_ms=9) for name, line in outputs.items()},
        )

    bench = make_bench(rig((0, 1, 2, 3), "low", {"x": 0, "y": 1}))
    driver = Driver(bench, rig((0, 2, 1, 9), "high", {"x": 0, "y": 5}))
    bench.set_input("d", True, 0)
    problems = dict(walk(driver, SimulatedOperator(bench), patience_ms=200, show_ms=5))
    assert problems["a"] is problems["x"] is None
    assert "came on c" in problems["b"]
    assert "on at rest" in problems["d"]
    assert "on at rest" in problems["e"]
    assert "did not work" in problems["y"]


def test_a_typo_in_a_labs_test_does_not_pass_for_nothing_happening(bench, driver):
    for slip, meant in (
        (lambda: bench.inject("hung main"), "hung main loop"),
        (lambda: bench.wires.pulses("feedr"), "feeder"),
        (lambda: "feedr" in bench.wires.outputs_on, "feeder"),
        (lambda: bench.wires.pulse_counts["feedr"], "feeder"),
        (lambda: bench.wires.times_us("inputs", "lever"), "input"),
        (lambda: driver.find("pres"), "press"),
        (lambda: driver.find("output_on", "feedr"), "feeder"),
    ):
        with pytest.raises(DadtaError, match=f"Did you mean '{meant}'"):
            slip()


def test_what_the_board_could_never_see_is_refused(bench, driver):
    driver.run(1000)
    for slip, said in (
        (lambda: bench.press("lever", 500), "already at"),
        (lambda: bench.chatter("lever", 500, 10), "already at"),
        (lambda: bench.press("lever", hold_ms=-5), "before it began"),
        (lambda: bench.wires.waves("tone"), "not a PWM output"),
        (lambda: bench.wires.times_us("display", "lever"), "no panel"),
    ):
        with pytest.raises(DadtaError, match=said):
            slip()


def test_a_labs_test_fails_if_what_it_asked_for_never_happened(pytester):
    pytester.makepyfile("""
        import pytest
        from dadta.protocols import END, State, Table, on_press

        PAYS = Table([State("wait", [on_press("lever", to=END)], hold=["tone"])])

        def test_no_time_passes(bench, driver):
            bench.press("lever")
            assert not driver.find("press")

        def test_a_third_table(driver):
            for _ in range(3):
                driver.queue(PAYS)

        @pytest.mark.parametrize("board_name", ["virtul"])
        def test_a_misspelt_board(bench):
            pass

        def test_sound(bench, driver):
            bench.press("lever")
            for _ in range(4):
                driver.queue(PAYS)
            assert driver.find("press") and driver.find("refused")
    """)
    result = pytester.runpytest_inprocess("-p", "no:cacheprovider")
    result.assert_outcomes(passed=1, failed=2, errors=1)
    result.stdout.fnmatch_lines(
        ["*Did you mean 'virtual'*", "No time passed*", "*refused a table*"]
    )


@pytest.mark.slow
def test_timing_does_not_depend_on_which_inputs_a_flood_left_down(make_bench):
    timing = time_on_pins(make_bench(harness_rig()), edges=100, seed=1)
    assert timing.burst_latency_us["max"] == pytest.approx(7 * 15, abs=1)  # eight, 15 µs apart


def test_a_lab_can_test_its_own_protocol_and_look_at_the_wires(pytester):
    pytester.makepyfile("""
        def test_mine(run_protocol, bench):
            record = run_protocol("discrimination", {"trials": 5})
            assert record.rewards == bench.wires.pulse_counts["feeder"] > 0
            print("rewards", record.rewards)
    """)
    result = pytester.runpytest_subprocess("-s", "--board", "virtual", "--vcd", "traces")
    result.assert_outcomes(passed=1)
    with (pytester.path / "traces" / "test_mine-1.vcd").open("rb") as file:
        tokens = list(tokenize(file))
    (code,) = [
        t.var.id_code for t in tokens if t.kind is TokenKind.VAR and t.var.reference == "feeder"
    ]
    rises = [t for t in tokens if t.kind is TokenKind.CHANGE_SCALAR and t.data == (code, "1")]
    result.stdout.fnmatch_lines([f"*rewards {len(rises)}"])


def test_a_session_that_fails_still_writes_its_trace(tmp_path):
    devices = Devices(vcd=tmp_path / "wires.vcd", simulate="nobody")

    def fail_with_the_tone_on():
        with open_equipment(devices, None, 0, print) as equipment:
            driver = Driver(equipment.line)
            driver.start()
            driver.board.pulse("tone", 7)
            driver.run(20)
            raise DadtaError("The protocol has a mistake.")

    with pytest.raises(DadtaError, match="mistake"):
        fail_with_the_tone_on()
    with devices.vcd.open("rb") as file:
        *_, on_ns, off_ns = (t.data for t in tokenize(file) if t.kind is TokenKind.CHANGE_TIME)
    assert off_ns - on_ns == 7_000_000
