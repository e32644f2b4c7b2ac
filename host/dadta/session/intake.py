"""Takes in all that the board and the stream deliver, and puts it on disk before anything else."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from dadta.board.controller import Board
from dadta.board.events import Event
from dadta.board.link import Gap
from dadta.board.messages import Identity
from dadta.decode.decoder import NO_DECISION, Decision, Decoder
from dadta.nirs.live.follower import Follower, LiveStream
from dadta.nirs.recording import Onset
from dadta.nirs.stream import Stream, StreamGap
from dadta.record.result import Result
from dadta.session.block import Block
from dadta.session.journal import Journal
from dadta.session.observer import Observer
from dadta.session.quality_watch import QualityWatch
from dadta.session.tracker import OpenTrial, Tracker

_COMMIT_US = 250_000
_SOON_S = 0.15
_HEALTH_US = 10_000_000
_GAP_WORTH_A_NOTE_S = 0.5
_WORTH_A_NOTE = {
    "on_time_exceeded": "{} reached its longest on-time, and the board switched it off.",
    "reward_withheld": "A reward on {} was withheld: the session's ceiling is reached.",
    "decision_late": "A decision came too late, and the board did not obey it.",
}


class Scribe:
    def __init__(
        self,
        board: Board,
        journal: Journal,
        stream: Stream | None,
        observers: Sequence[Observer],
        eeg: Follower | None = None,
    ) -> None:
        self.tracker = Tracker(board.rig)
        self.block: int | None = None  # None while the events are another session's
        self.decoder: Decoder | None = None
        self.history: list[Result] = []  # the block's finished trials
        self.halt: str | None = None  # why the board stopped running, or refused a command
        self.rewards = journal.record.rewards
        # False once something that the board delivered could not be written. From then on the
        # board is told to forget nothing, so a resumed session gets it again.
        self.whole = True
        self._board = board
        self._journal = journal
        self._stream = stream
        self._eeg = eeg
        self._quality = QualityWatch(stream) if isinstance(stream, LiveStream) else None
        self._observers = observers
        for observer in observers:
            observer.session_began(board)
        self._calls: list[Callable[[], None]] = []
        self._commit_us = self._health_us = 0
        self._unseen = 0  # events that the board had logged and not delivered, when last heard

    def turn(self, until_us: int) -> None:
        """Wait until something comes, or at most until a time, and take it in."""
        due_us = self._stream.due_us if self._stream and self.whole else None
        self._board.wait(until_us if due_us is None else min(until_us, due_us))
        if not self.whole:
            self._board.poll()
            return
        self.whole = False
        for item in self._board.poll():
            if isinstance(item, Event):
                self._take_event(item)
            else:
                self._take_break(item)
        self._unseen = self._board.link.events_awaited
        self._take_samples()
        self._take_eeg()
        self.whole = True
        if self._board.now_us() >= self._commit_us + _COMMIT_US * self._deciding_soon():
            self.commit()
        calls, self._calls = self._calls, []
        for call in (*calls, *(observer.turned for observer in self._observers)):
            call()

    def _deciding_soon(self) -> bool:
        """Then slow chores wait, so that they do not delay the decision."""
        trial, stream = self.tracker.running, self._stream
        if not (trial and stream and self.decoder) or trial.window_sample is None or trial.decision:
            return False
        return trial.window_sample + self.decoder.length - stream.count < _SOON_S * stream.rate_hz

    def commit(self, health: bool = False) -> None:
        now_us = self._board.now_us()
        self.whole = False
        if health or now_us >= self._health_us:
            self._journal.health(self._board)
            self._health_us = now_us + _HEALTH_US
        self._journal.commit()
        self.whole = True
        self._board.acknowledge()
        self._commit_us = now_us + _COMMIT_US

    @property
    def next_number(self) -> int:
        """Of the first trial that is not yet planned."""
        return len(self.history) + len(self.tracker.open)

    @property
    def known(self) -> list[Result]:
        """The finished trials, and the running one once it is scored."""
        running = self.tracker.running
        scored = [running.result(self._board.now_us())] if running and running.scored else []
        return self.history + scored

    def begin(self, block: Block) -> None:
        self._calls += [partial(observer.block_began, block) for observer in self._observers]

    def action(self, kind: str, detail: object = None) -> None:
        assert self.block is not None
        self._journal.action(self._board.now_us(), self.block, self.next_number, kind, detail)

    def tell(self, text: str) -> None:
        self._calls += [partial(observer.note, text) for observer in self._observers]

    def note(self, text: str) -> None:
        self._journal.record.add("notes", host_us=self._board.now_us(), text=text)
        self.tell(text)

    def gap(self, cause: str, events_lost: int, at_us: int) -> None:
        self._journal.record.add("gaps", host_us=at_us, cause=cause, events_lost=events_lost)
        self._close(self.tracker.abandon(at_us))

    def _take_break(self, item: Identity | Gap) -> None:
        now_us = self._board.now_us()
        if isinstance(item, Gap):
            self.note(f"Another session took {item.events} of this one's events from the board.")
            self.gap("taken by another session", item.events, now_us)
            self.block = None
        else:
            self.halt = "watchdog" if item.reset_cause == "watchdog" else "reset"
            self._journal.boot(item, now_us)
            self.gap(self.halt, self._unseen, now_us)

    def _take_event(self, event: Event) -> None:
        if self.block is None:
            self._journal.event(event, None, None)
            return
        before = self.tracker.running
        result = self.tracker.take(event)
        trial = self.tracker.running or before
        self._journal.event(event, self.block, trial.id if trial else None)
        self._calls += [partial(observer.event, event) for observer in self._observers]
        self.rewards += self.tracker.is_reward(event)
        if event.kind == "state" and trial and trial.state:
            if self._stream and trial.state.name == trial.trial.window_state:
                trial.window_sample = self._stream.sample_at(event.host_us)
            for observer in self._observers:
                call = partial(observer.state_entered, trial.trial, trial.state, event.host_us)
                self._calls.append(call)
        elif event.kind == "halted":
            self.halt = self.halt or event.name
        elif event.kind == "refused" and event.name != "wrong_mode":  # that follows a halt
            self.halt = f"refused: {event.name}"
        elif event.kind in _WORTH_A_NOTE:
            self.note(_WORTH_A_NOTE[event.kind].format(event.name))
        if trial and not trial.announced and (result.finished if result else trial.scored):
            self._announce(trial, event.host_us)
        self._close(result)

    def _completed(self, result: Result) -> Result:
        windowed = result.cue or result.window_sample is not None
        if self.decoder and result.finished and windowed and result.decision is None:
            return replace(result, decision=NO_DECISION)
        return result

    def _announce(self, trial: OpenTrial, at_us: int) -> None:
        trial.announced, result = True, self._completed(trial.result(at_us))
        self._calls += [partial(observer.trial_scored, result) for observer in self._observers]

    def _close(self, result: Result | None) -> None:
        if result is None:
            return
        result = self._completed(result)
        self._journal.result(result)
        if result.finished:
            self.history.append(result)
        self._calls += [partial(observer.trial_closed, result) for observer in self._observers]

    def decided(self, trial: OpenTrial, decision: Decision) -> None:
        now_us = self._board.now_us()
        self._journal.decision(trial, decision, now_us)
        self._calls += [partial(observer.decided, decision, now_us) for observer in self._observers]

    def _take_samples(self) -> None:
        stream, record = self._stream, self._journal.record
        if stream is None:
            return
        if len(block := stream.read(self._board.now_us())):
            first = stream.count - len(block)
            self._journal.samples("nirs", block, first, stream.time_us(first))
            if self.decoder:
                self.decoder.feed(block)
            self._calls += [partial(observer.samples, block) for observer in self._observers]
            if self._quality and (qualities := self._quality.feed(block, self._deciding_soon())):
                self._journal.quality(stream.count, qualities)
                for remark in self._quality.remarks(qualities):
                    self.note(remark)
        news, stream.news = stream.news, []
        for item in news:
            if isinstance(item, str):
                self.note(item)
            elif isinstance(item, Onset):
                record.add("stream_events", **item._asdict())
            else:
                record.add("stream_gaps", **item._asdict())
                if (length_s := item.samples / stream.rate_hz) >= _GAP_WORTH_A_NOTE_S:
                    self.note(f"{length_s:.1f} s of the stream are missing.")

    def _take_eeg(self) -> None:
        if (eeg := self._eeg) is None:
            return
        if len(block := eeg.read(self._board.now_us())):
            first = eeg.count - len(block)
            self._journal.samples("eeg", block, first, eeg.time_us(first))
        news, eeg.news = eeg.news, []
        for item in news:
            if isinstance(item, str):
                self.note(f"EEG: {item}")
            elif isinstance(item, StreamGap):
                self.note(f"EEG: {item.samples / eeg.rate_hz:.2f} s are missing.")
