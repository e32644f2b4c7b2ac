"""Flushes a valve's line. It makes no record, so it counts for no subject."""

import math
from dataclasses import dataclass

from dadta.board.calibration import pulse_train
from dadta.board.driver import Driver
from dadta.board.hazards import rig_hazards
from dadta.board.rig import Rig
from dadta.board.starting import Start
from dadta.board.table import Table
from dadta.errors import DadtaError
from dadta.interruption import on_interruption
from dadta.lab.equipment.boards import drive
from dadta.printing import WARNING, Say
from dadta.session.controls import Controls
from dadta_firmware import wire

_REST_SHARE = 0.2  # of each opening, for which the valve is then shut
_LONGEST_S = 3600
_LOOK_MS = 20


@dataclass(frozen=True)
class Flushed:
    """What a flush came to."""

    output: str
    open_s: float
    ending: str  # "finished" or "stopped"

    def __str__(self) -> str:
        return f"{self.ending.capitalize()}: {self.output} was open for {self.open_s:g} s."


def _table(output: str, open_ms: int, longest_ms: int) -> Table:
    """Openings of equal length, as few as the output's longest on-time allows."""
    if (count := math.ceil(open_ms / longest_ms)) > 65_535:
        raise DadtaError(f"{output} may be open for only {longest_ms} ms. Flush for less time.")
    length_ms = max(1, round(open_ms / count))
    return pulse_train(output, length_ms, math.ceil(_REST_SHARE * length_ms), count)


def flush_on(driver: Driver, output: str | None, seconds: float, controls: Controls) -> Flushed:
    """Hold a valve open for some time in all, or until a stop is ordered."""
    rig = driver.board.rig
    name = rig.reward(output)[0]
    if not 0.001 <= seconds <= _LONGEST_S:
        raise DadtaError(f"A flush of {seconds:g} s is not possible. Give up to {_LONGEST_S}.")
    table = _table(name, round(seconds * 1000), rig.outputs[name].max_on_ms or 1)

    def is_over() -> bool:
        ended = driver.find("trial_ended") or driver.find("halted") or driver.resets
        return bool(ended) or controls.stopping

    with on_interruption(controls.stop):
        driver.events.clear()
        driver.start(wire.MASK, Start(triggers=False))
        try:
            if not controls.stopping:
                driver.queue(table)
            while not is_over():
                driver.run(_LOOK_MS)
                if driver.board.silent_us() > 2000 * rig.silence_ms:
                    raise DadtaError("The board has stopped answering. Check its cable.")
        finally:
            driver.stop()
    open_s = sum(event.value for event in driver.find("output_off", name)) / 1000
    if not (driver.find("trial_ended") or controls.stopping):
        raise DadtaError(f"The board halted after {open_s:g} s of the flush. Try again.")
    return Flushed(name, open_s, "finished" if driver.find("trial_ended") else "stopped")


def flush(
    board: str,
    rig: Rig | None,
    output: str | None,
    seconds: float,
    speed: float | None,
    controls: Controls,
    say: Say,
) -> Flushed:
    """Open a board, and flush one of its valves."""
    with drive(board, rig, speed) as driver:
        for hazard in rig_hazards(rig):
            say(WARNING + hazard)
        say(f"Flushing {driver.board.rig.reward(output)[0]} for {seconds:g} s. Ctrl-C stops it.")
        done = flush_on(driver, output, seconds, controls)
    say(str(done))
    return done
