"""A stream from an instrument, which may be late, off its rate, or away for a while."""

import math
import time
from collections import Counter
from typing import TypeVar

import numpy as np

from dadta.errors import DadtaError
from dadta.nirs import time_notes
from dadta.nirs.live.arrival import Arrival, Loss, Mark
from dadta.nirs.live.first_rate import measure_rate
from dadta.nirs.live.mark_placer import MarkPlacer
from dadta.nirs.live.rate_watch import RateWatch
from dadta.nirs.live.source import Source
from dadta.nirs.live.timeline import Placed, Timeline
from dadta.nirs.recording import Onset, Samples
from dadta.nirs.stream import Stream, StreamGap
from dadta.nirs.time_notes import NO_END, TIMING, LostSpan, Span

END_OF_RECORDING = "end of recording"  # the last event that `dadta play` sends

_QUIET_S = 3
_HARMLESS_STEP_S = 0.05
_ALWAYS_TOLD = 16  # notes of one kind; after that, one each time that their count doubles

_Stamped = TypeVar("_Stamped", Arrival, Mark)


class Follower:
    """Each sample has its place on an even grid. A missing one is NaN."""

    def __init__(self, source: Source, speed: float = 1) -> None:
        """`speed` is that of a sender that plays faster than life."""
        self.name, self.rate_hz = source.name, source.rate_hz
        self.stated_rate_hz = source.rate_hz  # `rate_hz` becomes the true one at the first `peek`
        self.count = 0  # samples delivered
        self.news: list[str | StreamGap | Onset] = []  # for its reader to take; text is a note
        self.has_events = source.has_events
        self.onsets: list[Onset] = []
        self.untimed: list[Span] = []  # where it was off its rate, or hid a loss
        self._source = source
        self._speed = speed
        self._lost_s = 0.0  # by the source's clock, as while the computer slept
        self._lay_grid(by_arrival=False)
        self._first = 0  # the session's number for the timeline's first place
        self._ready: list[Samples] = []
        self._told: Counter[str] = Counter()
        self._heard_s = self._now_s()
        self._origin_us, self._read_us = 0.0, 0
        self._quiet = self._ended = self._has_begun = False

    def _lay_grid(self, by_arrival: bool) -> None:
        self._timeline = Timeline(self.rate_hz, self._speed, by_arrival=by_arrival)
        self._marks = MarkPlacer(self._timeline, self._speed)
        self._rate_watch = RateWatch(self.rate_hz, self._speed)

    def _now_s(self) -> float:
        return self._unbroken_s(self._source.clock())

    def _unbroken_s(self, stamp_s: float) -> float:
        return stamp_s * self._speed + self._lost_s

    def follow_clock_step(self, now_us: int) -> None:
        """Count the time that the source's clock has missed, so that it shows as a gap.

        What has come since the last `read` may be from either side of the step, and is left out.
        """
        step_s = (now_us - self._origin_us) / 1e6 - self._now_s()
        self._lost_s += step_s
        self._heard_s += max(0, step_s)
        for item in self._source.take() if abs(step_s) > _HARMLESS_STEP_S else ():
            if isinstance(item, str):
                self.news.append(item)
            elif isinstance(item, Mark) and item.name == END_OF_RECORDING:
                self._ended = True
            elif isinstance(item, Mark):
                self.news.append(f"The marker {item.name} is left out, as its time is not known.")

    def _on_our_clock(self, item: _Stamped, now_s: float) -> _Stamped:
        arrived_s = now_s if math.isnan(item.arrived_s) else self._unbroken_s(item.arrived_s)
        return item._replace(stamp_s=self._unbroken_s(item.stamp_s), arrived_s=arrived_s)

    def _receive(self) -> tuple[list[Arrival], list[Mark]]:
        items, now_s = self._source.take(), self._now_s()
        self.news += [item for item in items if isinstance(item, str)]
        return (
            [self._on_our_clock(item, now_s) for item in items if isinstance(item, Arrival)],
            [self._on_our_clock(item, now_s) for item in items if isinstance(item, Mark)],
        )

    def _place(self, arrivals: list[Arrival], marks: list[Mark]) -> None:
        self._has_begun = self._has_begun or bool(arrivals)
        expected, now_s = self._timeline.count, self._now_s()
        placed = self._timeline.place(arrivals, now_s)
        self._tell("stamps", self._timeline.steps.notes)
        for each in placed:
            if each.place > expected:
                self._take_gap(expected, each.place - expected, len(each.arrival.values))
            if each.arrival.loss:
                self._take_loss(each.arrival.loss, expected, each.place)
            self._ready.append(each.arrival.values[None])
            self._watch_rate(each)
            expected = each.place + 1
        self._marks.waiting.extend(marks)
        for name, place in self._marks.take(placed, now_s):
            if name == END_OF_RECORDING:
                self._ended = True
            else:
                self.onsets.append(Onset(name, self._first + place))
                self.news.append(self.onsets[-1])
        self._tell("markers", self._marks.notes)
        self._watch_silence(now_s, bool(arrivals))

    def _tell(self, subject: str, notes: list[str]) -> None:
        """Empty a list of notes into the news, but never flood it."""
        while notes:
            self._told[subject] += 1
            note, count = notes.pop(0), self._told[subject]
            if count < _ALWAYS_TOLD:
                self.news.append(TIMING + note)
            elif count.bit_count() == 1:
                self.news.append(
                    f"{TIMING}{note} That makes {count} such faults; not all are told."
                )

    def _take_gap(self, place: int, samples: int, columns: int) -> None:
        self._ready.append(np.full((samples, columns), np.nan))
        self.news.append(StreamGap(self._first + place, samples))
        if self._timeline.steps.uneven:
            self._rate_watch.forget()

    def _take_loss(self, loss: Loss, gap_place: int, place: int) -> None:
        first = self._first + max(0, gap_place - loss.before)
        span = LostSpan(first, self._first + place + loss.after)
        self.untimed.insert(0, span)  # the last may be one that is still open
        self.news.append(time_notes.loss_note(span, loss.length_s))

    def _watch_rate(self, placed: Placed) -> None:
        was_off, sample = self._rate_watch.is_off, self._first + placed.place
        change = self._rate_watch.take(placed, self._timeline.steps.uneven)
        if rate_hz := self._rate_watch.off_rate_hz:
            self._timeline.forget_rate(1 / rate_hz)
        if change is None:
            return
        if self._plays_at_another_speed:
            if not self._told["speed"]:
                speed = f"{self._source.played_speed:g}"
                self._tell("speed", [f"The stream is played with --speed {speed}. Give the same."])
        elif change.is_off:
            self._timeline.forget_rate(self._timeline.period_s)
            self.untimed.append((sample, NO_END))
            self.news.append(time_notes.off_rate_note(sample, change.rate_hz, self.rate_hz))
        elif was_off:
            self._timeline.forget_rate(1 / self.rate_hz)
            self.untimed[-1] = self.untimed[-1][0], sample
            self.news.append(time_notes.back_on_rate_note(sample))
        else:
            self.news.append(time_notes.drift_note(change.rate_hz, self.rate_hz))

    @property
    def _plays_at_another_speed(self) -> bool:
        """A recording that is played too fast still has its own rate."""
        return self._source.played_speed not in (None, self._speed)

    def _watch_silence(self, now_s: float, heard: bool) -> None:
        self._heard_s = now_s if heard else self._heard_s
        is_awaited = not self._marks.waiting and not self._ended
        if self._quiet != (quiet := now_s - self._heard_s > _QUIET_S and is_awaited):
            self._quiet = quiet
            self.news.append(
                "The stream has stopped. The session goes on." if quiet else "The stream is back."
            )

    def peek(self, seconds: float, patience_s: float = 10) -> Samples:
        """Wait until that much has come, and return all that has. It is still delivered.

        If these are the stream's first samples, its true rate is measured from them.
        """
        deadline_s = time.monotonic() + seconds / self._speed + patience_s
        if not self._has_begun:
            self._begin(seconds, deadline_s)
        while sum(map(len, self._ready)) < seconds * self.rate_hz and time.monotonic() < deadline_s:
            time.sleep(0.01)
            self._place(*self._receive())
        if not self._ready:
            said = "".join(f" {note}" for note in self.news if isinstance(note, str))
            raise DadtaError(
                f"{self.name} sends no samples. Start the instrument's recording.{said}"
            )
        return np.concatenate(self._ready)

    def _begin(self, seconds: float, deadline_s: float) -> None:
        """Listen for some seconds, and only then lay the grid, at the rate that they show."""
        arrivals, marks = self._receive()
        while time.monotonic() < deadline_s and not (
            arrivals and self._now_s() - arrivals[0].arrived_s >= seconds - 1 / self.rate_hz
        ):
            time.sleep(0.01)
            more_arrivals, more_marks = self._receive()
            arrivals += more_arrivals
            marks += more_marks
        if not self._plays_at_another_speed:
            self.rate_hz, by_arrival = measure_rate(arrivals, self.stated_rate_hz, self._speed)
            self._lay_grid(by_arrival)
            if self.rate_hz != self.stated_rate_hz:
                self.news.append(time_notes.measured_rate_note(self.rate_hz, self.stated_rate_hz))
            if by_arrival:
                self._tell("stamps", ["Its stamps do not fit that, so arrival times are used."])
        self._place(arrivals, marks)

    def keep_rate(self, rate_hz: float) -> None:
        """Go by the rate that an earlier part of the session went by, which is nearly the same."""
        self.news = [n for n in self.news if not time_notes.rate_used_hz([str(n)])]
        self.rate_hz = rate_hz
        self._rate_watch.set_rate(rate_hz)

    def start(self, now_us: int, first_sample: int = 0) -> None:
        self.count = self._first = first_sample
        self.onsets = [Onset(name, sample + first_sample) for name, sample in self.onsets]
        self.untimed[:] = [time_notes.moved(span, first_sample) for span in self.untimed]
        self.news = [
            time_notes.renumbered(n, first_sample)
            if isinstance(n, str)
            else n._replace(sample=n.sample + first_sample)
            for n in self.news
        ]
        self._origin_us, self._read_us = now_us - self._now_s() * 1e6, now_us

    def read(self, now_us: int) -> Samples:
        self._origin_us, self._read_us = now_us - self._now_s() * 1e6, now_us
        self._place(*self._receive())
        block = np.concatenate([np.empty((0, self._source.columns)), *self._ready])
        self._ready = []
        self.count += len(block)
        return block

    @property
    def finished(self) -> bool:
        return self._ended and not self._ready

    @property
    def due_us(self) -> int | None:
        return self._read_us + round(self._source.poll_s * self._speed * 1e6)

    def time_us(self, sample: int) -> int:
        if not self._timeline.begun:
            return self._read_us
        return round(self._origin_us + self._timeline.time_s(sample - self._first) * 1e6)

    def sample_at(self, time_us: int) -> int:
        if not self._timeline.begun:
            return self._first
        return self._first + math.ceil(self._timeline.place_at((time_us - self._origin_us) / 1e6))

    def take_news(self) -> list[str | StreamGap | Onset]:
        """The notes, gaps and events that have come since this was last called."""
        news, self.news = self.news, []
        return news

    def close(self) -> None:
        self._source.close()


class LiveStream(Follower, Stream):
    """A NIRS source, followed."""

    def __init__(self, source: Source, speed: float = 1) -> None:
        Stream.__init__(self, source.name, source.montage, source.rate_hz, source.simulated)
        Follower.__init__(self, source, speed)
