"""Mistakes with timers, trains, sensors, PWM and volumes are named before a run."""

import numpy as np
import pytest

from dadta.board.rig import Rig
from dadta.dosing import Curve
from dadta.errors import DadtaError
from dadta.protocols import (
    END,
    Follow,
    Protocol,
    State,
    Table,
    Train,
    Trial,
    after,
    if_above,
    if_faster,
    if_pressed,
    on_press,
    on_timer,
    on_turn,
)
from dadta.session.block import Block
from dadta.session.planner import Planner
from dadta.settings import check

POINTS = [[20, 1], [40, 4], [80, 12]]
VALVE = {"line": 0, "kind": "reward", "reward_ms": 40, "max_on_ms": 70, "reward_unit": "µl"}
CAMERA = {"line": 2, "kind": "trigger", "rate_hz": 30, "pulse_ms": 5}
SPEAKER = {"pwm": 0, "kind": "tone", "max_on_ms": 900}
RIG = {
    "inputs": {"lever": {"line": 0}},
    "outputs": {
        "valve": VALVE | {"calibration": POINTS},
        "laser": {"line": 1, "max_on_ms": 60},
        "camera": CAMERA,
        "speaker": SPEAKER,
    },
    "encoders": {"wheel": {"counts_per_turn": 100}},
    "analogue": {"force": {"channel": 0}},
}


@pytest.mark.parametrize(
    ("way", "does", "said"),
    [
        (
            on_timer("tiemr", to=END),
            {"start": {"timer": 5}},
            "No state starts.*Did you mean 'timer'",
        ),
        (on_press("lever", to=END, unless="levre"), {}, "Did you mean 'lever'"),
        (on_press("lever", to=END, when="lever", unless="lever"), {}, "in both"),
        (after(5, to=END, when="lever"), {}, "Add a plain one"),
        (if_pressed("lever", to=END, for_ms=0.5), {}, "for_ms is 0.5"),
        (on_turn("whel", degrees=5, to=END), {}, "Did you mean 'wheel'"),
        (on_turn("wheel", cm=5, to=END), {}, "diameter_cm"),
        (on_turn("wheel", degrees=1, to=END), {}, "too little"),
        (if_faster("wheel", degrees_per_s=10, to=END), {}, "speed_window_ms"),
        (if_above("force", 3.4, to=END), {}, "not between 0 and 3.3 V"),
        (if_above("force", float("nan"), to=END), {}, "Give a number"),
        (None, {"start": {"lever": 5}}, "name of an input"),
        (None, {"start": dict.fromkeys("abcdefghi", 5)}, "the board takes 8"),
        (None, {"reset": "licks"}, "counter 'licks'"),
        (None, {"trains": {"laser": Train(20, 50, 3)}}, "run together"),
        (None, {"trains": {"laser": Train(2, 61, 3)}}, "from 1 to 60"),
        (None, {"trains": {"laser": Train(2, 5, 0)}}, "count of the train"),
        (None, {"trains": {"laser": Train(2, 5, 3)}, "hold": ["laser"]}, "Do only one"),
        (None, {"trains": {"laser": (2, 5, 3)}}, "Give Train"),
        (None, {"hold": ["camera"]}, "is a trigger"),
        (None, {"pitch_hz": {"laser": 440}}, "only on or off"),
        (None, {"pitch_hz": {"speaker": 5}}, "from 20 to 100000"),
        (None, {"brightness": {"speaker": 0.5}}, "takes no brightness"),
        (None, {"reward_ul": 13}, "measured only at 1 to 12 µl"),
        (None, {"reward_ul": 0.5}, "measured only at 1 to 12 µl"),
        (None, {"reward_ul": 11}, "from 1 to 70"),
        (None, {"reward_ul": -1}, "reward_ul is -1"),
        (None, {"follow": Follow("wheel", 30)}, r"\[monitor\]"),
    ],
)
def test_a_mistake_in_a_state(way, does, said):
    class Once(Protocol):
        name = "once"

        def plan(self, progress):
            return Trial(Table([State("s", [way or after(5, to=END)], **does)]))

    with pytest.raises(
        DadtaError, match=f"test_devices_checked.py, line \\d+: State 's': .*{said}"
    ):
        Planner(Block(Once()), Rig(**RIG), None, foreseen=1)


@pytest.mark.parametrize(
    ("section", "name", "value", "said"),
    [
        ("outputs", "camera", CAMERA | {"pulse_ms": 33}, "run together"),
        ("outputs", "camera", CAMERA | {"rate_hz": 0}, "not possible"),
        ("outputs", "camera", {"line": 2, "kind": "trigger", "rate_hz": 30}, "go together"),
        ("outputs", "speaker", SPEAKER | {"line": 5}, "leave out `line`"),
        ("outputs", "speaker", SPEAKER | {"safe": "high"}, "safe when low"),
        ("outputs", "second", SPEAKER, "both on PWM output 0"),
        ("outputs", "valve", VALVE | {"calibration": [[40, 4], [20, 1]]}, "must be longer"),
        ("outputs", "valve", VALVE | {"calibration": POINTS, "reward_size": 5}, "40 ms give 4 µl"),
        ("inputs", "lick", {"analogue": "spout", "above": 1}, r"not under \[analogue\]"),
        ("inputs", "lick", {"analogue": "force"}, "either `above` or `below`"),
        ("inputs", "lick", {"analogue": "force", "above": 1, "hysteresis": 1}, "never change"),
        ("analogue", "force", {"channel": 0, "rate_hz": 30}, "whole milliseconds"),
        ("analogue", "lever", {"channel": 1}, "two things are called lever"),
        ("encoders", "other", {"counts_per_turn": 9}, "at most 1 item"),
    ],
)
def test_a_mistake_in_a_rig(section, name, value, said):
    with pytest.raises(DadtaError, match=said):
        check(Rig, RIG | {section: RIG[section] | {name: value}}, "rig")


def test_sensors_that_would_fill_the_board_are_refused():
    fast = {name: {"channel": n, "rate_hz": 1000} for n, name in enumerate("ab")}
    for change in ({"analogue": fast}, {"silence_ms": 20_000}):
        with pytest.raises(DadtaError, match="events a second"):
            check(Rig, RIG | change, "rig")


def test_a_rig_is_the_same_from_its_record():
    rig = Rig(**RIG | {"inputs": {"lick": {"analogue": "force", "above": 1}, "b": {"line": 23}}})
    assert rig.inputs["lick"].line == 22
    assert check(Rig, rig.model_dump(mode="json"), "record") == rig


def test_a_curve_is_numpys_interpolation_and_its_inverse():
    curve, (lengths_ms, amounts) = Curve(POINTS, "mL"), np.transpose([[0, 0], *POINTS])
    for length_ms in range(81):
        assert curve.volume_ul(length_ms) == pytest.approx(
            1000 * np.interp(length_ms, lengths_ms, amounts)
        )
    for amount in np.linspace(1, 12, 47):
        assert abs(curve.length_for(amount) - np.interp(amount, amounts, lengths_ms)) <= 0.5
