"""Whole sessions on the virtual board: what is on the wires, and what is in the record."""

import sqlite3

import numpy as np
import pytest

from dadta.analysis.sync import align, sync_pulses_s
from dadta.bench.faulty import FaultyLine
from dadta.bench.rehearsal import rehearse
from dadta.board.controller import Board
from dadta.board.rig import default_rig
from dadta.decode.decoder import predict
from dadta.decode.model import train
from dadta.errors import SessionError
from dadta.lab.catalogue import find_protocol
from dadta.lab.opening import Setup, new_session, resume_session
from dadta.lab.unfinished import find_unfinished
from dadta.nirs.formats.record import from_record
from dadta.record.reader import Record
from dadta.session.block import Block
from dadta.session.observer import Observer
from dadta.simulation.participant import Participant
from dadta.simulation.subject import Subject

QUICK = {"trials": 12, "interval_s": 0.3}


@pytest.fixture
def board_name():
    return "virtual"


@pytest.fixture
def rig():
    return default_rig("pico")


@pytest.fixture(scope="module")
def model():
    recording = Participant(1, strength=2).record(["task", "rest"] * 10, window_s=6, gap_s=10)
    return train([recording], ["task", "rest"], 6)[0]


class AtTrial(Observer):
    """Does something once, as a trial starts."""

    def __init__(self, number, action):
        self._left, self._action = number, action

    def event(self, event):
        if event.kind == "trial_started":
            self._left -= 1
            if not self._left:
                self._action()


def discrimination(**settings):
    found = find_protocol("discrimination", QUICK | settings)
    return Block(found.protocol, found.source)


def events(record, columns="*"):
    return [tuple(row) for row in record.rows(f"SELECT {columns} FROM events ORDER BY id")]


def assert_agrees_with_the_wires(record, bench):
    assert record.rewards == bench.wires.pulse_counts["feeder"]
    for (boot,) in record.rows("SELECT boot FROM boots"):
        numbers = [
            row[0] for row in record.rows("SELECT sequence FROM events WHERE boot = ?", boot)
        ]
        assert numbers == list(range(len(numbers)))
    assert not bench.wires.outputs_on


def test_the_record_has_what_the_wires_had(bench, run_protocol):
    record = run_protocol("discrimination", QUICK | {"trials": 30})
    assert_agrees_with_the_wires(record, bench)
    results = record.results()
    assert {result.outcome for result in results} >= {"correct", "incorrect"}
    for result in results:
        assert result.rewards == (result.symbol == 3) == (result.outcome == "correct")
        if result.response:
            shown_us, pressed_us = (
                min(at for at in times if at > result.started_us - 500)
                for times in (
                    bench.wires.times_us("display", result.response, result.symbol),
                    bench.wires.times_us("input", result.response),
                )
            )
            assert result.latency_ms == pytest.approx((pressed_us - shown_us) / 1000, abs=0.002)
    assert [a.ended_us for a in results[:-1]] == [b.started_us for b in results[1:]]


@pytest.mark.medium
def test_a_seed_fixes_the_events_and_the_decisions(make_bench, rig, tmp_path, model):
    def run(seed):
        bench, stream = make_bench(rig, seed=seed), Participant(seed)
        settings = {"trials": 4, "gap_s": 2}
        with rehearse(
            bench, tmp_path, "cued", settings, seed=seed, stream=stream, model=model
        ) as r:
            return events(r), [tuple(row) for row in r.rows("SELECT * FROM decisions")]

    assert run(5) == run(5) != run(6)


def test_live_decisions_are_those_made_later_from_the_record(bench, run_protocol, model):
    settings = {"trials": 12, "gap_s": 10}
    record = run_protocol("cued", settings, stream=Participant(2, strength=2), model=model)
    offline, _ = predict(model, from_record(record))
    results = record.results()
    assert [result.decision for result in results] == [decision.label for decision in offline]
    right = sum(result.decision == result.cue for result in results)
    assert bench.wires.pulse_counts["feeder"] == right >= 10
    for place, name in enumerate(model.classes, 1):
        lengths = [length for _, length in bench.wires.pulses(f"marker{place}")]
        assert lengths == [6e6] * sum(result.cue == name for result in results)


@pytest.mark.parametrize("recipe", ["three-state", "intersession", "personalised", "online"])
@pytest.mark.medium
def test_each_of_the_papers_recipes_runs_live(bench, run_protocol, recipe):
    recording = Participant(1, strength=2).record(["task", "rest"] * 8, window_s=6, gap_s=10)
    model, _ = train([recording], ["task", "rest"], 6, recipe)
    record = run_protocol("cued", {"trials": 8, "gap_s": 8}, stream=Participant(2), model=model)
    offline, _ = predict(model, from_record(record))
    assert [result.decision for result in record.results()] == [d.label for d in offline]
    assert record.rewards == bench.wires.pulse_counts["feeder"] > 0


@pytest.mark.medium
def test_sync_pulses_align_the_record_with_another_recorder(bench, run_protocol):
    record = run_protocol("discrimination", {"trials": 40})
    theirs_s = np.array(bench.wires.times_us("output", "sync")) / 1e6 * 1.0001 + 321
    alignment = align(sync_pulses_s(record), np.delete(theirs_s, [0, 3, 4, 9]))
    fed_s = np.array(bench.wires.times_us("output", "feeder")) / 1e6 * 1.0001 + 321
    rows = record.rows("SELECT host_us FROM events WHERE kind = 'output_on' AND name = 'feeder'")
    assert alignment.to_theirs([row[0] / 1e6 for row in rows]) == pytest.approx(fed_s, abs=0.001)


def test_a_session_through_a_faulty_line(bench, tmp_path):
    line = FaultyLine(bench, seed=4)
    with new_session(Board(line, bench.rig), tmp_path, Setup(), None, [Subject(bench)]) as session:
        line.share = 0.1
        assert session.run(discrimination(trials=40)) == "finished"
        assert line.counts.total() > 100
        assert_agrees_with_the_wires(session.record, bench)


def test_unplugged_and_plugged_in_again(bench, tmp_path):
    line = FaultyLine(bench)
    observers = [Subject(bench), AtTrial(3, lambda: line.unplug(8_000_000))]
    with new_session(Board(line, bench.rig), tmp_path, Setup(), None, observers) as session:
        assert session.run(discrimination(interval_s=2)) == "finished"
        results = session.record.results()
        assert [result.number for result in results if result.flags.cut_short] == [2]
        assert len(results) == 12, "it had its outcome before the board halted"
        assert [result.number for result in results if result.finished] == list(range(12))
        assert_agrees_with_the_wires(session.record, bench)


def test_a_reset_leaves_a_gap_and_a_marked_trial(bench, run_protocol):
    observers = [Subject(bench), AtTrial(4, lambda: bench.inject("reset"))]
    record = run_protocol("discrimination", QUICK, observers=observers)
    assert [row["cause"] for row in record.rows("SELECT * FROM gaps")] == ["reset"]
    assert [result.number for result in record.results() if not result.finished] == [3]
    assert record.value("SELECT count(*) FROM boots") == 2
    assert_agrees_with_the_wires(record, bench)


@pytest.mark.parametrize(
    ("fault", "said"),
    [("interrupt", "injected fault"), ("main", "injected fault"), ("hung main loop", "watchdog")],
)
def test_a_firmware_fault_ends_the_session_which_can_then_go_on(bench, tmp_path, fault, said):
    observers = [Subject(bench), AtTrial(4, lambda: bench.inject(fault))]
    with pytest.raises(SessionError, match=f"(?s){said}.*--resume"):
        rehearse(bench, tmp_path, "discrimination", QUICK, observers=observers)
    assert not bench.wires.outputs_on
    (path,) = tmp_path.iterdir()
    unfinished = find_unfinished(path, "discrimination")
    with resume_session(bench, unfinished, None, [Subject(bench, 1)]) as session:
        assert session.run(unfinished.block, unfinished.number) == "finished"
        results = session.record.results()
    assert sum(not result.finished for result in results) == 1
    assert [result.number for result in results if result.finished] == list(range(12))


def test_a_full_disk_stops_the_session_and_the_board_keeps_the_rest(bench, tmp_path):
    board = Board(bench, bench.rig)
    with new_session(board, tmp_path, Setup(), None, [Subject(bench)]) as session:
        pages = session.record.value("PRAGMA page_count")
        session.record.rows(f"PRAGMA max_page_count = {pages + 3}")  # SQLite's own disk-full
        with pytest.raises(SessionError, match=r"disk is full.*--resume"):
            session.run(discrimination(trials=40))
    assert not bench.wires.outputs_on
    unfinished = find_unfinished(session.record.path, "discrimination")
    with resume_session(bench, unfinished, None, [Subject(bench, 1)]) as session:
        assert session.run(unfinished.block, unfinished.number) == "finished"
        assert session.record.events_lost == 0
        assert_agrees_with_the_wires(session.record, bench)


def test_the_ceiling_holds_across_a_reset(bench, tmp_path):
    observers = [Subject(bench, accuracy=1), AtTrial(3, lambda: bench.inject("reset"))]
    board = Board(bench, bench.rig)
    with new_session(board, tmp_path, Setup(max_rewards=5), None, observers) as session:
        assert session.run(discrimination()) == "reward ceiling"
    assert bench.wires.pulse_counts["feeder"] in (4, 5)


def test_an_error_in_a_screen_leaves_the_outputs_safe_and_the_record_whole(bench, tmp_path):
    with pytest.raises(ZeroDivisionError):
        rehearse(
            bench, tmp_path, "cued", stream=Participant(), observers=[AtTrial(2, lambda: 1 / 0)]
        )
    (path,) = tmp_path.iterdir()
    with Record(path) as record:
        assert_agrees_with_the_wires(record, bench)
        assert [result.finished for result in record.results()] == [True, False]


def test_a_record_can_be_read_while_it_is_written(bench, run_protocol, tmp_path):
    seen = []

    def look():
        with Record(next(tmp_path.glob("*.dadta"))) as record:
            seen.append(len(record.results()))
            with pytest.raises(sqlite3.OperationalError, match="readonly"):
                record._connection.execute("DELETE FROM events")

    run_protocol("discrimination", QUICK, observers=[Subject(bench), AtTrial(6, look)])
    assert seen in ([4], [5])
