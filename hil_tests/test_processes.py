"""The command in a process of its own, against a virtual board that runs in real time."""

import contextlib
import random
import signal
import sys

import pytest

from dadta.board.controller import Board
from dadta.board.designs import design
from dadta.board.line import SerialLine
from dadta.record.reader import Record
from dadta.simulation.boards.virtual import RealTimeBench

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")

# Until the file "go" exists, the third trial does not end, so a signal always finds one running.
PROTOCOL = """
from pathlib import Path

from dadta.protocols import END, Protocol, State, Table, Trial, after

class Lamp(Protocol):
    trials: int = 12

    def plan(self, progress):
        if progress.number < self.trials:
            length_ms = 600_000 if progress.number == 2 and not Path("go").exists() else 200
            lit = State("lit", [after(length_ms, to=END)], on=["house_light"], reward=True)
            return Trial(Table([lit]))
"""


@pytest.fixture
def board(tmp_path):
    (tmp_path / "lamp.py").write_text(PROTOCOL)
    with RealTimeBench() as bench:
        yield bench


def wait_for(bench, done):
    deadline_us = bench.now_us() + 120_000_000
    bench.sleep(bench.now_us() + 5000)  # takes in what the board has reported
    while not done():
        assert bench.now_us() < deadline_us
        bench.sleep(bench.now_us() + 5000)


@contextlib.contextmanager
def running(dadta, bench, trials):
    options = ("--board", bench.port, "--set", f"trials={trials}")
    with dadta.start("run", "lamp.py", *options) as process:
        try:
            wait_for(bench, lambda: bench.wires.pulse_counts["feeder"] >= 3)
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_ctrl_c_leaves_the_outputs_safe_and_the_record_whole(dadta, board, tmp_path, name):
    if signal.getsignal(number := getattr(signal, name)) == signal.SIG_IGN:  # as under nohup
        signal.signal(number, lambda *_: None)  # which a child does not inherit
    with running(dadta, board, 900) as process:
        assert "house_light" in board.wires.outputs_on
        process.send_signal(number)
        assert process.wait() == 130
        assert "Stopped" in process.stdout.read()
    wait_for(board, lambda: not board.wires.outputs_on)
    (path,) = (tmp_path / "records").iterdir()
    with Record(path) as record:
        assert record.rewards == board.wires.pulse_counts["feeder"]
        assert not record.results()[-1].finished
        assert record.rows("SELECT name FROM events WHERE kind = 'halted'")[-1][0] == "stop"


def test_kill_9_and_then_resume_into_the_same_record(dadta, board, tmp_path):
    with running(dadta, board, 30):
        pass
    board.press("lever")  # with no host to hear it
    wait_for(board, lambda: not board.wires.outputs_on)
    (path,) = (tmp_path / "records").glob("*.dadta")
    with Record(path) as record:
        assert record.value("PRAGMA integrity_check") == "ok"
    assert "--resume" in dadta.run("doctor", "--board", board.port, status=1)[0]

    (tmp_path / "go").touch()
    result = dadta("run", "lamp.py", "--board", board.port, "--resume", path)
    wait_for(board, lambda: not board.wires.outputs_on)
    assert (result["trials"], result["events_lost"], result["presses"]) == (30, 0, 1)
    assert result["rewards"] == board.wires.pulse_counts["feeder"]
    with Record(path) as record:
        numbers = [row[0] for row in record.rows("SELECT sequence FROM events ORDER BY id")]
        assert numbers == list(range(len(numbers)))
        assert [trial.number for trial in record.results() if not trial.finished] == [2]
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@pytest.mark.parametrize("kills", [3, pytest.param(50, marks=pytest.mark.slow)])
@pytest.mark.medium
def test_a_record_holds_all_that_the_board_forgot_whenever_it_is_killed(
    dadta, board, tmp_path, kills
):
    """Every third kill falls while it starts, or takes up the record again."""
    (tmp_path / "go").touch()
    rng, options = random.Random(kills), ("--set", "trials=900")
    for turn in range(kills):
        fed = board.wires.pulse_counts["feeder"] + (0 if turn % 3 == 1 else 3)
        with dadta.start("run", "lamp.py", "--board", board.port, *options) as process:
            try:
                wait_for(board, lambda fed=fed: board.wires.pulse_counts["feeder"] >= fed)
                for _ in range(20):
                    board.press("lever", board.now_us() + rng.uniform(0, 2e6), hold_ms=10)
                board.sleep(board.now_us() + round(rng.uniform(0, 2e6)))
                assert process.poll() is None, process.stderr.read()
            finally:
                process.kill()
        with contextlib.closing(SerialLine(board.port)) as line:
            forgotten = Board(line).identity.oldest_event
        (path,) = tmp_path.glob("records/*.dadta")
        with Record(path) as record:
            assert record.value("PRAGMA integrity_check") == "ok"
            numbers = [row[0] for row in record.rows("SELECT sequence FROM events ORDER BY id")]
        assert numbers == list(range(len(numbers)))
        assert len(numbers) >= forgotten > 0
        options = ("--resume", path)


def test_a_port_that_is_busy_or_absent(dadta, board, tmp_path):
    if not board.port.startswith("socket:"):
        with contextlib.closing(SerialLine(board.port)):
            assert "is busy" in dadta.refuses("run", "lamp.py", "--board", board.port)
    assert "does not exist" in dadta.refuses("run", "lamp.py", "--board", tmp_path / "ttyNone")
    assert not (tmp_path / "records").exists()


def test_a_rig_for_another_board(dadta, board):
    rig = design("pico-mini").folder / "rig.toml"
    message = dadta.refuses("run", "lamp.py", "--board", board.port, "--rig", rig)
    assert "The rig is for a pico-mini" in message
