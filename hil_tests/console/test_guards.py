"""Who may reach the console, and what a subject's screen cannot do."""

import contextlib
import http.client
import json
from urllib.parse import urlsplit

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from dadta.record.reader import Record


def status(url, path, body=None, **headers):
    with contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc)) as connection:
        headers = {"Content-Type": "application/json"} | {
            k.replace("_", "-"): v for k, v in headers.items()
        }
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode()


def socket_to(url, path, **options):
    return connect(f"ws://{urlsplit(url).netloc}{path}", proxy=None, **options)


def test_foreign_pages_and_oversized_requests_are_refused(dadta, console):
    stop, order = '{"kind": "stop"}', "/api/stations/virtual/order"
    with console("--board", "virtual") as url:
        for path, body in (
            ("/", None),
            ("/participant/virtual", None),
            ("/api/about", None),
            (order, stop),
            ("/api/room", None),
            ("/api/stations/virtual/plan", "{}"),
        ):
            assert status(url, path, body)[0] == 200
            for foreign in (
                {"Host": "clinic.example"},
                {"Origin": "http://clinic.example"},
                {"Origin": "null"},
            ):
                assert status(url, path, body, **foreign)[0] == 403
        for path in ("/api/live", "/screen/virtual/participant"):
            with (
                pytest.raises(InvalidStatus, match="403"),
                socket_to(url, path, origin="http://clinic.example"),
            ):
                pass
        assert status(url, order, " " * 70_000)[0] == 413
        assert status(url, order, stop, Content_Type="text/plain")[0] == 415
        assert status(url, order, "{")[0] == 400
        assert status(url, "/api/records/..%2Fsecret.dadta/report")[0] == 404
        code, said = status(
            url, "/api/stations/virtual/start", '{"protocol": "../mine.py", "subject": "a"}'
        )
        assert (code, "There is no protocol" in said) == (400, True)
        for path, body in (
            ("/api/stations/virtual/settings?protocol=../mine.py", None),
            ("/api/stations/virtual/check", '{"protocol": "../mine.py", "subject": "a"}'),
            ("/api/room/add", '{"name": "../box", "board": "virtual"}'),
            ("/api/room/add", '{"name": "box", "board": "virtual", "rig": "../rig.toml"}'),
            ("/api/room/add", '{"name": "box", "board": "loop://"}'),
        ):
            assert status(url, path, body)[0] == 400
        with socket_to(url, "/screen/virtual/participant") as socket:
            socket.recv()
            socket.send("x" * 70_000)
            with pytest.raises(ConnectionClosed, match="1009"):
                socket.recv()
    assert "takes a --token" in dadta.refuses("console", "--host", "0.0.0.0")


def test_the_participants_screen_cannot_operate_the_station_nor_stall_it(console, tmp_path):
    token = "a" * 16
    with console("--board", "virtual", "--token", token) as url:
        theirs = json.loads(status(url, f"/api/about?token={token}")[1])["screen_token"]
        paths = ("/", "/api/records", "/api/subjects", "/api/room", "/participant/virtual")
        assert [status(url, path)[0] for path in paths] == [403] * 5
        assert [status(url, f"{path}?token={theirs}")[0] for path in paths] == [403] * 4 + [200]
        with pytest.raises(InvalidStatus, match="403"), socket_to(url, f"/api/live?token={theirs}"):
            pass
        form = {"protocol": "shaping", "subject": "a", "simulate": "expert"}
        form["settings"] = {"trials": "4", "interval_s": "0.3", "response_s": "1"}
        with (
            socket_to(url, f"/screen/virtual/participant?token={theirs}") as screen,
            socket_to(url, f"/api/live?token={token}"),  # which never reads
            socket_to(url, f"/api/live?token={token}") as operator,
        ):
            assert (
                status(url, f"/api/stations/virtual/start?token={token}", json.dumps(form))[0]
                == 200
            )
            state = {}
            while "ending" not in state:
                for kind in ("stop", "reward", "pause"):
                    screen.send(json.dumps({"kind": kind}))
                state = json.loads(operator.recv())["topics"].get("status/virtual", state)
                operator.send('"ready"')
    with Record(tmp_path / "records" / state["record"]) as record:
        assert (state["ending"], record.rows("SELECT * FROM actions")) == ("finished", [])


@pytest.mark.slow
def test_closing_the_console_during_a_long_request_prints_no_traceback(console, dadta, loopback):
    for subject in ("P1", "P2", "P3"):
        dadta(
            "run", "questions", "--board=virtual", "--speed=max", "--nirs=sim", "--subject", subject
        )
    with contextlib.ExitStack() as waiting, console("--board", "virtual") as url:
        connection = http.client.HTTPConnection(urlsplit(url).netloc)
        waiting.callback(connection.close)
        connection.request("GET", "/api/analyses/study?kind=simulated")
        assert status(url, "/api/records")[0] == 200
