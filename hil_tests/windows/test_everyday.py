"""A day's work in the ways that differ between systems: processes, terminals, paths and text.

`make test-windows` runs these on Windows' Python, and `make test-slow` on this computer's.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import psutil
import pytest
import tomlkit
from websockets.sync.client import connect

from dadta.record.reader import Record
from dadta.simulation.boards.virtual import RealTimeBench

pytestmark = pytest.mark.slow

WINDOWS = sys.platform == "win32"
SUBJECT = "Zoë Nováková 七"  # not all of it is in any one code page
FOLDER = "Données d'été"
SIMULATED = ("--board", "virtual", "--speed", "max", "--out", FOLDER, "--subject", SUBJECT)
# Until the file "go" exists, the third trial does not end.
LAMP = """
from pathlib import Path

from dadta.protocols import END, Protocol, State, Table, Trial, after

class Lamp(Protocol):
    '''Une lumière.'''

    def plan(self, progress):
        if progress.number < 6:
            length_ms = 600_000 if progress.number == 2 and not Path("go").exists() else 200
            lit = State("lit", [after(length_ms, to=END)], on=["house_light"], reward=True)
            return Trial(Table([lit]))
"""


@pytest.fixture
def dadta(dadta):
    """Each command has a process of its own, in a folder with an awkward name."""
    dadta.folder, dadta.apart = dadta.folder / "Mes expériences #1 (100%)", True
    dadta.folder.mkdir()
    (dadta.folder / "ma tâche.py").write_text(LAMP, "utf-8-sig", newline="\r\n")
    return dadta


def wait_for(done, bench=None):
    deadline_s = time.monotonic() + 600
    while not done():
        assert time.monotonic() < deadline_s
        bench.sleep(bench.now_us() + 20_000) if bench else time.sleep(0.2)


@contextlib.contextmanager
def in_a_terminal(dadta, *words):
    """A command with a terminal of its own. Nothing that it started is left afterwards."""
    own = {"creationflags": subprocess.CREATE_NO_WINDOW} if WINDOWS else {"start_new_session": True}
    with dadta.start(*words, **own) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(psutil.Error):
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
            process.kill()


def work_terminal(process, action):
    """Press Ctrl-C in a command's terminal, or close it. Returns when all in it have ended."""
    programs = psutil.Process(process.pid).children(recursive=True)
    if WINDOWS:
        helper = [sys.executable, Path(__file__).with_name("work_terminal.py"), action]
        done = subprocess.run([*helper, str(process.pid)], input="", capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    else:
        os.killpg(process.pid, signal.SIGINT if action == "ctrl-c" else signal.SIGHUP)
    assert "Traceback" not in process.communicate()[1]
    wait_for(lambda: not any(map(is_alive, programs)))


def is_alive(program):
    with contextlib.suppress(psutil.NoSuchProcess):
        return program.is_running() and program.status() != psutil.STATUS_ZOMBIE
    return False


def ask(url, body=None):
    """A console's answer. With a body, the request is a POST."""
    data, headers = body and json.dumps(body).encode(), {"content-type": "application/json"}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(urllib.request.Request(url, data, headers)) as answer:
        return answer.headers.get_content_type(), answer.read().decode()


def write_room(dadta, **stations):
    text = tomlkit.dumps({"out": FOLDER, "station": stations})
    (dadta.folder / "pièce 1.toml").write_text(text, "utf-8-sig", newline="\r\n")
    return "pièce 1.toml"


def rewards_recorded(dadta):
    for path in dadta.folder.glob(f"{FOLDER}/*.dadta"):
        with Record(path) as record:
            return record.rewards
    return 0


def test_a_closed_loop_from_calibration_to_report_and_export(dadta):
    cued = ("run", "cued", *SIMULATED, "--nirs", "sim:strength=2")
    first = dadta(*cued, "--set", "trials=16", "--seed", 1)["record"]
    classes = ("--classes", "task,rest", "--window", 10)
    dadta("train", first, *classes, "-o", "modèle 1.json")
    loop = dadta(*cued, "--set", "trials=12", "--seed", 2, "--model", "modèle 1.json")
    offline = dadta("predict", loop["record"], "--model", "modèle 1.json")
    assert loop["decisions"] == offline["decisions"]
    right = sum(map(str.__eq__, offline["decisions"], offline["truth"]))
    assert loop["feeder_pulses"] == right >= 10
    assert loop["events_lost"] == 0
    assert dadta("evaluate", first, *classes)["balanced_accuracy"] > 0.75

    report = dadta("report", loop["record"])["report"]
    assert SUBJECT in (dadta.folder / report).read_text("utf-8")
    (snirf,) = dadta("export", first, "--to", "snirf")["files"]
    assert dadta("info", snirf)["samples"] == dadta("info", first)["samples"]
    assert "Nov" in dadta.run("subjects", "--out", FOLDER)[0]


@pytest.mark.skipif(not WINDOWS, reason="other systems' shells expand a pattern themselves")
def test_a_pattern_names_several_records(dadta):
    for seed in (1, 2):
        dadta("run", "discrimination", *SIMULATED, "--set", "trials=5", "--seed", seed)
    files = dadta("export", f"{FOLDER}\\Zo*.dadta", "--to", "csv")["files"]
    assert sum("trials" in name for name in files) == 2


def test_two_stations_at_once(dadta):
    (dadta.folder / "go").touch()
    room = write_room(
        dadta,
        left={"board": "virtual", "subject": SUBJECT, "protocol": "ma tâche.py"},
        right={"board": "virtual", "subject": "M2", "protocol": "ma tâche.py"},
    )
    stations = dadta("stations", room, "--speed", "max")["stations"].values()
    got = [(s["subject"], s["trials"], s["feeder_pulses"], s["events_lost"]) for s in stations]
    assert got == [(SUBJECT, 6, 6, 0), ("M2", 6, 6, 0)]


def test_the_console_serves_its_pages_runs_a_session_and_reports_on_it(dadta):
    words = ("console", "--port", 0, "--board", "virtual", "--out", FOLDER, "--json")
    with in_a_terminal(dadta, *words) as process:
        url = json.loads(process.stdout.readline())["url"]
        assert ask(url)[0] == "text/html"
        assert ask(f"{url}static/operator/main.js")[0] == "text/javascript"
        (name,) = json.loads(ask(f"{url}api/about")[1])["stations"]
        form = {"protocol": "discrimination", "subject": SUBJECT, "settings": {"trials": "3"}}
        ask(f"{url}api/stations/{name}/start", form | {"simulate": "expert", "speed": 10})
        with connect(f"ws{url[4:]}api/live", proxy=None, open_timeout=600) as live:
            while '"ended_s"' not in live.recv(600):
                live.send('"ready"')
        (row,) = json.loads(ask(f"{url}api/records")[1])
        page = ask(f"{url}api/records/{urllib.request.quote(row['file'])}/report")[1]
        assert SUBJECT in page
        work_terminal(process, "ctrl-c")
    with Record(dadta.folder / FOLDER / row["file"]) as record:
        assert record.finished_trials == 3


def test_a_killed_session_goes_safe_and_is_resumed(dadta):
    with RealTimeBench() as board:
        run = ("run", "ma tâche.py", "--board", board.port)
        with in_a_terminal(dadta, *run, "--out", FOLDER, "--subject", SUBJECT):
            wait_for(lambda: board.wires.pulse_counts["feeder"] == 3, board)
        wait_for(lambda: not board.wires.outputs_on, board)
        (path,) = dadta.folder.glob(f"{FOLDER}/*.dadta")
        (dadta.folder / "go").touch()
        result = dadta(*run, "--resume", path)
        board.sleep(board.now_us() + 10_000)
        assert (result["trials"], result["events_lost"]) == (6, 0)
        assert result["rewards"] == board.wires.pulse_counts["feeder"]
    assert list(path.parent.iterdir()) == [path]


def assert_stopped_in_order(dadta):
    """The board was told to stop, and the record was closed."""
    (path,) = (dadta.folder / FOLDER).iterdir()
    with Record(path) as record:
        assert record.events("halted")[-1].name == "stop"
        assert record.value("SELECT ending FROM blocks") == "stopped"
        assert record.rewards == 3


@pytest.mark.parametrize("action", ["ctrl-c", "close"])
@pytest.mark.parametrize("command", ["run", "stations", "console"])
def test_the_terminal_ends_a_session_in_order(dadta, command, action):
    """The virtual board is the command's own child, so it too must outlast the terminal."""
    station = {"board": "virtual", "subject": SUBJECT, "protocol": "ma tâche.py"}
    room = write_room(dadta, box=station)
    words = {
        "run": ("ma tâche.py", "--board", "virtual", "--out", FOLDER),
        "stations": (room,),
        "console": ("--port", 0, "--stations", room),
    }
    with in_a_terminal(dadta, command, *words[command], "--json") as process:
        if command == "console":
            url = json.loads(process.stdout.readline())["url"]
            protocol = json.loads(ask(f"{url}api/about")[1])["stations"]["box"]["protocol"]
            ask(f"{url}api/stations/box/start", {"protocol": protocol, "subject": SUBJECT})
        wait_for(lambda: rewards_recorded(dadta) == 3 or process.poll() is not None)
        assert process.poll() is None, process.stderr.read()
        work_terminal(process, action)
    assert_stopped_in_order(dadta)
