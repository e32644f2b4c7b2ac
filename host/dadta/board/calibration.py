"""Finds the pulse that makes a feeder or a valve deliver a wanted amount."""

import itertools
from collections.abc import Callable, Mapping
from pathlib import Path

from dadta.board.driver import Driver
from dadta.board.starting import Start
from dadta.board.table import END, State, Table, after
from dadta.dosing import Curve
from dadta.errors import DadtaError
from dadta.files import read_text, write_new
from dadta_firmware import wire


def pulse_train(output: str, length_ms: int, gap_ms: int, count: int) -> Table:
    """A trial that gives some equal pulses, each with a gap after it."""
    period_ms = length_ms + gap_ms
    ways = [after(period_ms, to=END, count=count), after(period_ms, to="pulse")]
    return Table([State("pulse", ways, pulses={output: length_ms})])


def deliver(
    driver: Driver,
    output: str,
    length_ms: int,
    count: int,
    gap_ms: int,
    stopping: Callable[[], bool] = lambda: False,
) -> None:
    """A train of pulses that the board times. It is stopped afterwards, whatever happens."""
    limit_ms = count * (length_ms + gap_ms) + 2000
    driver.events.clear()
    driver.start(wire.MASK, Start(triggers=False))
    try:
        driver.queue(pulse_train(output, length_ms, gap_ms, count))
        driver.run_until(lambda: driver.find("trial_ended") or stopping(), limit_ms)
    finally:
        driver.stop()
    if (given := len(driver.find("output_on", output))) != count:
        raise DadtaError(
            f"Only {given} of {count} pulses were given. Empty the cup, and try again."
        )


def curve_through(amounts: Mapping[int, float], unit: str) -> Curve:
    """The curve of some measurements. A slight dip, which a balance can give, is levelled."""
    points = sorted(amounts.items())
    if any(later < earlier * 0.9 for (_, earlier), (_, later) in itertools.pairwise(points)):
        raise DadtaError("A longer pulse gave less than a shorter one. Measure again.")
    levelled = itertools.accumulate((float(f"{amount:.6g}") for _, amount in points), max)
    return Curve(list(zip(sorted(amounts), levelled, strict=True)), unit)


def save_reward(rig: Path, out: Path, output: str, values: Mapping[str, object]) -> None:
    """The rig file with one output changed, and its comments kept."""
    import tomlkit

    document = tomlkit.parse(read_text(rig).replace("\xa0", " "))
    document["outputs"][output].update(values)
    write_new(out, tomlkit.dumps(document), replace=True)
