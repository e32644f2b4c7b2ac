"""Rig files that are legal but unsafe or unlikely, and who is warned of them."""

import pytest
from typer.testing import CliRunner

from dadta.board.designs import design_names
from dadta.board.driver import Driver
from dadta.board.hazards import rig_advice, rig_hazards
from dadta.board.rig import Rig, default_rig, load_rig
from dadta.cli import app
from dadta.console.stations import Station
from dadta.lab.equipment.opening import Equipment
from dadta.lab.job import Job
from dadta.lab.running import run_on
from dadta.lab.stations.setup import StationSetup
from dadta.record.reader import Record
from dadta.record.rows import NoteRow

RIG = """
board = "pico-mini"
[inputs]
panel = { line = 0, display = 0 }
[outputs]
valve = { line = 0, kind = "reward", reward_ms = 40, max_on_ms = 500, safe = "high" }
feeder = { line = 1, kind = "reward", reward_ms = 40, max_on_ms = 500 }
lamp = { line = 2, kind = "lamp", max_on_ms = 500, safe = "high" }
"""
SAID = 'The reward output valve has safe = "high"'
FREE = ("magazine", "--set", "trials=1", "--set", "free_every_s=1")
FAST = ("--board", "virtual", "--speed", "max")


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "box.toml").write_text(RIG)
    return load_rig(tmp_path / "box.toml")


@pytest.mark.parametrize(
    "board_name", ["virtual", pytest.param("emulated", marks=pytest.mark.slow)]
)
def test_a_pulled_cable_opens_it_past_every_limit(bench):
    driver = Driver(bench, bench.rig)
    driver.start()
    pulled_us = bench.now_us()
    bench.pull_cable(pulled_us + 700_000)
    driver.run(600)
    assert bench.wires.outputs_on == {"valve", "lamp"}
    assert not driver.resets
    assert driver.run_until(lambda: driver.resets, 3000)
    assert bench.wires.pulses("valve") == [pytest.approx((pulled_us, 700_000), abs=100)]
    assert bench.wires.pulses("feeder") == []
    assert not driver.find("output_on")


def test_only_a_reward_is_warned_of_and_no_shipped_rig_has_one(rig):
    (hazard,) = rig_hazards(rig)
    assert SAID in hazard
    assert not any(rig_hazards(default_rig(name)) for name in design_names())


@pytest.mark.parametrize(
    "command",
    [
        ("protocols", *FREE, "--check"),
        ("doctor", "--board", "virtual", "--no-walk"),
        ("flush", *FAST, "--seconds", 0.1),
        ("calibrate", "--lengths", "20,60", "--measured", "100,300", "--pulses", 100, "--size", 2),
    ],
    ids=lambda command: command[0],
)
def test_each_check_warns(dadta, rig, command):
    assert f"Warning: {SAID}" in dadta.run(*command, "--rig", "box.toml")[0]


def test_a_run_warns_and_its_record_keeps_that(dadta, rig, tmp_path):
    result = dadta("run", *FREE, *FAST, "--rig", "box.toml")
    assert result["warnings"] == rig_hazards(rig)
    with Record(tmp_path / result["record"]) as record:
        assert [row.text for row in record.read(NoteRow)] == [f"Warning: {result['warnings'][0]}"]


def test_the_console_warns_before_anything_is_started(rig):
    station = Station(StationSetup(Job("", rig=rig)), lambda: None)
    assert station.topics["status"] == {"state": "idle", "hazards": rig_hazards(rig)}


VALVE = {"kind": "reward", "reward_ms": 50}


@pytest.mark.parametrize(
    ("values", "said"),
    [
        (VALVE | {"reward_unit": "µl", "calibration": [[25, 0.005], [75, 0.015]]}, "be 0.01 µl"),
        (VALVE | {"reward_unit": "ml", "calibration": [[25, 5], [75, 15]]}, "be 10000 µl"),
        (VALVE | {"reward_unit": "µl", "calibration": [[25, 500], [75, 1500]]}, "be 1000 µl"),
        (VALVE | {"reward_unit": "µl"}, "counted as 1 µl"),
        ({}, "no ceiling"),
        ({"kind": "other"}, None),
        (VALVE | {"reward_unit": "pellets"}, None),
        (VALVE | {"reward_unit": "µl", "reward_size": 1}, None),
        (VALVE | {"reward_unit": "ml", "reward_size": 0.25}, None),
    ],
)
def test_a_slip_in_what_a_valve_gives_is_warned_of(values, said):
    hazards = rig_hazards(Rig(outputs={"valve": {"line": 0, "max_on_ms": 500, **values}}))
    assert [said in hazard for hazard in hazards] == ([True] if said else [])


def test_the_doctor_names_switches_that_noise_or_bounce_would_press(dadta, tmp_path):
    more = "lever = { line = 1, debounce_ms = 0.005, min_width_us = 100 }\n"
    more += "logic = { line = 2, debounce_ms = 0 }\n[outputs]"
    (tmp_path / "box.toml").write_text(RIG.replace("[outputs]", more))
    result = dadta("doctor", "--board", "virtual", "--no-walk", "--rig", "box.toml")
    _, spikes, bounces, dark = result["warnings"]
    assert "as a press on: panel." in spikes
    assert bounces.startswith("lever has debounce_ms = 0.005")
    assert "no [monitor]" in dark
    assert not any(list(rig_advice(default_rig(name))) for name in design_names())


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        (("--size", 0.01, "--measured", "0.41,0.89,1.85"), "be 0.0101 µl"),
        (("--size", 10, "--lengths", "2,3", "--measured", "700,1400"), "30% less"),
        (("--size", 10, "--measured", "410,890,1850"), None),
    ],
)
def test_calibrate_doubts_an_unlikely_or_a_missed_size(dadta, rig, typed, said):
    warnings = dadta("calibrate", "--rig", "box.toml", "--output", "feeder", *typed)["warnings"]
    assert [said in warning for warning in warnings] == ([True] if said else [])


def test_calibrate_asks_again_for_an_amount_that_cannot_be(rig, tmp_path):
    path = str(tmp_path / "box.toml")
    words = ["calibrate", "--board", "virtual", "--rig", path, "-o", path, "--force"]
    words += ["--size", "3", "--lengths", "20,40", "--pulses", "2", "--gap-ms", "5"]
    assert CliRunner().invoke(app, words, input="\n-4\n4\n\nnan\n8\n").exit_code == 0
    valve = load_rig(tmp_path / "box.toml").outputs["valve"]
    assert (valve.reward_ms, valve.calibration) == (30, ((20, 2), (40, 4)))


@pytest.mark.parametrize("active", ["low", "high"])
def test_a_session_warns_of_an_input_with_the_wrong_polarity(make_bench, tmp_path, active):
    def rig_with(level):
        outputs = {"feeder": {"line": 0, "max_on_ms": 500, **VALVE}}
        return Rig(inputs={"lever": {"line": 0, "active": level}}, outputs=outputs)

    bench = make_bench(rig_with("low"))
    job = Job("schedule", folder=tmp_path, settings={"minutes": 0.01}, seed=0)
    summary = run_on(Equipment(bench, rig_with(active), bench, None, []), job)
    assert ["lever was already on" in text for text in summary.warnings] == (
        [True] if active == "high" else []
    )
