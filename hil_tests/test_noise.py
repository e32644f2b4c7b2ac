"""What a solenoid does to the wires beside it: flipped bits, spikes, bounce and chatter."""

import random

import pytest

from dadta.board.driver import Driver
from dadta.board.rig import Input, Rig, default_rig
from dadta.board.table import END, State, Table, after, on_press, on_release
from dadta.protocols import if_pressed, if_released
from dadta.simulation.boards.virtual import VirtualBench

SLOW = pytest.mark.slow
ON_BOTH = pytest.mark.parametrize("board_name", ["virtual", pytest.param("emulated", marks=SLOW)])
STAMP_US = 50
PAY = State("pay", [after(1, to=END)], reward=True)


@pytest.fixture
def rig():
    return default_rig("pico")


def stamps(driver, kind, name):
    return [event.board_us for event in driver.find(kind, name)]


def bounce(bench, name, down, at_us):
    """41 edges in 1.5 ms."""
    for edge in range(41):
        bench.set_input(name, down == (edge % 2 == 0), at_us + 37 * edge)


@ON_BOTH
def test_a_flipped_bit_lasts_a_millisecond_at_most_in_a_session_or_after_it(bench, driver):
    wires = bench.wires
    driver.queue(Table([State("s", [after(900, to=END)], {"panel6": 2}, hold=["tone"])]))
    for flip in (
        lambda: bench.flip_output("valve"),
        lambda: bench.flip_output("tone"),
        lambda: bench.flip_display("panel6"),
    ):
        flip()
        driver.run(3.3)
        assert (wires.outputs_on, wires.display) == ({"tone"}, {"panel6": 2})
    assert [c.value for c in wires.trace if c.name == "panel6"] == [2, 3, 2]
    assert wires.pulse_counts["tone"] == 2
    driver.stop()
    bench.flip_output("valve")
    driver.run(3)
    lengths_us = [length for _, length in wires.pulses("valve")]
    assert len(lengths_us) == 2
    assert max(lengths_us) <= 1050


@pytest.mark.parametrize("halt", ["stop", "silence", "main", "hung main loop", "reset"])
def test_every_halt_cuts_the_power_of_a_valve_that_a_broken_chip_holds_open(bench, halt):
    driver, wires = Driver(bench, bench.rig), bench.wires
    assert not wires.loads_powered
    driver.start()
    bench.stick_output("valve")
    driver.run(5)
    assert wires.outputs_on == {"valve"}
    assert wires.loads_powered
    since_us = bench.now_us()
    if halt == "stop":
        driver.stop()
    elif halt != "silence":
        bench.inject(halt)
    bench.sleep(since_us + 1_100_000)
    assert [on for _, on in wires.power] == [True, False]
    within_ms = {"stop": 2, "silence": 1002, "main": 51, "hung main loop": 510, "reset": 1}
    assert wires.power[1][0] - since_us <= 1000 * within_ms[halt]


@SLOW
@pytest.mark.parametrize("board_name", ["emulated"])
@pytest.mark.parametrize("design", ["pico", "pico-mini"])
def test_the_cut_off_pin(make_bench, design):
    bench = make_bench(default_rig(design))
    driver, wires = Driver(bench, bench.rig), bench.wires
    for halt in (driver.stop, lambda: bench.inject("interrupt"), lambda: bench.inject("reset")):
        assert not wires.loads_powered
        driver.start()
        assert wires.loads_powered
        halt()
        driver.run(15)
    assert not wires.loads_powered


@ON_BOTH
def test_spikes_are_no_press_and_no_release_and_a_press_keeps_its_first_edge(bench, driver):
    rng = random.Random(1)
    hold = State("hold", [on_release("lever", to="pay")])
    driver.queue(Table([State("wait", [on_press("lever", to="hold")]), hold, PAY]))
    at_us = bench.now_us() + 1000
    for down in (True, False):
        for _ in range(30):  # in and after the lock-out, and at every phase of the tick
            bench.set_input("lever", down, at_us)
            bench.set_input("lever", not down, at_us + rng.uniform(6, 80))
            at_us += rng.randrange(250, 500)
        bounce(bench, "lever", down, at_us)
        at_us += 2000
    driver.run((at_us - bench.now_us()) / 1000 + 2)
    driver.settle()
    presses_us, releases_us = (bench.wires.times_us("input", "lever", v) for v in (1, 0))
    assert stamps(driver, "press", "lever") == pytest.approx([presses_us[30]], abs=STAMP_US)
    assert stamps(driver, "release", "lever") == pytest.approx([releases_us[-21]], abs=STAMP_US)
    (paid_us,) = bench.wires.times_us("output", "feeder")
    assert 99 <= paid_us - releases_us[-1] <= 170


def test_a_pulse_counts_from_its_least_width_on_each_line_by_its_own(make_bench):
    widths = {"a": 100, "b": 730, "c": 20_000}
    inputs = {n: Input(line=k, debounce_ms=0, min_width_us=widths[n]) for k, n in enumerate(widths)}
    bench = make_bench(Rig(inputs=inputs))
    driver = Driver(bench, bench.rig)
    driver.start()
    at_us = bench.now_us() + 1300
    for name, width_us in widths.items():
        bench.press(name, at_us, (width_us - 1) / 1000)
        bench.press(name, at_us + 21_000, width_us / 1000)
    driver.run(70)
    for name, width_us in widths.items():
        assert stamps(driver, "press", name) == [at_us + 21_000]
        assert stamps(driver, "release", name) == [at_us + 21_000 + width_us]


def test_a_press_that_begins_before_the_clock_wraps_and_counts_after_it():
    with VirtualBench(uptime_us=2**30 - 100_000) as bench:
        driver = Driver(bench, bench.rig)
        driver.start()
        bench.press("lever", 100_000 - 40)
        driver.run(200)
    assert stamps(driver, "press", "lever") == [2**30 - 40]


@ON_BOTH
def test_short_pulses_keep_their_stamps_beside_a_bouncing_lever(bench, driver):
    bench.keep_collecting_garbage()
    rng, at_us = random.Random(2), bench.now_us() + 1000
    for turn in range(12):
        bounce(bench, "lever", turn % 2 == 0, at_us + 7000 * turn)
        bench.press("sync_in", at_us + 7000 * turn + rng.randrange(1400), hold_ms=0.1)
    driver.run(90)
    driver.settle()
    for kind, level in (("press", 1), ("release", 0)):
        edges_us = bench.wires.times_us("input", "sync_in", level)
        assert stamps(driver, kind, "sync_in") == pytest.approx(edges_us, abs=STAMP_US)
        assert len(driver.find(kind, "lever")) == 6
    assert not driver.find("input_set_aside")


@pytest.mark.parametrize(
    ("board_name", "design", "line", "gap_us"),
    [
        ("virtual", "pico", "photodiode", (30, 40)),
        ("virtual", "pico", "lever", (50, 70)),
        ("virtual", "pico", "lever", (88, 98)),  # within the budget, but never steady
        ("virtual", "pico", "lever", (105, 115)),  # each edge is a scan, and then an alarm
        pytest.param("emulated", "pico", "lever", (105, 115), marks=SLOW),
        pytest.param("emulated", "pico", "photodiode", (30, 40), marks=SLOW),
        pytest.param("emulated", "pico-mini", "lever", (5, 8), marks=SLOW),
    ],
)
def test_a_chattering_line_is_set_aside_and_holds_up_nothing(make_bench, design, line, gap_us):
    bench = make_bench(default_rig(design))
    driver, wires = Driver(bench, bench.rig), bench.wires
    driver.start()
    off = State("off", [on_press("sync_in", to="on")], hold=["tone"])
    on = State("on", [on_press("spare", to=END)], hold=["tone", "sync"])
    driver.queue(Table([off, on]))
    began_us = bench.now_us() + 1000
    bench.chatter(line, began_us, 200, gap_us)
    bench.press("sync_in", began_us + 90_000, hold_ms=0.1)
    for tap in (0, 1):  # each is released within its lock-out
        bench.press("magazine", began_us + 81_000 + 12_000 * tap, hold_ms=3)
    driver.run(100)
    stopped_us = bench.now_us()
    driver.stop()

    (aside,) = driver.find("input_set_aside")
    assert aside.name == line
    assert aside.board_us - began_us < 80_000
    logged = len(driver.find("press", line))
    before = sum(at < aside.board_us for at in wires.times_us("input", line))
    if line == "photodiode":
        assert logged == pytest.approx(before, abs=1)
    elif gap_us[1] < 100:
        assert not logged
    assert stamps(driver, "press", "sync_in") == pytest.approx([began_us + 90_000], abs=STAMP_US)
    assert wires.times_us("output", "sync")[0] - (began_us + 90_000) <= 250
    assert wires.times_us("output", "tone", 0)[0] - stopped_us < 10_000
    assert len(driver.find("press", "magazine")) == 2
    assert not driver.find("scans_lost")
    assert driver.board.status.missed_ticks == 0

    driver.start()
    assert len(driver.find("input_set_aside")) == 2, "a new session is told too"


@pytest.mark.medium
def test_a_line_that_is_aside_meets_no_condition_and_comes_back_with_no_edge(bench, driver):
    began_us = bench.now_us() + 1000
    bench.chatter("lever", began_us, 1500, (55, 65))
    bench.set_input("lever", True, began_us + 1_600_000)
    driver.run(100)
    ways = [on_press("lever", to="pay"), if_released("lever", to="pay")]
    ways += [on_press("switch", to="pay", unless="lever"), if_pressed("lever", to=END, for_ms=50)]
    driver.queue(Table([State("wait", ways), PAY]))
    bench.press("switch")
    assert driver.run_until(lambda: driver.find("trial_ended"), 4000)
    (back,), (press,) = driver.find("input_taken_back", "lever"), driver.find("press", "lever")
    assert 3e6 < back.board_us - began_us < 3.1e6
    assert (press.board_us, press.value) == (back.board_us, 1)
    assert not bench.wires.pulse_counts


def test_ten_thousand_edges_a_second_on_one_line_are_not_chatter(bench, driver):
    edges = bench.chatter("sync_in", bench.now_us() + 1000, 300, (90, 110))
    driver.run(310)
    assert len(driver.find("press")) + len(driver.find("release")) == edges


@ON_BOTH
def test_an_overrun_of_the_scanner_is_logged_and_the_levels_are_found_again(bench, driver):
    bench.inject("overrun")
    began_us = bench.now_us() + 1500
    bench.set_input("photodiode", True, began_us)
    bench.chatter("spare", began_us + 20, 3.9, (12, 13))
    driver.run(20)
    driver.settle()
    (lost,), (press,) = driver.find("scans_lost"), driver.find("press")
    assert lost.board_us - lost.value <= began_us < lost.board_us
    assert (press.name, press.value) == ("photodiode", 1)
