"""The console's routes for subjects, instruments and analyses, through a real server."""

import asyncio
import contextlib
import http.client
import json
import os
import signal
import sys
import time
from datetime import date
from urllib.parse import urlsplit

import pytest

from dadta.console.routes.shared import Pool
from dadta.errors import DadtaError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")


def test_a_long_job_holds_up_no_other_lane_and_a_dead_worker_is_replaced():
    async def use(pool):
        endless = asyncio.create_task(pool.run("reports", time.sleep, 3600))
        assert await pool.run("lists", os.nice, 0) > os.nice(0)
        with pytest.raises(DadtaError, match="has ended"):
            await pool.run("lists", os._exit, 1)
        assert (await pool.json("lists", list, [float("nan"), date(2026, 1, 5)])).body == (
            b'[null, "2026-01-05"]'
        )
        pool.close()
        with pytest.raises(DadtaError):
            await endless

    with contextlib.closing(Pool()) as pool:
        asyncio.run(use(pool))


@contextlib.contextmanager
def serving(dadta, *arguments):
    with dadta.start(*arguments, "--json") as process:
        try:
            yield json.loads(process.stdout.readline())
        finally:
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate()[1]


@pytest.fixture
def call(dadta, loopback):
    """Asks a console of its own, and checks the status. With a body it is a POST."""

    def request(path, body=None, status=200):
        with contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc)) as connection:
            method, text = ("GET", None) if body is None else ("POST", json.dumps(body))
            connection.request(method, f"/api/{path}", text, {"content-type": "application/json"})
            answer = connection.getresponse()
            content = answer.read().decode()
        assert answer.status == status, content
        return content if "html" in answer.headers["content-type"] else json.loads(content)

    with serving(dadta, "console", "--port", 0, "--board", "virtual") as started:
        url = started["url"]
        yield request


@pytest.mark.slow
def test_a_subject_goes_from_an_empty_folder_to_its_reports(dadta, call):
    assert call("subjects") == {"subjects": [], "notes": []}
    assert call("subjects", {"name": "P1", "job": "bedside", "anyway": False})["added"]
    assert "blank" in call("subjects", {"name": " ", "job": "lab"}, 400)["error"]
    entry = {"name": "p1", "weight_g": "61000", "note": "", "day": ""}
    assert call("subjects/log", entry) == {"remarks": []}
    assert "needs a task survey" in call("analyses/ranking?name=P1&kind=simulated", status=400)
    assert "&lt;b&gt;" in call("analyses/progress?name=%3Cb%3E", status=400)

    def run(protocol, subject, *settings, nirs=("--nirs", "sim:strength=3")):
        pairs = [word for setting in settings for word in ("--set", setting)]
        options = "--board", "virtual", "--speed", "max", "--seed", 1, "--subject", subject
        return dadta("run", protocol, *options, *nirs, *pairs)

    run("bedside-course", "P1", "blocks=2", "repeats=2", "window_s=6", "gap_s=6")
    run("cued", "P2", "trials=24", "window_s=6", "gap_s=8")
    run("shaping", "M1", "trials=5", nirs=())
    jobs = {each["name"]: each["job"] for each in call("subjects")["subjects"]}
    assert jobs == {"M1": "lab", "P1": "bedside", "P2": "bedside"}
    profile = call("subjects/profile?name=P1&kind=simulated")
    course = profile["course"]
    assert (course["session"], course["sessions"], course["ran_today"]) == (2, 5, True)
    assert (profile["days"][0]["weight_g"], profile["analyses"]) == (61000, ["ranking"])
    assert "WS-score" in call("analyses/ranking?name=P1&kind=simulated")
    verdict = call("subjects/verdict", {"name": "P2", "kind": "simulated", "leave_out": []})
    assert (verdict["advice"], verdict["days"]) == ("go on", [str(date.today())])
    assert "chance limit" in call("analyses/evaluation?name=P2&kind=simulated")
    assert "M1" in call("analyses/progress?name=M1&kind=simulated")
    (row,) = call("records?name=m1")
    assert "M1" in call(f"analyses/study?file={row['file']}")
    assert "P2" in call("analyses/study?kind=simulated")
    assert "no real sessions" in call("analyses/study?kind=real", status=400)
    assert "no record" in call(f"analyses/study?file=../records/{row['file']}", status=400)
    (dadta.folder / "records" / "torn.dadta").write_text("not a record")
    assert "cannot be made" in call("records/torn.dadta/report", status=400)


@pytest.mark.slow
def test_a_stream_is_found_and_its_set_up_is_saved(dadta, call):
    with serving(dadta, "play", "sim", "--to", "lsl:Sim"):
        (found,) = [s for s in call("instruments")["sources"] if s["source"].startswith("lsl:")]
    assert (found["source"], found["simulated"], found["usable"]) == ("lsl:Sim", True, True)
    assert found["detail"].startswith("9 sites of light, 31.25 Hz, on ")
    name = call("montages", {"name": "cap.toml", "text": "distance_mm = 35"})["name"]
    setup = {"name": "Cart", "source": "lsl:Sim", "montage": name, "rate_hz": None, "leave_out": []}
    assert call("setups", {**setup, "replace": False})["setups"] == [setup]
    assert "already" in call("setups", setup, 400)["error"]
    assert [each["name"] for each in call("setups")["montages"]] == ["forehead", "cap.toml"]
