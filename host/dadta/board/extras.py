"""Compiles what a table has beyond edges, timeouts and switched outputs, as wire's records."""

import math
from collections.abc import Mapping, Sequence

from dadta.board.lasting import Lasting
from dadta.board.parts import FULL_SCALE_LEVEL, train_problem
from dadta.board.rig import Rig
from dadta.board.table import SENSOR_TRIGGERS, State, Train, Transition
from dadta.board.values import check_count, check_number, check_whole, pack_record
from dadta.errors import DadtaError, choices
from dadta_firmware import wire

Wave = tuple[int, int]  # frequency (Hz), and duty out of wire.FULL_DUTY


def waves_of(state: State, rig: Rig) -> dict[str, Wave]:
    """The wave of each PWM output that a state works."""
    for setting, names in (("pitch", state.pitch_hz), ("brightness", state.brightness)):
        for name in names:
            output = rig.output(name)
            if output.pwm is None:
                raise DadtaError(
                    f"{name} is only on or off. For a {setting}, give it `pwm` in the rig."
                )
            if (output.kind == "tone") != (setting == "pitch"):
                raise DadtaError(f'{name} has kind = "{output.kind}", so it takes no {setting}.')
    waves = {}
    for name in state.worked:
        if (output := rig.output(name)).pwm is not None:
            low_hz, high_hz = wire.LOWEST_PWM_HZ, wire.HIGHEST_PWM_HZ
            pitch_hz = state.pitch_hz.get(name, output.frequency_hz)
            share = 0.5 if output.kind == "tone" else state.brightness.get(name, 1)
            waves[name] = (
                round(check_number(pitch_hz, f"The pitch of {name} in Hz", low_hz, high_hz)),
                round(check_number(share, f"The brightness of {name}", 0, 1) * wire.FULL_DUTY),
            )
    return waves


def counts_of(way: Transition, rig: Rig) -> float:
    """A transition's distance in the encoder's counts; or its speed, in counts a second."""
    name, encoder = way.names[0], rig.encoder(way.names[0])
    amount = check_number(way.amount, f"The {way.unit} of {name}", -1e9, 1e9)
    if way.unit == "degrees":
        return amount / 360 * encoder.counts_per_turn
    if encoder.diameter_cm is None:
        raise DadtaError(f"The rig does not give {name}'s diameter_cm. Add that, or use degrees.")
    return amount / (math.pi * encoder.diameter_cm) * encoder.counts_per_turn


def _encoder_range(way: Transition, rig: Rig) -> tuple[int, int, int]:
    name, counts = way.names[0], counts_of(way, rig)
    if way.trigger != "turn":
        counts *= rig.encoder(name).speed_window_ms / 1000
    what = f"{way.amount:g} {way.unit}{'' if way.trigger == 'turn' else ' a second'}"
    if way.trigger == "slower" and counts <= 0:
        raise DadtaError(f"{name} cannot be slower than {what}. Give a speed above 0.")
    if way.trigger != "slower" and abs(counts) < 0.5:
        remedy = "" if way.trigger == "turn" else ", or a longer speed_window_ms in the rig"
        raise DadtaError(f"{what} is too little for {name} to measure. Give more{remedy}.")
    if (size := max(1, math.ceil(abs(counts) - 1e-9))) >= wire.HALF // 2:
        raise DadtaError(f"{what} is more than the board can count on {name}. Give less.")
    if way.trigger == "slower":
        return wire.SPEED, wire.HALF - size + 1, wire.HALF + size - 1
    source = wire.TURNED if way.trigger == "turn" else wire.SPEED
    return (source, wire.HALF + size, wire.MASK) if counts > 0 else (source, 0, wire.HALF - size)


def _analogue_range(way: Transition, rig: Rig) -> tuple[int, int, int]:
    name, analogue = way.names[0], rig.analogue_input(way.names[0])
    value = check_number(way.amount, f"The level of {name}")
    if problem := analogue.range_problem(value):
        raise DadtaError(f"For {name}, {problem}.")
    if way.trigger == "above":
        return analogue.channel, round(analogue.level_of(value)), FULL_SCALE_LEVEL
    return analogue.channel, 0, round(analogue.level_of(value))


class Extras:
    """Gathers one table's records."""

    def __init__(self, rig: Rig, lasting: Lasting) -> None:
        self.records: list[bytes] = []
        self._rig, self._lasting = rig, lasting

    def add_conditions(self, way: Transition, number: int) -> None:
        """Add those of the table's transition of this number."""
        if way.when or way.unless:
            if both := set(way.when) & set(way.unless):
                raise DadtaError(
                    f"{both.pop()!r} is in both `when` and `unless`. Take it from one."
                )
            (down, running), (up, idle) = self._masks(way.when), self._masks(way.unless)
            timers = running | idle << wire.TIMERS
            self.records.append(pack_record(wire.GUARD, 0, number, down, up, timers))
        if way.trigger in ("held", "free", "timer", *SENSOR_TRIGGERS):
            for_ms = check_whole(way.for_ms, 0, wire.MAX_FOR_MS, "for_ms")
            source = low = high = 0
            if way.trigger in ("above", "below"):
                source, low, high = _analogue_range(way, self._rig)
            elif way.trigger in SENSOR_TRIGGERS:
                source, low, high = _encoder_range(way, self._rig)
            self.records.append(pack_record(wire.TEST, source, number, low, high, for_ms))

    def _masks(self, names: Sequence[str]) -> tuple[int, int]:
        inputs = [name for name in names if name in self._rig.inputs]
        timers = [name for name in names if name not in inputs]
        return self._rig.input_mask(inputs), self._lasting.timer_mask(timers)

    def add_actions(self, state: State, number: int, counters: Mapping[object, int]) -> None:
        """Add those of the table's state of this number. What stops comes before what starts."""
        rig, lasting, first = self._rig, self._lasting, len(self.records)

        def add(kind: int, index: int, *values: int) -> None:
            self.records.append(pack_record(kind, index, number, *values))

        for name, wave in waves_of(state, rig).items():
            add(wire.SET_WAVE, rig.output(name).line, *wave)
        if stopped := lasting.trained.intersection(state.off):
            add(wire.STOP_TRAINS, 0, rig.output_mask(stopped))
        for name, train in state.trains.items():
            add(wire.START_TRAIN, rig.output(name).line, *self._train(name, train, state))
        if state.cancel:
            add(wire.CANCEL_TIMERS, 0, lasting.timer_mask(state.cancel))
        for name, length_ms in state.start.items():
            if name in rig.inputs:
                raise DadtaError(f"The timer {name!r} has the name of an input. Choose another.")
            check_whole(length_ms, 1, wire.MASK - 1, f"The timer {name} in milliseconds")
            add(wire.START_TIMER, lasting.timer(name), length_ms)
        for name in state.reset:
            if name not in counters:
                remedy = choices(name, [known for known in counters if isinstance(known, str)])
                raise DadtaError(f"No transition with a count has the counter {name!r}. {remedy}")
        if state.reset:
            add(wire.RESET_COUNTERS, 0, sum({1 << counters[name] for name in state.reset}))
        what = "timers, trains, waves and resets in it"
        check_count(len(self.records) - first, wire.MAX_STATE_ACTIONS, what)

    def _train(self, name: str, train: Train, state: State) -> tuple[int, int, int]:
        if not isinstance(train, Train):
            raise DadtaError(
                f"The train on {name} is {train!r}. Give Train(rate_hz, pulse_ms, count)."
            )
        if name in (*state.hold, *state.on, *state.pulses):
            raise DadtaError(f"It has a train on {name}, and switches that on too. Do only one.")
        self._rig.check_pulse(name, train.pulse_ms)
        rate_hz = check_number(train.rate_hz, f"The rate of the train on {name}")
        if problem := train_problem(rate_hz, train.pulse_ms):
            raise DadtaError(f"On {name}, {problem}.")
        count = check_whole(train.count, 1, wire.MASK, f"The count of the train on {name}")
        return round(rate_hz * 1000), train.pulse_ms, count
