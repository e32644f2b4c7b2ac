"""What a session makes of an input with a least width, one that chatters, and lost scans."""

import numpy as np
import pytest

from dadta.analysis.around import Timeline
from dadta.analysis.summary import summarise_blocks
from dadta.protocols import END, Protocol, State, Table, Trial, after, on_press
from dadta.record.input_faults import input_warnings
from dadta.record.rows import NoteRow
from dadta.session.observer import Observer

ASK = State("ask", [on_press("switch", to="yes"), after(900, to="no")])
YES = State("yes", [after(100, to=END)], outcome="correct")
NO = State("no", [after(100, to=END)], outcome="absent")


class Ask(Protocol):
    def plan(self, progress):
        if progress.number < 5:
            return Trial(Table([ASK, YES, NO]), answers={"switch": "Yes", "ask": "No"})


@pytest.fixture
def run(run_protocol):
    """Run five trials of a second each, and do something as the second begins."""

    def run(act):
        class Actor(Observer):
            trials = 0

            def event(self, event):
                self.trials += event.kind == "trial_started"
                if event.kind == "trial_started" and self.trials == 2:
                    act(event.board_us)

        return run_protocol(Ask, observers=[Actor()])

    return run


def test_a_latency_counts_to_the_first_edge_of_a_bouncing_press(bench, run):
    def press(began_us):
        for edge in range(41):
            bench.set_input("switch", edge % 2 == 0, began_us + 250_000 + 37 * edge)

    result = run(press).results()[1]
    assert result.latency_ms == result.choices[0].latency_ms == 250


@pytest.mark.medium
def test_no_trial_is_scored_or_answered_while_its_input_is_aside(bench, run):
    record = run(lambda began_us: bench.chatter("switch", began_us + 300_000, 400))
    results = record.results()
    assert [result.flags.bad_input for result in results] == [None, *["switch"] * 3, None]
    assert [result.answer for result in results] == ["No", None, None, None, "No"]
    assert [result.counts for result in results] == [True, False, False, False, True]
    notes = [note.text for note in record.read(NoteRow)]
    assert any("Warning: Input switch chatters" in note for note in notes)
    assert any("Input switch is calm" in note for note in notes)
    assert summarise_blocks(record)[0].tally.startswith("5 trials, 2 absent, 3 not scored")
    first, second = input_warnings(record)
    assert "Input switch chattered, and was set aside once" in first
    assert "3 trials are marked bad_input" in second


def test_chatter_on_an_input_that_the_task_does_not_use_spoils_no_trial(bench, run):
    record = run(lambda began_us: bench.chatter("lever", began_us + 300_000, 100))
    assert all(result.counts for result in record.results())
    assert len(input_warnings(record)) == 1


def test_lost_scans_spoil_the_trial_that_they_fall_in(bench, run):
    def lose(began_us):
        bench.inject("overrun")
        bench.press("switch", began_us + 300_000)

    record = run(lose)
    assert [result.answer for result in record.results()] == ["No", None, "No", "No", "No"]
    assert "scanner overran once" in input_warnings(record)[0]


def test_a_trial_that_the_noise_itself_ended_is_flagged_afterwards(bench, run_protocol):
    seen = State("seen", [after(1, to=END)], outcome="correct")
    first = Table([State("wait", [on_press("sync_in", to="seen")]), seen])

    class Quick(Protocol):
        def plan(self, progress):
            rest = Trial(Table([State("rest", [after(200, to=END)])]))
            return [Trial(first, answers={"sync_in": "Yes"}), rest, None][progress.number]

    bench.chatter("sync_in", bench.now_us() + 500_000, 50)
    record = run_protocol(Quick, observers=[])
    result, (aside,) = record.results()[0], record.events("input_set_aside")
    assert result.ended_us < aside.host_us
    assert (result.flags.bad_input, result.answer, result.counts) == ("sync_in", None, False)


def test_noise_that_is_slow_enough_to_pass_for_presses_is_warned_of_once(bench, run):
    record = run(lambda began_us: bench.chatter("lever", began_us, 1500, (150, 400)))
    assert not record.events("input_set_aside")
    (warning,) = input_warnings(record)
    assert warning.startswith("Input lever may have a fault: it was pressed over 50 times")


def test_the_time_for_which_a_line_was_aside_is_not_taken_for_quiet(bench, run):
    def lick_and_chatter(began_us):
        for lick in range(40):
            bench.press("lever", began_us + 20_000 + 100_000 * lick, hold_ms=20)
        bench.chatter("lever", began_us + 1_050_000, 20)

    record = run(lick_and_chatter)
    timeline = Timeline(record)
    trials_s = timeline.times_s("trial")[1:]
    rates_hz, _ = timeline.rates_hz("press:lever", trials_s, np.array([0.2, 0.5, 0.8]))
    assert rates_hz == pytest.approx([10, 10])
    assert len(record.events("press")) < 32
