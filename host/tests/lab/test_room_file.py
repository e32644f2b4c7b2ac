"""What the console saves of a room, and where it puts a valve's calibration."""

import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from dadta.board.designs import design
from dadta.board.rig import load_rig
from dadta.errors import DadtaError
from dadta.lab.job import Job
from dadta.lab.running import start
from dadta.lab.stations.file import load_stations
from dadta.lab.stations.finding import default_jobs, new_station
from dadta.lab.stations.form import Form
from dadta.lab.stations.room_file import RoomFile
from dadta.lab.stations.setup import StationSetup
from dadta.lab.stations.valves import Weighings
from dadta.nirs.montage_file import Hints

ROOM = """# North
[station.a]
board = "COM3"  # by the door
rig = "shared.toml"
protocol = "detection-course"
subject = "M1"
stage = "12 lit"
daily_rewards = 300

[station.b]
board = "COM4"
rig = "shared.toml"
protocol = "shaping"
subject = "M2"
settings = { lit = 4 }
"""
WEIGHED = Weighings(output="valve", lengths_ms=(20, 80), totals=(200, 800), pulses=100, size=5)


@pytest.fixture
def room(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(design("pico").folder / "rig.toml", "shared.toml")
    Path("room.toml").write_text(ROOM)
    return RoomFile(Path("room.toml"), Path("records"))


def setups_of(room):
    jobs = load_stations(room.path, None, "1", complete=False)
    return {name: StationSetup(job) for name, job in jobs.items()}


@pytest.mark.medium
def test_one_valves_calibration_never_reaches_another_station(room):
    room.save_valve("a", setups_of(room), WEIGHED)
    valves = {name: setup.rig.outputs["valve"] for name, setup in setups_of(room).items()}
    assert (valves["a"].reward_ms, valves["a"].reward_size, valves["b"].reward_ms) == (50, 5, 40)
    job = room.save_valve("b", setups_of(room), WEIGHED.model_copy(update={"size": 3}))
    assert (job.rig_file.name, load_rig(job.rig_file).outputs["valve"].reward_ms) == (
        "shared.toml",
        30,
    )
    assert setups_of(room)["a"].rig.outputs["valve"].reward_ms == 50


@pytest.mark.medium
def test_saving_keeps_comments_and_gives_no_subject_anothers_stage(room):
    setups = setups_of(room)
    forms = {
        "a": Form(protocol="detection-course", subject="007"),
        "b": Form(
            protocol="shaping", subject="M2", settings={"trials": "10", "interval_s": "1.50"}
        ),
    }
    room.save({name: (setups[name], form) for name, form in forms.items()}, ())
    text = room.path.read_text()
    a, b = tomllib.loads(text)["station"].values()
    assert ("# North" in text, "# by the door" in text) == (True, True)
    assert (a["subject"], "stage" in a, a["daily_rewards"]) == ("007", False, 300)
    assert b["settings"] == {"lit": 4, "trials": 10, "interval_s": "1.50"}
    assert load_stations(room.path, None, "1")["b"].program().block.protocol.interval_s == 1.5


@pytest.mark.parametrize("protocol", ["", "shaping"])
@pytest.mark.medium
def test_the_saved_ceiling_is_the_one_that_the_subject_would_run_with(room, protocol):
    room.path.write_text(ROOM.replace('"COM3"', '"virtual"'))
    fast = Job("shaping", folder=room.folder, settings={"trials": 1}, subject="M7", daily_rewards=9)
    start(fast)
    before = setups_of(room)["a"]
    for subject, typed, wanted in (("M7", None, 9), ("M7", 30, 30), ("M8", None, 300)):
        form = Form(protocol=protocol, subject=subject, daily_rewards=typed)
        job = room.save({"a": (before, form)}, ())["a"]
        assert (job.subject, job.daily_rewards, job.stage) == (subject, wanted, None)


@pytest.mark.medium
def test_a_station_that_was_removed_leaves_nothing_to_its_successor_and_keeps_its_valve(room):
    room.save_valve("a", {"a": setups_of(room)["a"]}, WEIGHED)
    assert setups_of(room)["b"].rig.outputs["valve"].reward_ms == 40
    new = StationSetup(new_station("a", "virtual", "", room.folder, {}))
    job = room.save({"a": (new, Form(protocol="shaping", settings={"lit": "2"}))}, {"a"})["a"]
    assert (job.daily_rewards, job.rig, job.settings) == (None, None, {"lit": 2})


def test_a_file_that_the_console_did_not_start_from_is_left_alone(room):
    with pytest.raises(DadtaError, match="did not start from"):
        replace(room, passed_over=True).save({"a": (setups_of(room)["a"], Form())}, ())
    assert room.path.read_text() == ROOM


def test_a_room_that_would_not_load_is_not_saved(room):
    form = Form(protocol="shaping", subject="m1")
    with pytest.raises(DadtaError, match="not saved: a has the subject m1 too"):
        room.save({"b": (setups_of(room)["b"], form)}, ())
    assert room.path.read_text() == ROOM
    assert sorted(path.name for path in Path().iterdir()) == ["room.toml", "shared.toml"]


def test_the_console_starts_with_its_saved_room_unless_a_board_is_named(tmp_path):
    folder, wiring = tmp_path / "records", "The standard station, with a monitor"
    setup = StationSetup(new_station("box1", "virtual", wiring, folder, {}))
    RoomFile(folder / "room.toml", folder).save({"box1": (setup, Form())}, ())
    job = default_jobs(None, None, None, Hints(), folder)["box1"]
    assert (job.rig, job.rig_file.parent, job.folder.resolve()) == (setup.rig, folder, folder)
    assert list(default_jobs("virtual", None, None, Hints(), folder)) == ["virtual"]
    with pytest.raises(DadtaError, match="box1 has no protocol"):
        load_stations(folder / "room.toml", None, "1")


def test_a_stations_sites_to_leave_out_reach_its_job_and_its_form(room):
    cart = 'board = "virtual"\nprotocol = "cued"\nsubject = "P1"\nnirs = "sim"\n'
    room.path.write_text(f'[station.a]\n{cart}leave_out = ["S1-D1"]\n')
    setup = setups_of(room)["a"]
    form = Form.model_validate(setup.first_plans()["lab"].as_form() | {"model": "all"})
    assert setup.job.leave_out == setup.work_for(form).leave_out == ("S1-D1",)
