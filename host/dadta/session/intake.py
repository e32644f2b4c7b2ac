"""Takes in all that the board and the streams deliver, and puts it on disk before anything else."""

from dadta.board.controller import Board
from dadta.board.events import SAMPLE_KINDS, Event
from dadta.board.link import Gap
from dadta.board.messages import Identity
from dadta.board.timekeeper import ClockStep
from dadta.nirs.live.follower import Follower, LiveStream
from dadta.nirs.recording import Onset
from dadta.nirs.stream import Stream, StreamGap
from dadta.nirs.time_notes import gap_note, short_gap_note
from dadta.printing import WARNING
from dadta.record.result import Result
from dadta.record.rows import GapRow, MeaningRow, StreamEventRow, StreamGapRow
from dadta.session.clock_steps import describe_step
from dadta.session.journal import Journal
from dadta.session.observer import Observers
from dadta.session.open_trial import OpenTrial
from dadta.session.quality_watch import QualityWatch
from dadta.session.state import RunState
from dadta.session.touches import Touches

PATIENCE_US = 60_000_000  # for a board that has gone silent, or a computer that sleeps
_COMMIT_US = 250_000
_SOON_S = 0.15
_HEALTH_US = 10_000_000
_SHORT_GAP_S = 0.5  # shorter ones get a note each time that their count doubles
_WORTH_A_NOTE = {
    "on_time_exceeded": "{} reached its longest on-time, and the board switched it off.",
    "reward_withheld": "A reward on {} was withheld or cut short: a ceiling is reached.",
    "decision_late": "A decision came too late, and the board did not obey it.",
    "input_set_aside": WARNING
    + "Input {} chatters, so the board ignores it until it has been calm for a second. "
    "Trials that need it are not scored meanwhile. Check its wiring.",
    "input_taken_back": "Input {} is calm, and the board follows it again.",
    "scans_lost": WARNING + "The board's scanner overran, so presses may be missing here.",
}


class Intake:
    """Passes each event and sample to the run's state, the journal and the observers."""

    def __init__(
        self,
        board: Board,
        state: RunState,
        journal: Journal,
        observers: Observers,
        stream: Stream | None,
        eeg: Follower | None,
        touches: Touches | None,
    ) -> None:
        self._board, self._state, self._journal, self._observers = board, state, journal, observers
        self._stream, self._eeg, self._touches = stream, eeg, touches
        self._quality = QualityWatch(stream) if isinstance(stream, LiveStream) else None
        self._began_us = board.now_us()
        self._commit_us = self._health_us = self._short_gaps = 0
        self._undelivered = 0  # events that the board had logged and not sent, when last heard

    def turn(self, until_us: int) -> None:
        """Wait until something comes, or at most until a time, and take it in."""
        state = self._state
        due_us = self._stream.due_us if self._stream and state.can_store else None
        self._board.wait(until_us if due_us is None else min(until_us, due_us))
        if not state.can_store:
            self._board.poll()
            return
        with state.storing():
            for item in self._board.poll():
                if isinstance(item, Event):
                    self._take_event(item)
                elif isinstance(item, ClockStep):
                    self._take_step(item)
                else:
                    self._take_break(item)
            self._undelivered = self._board.link.events_awaited
            self._take_nirs()
            self._take_eeg()
        if self._board.now_us() >= self._commit_us + (_COMMIT_US if self.deciding_soon else 0):
            self.commit()
        self._observers.end_turn()

    @property
    def deciding_soon(self) -> bool:
        """Whether a window is about to end. Slow chores then wait, so as not to delay it."""
        trial, stream, decoder = self._state.running, self._stream, self._state.decoder
        if not (trial and stream and decoder) or trial.window_sample is None or trial.decision:
            return False
        return trial.window_sample + decoder.length - stream.count < _SOON_S * stream.rate_hz

    def commit(self, health: bool = False) -> None:
        """Put everything on the disk, and only then let the board forget its events."""
        now_us = self._board.now_us()
        with self._state.storing():
            if health or now_us >= self._health_us:
                self._journal.health()
                self._health_us = now_us + _HEALTH_US
            self._journal.commit()
        self._board.acknowledge()
        self._commit_us = now_us + _COMMIT_US

    def take_gap(self, cause: str, events_lost: int, at_us: int) -> None:
        """Record that events may be missing. It interrupts the running trial."""
        self._journal.record.add(GapRow(at_us, cause, events_lost))
        trial = self._state.running
        self._conclude(trial, self._state.take_gap(at_us), at_us)

    def _take_step(self, step: ClockStep) -> None:
        if step.until_us <= self._began_us:
            return
        self._journal.note(describe_step(step))
        self._journal.health()
        self._journal.commit()  # samples are stored in runs, which must not span the step
        if step.clock != "steady":
            return
        if -step.size_us > PATIENCE_US:
            self._state.set_overslept()
            self._stream = self._eeg = None  # or hours of missing samples would be filled in
        for stream in (self._stream, self._eeg):
            if stream:
                stream.follow_clock_step(self._board.now_us())

    def _take_break(self, item: Identity | Gap) -> None:
        now_us = self._board.now_us()
        if isinstance(item, Gap):
            lost = item.events
            self._journal.note(f"Another session took {lost} of this one's events from the board.")
            self.take_gap("taken by another session", lost, now_us)
            self._state.attribute_events_to(None)
        else:
            cause = "watchdog" if item.reset_cause == "watchdog" else "reset"
            self._state.set_halt(cause)
            self._journal.boot(item, now_us)
            self._observers.tell(lambda observer: observer.board_reset())
            self.take_gap(cause, self._undelivered, now_us)

    def _take_event(self, event: Event) -> None:
        state = self._state
        if state.block is None:
            self._journal.event(event, None, None)
            return
        if event.kind in SAMPLE_KINDS:
            self._journal.event(event, state.block, None)
            self._observers.tell(lambda observer: observer.sensed(event))
            return
        if self._touches:
            event = self._touches.translate(event)
        before = state.running
        result = state.take(event)
        trial = state.running or before
        self._journal.event(event, state.block, trial.id if trial else None)
        self._observers.tell(lambda observer: observer.event(event))
        if event.kind == "state" and trial:
            self._enter_state(trial, event.host_us)
        elif event.kind in _WORTH_A_NOTE:
            self._journal.note(_WORTH_A_NOTE[event.kind].format(event.name))
        if event.kind == "input_set_aside":
            for doubted in state.doubt_last_trials(event):
                self._journal.record.amend_result(doubted)
        self._conclude(trial, result, event.host_us)

    def _enter_state(self, trial: OpenTrial, at_us: int) -> None:
        entered = trial.state
        assert entered is not None
        if self._stream and entered.name == trial.trial.window_state:
            self._state.set_window(trial.id, self._stream.sample_at(at_us))
        asked = trial.trial.asked if entered is trial.trial.table.states[0] else None
        if asked and (meant := self._observers.meant(asked)):
            self._journal.record.add(MeaningRow(trial.id, meant))
        self._observers.tell(lambda observer: observer.state_entered(trial.trial, entered, at_us))

    def _conclude(self, trial: OpenTrial | None, result: Result | None, at_us: int) -> None:
        """Announce a trial as soon as it is scored; and store its result, if it has closed."""
        if trial and not trial.announced and (result.finished if result else trial.scored):
            scored = self._state.announce(trial, at_us)
            self._observers.tell(lambda observer: observer.trial_scored(scored))
        if result is not None:
            self._journal.record.add_result(result)
            self._observers.tell(lambda observer: observer.trial_closed(result))

    def _take_nirs(self) -> None:
        stream, journal = self._stream, self._journal
        if stream is None:
            return
        if len(block := stream.read(self._board.now_us())):
            first = stream.count - len(block)
            journal.samples("nirs", block, first, stream.time_us(first))
            if self._state.decoder:
                self._state.decoder.feed(block)
            self._observers.tell(lambda observer: observer.samples(block))
            if self._quality and (qualities := self._quality.feed(block, self.deciding_soon)):
                journal.quality(stream.count, qualities)
                for remark in self._quality.remarks(qualities):
                    journal.note(remark)
        for item in stream.take_news():
            if isinstance(item, str):
                journal.note(item)
            elif isinstance(item, Onset):
                journal.record.add(StreamEventRow(*item))
            else:
                journal.record.add(StreamGapRow(*item))
                self._note_gap(item.samples / stream.rate_hz)

    def _note_gap(self, length_s: float) -> None:
        if length_s >= _SHORT_GAP_S:
            self._journal.note(gap_note(length_s))
            return
        self._short_gaps += 1
        if self._short_gaps.bit_count() == 1:
            self._journal.note(short_gap_note(length_s, self._short_gaps))

    def _take_eeg(self) -> None:
        if (eeg := self._eeg) is None:
            return
        if len(block := eeg.read(self._board.now_us())):
            first = eeg.count - len(block)
            self._journal.samples("eeg", block, first, eeg.time_us(first))
        for item in eeg.take_news():
            if isinstance(item, str):
                self._journal.note(f"EEG: {item}")
            elif isinstance(item, StreamGap):
                self._journal.note(f"EEG: {item.samples / eeg.rate_hz:.2f} s are missing.")
