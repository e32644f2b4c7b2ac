"""What a console's form starts at a station, and what reaches the participant's page."""

import asyncio
import shutil
from dataclasses import asdict, replace
from pathlib import Path

import pytest

from dadta.console.server import Console
from dadta.errors import DadtaError
from dadta.lab.equipment.opening import Devices
from dadta.lab.running import start
from dadta.lab.stations.file import load_stations
from dadta.lab.stations.form import Form
from dadta.lab.stations.setup import StationSetup
from dadta.protocols import Screen
from dadta.record.reader import Record
from dadta.simulation.participant import Participant

ROOM = """[station.cart]
board = "virtual"
protocol = "cued"
subject = "P1"
nirs = "sim"
model = "model.json"
daily_rewards = 500
"""


@pytest.fixture
def jobs(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "stored/1/model-default.json", tmp_path / "model.json")
    (tmp_path / "room.toml").write_text(ROOM)
    return load_stations(tmp_path / "room.toml", None, "1")


@pytest.mark.parametrize(
    ("form", "has_model", "calibration", "ceiling"),
    [
        ({"subject": "p1 "}, True, None, 500),
        ({"subject": "P1", "model": "station"}, True, None, 500),
        ({"subject": "P1", "model": ""}, False, None, 500),
        ({"subject": "P1", "model": "all"}, False, "all", 500),
        ({"subject": "P2"}, False, None, None),
    ],
)
def test_a_stations_model_is_used_only_if_it_is_chosen(jobs, form, has_model, calibration, ceiling):
    job = StationSetup(jobs["cart"]).work_for(Form(protocol="cued", nirs="sim", **form))
    assert (bool(job.model), job.calibration, job.daily_rewards) == (
        has_model,
        calibration,
        ceiling,
    )


def test_a_stations_ceiling_goes_to_another_subject_only_if_that_has_none(jobs):
    def run(job):
        fast = replace(job, devices=Devices(), settings={"trials": 1})
        with Record(start(fast).record) as record:
            return record.header.daily_rewards

    assert (
        run(replace(jobs["cart"], protocol="shaping", subject="M2", model=None, daily_rewards=7))
        == 7
    )
    forms = [Form(protocol="shaping", subject=name) for name in ("M2", "M3")]
    assert [run(StationSetup(jobs["cart"]).work_for(form)) for form in forms] == [7, 500]


@pytest.mark.parametrize(
    ("practice", "source"), [(False, "sim"), (False, ""), (False, "day.snirf"), (True, "lsl:Cart")]
)
@pytest.mark.parametrize("protocol", ["", "questions"])
def test_the_source_must_suit_the_mode(jobs, practice, source, protocol):
    form = Form(protocol=protocol, subject="P1", practice=practice, nirs=source)
    with pytest.raises(DadtaError, match="Choose one under Instrument"):
        StationSetup(jobs["cart"]).work_for(form)


def test_a_stream_that_turns_out_to_be_simulated_never_stands_for_a_real_person(jobs, tmp_path):
    form = Form(protocol="questions", subject="P1", practice=False, nirs="lsl:Cart")
    job = StationSetup(jobs["cart"]).work_for(form)
    with pytest.raises(DadtaError, match="is simulated, and this session is for a real person"):
        start(replace(job, devices=Devices(nirs=Participant())))
    assert not list(tmp_path.glob("records/*.dadta"))


def test_the_form_shows_what_would_run_and_a_typed_default_wins(jobs):
    setup = StationSetup(replace(jobs["cart"], protocol="shaping", settings={"lit": 4}))

    def shown(protocol):
        return {row["name"]: row["value"] for row in setup.settings_of(protocol, "", False)}

    def run_with(**settings):
        job = setup.work_for(Form(protocol="shaping", subject="M1", settings=settings))
        return job.program().block.protocol

    assert (shown("shaping")["lit"], run_with().lit, run_with(lit="12").lit) == ("4", 4, 12)
    assert run_with(**shown("shaping")) == run_with()
    assert shown("ask")["wait"] == "true"


async def first_message(app, address):
    """What a page's socket is first sent."""
    inbox, sent = asyncio.Queue(), []

    async def send(message):
        if message["type"] == "websocket.send":
            sent.append(message["text"])
            inbox.put_nowait({"type": "websocket.disconnect", "code": 1000})

    path, _, query = address.partition("?")
    scope = {"path": path, "query_string": query.encode(), "headers": [(b"host", b"127.0.0.1")]}
    inbox.put_nowait({"type": "websocket.connect"})
    await app({"type": "websocket", **scope}, inbox.get, send)
    return sent[0]


def test_the_operators_private_screen_does_not_reach_the_participant(jobs):
    console = Console(jobs, None)
    screen = Screen("Choose", options=["secret"], cards=[{"facts": ["55%"]}], private=True)
    console._stations["cart"].topics["screen"] = asdict(screen)
    paths = ("/api/live", "/screen/cart/participant", "/screen/cart/participant?mirror")
    seen = {path: asyncio.run(first_message(console.app("127.0.0.1"), path)) for path in paths}
    assert "secret" in seen.pop("/api/live")
    for text in seen.values():
        assert "Please wait" in text
        assert not any(word in text for word in ("secret", "55%", "Choose"))
