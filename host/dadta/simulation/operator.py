"""A simulated operator for `dadta doctor`: presses what is asked for, and watches the wires."""

from dadta.simulation.boards.base import Bench
from dadta_firmware import wire


class SimulatedOperator:
    """Presses each input that it is asked to, and watches the wires for each output."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._watched_from = 0

    def ask_for_press(self, name: str) -> None:
        self._bench.press(name, self._bench.now_us() + 1000, hold_ms=10)

    def ask_for_movement(self, name: str) -> None:
        bench, at_us = self._bench, self._bench.now_us() + 20_000
        if encoder := bench.rig.encoders.get(name):
            bench.turn(name, -120 if encoder.reversed else 120, at_us, length_ms=20)
        else:
            analogue = bench.rig.analogue[name]
            bench.set_analogue(name, analogue.top, at_us)
            bench.set_analogue(name, analogue.offset, at_us + 2e6 / analogue.rate_hz)

    def announce(self, name: str) -> None:
        self._watched_from = len(self._bench.wires.trace)

    def saw(self, name: str) -> bool:
        changes = self._bench.wires.trace[self._watched_from :]
        lit = {(c.name, c.value) for c in changes if c.value and c.group in ("output", "display")}
        if name in self._bench.rig.outputs:
            return lit == {(name, 1)}
        patterns = range(1, wire.PATTERNS + 1)
        return lit == {(panel, n) for panel in self._bench.rig.panels for n in patterns}
