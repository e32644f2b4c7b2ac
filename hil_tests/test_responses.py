"""Which act is a trial's response, with presses at known times."""

import json

import pytest
from pynwb import NWBHDF5IO

import dadta
from dadta.board.rig import Rig
from dadta.protocols import (
    END,
    Protocol,
    State,
    Table,
    Trial,
    after,
    if_released,
    on_press,
    on_release,
)
from dadta.session.observer import Observer

PAY = State("pay", [after(50, to=END)], outcome="correct")
MISS = State("miss", [after(50, to=END)], outcome="absent")
START = State("start", [on_press("a", to="choose")])


def choose(to):
    return State("choose", [on_press("b", "c", to=to), after(400, to="miss")], {"b": 3})


def delay(*ways):
    return State("delay", [*ways, after(100, to="pay")])


@pytest.fixture
def rig():
    return Rig(inputs={name: {"line": n, "display": n} for n, name in enumerate("abc")})


@pytest.fixture
def one_trial(bench, run_protocol):
    def run(states, timed_from, presses):
        class Once(Protocol):
            def plan(self, progress):
                return None if progress.number else Trial(Table(states), timed_from=timed_from)

        class Presser(Observer):
            def event(self, event):
                for name, at_ms, hold_ms in presses if event.kind == "trial_started" else ():
                    bench.press(name, event.host_us + 1000 * at_ms, hold_ms)

        return run_protocol(Once, observers=[Presser()])

    return run


A, B = ("a", 100, 20), ("b", 250, 30)
SLIP, EXIT = on_press("a", to="miss"), State("exit", [if_released("b", to="pay")])
AGAIN, LET_GO = on_press("a", to="delay"), on_release("b", to="miss")
NOT_LET_GO = State("start", [on_press("a", to="lift")])
LIFT = State("lift", [on_release("a", to="pay"), after(300, to="miss")])
CASES = {
    "a delay": ([choose("delay"), delay()], "choose", [B], "b", 250),
    "a delay, untimed": ([START, choose("delay"), delay()], None, [A, B], "b", 150),
    "a hold": ([choose("delay"), delay(LET_GO)], None, [("b", 250, 300)], "b", 250),
    "a delay that a press could end": ([choose("delay"), delay(SLIP)], "choose", [B], "b", 250),
    "a delay that restarts": ([choose("delay"), delay(AGAIN)], None, [B, ("a", 300, 9)], "b", 250),
    "an exit": ([choose("exit"), EXIT], "choose", [B], "b", 250),
    "a release": (
        [choose("go"), State("go", [on_release("b", to="pay")])],
        "choose",
        [B],
        "b",
        280,
    ),
    "no choice after a start": ([START, choose("pay")], None, [A], None, None),
    "no choice after a start, timed": ([START, choose("pay")], "choose", [A], None, None),
    "a delay that a press could end, untimed": (
        [choose("delay"), delay(SLIP)],
        None,
        [B],
        "b",
        250,
    ),
    "no release": ([NOT_LET_GO, LIFT], None, [("a", 100, 2000)], None, None),
    "no second choice": ([START, choose("pay")], "start", [A], None, None),
}


@pytest.mark.parametrize("case", CASES)
def test_the_response_and_its_latency(one_trial, case):
    states, timed_from, presses, response, latency_ms = CASES[case]
    (result,) = one_trial([*states, PAY, MISS], timed_from, presses).results()
    assert (result.outcome, result.response) == ("correct" if response else "absent", response)
    assert result.latency_ms == (latency_ms and pytest.approx(latency_ms, abs=0.2))
    if case != "a release":
        assert result.symbol == (response and 3)


@pytest.mark.parametrize(
    ("pressing", "waiting", "timed_from"),
    [("correct", "incorrect", "start"), ("incorrect", "correct", None)],
)
def test_the_press_that_starts_a_trial_is_not_taken_for_a_withheld_one(
    one_trial, pressing, waiting, timed_from
):
    cue = State("choose", [on_press("b", to=pressing), after(100, to=waiting)])
    ends = [State(name, [after(9, to=END)], outcome=name) for name in (pressing, waiting)]
    (result,) = one_trial([START, cue, *ends], timed_from, [A]).results()
    assert (result.outcome, result.response, result.latency_ms) == (waiting, None, None)


@pytest.mark.filterwarnings("ignore")
def test_every_choice_reaches_the_row_and_each_export(one_trial, tmp_path):
    again = State("again", [on_press("a", to="choose"), on_press("b", to=END)], outcome="done")
    presses = [A, B, ("a", 300, 9), ("c", 420, 9), ("b", 500, 9)]
    record = one_trial([START, choose("again"), again, MISS], None, presses)
    (result,) = record.results()
    wanted = [
        ("start", "a", 100),
        ("choose", "b", 150),
        ("again", "a", 50),
        ("choose", "c", 120),
        ("again", "b", 80),
    ]
    assert [(state, name, round(ms)) for state, name, ms in result.choices] == wanted
    assert (result.response_in("choose"), result.response_in("miss")) == ("b", None)
    (row,) = dadta.load_record(record.path).trials().itertuples()
    assert [tuple(each.values()) for each in json.loads(row.choices)] == list(result.choices)
    assert (row.response_in_start, round(row.latency_in_choose_ms)) == ("a", 150)
    for form in ("csv", "bids", "nwb"):
        files = dadta.export(record.path, form, tmp_path / form)
        assert any(b"latency_in_again_ms" in file.read_bytes() for file in files)
    with NWBHDF5IO(files[0]) as reader:
        (row,) = reader.read().trials.to_dataframe().itertuples()
    listed = zip(row.choices_state, row.choices_response, row.choices_latency_ms, strict=True)
    assert list(listed) == list(result.choices)
