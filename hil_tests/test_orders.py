"""The operator's orders: typed, piped, or sent by a program."""

import json
import subprocess
import sys

import pytest

from dadta.bench import Participant
from dadta.board.rig import default_rig
from dadta.errors import DadtaError
from dadta.lab.equipment.opening import Devices, Equipment
from dadta.lab.job import Job
from dadta.lab.running import resume, run_on
from dadta.lab.unfinished import find_unfinished
from dadta.protocols import END, Asking, Protocol, Screen, State, Table, Trial, after
from dadta.record.reader import Record
from dadta.record.rows import ActionRow
from dadta.session.controls import Controls
from dadta.session.kept_state import KeptState
from dadta.session.observer import Observer
from dadta.session.orders import Answer, Change, parse_order
from dadta.simulation.subject import Subject

ORDERS = "note héllo\r\nset lit=3\nrewrad\n\nset trials=2"


@pytest.fixture
def board_name():
    return "virtual"


@pytest.fixture
def rig():
    return default_rig("pico")


class Operator(Observer):
    """Sends orders as the trials with some ids start, and keeps what it is told."""

    def __init__(self, orders):
        self.controls, self.told, self._orders = Controls(), [], orders

    def event(self, event):
        for order in self._orders.get(event.value, ()) if event.kind == "trial_started" else ():
            self.controls.send(order)

    def note(self, text):
        self.told.append(text)


def run(bench, folder, protocol, settings, operator, *observers, stream=None):
    equipment = Equipment(bench, bench.rig, bench, stream, [operator, *observers])
    summary = run_on(
        equipment, Job(protocol, folder=folder, settings=settings), controls=operator.controls
    )
    with Record(summary.record) as record:
        return record.path, record.results()


@pytest.mark.parametrize(
    ("line", "settings"),
    [
        ("set lit=8 interval_s=3", {"lit": "8", "interval_s": "3"}),
        ("SET\tlit = 8  panels=a, b", {"lit": "8", "panels": "a, b"}),
        ("set question=Are you in pain? trials=2", {"question": "Are you in pain?", "trials": "2"}),
        (
            "set question='Is x=2+2?' file=C:\\my files\\b.csv",
            {"question": "Is x=2+2?", "file": "C:\\my files\\b.csv"},
        ),
        ("set file= confirm=false", {"file": "", "confirm": "false"}),
    ],
)
def test_a_typed_change(line, settings):
    assert parse_order(line) == Change(settings)


@pytest.mark.parametrize("line", ["set", "set lit", "set 8 lit=2", "halt", "note"])
def test_a_line_that_is_no_order(line):
    with pytest.raises(DadtaError):
        parse_order(line)


def test_a_piped_stop_is_obeyed(tmp_path):
    command = [sys.executable, "-m", "dadta", "run", "shaping", "--board", "virtual", "--json"]
    command += ["--set", "trials=3", "--set", "interval_s=1"]
    done = subprocess.run(command, cwd=tmp_path, input=b"note bye\nstop\n", capture_output=True)
    assert (done.returncode, json.loads(done.stdout)["ending"]) == (130, "stopped")
    assert b"Noted: bye" in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.medium
def test_orders_from_a_file(tmp_path, encoding):
    (tmp_path / "orders.txt").write_bytes(ORDERS.encode(encoding))
    command = [sys.executable, "-m", "dadta", "run", "shaping", "--board", "virtual", "--json"]
    with (tmp_path / "orders.txt").open("rb") as file:
        done = subprocess.run(
            [*command, "--speed", "max"], cwd=tmp_path, stdin=file, capture_output=True
        )
        assert file.tell() == 0 or sys.platform == "win32", "a shell loop may be reading it too"
    assert b"'rewrad' is not an order" in done.stderr
    with Record(tmp_path / json.loads(done.stdout)["record"]) as record:
        assert [result.conditions["lit"] for result in record.results()] == [3, 3]
        assert record.read(ActionRow)[0].detail == "héllo"


@pytest.fixture
def tables(tmp_path):
    for name in "ab":
        rows = "".join(f"{name}{number}?,x,y,z,1\n" for number in (1, 2, 3))
        (tmp_path / f"{name}.csv").write_text(f"question,answer 1,answer 2,answer 3,right\n{rows}")
    quick = {"window_s": 1, "gap_s": 0.5, "question_s": 0.1, "baseline_s": 0.1, "scan_s": 0.3}
    return quick | {"file": str(tmp_path / "a.csv")}


def asked(results):
    return [r.conditions.get("question", r.flags.form) for r in results if r.finished]


def test_a_new_file_of_questions_is_asked_from_the_next_question(bench, tmp_path, tables):
    operator = Operator(
        {2: [f"set file={tmp_path / 'b.csv'} confirm=false", "set file=absent.csv"]}
    )
    _, results = run(
        bench, tmp_path, "questions", tables, operator, Subject(bench), stream=Participant()
    )
    later = [f"b{number}?" for number in (1, 2, 3) for _ in range(3)]
    assert asked(results) == ["a1?"] * 3 + ["confirm", "engagement"] + later
    assert "Changed from trial 6 on" in operator.told[0]
    assert "absent.csv does not exist" in operator.told[1]


def test_a_change_that_had_not_yet_applied_survives_a_resume(bench, tmp_path, tables):
    operator = Operator({1: [f"set file={tmp_path / 'b.csv'}"], 2: ["stop"]})
    settings = tables | {"confirm": False}
    path, _ = run(bench, tmp_path, "questions", settings, operator, stream=Participant())
    (tmp_path / "b.csv").unlink()
    resume(find_unfinished(path), Devices(nirs="sim"))
    with Record(path) as record:
        assert asked(record.results())[::3] == ["a1?", "b1?", "b2?", "b3?"]


def test_a_change_is_checked_without_holding_up_the_loop(bench, tmp_path, monkeypatch):
    # Counting its plans is a change of state, for which the protocol would be asked twice.
    monkeypatch.setattr(KeptState, "take_changes", lambda _: [])

    class Costly(Protocol):
        """Planning a trial takes 2 ms of simulated time."""

        length_ms: int = 1000

        def plan(self, progress):
            bench.sleep(bench.now_us() + 2000)
            watch.plans[-1] += 1
            table = Table([State("wait", [after(self.length_ms, to=END)])])
            return Trial(table, conditions={"length_ms": self.length_ms})

    class Watch(Observer):
        def __init__(self):
            self.plans = [0]  # in each turn of the loop

        def turned(self):
            self.plans.append(0)

    watch, operator = Watch(), Operator({2: ["set length_ms=900"], 6: ["stop"]})
    _, results = run(bench, tmp_path, Costly, {}, operator, watch)
    assert sum(watch.plans[1:]) > 200
    assert max(watch.plans[1:]) <= 2
    assert [result.conditions["length_ms"] for result in results] == [1000] * 3 + [900] * 3


def test_orders_that_come_as_the_session_ends_are_accounted_for(bench, tmp_path):
    class Late(Observer):
        def event(self, event):
            if event.kind == "halted" and bench.wires.pulse_counts["feeder"]:
                for line in ("note well done", "r", "set lit=2"):
                    operator.controls.send(line)

    operator, subject = Operator({}), Subject(bench, accuracy=1, lapses=0)
    path, _ = run(bench, tmp_path, "shaping", {"trials": 1}, operator, subject, Late())
    assert [text[:9] for text in operator.told] == ["Noted: we", "No reward", "The run e"]
    with Record(path) as record:
        assert [action.detail for action in record.read(ActionRow)] == ["well done"]


def test_observers_hear_what_became_of_each_order(bench, tmp_path):
    class Listener(Observer):
        def refused(self, text):
            heard.append(text[:26])

        def settings_changed(self, protocol):
            heard.append(protocol.lit)

        def pause_explained(self, reason):
            heard.append(reason)

        def paused(self, is_paused):
            heard.append(is_paused)

    heard = []
    operator = Operator({1: ["pause", "go", "set lit=3 interval_s=0.5 minutes=", "set lit=0"]})
    run(bench, tmp_path, "shaping", {"trials": 3}, operator, Subject(bench), Listener())
    assert heard == [
        "The operator asked for a pause.",
        True,
        False,
        3,
        "Nothing was done. set: lit",
    ]
    assert operator.told[2] == (
        "Changed from trial 2 on: Number of lit panels is 3; Time between trials is 0.5 s; "
        "Time limit is not set."
    )


def test_rewards_that_are_ordered_together_are_each_given(bench, tmp_path):
    run(bench, tmp_path, "magazine", {"minutes": 0.05}, Operator({1: ["r valve"] * 3}))
    assert [length for _, length in bench.wires.pulses("valve")] == [40_000] * 3


def test_the_participant_cannot_answer_the_operators_question(bench, tmp_path):
    class Private(Asking):
        def plan(self, progress):
            screen = Screen("Which?", options=["first", "second"], private=not progress.number)
            return self.ask(progress, screen) if progress.number < 2 else None

    both = {n: [Answer(n, 0, by_participant=True), Answer(n, 1)] for n in (1, 2)}
    _, results = run(bench, tmp_path, Private, {}, Operator(both))
    assert [result.answer for result in results] == ["second", "first"]


def test_a_condition_with_the_name_of_a_flag_is_only_a_condition(bench, tmp_path):
    class Mine(Protocol):
        def plan(self, progress):
            table = Table([State("done", [after(10, to=END)], outcome="correct")])
            conditions = {"correction": 0.5, "unseen": True, "blind": "left eye"}
            return None if progress.number else Trial(table, conditions=conditions)

    _, (result,) = run(bench, tmp_path, Mine, {}, Operator({}))
    assert (result.counts, result.flags.given(), len(result.conditions)) == (True, {}, 3)


def test_a_gap_counts_as_a_reward_as_the_session_runs(bench, run_protocol):
    class Resetter(Observer):
        def trial_closed(self, result):
            if result.number == 1 and result.finished:
                bench.inject("reset")

    observers = [Subject(bench, accuracy=1, lapses=0), Resetter()]
    record = run_protocol("shaping", {"interval_s": 0.3}, max_rewards=5, observers=observers)
    assert (record.gaps, bench.wires.pulse_counts["feeder"]) == (1, 4)
