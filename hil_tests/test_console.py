"""The console in a real browser, with the record and the wires checked afterwards."""

import contextlib
import http.client
import io
import json
import re
import signal
import sys
import zipfile
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from dadta.bench.browser import find_chromium, open_browser
from dadta.board.designs import design
from dadta.board.rig import load_rig
from dadta.decode.model import train
from dadta.record.reader import Record
from dadta.simulation.boards.virtual import RealTimeBench
from dadta.simulation.participant import Participant

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
expect.set_options(timeout=60_000)

NAME = "<img src=x onerror=alert(1)>"
QUICK = "window_s=2 gap_s=1.5 baseline_s=0.5"


@contextlib.contextmanager
def console(dadta, *options):
    with dadta.start("console", "--port", 0, "--json", *options) as process:
        try:
            yield json.loads(process.stdout.readline())["url"]
        finally:
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate()[1]


@pytest.fixture
def visit(loopback):
    """Opens a page. An error or a dialog on any page fails the test."""
    if find_chromium() is None:
        pytest.skip("it needs Chromium on the PATH")
    troubles = []

    def open_page(url):
        page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("dialog", lambda dialog: troubles.append(dialog.message))
        page.goto(url)
        return page

    with open_browser() as browser:
        yield open_page
    assert not troubles


def start(page, protocol, settings, model=None):
    page.fill("#subject", NAME)
    page.select_option("#protocol", protocol)
    page.locator("#settings-box").evaluate("box => box.open = true")
    page.fill("#more", settings)
    if model is not None:
        page.select_option("#model", model)
    page.click("#start")
    expect(page.locator("#title")).to_contain_text("Running")


def ended(page, tmp_path, ending="finished"):
    expect(page.locator("#title")).to_have_text(f"Ended: {ending} · {NAME}")
    name = re.search(r"saved as (\S+)", page.inner_text("#subtitle"))[1]
    return Record(tmp_path / "records" / name)


def screen_of(page, visit, link="#open-screen"):
    expect(page.locator(link)).to_have_attribute("href", re.compile("/"))
    return visit(page.locator(link).evaluate("link => link.href"))


def test_a_first_day_at_the_bedside(dadta, visit, tmp_path):
    with RealTimeBench() as bench, console(dadta, "--board", bench.port, "--nirs", "sim") as url:
        operator = visit(url)
        operator.click("#fit")
        expect(operator.locator("#advice")).to_have_text("All 9 sites are good.")
        expect(operator.locator("#montage line")).to_have_count(9)

        start(operator, "online-control", f"{QUICK} trials=10")
        expect(operator.locator("#warnings")).to_contain_text(
            "Waiting for the participant's screen"
        )
        participant = screen_of(operator, visit)
        expect(participant.locator("#heading")).to_have_text("Up: arithmetic")
        expect(participant.locator("#map")).to_be_visible()
        with ended(operator, tmp_path) as record:
            cues = [result.cue for result in record.results() if not result.flags.unseen]
        assert sorted(cues) == ["down"] * 5 + ["up"] * 5

        start(operator, "online-control", "window_s=2 gap_s=4 baseline_s=0.5 trials=2", model="all")
        expect(participant.locator("#score")).to_have_text(re.compile("of 1"))
        participant.reload()
        expect(participant.locator("#score")).to_have_text(re.compile("of [12]"))
        operator.reload()
        with ended(operator, tmp_path) as record:
            results = record.results()
        expect(operator.locator("#tiles")).to_contain_text("2trials")
        assert all(result.finished and result.decision in ("up", "down") for result in results)
        assert results[1].ended_us - results[1].started_us == pytest.approx(6e6, abs=5000)
        cues += [result.cue for result in results]

        start(operator, "questionnaire", "scan_s=0.7")
        for option in (1, 2, 1, 1, 2, 1, 1):
            lit = f"#options button:nth-child({option}).lit"
            participant.wait_for_function("lit => document.querySelector(lit)", arg=lit, polling=20)
            question = participant.inner_text("#heading")
            participant.keyboard.press("Space") if option == 1 else bench.press("switch")
            expect(participant.locator("#heading")).not_to_have_text(question)
        with ended(operator, tmp_path) as record:
            results = record.results()
        assert [result.response for result in results] == [
            None,
            "switch",
            None,
            None,
            "switch",
            None,
            None,
        ]
        assert [result.answer for result in results if not result.response] == ["1"] * 5
        assert all(int(result.answer) >= 2 for result in results if result.response)

        bench.sleep(bench.now_us() + 10_000)
        for cue, line in (("up", "marker1"), ("down", "marker2")):
            assert [length for _, length in bench.wires.pulses(line)] == [2e6] * cues.count(cue)


def test_a_screen_that_goes_marks_the_trial_and_pauses_and_stop_makes_all_safe(
    dadta, visit, tmp_path
):
    with RealTimeBench() as bench, console(dadta, "--board", bench.port, "--nirs", "sim") as url:
        operator = visit(url)
        participant = screen_of(operator, visit)
        start(operator, "self-regulation", "window_s=8 gap_s=0.5 baseline_s=0.1")
        expect(participant.locator("#heading")).to_contain_text("Move the ball")
        participant.close()
        expect(operator.locator("#title")).to_contain_text("Paused")
        expect(operator.locator("#trials")).to_contain_text("screen gone")
        participant = screen_of(operator, visit)
        expect(participant.locator("#heading")).to_have_text("We are taking a break")
        operator.fill("#note", NAME)
        operator.press("#note", "Enter")
        expect(operator.locator("#notes")).to_contain_text(NAME)
        operator.click("#pause")
        expect(participant.locator("#heading")).to_contain_text("Move the ball")
        operator.click("#stop")
        with ended(operator, tmp_path, "stopped") as record:
            first, second = record.results()
        bench.sleep(bench.now_us() + 10_000)
    assert (first.finished, first.flags.unseen, second.finished) == (True, True, False)
    lengths = sorted(length for n in (1, 2) for _, length in bench.wires.pulses(f"marker{n}"))
    assert lengths[0] < lengths[1] == 8e6
    assert not bench.wires.outputs_on


def test_panel_trials_on_a_monitor_with_no_hardware(dadta, visit, tmp_path):
    from PIL import Image

    Image.new("RGB", (8, 8), "orange").save(tmp_path / "pear.png")
    rig = (design("pico").folder / "rig.toml").read_text()
    (tmp_path / "rig.toml").write_text(
        rig + '[monitor]\nphotodiode = "photodiode"\npictures = { 3 = "pear.png" }'
    )
    with console(dadta, "--board", "virtual", "--rig", "rig.toml") as url:
        operator = visit(url)
        monitor = screen_of(operator, visit, "#open-display")
        start(operator, "discrimination", "trials=2 interval_s=2 response_s=100")
        for symbol in ("3", "8"):
            expect(monitor.locator("#ports img")).to_have_js_property("naturalWidth", 8)
            expect(monitor.locator("#patch")).to_have_class("")
            operator.locator("#panel button", has_text=symbol).click()
            expect(operator.locator("#trials tr")).to_have_count(1 + (symbol == "8"))
            if symbol == "3":
                operator.click("#reward")
                expect(operator.locator("#lamps")).to_contain_text("feeder \u00d7 2")
        with ended(operator, tmp_path) as record:
            assert [(r.symbol, r.rewards) for r in record.results()] == [(3, 1), (8, 0)]
            assert "photodiode" in {r.flags.onset for r in record.results()}
        operator.click("#to-records")
        with operator.context.expect_page() as opened:
            operator.get_by_role("link", name="Report").click()
        expect(opened.value.locator("h1")).to_have_text(f"Session of {NAME}")
        with operator.expect_download() as download:
            operator.get_by_role("link", name="CSV").click()
        assert len(zipfile.ZipFile(io.BytesIO(download.value.path().read_bytes())).namelist()) == 2


def test_a_wheel_moves_what_the_monitor_shows(dadta, visit, tmp_path, manual_tasks):
    (tmp_path / "protocols").mkdir()
    (tmp_path / "protocols" / "steering.py").write_text(manual_tasks["steering.py"], "utf-8")
    rig = manual_tasks["fixed.toml"].replace('photodiode = "photodiode"', "")
    (tmp_path / "rig.toml").write_text(rig, "utf-8")
    with (
        RealTimeBench(load_rig(tmp_path / "rig.toml")) as bench,
        console(dadta, "--board", bench.port, "--rig", "rig.toml") as url,
    ):
        operator = visit(url)
        monitor = screen_of(operator, visit, "#open-display")
        start(operator, "protocols/steering.py", "degrees=90")
        disc = monitor.locator("#ports .green")
        first_x = disc.bounding_box()["x"]
        bench.turn("wheel", 45, length_ms=100)
        half_a_port = 0.84 * 1366 / 3 / 2
        monitor.wait_for_function(
            "x => Math.abs(document.querySelector('.green')?.getBoundingClientRect().x - x) < 1",
            arg=first_x + half_a_port,
        )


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


def test_foreign_pages_and_oversized_requests_are_refused(dadta):
    stop, order = '{"kind": "stop"}', "/api/stations/virtual/order"
    with console(dadta, "--board", "virtual") as url:
        for path, body in (
            ("/", None),
            ("/participant/virtual", None),
            ("/api/about", None),
            (order, stop),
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
        with socket_to(url, "/screen/virtual/participant") as socket:
            socket.recv()
            socket.send("x" * 70_000)
            with pytest.raises(ConnectionClosed, match="1009"):
                socket.recv()
    assert "takes a --token" in dadta.refuses("console", "--host", "0.0.0.0")


def test_the_participants_screen_cannot_operate_the_station_nor_stall_it(dadta, tmp_path):
    token = "a" * 16
    with console(dadta, "--board", "virtual", "--token", token) as url:
        theirs = json.loads(status(url, f"/api/about?token={token}")[1])["screen_token"]
        paths = ("/", "/api/records", "/participant/virtual")
        assert [status(url, path)[0] for path in paths] == [403] * 3
        assert [status(url, f"{path}?token={theirs}")[0] for path in paths] == [403, 403, 200]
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
def test_the_operator_asks_one_question_at_a_time(dadta, visit, tmp_path):
    recording = Participant(1, strength=20).record(["arithmetic", "no-control"] * 10, 2, 8)
    train([recording], ["arithmetic", "no-control"], 2)[0].save(tmp_path / "model.json")
    with console(dadta, "--board", "virtual") as url:
        operator = visit(url)
        participant = screen_of(operator, visit)
        quick = "question_s=1 gap_s=1 answer_s=2 baseline_s=0.5 rounds=1 trials=2"
        start(operator, "ask", quick, model="model.json")
        expect(operator.locator("#notes")).to_contain_text("Waiting for the operator.")
        expect(operator.locator("#forecast")).to_contain_text("a question should take about")
        operator.fill("#next-question", NAME)
        operator.select_option("#known", "no")
        operator.click("#ask")
        expect(participant.locator("#heading")).to_have_text(NAME)
        expect(operator.locator("#ask")).to_be_disabled()
        expect(operator.locator("#transcript tr")).to_contain_text([f"{NAME}Known: no"])
        operator.reload()
        operator.click("#ask-listed")
        operator.click("#withdraw")
        with ended(operator, tmp_path) as record:
            first, second = (r.asked for r in record.results() if r.asked and r.asked.is_over)
        assert (first.question, first.known, first.rounds) == (NAME, "no", 1)
        assert (second.reason, second.known is None) == ("it was withdrawn", False)
        expect(operator.locator("#transcript tr")).to_contain_text(
            ["it was withdrawn", first.known_score]
        )
