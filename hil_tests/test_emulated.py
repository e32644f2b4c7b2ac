"""What only the Pico's own image can show: time, memory and USB."""

import pytest

from dadta.bench.heavy import time_heavy_beside_chatter
from dadta.bench.timing import grid_errors_us, time_on_pins
from dadta.board.driver import Driver
from dadta.board.rig import default_rig, harness_rig
from dadta.board.table import END, State, Table, after, on_press, on_release

DESIGNS = ["pico", "pico-mini"]


@pytest.fixture
def board_name():
    return "emulated"


@pytest.mark.parametrize("design", ["pico", pytest.param("pico-mini", marks=pytest.mark.slow)])
@pytest.mark.medium
def test_a_short_run_from_input_to_output_and_then_an_exception(make_bench, design):
    bench = make_bench(default_rig(design))
    wires, driver = bench.wires, Driver(bench, bench.rig)
    assert driver.board.identity.platform == "rp2"
    driver.start()
    bench.keep_collecting_garbage()
    off = State("off", [on_press("sync_in", to="on"), on_press("lever", to=END)])
    driver.queue(Table([off, State("on", [on_release("sync_in", to="off")], hold=["tone"])]))
    began_us = bench.now_us()
    for turn in range(25):
        bench.press("sync_in", began_us + 1000 + 1870 * turn, hold_ms=0.9)
    bench.set_input("sync_in", True, began_us + 50_000)
    driver.run(52)
    causes, effects = ([c.time_us for c in wires.trace if c.name == n] for n in ("sync_in", "tone"))
    latencies_us = [effect - cause for cause, effect in zip(causes, effects, strict=True)]
    assert sum(latencies_us) / len(latencies_us) <= 50
    assert max(latencies_us) <= 100
    late_us, missed = grid_errors_us(
        [at for at in wires.times_us("probe", "tick") if at > began_us]
    )
    assert late_us.max() <= 100
    assert missed == 0
    assert wires.times_us("probe", "collecting")
    assert driver.board.status.free_heap_bytes >= 60_000

    assert wires.outputs_on == {"tone"}
    bench.inject("allocation")
    driver.run(20)
    driver.settle()
    assert not wires.outputs_on
    assert not wires.loads_powered
    assert driver.find("halted", "fault")
    assert "MemoryError" in driver.board.status.fault
    assert len(driver.find("press", "sync_in")) == 26


@pytest.mark.slow
@pytest.mark.parametrize("asleep_ms", [40, 1200])
def test_the_firmware_runs_on_while_the_host_sleeps(make_bench, asleep_ms):
    """To MicroPython a suspended bus is writable, and a write to its full FIFO never returns."""
    bench = make_bench(default_rig("pico-mini"))
    driver = Driver(bench, bench.rig)
    driver.start()
    began_us = bench.now_us()
    bench.chip.suspend_usb(asleep_ms * 1000)
    for turn in range(10):
        bench.press("sync_in", began_us + 5000 + 3000 * turn, hold_ms=1)
    bench.sleep(began_us + asleep_ms * 1000 - 2000)
    until_reset_ms = bench.chip.mcu.watchdog.timer.counter / 2000
    assert until_reset_ms > 485, "the main loop still feeds the watchdog"
    driver.settle()
    assert len(driver.find("press", "sync_in")) == 10
    assert not driver.resets


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_timing_under_load(make_bench, design):
    timing = time_on_pins(make_bench(harness_rig(design)))
    assert timing.latency_us["n"] >= 300
    assert timing.latency_us["mean"] <= 50
    assert timing.latency_us["max"] <= 160
    assert timing.heavy_latency_us["n"] >= 100
    assert timing.heavy_latency_us["max"] <= 250
    assert timing.burst_latency_us["max"] <= 1000
    assert timing.stamp_error_us["max"] <= 50
    assert timing.tick_error_us["max"] <= 250
    assert timing.missed_ticks == timing.events_lost == 0
    assert timing.events_per_s >= 6000
    assert timing.pulse_error_us["quiet"] <= 50
    assert timing.pulse_error_us["loaded"] <= 300
    assert timing.trial_start_error_us <= 1000
    assert timing.collecting_share > 0.25


@pytest.mark.slow
def test_the_heaviest_table_while_another_line_chatters(make_bench):
    bench = make_bench(harness_rig("pico"))
    bench.keep_collecting_garbage()
    latencies_us = time_heavy_beside_chatter(bench)
    print(f"mean {sum(latencies_us) / len(latencies_us):.0f}, longest {max(latencies_us):.0f} us")
    assert max(latencies_us) <= 400


@pytest.mark.slow
def test_the_heap_does_not_shrink_as_trials_go_by(make_bench):
    bench = make_bench(default_rig())
    driver = Driver(bench, bench.rig)
    driver.start()
    free_bytes = []
    for _ in range(4):  # the board measures it once a second
        end_us = bench.now_us() + 1_000_000
        while bench.now_us() < end_us:
            show = State("show", [after(2, to=END)], {"panel1": 3}, pulses={"sync": 1})
            driver.queue(Table([show]))
            bench.press("sync_in", hold_ms=1)
        free_bytes.append(driver.board.status.free_heap_bytes)
    print(f"{len(driver.find('trial_ended'))} trials, free heap {free_bytes}")
    assert len(driver.find("trial_ended")) > 100
    assert min(free_bytes) >= 60_000
    assert free_bytes[-1] >= free_bytes[1] - 512  # a frame may be in hand as it measures
