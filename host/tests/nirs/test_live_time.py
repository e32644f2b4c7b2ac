"""Steps, drops, bursts and wrong rates in a made-up stream, judged by its own true times."""

import math
from collections import deque
from dataclasses import dataclass
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dadta.nirs import time_notes
from dadta.nirs.live import follower
from dadta.nirs.live.source import Mark, Source
from dadta.nirs.live.timeline import Arrival, Timeline
from dadta.nirs.montage import Channel, Montage
from dadta.nirs.stream import StreamGap

BEGAN_S, FIT_S, POLL_S = 1000.0, 10, 0.1


@dataclass(frozen=True)
class Faults:
    """Times are seconds from the first sample."""

    rate_hz: float = 10
    stated_hz: float | None = None
    seconds: float = 40
    steps: tuple = ()  # of the stamps: (when, by how much)
    drops: tuple = ()  # (when, for how long)
    stalls: tuple = ()  # nothing is lost, but it comes late: (when, for how long)
    catch_up: float = math.inf  # how many times faster than life a backlog comes
    hidden: str = ""  # what counts only the samples that are sent: "stamps", "counter" or "both"
    change: tuple | None = None  # of the rate: (when, by what factor)
    burst: int = 1  # samples that are sent together
    stamps: str = "taken"  # or "sent"; or from the stated rate, in each "chunk" or by "count"
    counter: bool = False
    jitter_s: float = 0.002  # of the way from the sender
    marks_step: bool = False  # the markers' stamps step with the samples'
    mark_every: int = 37
    seed: int = 0


class Instrument(Source):
    """The value of each sample is its number, from 1."""

    def __init__(self, faults):
        channels = [Channel(source=1, detector=1, wavelength_nm=nm) for nm in (760, 850)]
        self.montage = Montage(channels=tuple(channels))
        super().__init__("made up", 2, faults.stated_hz or faults.rate_hz, simulated=True)
        self.now_s = BEGAN_S
        taken_s = np.arange(round(faults.seconds * faults.rate_hz * 2)) / faults.rate_hz
        if faults.change:
            at_s, factor = faults.change
            taken_s = np.where(taken_s < at_s, taken_s, at_s + (taken_s - at_s) / factor)
        taken_s = taken_s[taken_s < faults.seconds]
        self.taken_s, numbers = BEGAN_S + taken_s, np.arange(len(taken_s))
        self.lost = np.zeros(len(numbers), bool)
        for at_s, length_s in faults.drops:
            self.lost |= (taken_s >= at_s) & (taken_s < at_s + length_s)
        last = np.minimum(numbers // faults.burst * faults.burst + faults.burst - 1, numbers[-1])
        sent_s = taken_s[last]
        for at_s, length_s in faults.stalls:
            sent_s = np.where(
                (sent_s >= at_s) & (sent_s < at_s + length_s), at_s + length_s, sent_s
            )
        if faults.stalls and faults.catch_up < math.inf:
            least_s = np.cumsum(~self.lost) / faults.rate_hz / faults.catch_up
            sent_s = (np.maximum.accumulate(sent_s - least_s[last]) + least_s[last])[last]
        sent = np.cumsum(~self.lost) - 1
        counters = sent if faults.hidden in ("counter", "both") else numbers
        stamps_s = {
            "taken": taken_s,
            "sent": sent_s + (numbers + 1) * 1e-7,
            "chunk": sent_s - (last - numbers) / self.rate_hz,
            "count": numbers / self.rate_hz,
        }[faults.stamps]
        errors_s = sum((size_s * (taken_s >= at_s) for at_s, size_s in faults.steps), 0 * taken_s)
        if faults.hidden in ("stamps", "both"):
            errors_s -= (numbers - sent) / self.rate_hz
        delays_s = np.random.default_rng(faults.seed).exponential(faults.jitter_s, len(numbers))
        arrived_s = BEGAN_S + np.maximum.accumulate(sent_s + 0.001 + delays_s[last])
        items, self.marked = [], {}
        for n in numbers[~self.lost].tolist():
            stamp_s, counter = (
                BEGAN_S + stamps_s[n] + errors_s[n],
                counters[n] if faults.counter else math.nan,
            )
            items.append(Arrival(stamp_s, np.full(2, n + 1.0), counter, arrived_s[n]))
            if n % faults.mark_every == 5 and taken_s[n] < faults.seconds - 5:
                at_s, self.marked[f"m{n}"] = self.taken_s[n], n
                items.append(Mark(at_s + errors_s[n] * faults.marks_step, f"m{n}", at_s + 0.002))
        self._items = deque(sorted(items, key=lambda item: item.arrived_s))

    def clock(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += max(seconds, POLL_S)

    def take(self):
        come = []
        while self._items and self._items[0].arrived_s <= self.now_s:
            come.append(self._items.popleft())
        return come

    def close(self):
        pass


def check_fit(stream, source):
    """The first seconds of a session, without the wait."""
    with mock.patch.object(follower, "time", mock.Mock(monotonic=source.clock, sleep=source.sleep)):
        stream.peek(FIT_S)


class Followed:
    """What a session would have made of an instrument. A window is opened at every poll."""

    def __init__(self, faults):
        source = self.source = Instrument(faults)
        stream = self.stream = follower.LiveStream(source)
        check_fit(stream, source)
        stream.start(round(source.now_s * 1e6))
        blocks, self.windows = [], []
        while source.now_s < BEGAN_S + faults.seconds:
            source.sleep(POLL_S)
            blocks.append(stream.read(now_us := round(source.now_s * 1e6)))
            self.windows.append((source.now_s, stream.sample_at(now_us)))
        self.numbers = np.concatenate(blocks)[:, 0] - 1  # of the sample at each place
        news = stream.take_news()
        self.notes = [item for item in news if isinstance(item, str)]
        self.gaps = [item for item in news if isinstance(item, StreamGap)]

    def window_errors_s(self, length_s=4):
        """For each window that would be decided: when it opened, and how far out its ends are."""
        length, rows = round(length_s * self.stream.rate_hz), []
        for at_s, start in self.windows:
            end = start + length
            if end >= len(self.numbers) or any(
                a < end and start < b for a, b in self.stream.untimed
            ):
                continue
            if not np.isnan(ends := self.numbers[[start, end]]).any():
                errors_s = self.source.taken_s[ends.astype(int)] - (at_s, at_s + length_s)
                rows.append((at_s - BEGAN_S, np.abs(errors_s).max()))
        return np.array(rows).reshape(-1, 2)

    def marker_errors(self):
        """For each marker that was sent, by how many samples it missed its own."""
        places = dict(self.stream.onsets)
        return [self.numbers[places[name]] - n for name, n in self.source.marked.items()]


STEPS_S = st.sampled_from([-1, 1]).flatmap(
    lambda sign: st.floats(0.2, 20).map(lambda size_s: sign * size_s)
)


def allowed_s(faults):
    """A window starts at a whole sample, and has a whole number of them."""
    return 1.6 / faults.rate_hz + 0.05


def check_nothing_moved(run, faults):
    errors_s = run.window_errors_s()[:, 1]
    assert len(errors_s) > 50
    assert errors_s.max() < allowed_s(faults)
    assert np.abs(run.marker_errors()).max() <= (faults.stamps != "taken")


@pytest.mark.parametrize("counter", [False, True])
@pytest.mark.parametrize("step_s", [-20, -5, -0.2, 0.2, 1, 15, 86_400])
def test_a_step_leaves_the_grid_as_it_was(counter, step_s):
    line = Timeline(10)
    for n in range(200):
        now_s = 100 + n / 10
        stamp_s = now_s + step_s * (n >= 100)
        line.take([Arrival(stamp_s, np.zeros(1), n if counter else math.nan)], now_s)
    assert line.count == 200
    assert (line.period_s, line.place_at(now_s)) == pytest.approx((0.1, 199))


@pytest.mark.parametrize("marks_step", [False, True])
@pytest.mark.parametrize(
    "steps", [[(15, -15)], [(15, 15)], [(15, -0.2)], [(0, -15), (15, 15)], [(15, 9), (15.1, -9)]]
)
def test_a_step_moves_no_window_and_no_marker_and_is_told(steps, marks_step):
    faults = Faults(seconds=28, steps=steps, marks_step=marks_step, mark_every=7)
    run = Followed(faults)
    check_nothing_moved(run, faults)
    assert np.array_equal(run.numbers, np.arange(len(run.numbers)))
    assert f"by {abs(steps[-1][1]):.2f} s" in run.notes[-1]


@pytest.mark.parametrize("step_s", [-15, -2, 15])
def test_a_gap_and_a_step_at_one_moment_are_told_apart(step_s):
    faults = Faults(seconds=30, steps=[(15, step_s)], drops=[(15, 4)])
    run = Followed(faults)
    check_nothing_moved(run, faults)
    assert run.gaps == [(150, 40)]


def test_stamps_that_settle_by_less_than_a_delay_might_be_are_right_from_then_on():
    faults = Faults(seconds=30, steps=[(0, -0.5), (15, 0.5)])
    run = Followed(faults)
    assert "windows until now began 0.50 s late" in run.notes[0]
    at_s, errors_s = run.window_errors_s().T
    assert errors_s[at_s > 15.2].max() < allowed_s(faults)
    assert not run.gaps


@pytest.mark.parametrize("stamps", ["taken", "sent", "chunk", "count"])
@pytest.mark.parametrize("stated_hz", [7.88, 31.25])
def test_the_true_rate_is_measured_however_the_stamps_are_made(stamps, stated_hz):
    faults = Faults(9.13, stated_hz, seconds=25, burst=4, stamps=stamps)
    run = Followed(faults)
    assert run.stream.rate_hz == pytest.approx(9.13, rel=0.002)
    assert f"not the {stated_hz} Hz" in run.notes[0]
    check_nothing_moved(run, faults)
    assert not run.gaps


@pytest.mark.parametrize("factor", [0.86, 1.16])
def test_no_window_is_trusted_soon_after_the_rate_changes(factor):
    run = Followed(Faults(seconds=35, change=(20, factor)))
    ((first, _),) = run.stream.untimed
    assert 200 < first < 230
    assert f"From sample {first}, the stream is off its rate" in run.notes[0]
    assert run.window_errors_s()[:, 1].max() < 0.5


def test_a_small_drift_is_told_and_windows_are_still_decided():
    run = Followed(Faults(seconds=45, change=(12, 1.04)))
    assert ["has lately run at 10." in note for note in run.notes] == [True]
    assert not run.stream.untimed


def test_stamps_that_never_settle_are_given_up():
    faults = Faults(seconds=30, steps=[(12 + n / 10, 3 * (-1) ** n) for n in range(150)])
    run = Followed(faults)
    assert "arrival times are used" in run.notes[-1]
    check_nothing_moved(run, faults)


@st.composite
def healthy(draw):
    rate_hz = draw(st.sampled_from([3.9, 7.8125, 10, 10.1725, 31.25]))
    return {
        "rate_hz": rate_hz,
        "seconds": 32,
        "burst": draw(st.integers(1, int(rate_hz))),
        "stamps": draw(st.sampled_from(["taken", "sent"])),
        "counter": draw(st.booleans()),
        "jitter_s": draw(st.sampled_from([0.001, 0.01])),
        "marks_step": draw(st.booleans()),
        "seed": draw(st.integers(0, 99)),
    }


@st.composite
def faulty(draw):
    usual, when_s = draw(healthy()), st.floats(1, 24)
    return Faults(
        **usual,
        steps=draw(st.lists(st.tuples(when_s, STEPS_S), max_size=2)),
        drops=draw(st.lists(st.tuples(when_s, st.floats(0.05, 4)), max_size=2)),
        stated_hz=usual["rate_hz"] * draw(st.just(1) | st.floats(0.5, 2)),
    )


def check_faulty(faults):
    run = Followed(faults)
    taken = run.numbers[~np.isnan(run.numbers)]
    assert np.array_equal(taken, np.flatnonzero(~run.source.lost)[: len(taken)])
    assert len(taken) >= (~run.source.lost).sum() - 2 * faults.rate_hz
    worst_s = run.window_errors_s()[:, 1].max(initial=0)
    if faults.stamps == "sent" and not faults.counter and faults.drops:
        # Nothing shows a loss within a burst, so that much may pass unseen for each.
        limit_s = allowed_s(faults) + len(faults.drops) * faults.burst / faults.rate_hz
        assert worst_s < limit_s or run.notes or run.gaps
    else:
        assert worst_s < allowed_s(faults) or run.notes
    if len(faults.steps) < 2 and not faults.drops:
        assert worst_s < allowed_s(faults)
        assert not run.gaps
        assert run.notes or not faults.steps


def check_healthy(usual, stalls):
    faults = Faults(**usual, stalls=stalls if usual["stamps"] == "taken" else ())
    run = Followed(faults)
    check_nothing_moved(run, faults)
    assert (run.stream.rate_hz, run.gaps, run.stream.untimed) == (faults.rate_hz, [], [])
    assert not run.notes


def check_hidden(faults):
    """Outside the spans in doubt, each sample is at its own place, and no window is out."""
    run = Followed(faults)
    lost, places = run.source.lost, np.arange(len(run.numbers))
    assert run.stream.rate_hz == pytest.approx(faults.rate_hz, rel=0.002)
    assert len(places) > len(lost) - 2 * faults.rate_hz
    there = ~np.isnan(run.numbers)
    assert np.array_equal(run.numbers[there], np.flatnonzero(~lost)[: there.sum()])
    in_doubt = np.zeros(len(places), bool)
    for first, end in run.stream.untimed:
        in_doubt[first:end] = True
    assert in_doubt[~there].all()
    assert np.abs(run.numbers - places)[~in_doubt].max() <= 1
    assert (~there).sum() == pytest.approx(lost.sum(), abs=1)
    if not faults.stalls:
        assert in_doubt.sum() <= lost.sum() + 2 * faults.burst * len(faults.drops) + 1
    assert run.window_errors_s()[:, 1].max() < allowed_s(faults)
    assert any("s of samples there" in note for note in run.notes)
    assert set(time_notes.lost_spans(run.notes)) == set(run.stream.untimed)
    return run


@st.composite
def hiding(draw):
    """A sender that loses samples, and counts only those that it sends."""
    usual = draw(healthy()) | {"stamps": "taken", "hidden": "both"}
    if usual["counter"]:
        usual |= draw(st.sampled_from([{}, {"hidden": "counter"}]))
    length_s = draw(st.floats(0.2, 4) | st.floats(4, 150)) + 2 / usual["rate_hz"]
    return Faults(**usual | {"seconds": 34 + length_s}, drops=[(draw(st.floats(2, 24)), length_s)])


@pytest.mark.parametrize("counter", [False, True])
@pytest.mark.parametrize("marks_step", [False, True])
@pytest.mark.parametrize("length_s", [0.3, 2, pytest.param(90, marks=pytest.mark.slow)])
def test_a_silence_that_is_never_caught_up_is_a_gap_there(length_s, marks_step, counter):
    faults = Faults(
        seconds=26 + length_s,
        drops=[(14.95, length_s)],
        hidden="both",
        counter=counter,
        marks_step=marks_step,
        mark_every=7,
    )
    run = check_hidden(faults)
    assert run.gaps == [(150, round(length_s * 10))]
    assert dict(run.stream.onsets) == run.source.marked
    assert all("stamp of the marker" not in note for note in run.notes)


@pytest.mark.parametrize(
    "more",
    [
        {"drops": [(15, 2), (17.5, 0.5), (19, 3)]},
        {"stalls": [(14, 5)]},
        {"stalls": [(14, 5)], "catch_up": 1.15},
        {"stamps": "sent", "hidden": "counter", "counter": True, "burst": 4},
        {"stamps": "count", "stated_hz": 7.88, "counter": True},
        {"steps": [(18.5, -7)]},
    ],
    ids=str,
)
def test_a_hidden_loss_is_found_among_other_faults(more):
    check_hidden(Faults(**{"seconds": 55, "drops": [(15, 2)], "hidden": "both"} | more))


@pytest.mark.parametrize("counter", [False, True])
@pytest.mark.parametrize(
    ("stall_s", "catch_up"), [(0.5, 1.05), (3, 1.1), (3, 2), (12, 1.5), (20, math.inf)]
)
def test_a_backlog_is_no_gap_however_slowly_it_comes(stall_s, catch_up, counter):
    faults = Faults(seconds=56, stalls=[(14, stall_s)], catch_up=catch_up, counter=counter)
    run = Followed(faults)
    check_nothing_moved(run, faults)
    assert np.array_equal(run.numbers, np.arange(len(run.numbers)))
    assert not run.stream.untimed
    assert not time_notes.time_notes(run.notes)


def test_a_backlog_that_was_taken_for_a_loss_is_not_trusted_once_it_catches_up():
    line, row, spans = Timeline(10), np.zeros(1), []
    for n in range(300):
        now_s = min(n / 10 + 2, max(22, n / 10)) if n >= 150 else n / 10  # 2 s late for 5 s
        for each in line.place([Arrival(n / 10, row, arrived_s=now_s)], now_s):
            if loss := each.arrival.loss:
                spans += range(each.place - loss.before, each.place + loss.after)
    assert set(range(170, 238)) <= set(spans)


@pytest.mark.parametrize("burst", [1, 4, 10])
def test_a_stream_that_slows_down_has_lost_nothing(burst):
    run = Followed(Faults(seconds=36, change=(12, 0.86), burst=burst, stamps="sent", counter=True))
    assert not run.gaps
    assert "off its rate" in run.notes[0]


@settings(max_examples=10)
@given(hiding())
def test_a_sender_that_stamps_by_counting_hides_no_loss(faults):
    check_hidden(faults)


STALLS = st.lists(st.tuples(st.floats(1, 25), st.floats(0.1, 1.5)), max_size=1)


@settings(max_examples=20)
@given(faulty())
def test_no_window_moves_without_a_note(faults):
    check_faulty(faults)


@settings(max_examples=10)
@given(healthy(), STALLS)
def test_a_healthy_stream_in_bursts_gets_no_note_and_no_gap(usual, stalls):
    check_healthy(usual, stalls)


@pytest.mark.slow
@settings(max_examples=500)
@given(faulty(), hiding(), healthy(), STALLS)
def test_all_on_many_more_streams(faults, hidden, usual, stalls):
    check_hidden(hidden)
    check_faulty(faults)
    check_healthy(usual, stalls)
