"""Walks an operator through every input, output and display of a rig."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Protocol

from dadta.board.driver import Driver
from dadta.board.parts import FULL_SCALE_LEVEL
from dadta.board.starting import Start
from dadta.board.table import END, GREEN, State, Table, after, on_press
from dadta_firmware import wire

_SHOW_MS = 600
_RELEASE_MS = 3000
_NO_TRIGGERS = Start(triggers=False)
_LEAST_SWING = 0.05  # of an analogue input's range


class Operator(Protocol):
    def ask_for_press(self, name: str) -> None: ...
    def ask_for_movement(self, name: str) -> None:
        """An encoder is to be turned forward, or an analogue input changed."""

    def announce(self, name: str) -> None:
        """An output, or "displays", is about to be tried."""

    def saw(self, name: str) -> bool: ...


class Finding(NamedTuple):
    name: str
    problem: str | None


def walk(
    driver: Driver, operator: Operator, patience_ms: int = 20_000, show_ms: int = _SHOW_MS
) -> Iterator[Finding]:
    """The board is stopped whenever a question is asked, so the answer may take any time."""
    rig = driver.board.rig
    for name, item in rig.inputs.items():
        if not item.touch_only:
            yield Finding(name, _try_input(driver, operator, name, patience_ms))
    for name in [*rig.encoders, *rig.analogue]:
        yield Finding(name, _try_sensor(driver, operator, name, patience_ms))
    for name, output in rig.outputs.items():
        length_ms = output.reward_ms or min(show_ms, output.max_on_ms or show_ms)
        state = State("on", [after(length_ms + 1, to=END)])
        yield Finding(name, _show(driver, operator, name, [state], length_ms))
    if rig.panels:
        states = [
            State(
                str(pattern),
                [after(show_ms, to=str(pattern + 1) if pattern < wire.PATTERNS else END)],
                display=dict.fromkeys(rig.panels, pattern),
            )
            for pattern in range(1, wire.PATTERNS + 1)
        ]
        yield Finding("displays", _show(driver, operator, "displays", states))


def _try_input(driver: Driver, operator: Operator, name: str, patience_ms: int) -> str | None:
    rig = driver.board.rig
    driver.events.clear()
    driver.start(start=_NO_TRIGGERS)
    stuck = {event.name for event in driver.find("press")}
    if name in stuck:
        driver.stop()
        return "It is on at rest. It is stuck, or its `active` level in the rig file is wrong."
    ways = [on_press(*set(rig.inputs) - stuck, to=END), after(patience_ms, to=END)]
    driver.queue(Table([State("wait", ways, display={name: GREEN} if name in rig.panels else {})]))
    operator.ask_for_press(name)
    driver.run_until(lambda: driver.find("trial_ended"), patience_ms + 1000)
    pressed = [e.name for e in driver.find("press") if e.name not in stuck]
    if pressed:
        driver.run_until(lambda: driver.find("release", pressed[0]), _RELEASE_MS)
    driver.stop()
    if not pressed:
        return f"No press came. Check the switch and its wire to input {rig.inputs[name].line}."
    if set(pressed) != {name}:
        others = ", ".join(sorted(set(pressed) - {name}))
        return f"The press came on {others}. Check the wiring, or `line` in the rig file."
    return None


def _try_sensor(driver: Driver, operator: Operator, name: str, patience_ms: int) -> str | None:
    encoder = driver.board.rig.encoders.get(name)

    def moved() -> float:
        """As a share of what is enough: a quarter of a turn, or a little of the range."""
        values = [event.value for event in driver.find("encoder" if encoder else "analogue", name)]
        if encoder:
            return 4 * sum(values) / encoder.counts_per_turn
        return (max(values) - min(values)) / FULL_SCALE_LEVEL / _LEAST_SWING if values else 0

    driver.events.clear()
    driver.start(start=_NO_TRIGGERS)
    operator.ask_for_movement(name)
    end_us = driver.board.now_us() + 1000 * patience_ms
    while abs(moved()) < 1 and driver.board.now_us() < end_us:
        driver.run(50)
    driver.stop()
    if moved() <= -1:
        return "It counted backward. Swap its two wires, or change `reversed` in the rig file."
    return None if moved() >= 1 else "It hardly changed. Check its supply and its wires."


def _show(
    driver: Driver, operator: Operator, name: str, states: list[State], pulse_ms: int = 0
) -> str | None:
    operator.announce(name)
    driver.events.clear()
    driver.start(start=_NO_TRIGGERS)
    if pulse_ms:
        if driver.board.rig.outputs[name].kind == "trigger":  # which no table may work
            driver.board.pulse(name, pulse_ms)
        else:
            states = [replace(states[0], pulses={name: pulse_ms})]
    driver.queue(Table(states))
    driver.run_until(lambda: driver.find("trial_ended"), sum(s.timeout_ms for s in states) + 1000)
    driver.stop()
    return None if operator.saw(name) else "It did not work. Check its driver, supply and wire."
