"""Running a station for days: the operator's controls, ceilings, curricula and a room of boxes."""

import json
import os
import signal
import sys

import pytest

from dadta.board.calibration import deliver
from dadta.board.controller import Board
from dadta.board.driver import Driver
from dadta.lab.catalogue import find_protocol
from dadta.lab.opening import Setup, new_session
from dadta.lab.unfinished import find_unfinished
from dadta.record.reader import Record
from dadta.session.controls import Controls
from dadta.session.observer import Observer
from dadta.simulation.boards.virtual import VirtualBench
from dadta.simulation.subject import Subject

FAST = ("--board", "virtual", "--speed", "max", "--set", "interval_s=0.3", "--seed", 1)
posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals and terminals")

FAILING = """from dadta.protocols import *
class Failing(Protocol):
    def plan(self, progress):
        lit = State("lit", [after(300, to=END)], on=["house_light"], reward=True, outcome="correct")
        if progress.number == 3 and progress.history[0].started_us:
            ACTION
        return Trial(Table([lit]))
"""


class Typist(Observer):
    """Types lines as each trial starts."""

    def __init__(self, controls, lines):
        self._controls, self._lines, self.told = controls, list(lines), []

    def event(self, event):
        if event.kind == "trial_started" and self._lines:
            for line in self._lines.pop(0):
                self._controls.send(line)

    def note(self, text):
        self.told.append(text)


def test_an_operators_actions_take_effect_and_are_recorded(tmp_path):
    controls = Controls()
    typed = [
        ["r valve", "note <b>ate"],
        ["set lit=99", "set lt=1", "r lamp"],
        ["set lit=4"],
        [],
        ["stop"],
    ]
    with VirtualBench() as bench:
        typist = Typist(controls, typed)
        observers = [Subject(bench, accuracy=1, lapses=0), typist]
        with new_session(Board(bench), tmp_path, Setup(), None, observers, controls=controls) as s:
            assert s.run(find_protocol("shaping", {"interval_s": 1})) == "stopped"
            results, rows = s.record.results(), s.record.rows("SELECT * FROM actions")
            assert s.record.rewards_by_output == {"feeder": 4, "valve": 1}
    assert [(r.conditions["lit"], r.rewards) for r in results] == [(12, 1)] * 3 + [(4, 1), (4, 0)]
    assert [(row["kind"], json.loads(row["detail"]), row["number"]) for row in rows] == [
        ("reward", "valve", 1),
        ("note", "<b>ate", 1),
        ("set", {"lit": 4}, 3),
    ]
    assert [length for _, length in bench.wires.pulses("valve")] == [40_000]
    assert sum("Nothing was done" in text for text in typist.told) == 3
    assert find_unfinished(s.record.path, "shaping").block.changes == [(3, {"lit": 4})]


def test_a_pause_holds_the_next_trial_until_go(tmp_path):
    class Waker(Observer):
        def event(self, event):
            if event.name == "spare":
                controls.go()

    controls = Controls()
    with VirtualBench() as bench:
        bench.press("spare", 30e6)
        observers = [Subject(bench, lapses=0), Typist(controls, [["pause"]]), Waker()]
        with new_session(Board(bench), tmp_path, Setup(), None, observers, controls=controls) as s:
            s.run(find_protocol("shaping", {"trials": 2}))
            assert s.record.results()[1].started_us == pytest.approx(30e6, abs=0.2e6)


@posix
def test_a_reward_typed_at_a_terminal(tmp_path):
    import subprocess

    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "dadta", "run", "magazine", "--board", "virtual", "--json"]
    command += ["--simulate", "expert:latency_ms=60000", "--seed", "1"]
    pipes = {"stdin": theirs, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as process:
        os.write(ours, b"r\n")
        next(line for line in process.stderr if "by hand" in line)
        os.write(ours, b"stop\n")
        result = json.loads(process.communicate()[0])
    os.close(ours)
    os.close(theirs)
    assert (result["ending"], result["feeder_pulses"], result["trials"]) == ("stopped", 1, 0)


def test_the_daily_ceiling_stays_with_the_subject_and_starts_afresh_each_day(dadta):
    common = (
        "run",
        "shaping",
        *FAST,
        "--set",
        "trials=8",
        "--simulate",
        "expert:accuracy=1,lapses=0",
    )
    assert dadta(*common, "--subject", "M1", "--daily-rewards", 11)["feeder_pulses"] == 8
    second = dadta(*common, "--subject", "m1")
    assert (second["feeder_pulses"], second["ending"]) == (3, "reward ceiling")
    assert "has had its 11 rewards" in dadta.refuses(*common, "--subject", "M1")
    assert dadta(*common, "--subject", "M1-b")["feeder_pulses"] == 8
    assert dadta(*common, "--subject", "M1", "--days", 1)["feeder_pulses"] == 8
    rows = dadta("subjects", "M1")["sessions"]
    assert [row["rewards_that_day"] for row in rows] == [11, 11, 8]


def test_a_curriculum_moves_on_within_a_session_and_picks_up_later(dadta, tmp_path):
    (tmp_path / "plan.toml").write_text(
        "".join(
            f'[[stage]]\nname = "{lit}"\nprotocol = "shaping"\n'
            "until = { trials = 7, correct = 1 }\n"
            f"settings = {{ lit = {lit}, trials = 5 }}\n"
            for lit in (12, 8, 4)
        )
    )
    common = (
        "run",
        "plan.toml",
        *FAST,
        "--subject",
        "M2",
        "--simulate",
        "expert:accuracy=1,lapses=0",
    )
    ran = [dadta(*common) for _ in range(2)] + [dadta(*common, "--stage", 12)]
    assert [(r["stage"], r["trials"]) for r in ran] == [("12", 5), ("8", 2 + 5), ("12", 5)]
    (tmp_path / "records" / "M2-torn.dadta").write_text("half a copy")
    assert "M2-torn.dadta" in dadta.refuses(*common)


def test_an_exception_in_a_protocol_gives_the_users_line(dadta, tmp_path):
    (tmp_path / "mine.py").write_text(FAILING.replace("ACTION", "1 / 0"))
    said = dadta.refuses("run", "mine.py", "--board", "virtual", "--speed", "max")
    assert "mine.py, line 6: ZeroDivisionError" in said
    with Record(next(tmp_path.glob("records/*"))) as record:
        assert [result.finished for result in record.results()] == [True] * 3
        light = record.rows("SELECT kind FROM events WHERE name = 'house_light'")
        assert [row[0] for row in light] == ["output_on", "output_off"]
        assert "line 6" in record.value("SELECT text FROM notes")


def room(tmp_path, **protocols):
    text = "".join(
        f'[station.{name}]\nboard = "virtual"\nsubject = "{name}"\nseed = 1\nprotocol = {rest}\n'
        for name, rest in protocols.items()
    )
    (tmp_path / "room.toml").write_text(text)
    return "room.toml"


@posix
@pytest.mark.medium
def test_one_stations_failure_does_not_touch_the_rest(dadta, tmp_path):
    (tmp_path / "raises.py").write_text(FAILING.replace("ACTION", "1 / 0"))
    (tmp_path / "dies.py").write_text(
        FAILING.replace("ACTION", "import os; os.kill(os.getpid(), 9)")
    )
    good = '"shaping"\nsettings = { trials = 30, interval_s = 0.5 }'
    file = room(tmp_path, a=good, b='"raises.py"', c='"dies.py"', d=good, e=good)
    text = (tmp_path / file).read_text()
    (tmp_path / file).write_text(
        text.replace('"virtual"\nsubject = "e"', '"ttyNone"\nsubject = "e"')
    )
    assert "Leave out --speed" in dadta.refuses("stations", file, "--speed", "max")
    assert "does not exist" in dadta.run("stations", file, "--only", "e", status=1)[0]
    out, _ = dadta.run("stations", file, "--only", "a,b,c,d", "--speed", "max", "--json", status=1)
    reports = json.loads(out)["stations"]
    assert [r["ending"] for r in reports.values()] == ["finished", "failed", "failed", "finished"]
    assert "raises.py, line 6" in reports["b"]["error"]
    for name in "ad":
        assert (reports[name]["trials"], reports[name]["events_lost"]) == (30, 0)
        assert reports[name]["rewards"] == reports[name]["feeder_pulses"] > 0


@posix
def test_ctrl_c_stops_every_station_in_order(dadta, tmp_path):
    with dadta.start(
        "stations", room(tmp_path, a='"shaping"', b='"schedule"'), "--json"
    ) as process:
        started = set()
        while len(started) < 2:
            started.add(next(line[0] for line in process.stderr if "rewarded" in line))
        process.send_signal(signal.SIGINT)
        reports = json.loads(process.communicate()[0])["stations"]
    assert (process.returncode, [r["ending"] for r in reports.values()]) == (130, ["stopped"] * 2)


@pytest.mark.medium
def test_a_mistake_in_any_station_shows_before_one_starts(dadta, tmp_path):
    file = room(tmp_path, a='"shaping"', b='"shaping"\n[station.b.settings]\nlit = 17')
    assert "room.toml, line 12: lit is '17'" in dadta.refuses("stations", file)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace('"b"', '"A"'))
    assert "line 8: a has the subject A too" in dadta.refuses("stations", file)
    assert not (tmp_path / "records").exists()


def test_calibration_pulses():
    with VirtualBench() as bench:
        deliver(Driver(bench), "valve", 35, 20, 100)
    assert [length for _, length in bench.wires.pulses("valve")] == [35_000] * 20
