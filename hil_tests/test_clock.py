"""The map from the board's clock to the host's, against the times at which the bench pressed."""

import pytest

from dadta.bench.faulty import FaultyLine
from dadta.board.driver import Driver
from dadta.simulation.boards.virtual import VirtualBench


def worst_error_us(minutes, drift_ppm):
    """Each transfer is delayed by 1 ms on average, and one in a hundred by up to 300 ms."""
    with VirtualBench(drift_ppm=drift_ppm, keep_trace=False) as bench:
        line = FaultyLine(bench, 3, share=0.01, kinds=("split", "stall"), jitter_us=1000)
        driver = Driver(line, bench.rig)
        driver.start()
        errors = []
        for _ in range(minutes * 6):
            at_us = bench.now_us() + 1_000_000
            bench.press("lever", at_us)
            driver.events.clear()
            driver.run(10_000)
            (press,) = driver.find("press")
            errors.append(abs(press.host_us - at_us))
        fit = driver.board.clock
    assert not driver.clock_steps
    assert fit.drift_ppm == pytest.approx(drift_ppm, abs=5)
    assert errors[-1] <= fit.error_us + 50
    return max(errors)


@pytest.mark.medium
def test_seven_minutes():
    assert worst_error_us(7, 100) < 1000


@pytest.mark.slow
@pytest.mark.parametrize("drift_ppm", [100, -100])
def test_twenty_minutes(drift_ppm):
    assert worst_error_us(20, drift_ppm) < 1000


@pytest.mark.slow
@pytest.mark.timeout(3600)
def test_a_day():
    worst_us = worst_error_us(24 * 60, 100)
    print(f"worst error {worst_us} us")
    assert worst_us < 1000
