"""The session's loop: plans trials, and meets each way the board can stop."""

import contextlib
import gc
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dadta.board.controller import Board
from dadta.board.starting import Start
from dadta.dosing import Dose
from dadta.errors import DadtaError, SessionError
from dadta.interruption import on_interruption
from dadta.nirs.live.follower import Follower
from dadta.nirs.stream import Stream
from dadta.printing import WARNING
from dadta.record.rows import NoteRow
from dadta.record.writer import RecordWriter, WriteError
from dadta.session.block import Block
from dadta.session.controls import Controls
from dadta.session.decider import Decider
from dadta.session.intake import PATIENCE_US, Intake
from dadta.session.journal import Journal
from dadta.session.monitor_watch import (
    NO_PAGE,
    MonitorWatch,
    can_show_stimuli,
    draws_monitor,
    shows_stimulus,
    takes_touches,
)
from dadta.session.observer import Observer, Observers
from dadta.session.order_handler import OrderHandler
from dadta.session.planner import Planner
from dadta.session.press_watch import PressWatch
from dadta.session.state import RunState
from dadta.session.touches import Touches

_PARTING_US = 2_000_000
_TURN_US = 250_000
_TOUCH_TURN_US = 3000  # a touch waits for the loop's next turn
_QUEUING_US = 500_000  # to plan a trial and send it, with a turn's delay
_TICKS_LATE_US = 5000  # a pulse ends on a tick, and the host knows the time only so well
_MOST_INTERRUPTIONS = 5  # with no trial finished between them
_SYNC_INTERVAL_S = (1, 9)
_SYNC_MS = 20

_RECOVERABLE = {
    "silence": "The board heard nothing from the host for too long, and made its outputs safe.",
    "reset": "The board was reset. Any events that it had not delivered are lost.",
}
_FATAL = {
    "overflow": "The board's event buffer filled. Look for an input that changes too often.",
    "fault": "The firmware raised an exception.",
    "watchdog": "The firmware hung, and the watchdog reset the board.",
    "stop": "Another program stopped the board.",
}


@contextlib.contextmanager
def _short_collections() -> Iterator[None]:
    """Collecting garbage among all the libraries' objects would hold up a decision."""
    ours = not gc.get_freeze_count()
    gc.freeze()
    try:
        yield
    finally:
        if ours:
            gc.unfreeze()


class Session:
    """Runs blocks into one record. `lab.opening` makes one."""

    def __init__(
        self,
        board: Board,
        record: RecordWriter,
        left: Dose,
        stream: Stream | None = None,
        observers: Sequence[Observer] = (),
        controls: Controls | None = None,
        eeg: Follower | None = None,
    ) -> None:
        """`left` is how much more it may give, under every ceiling."""
        self.board, self.record, self.controls = board, record, controls or Controls()
        self._stream = stream
        self._state = state = RunState(board.rig, left)
        if board.rig.monitor:
            pause = self._pause if draws_monitor(observers) else None
            observers = [*observers, MonitorWatch(self.note, pause)]
        self._observers = told = Observers([*observers, PressWatch(board.rig, self.note)])
        self._journal = journal = Journal(record, board, told)
        is_touched = takes_touches(board, record.header.provenance, observers)
        self._touches = touches = Touches(board, state) if is_touched else None
        self._intake = Intake(board, state, journal, told, stream, eeg, touches)
        self._decider = Decider(board, state, journal, told, stream)
        self._orders = OrderHandler(self.controls, board, state, journal, told, touches)
        self._can_show = can_show_stimuli(board, record.header.provenance, observers)
        self._sync_rng = np.random.default_rng([record.header.seed, board.identity.boot])
        self._sync_us = 0
        for observer in observers:
            observer.session_began(board)
        if stream:
            stream.start(board.now_us(), record.count_samples())
        if eeg:
            eeg.start(board.now_us(), record.count_samples("eeg"))

    def note(self, text: str) -> None:
        """Put something in the record, and tell the operator."""
        self._journal.note(text)

    def _pause(self, reason: str) -> None:
        self._orders.pause(reason)

    def run(self, block: Block, resume: int | None = None) -> str:
        """Run a new block, or go on with the one numbered `resume`. Returns why it ended.

        However it ends, the board is stopped, and all that it delivered is on disk.
        """
        planner = Planner(block, self.board.rig, self._stream, self.record.header.subject)
        with on_interruption(self.controls.stop), _short_collections():
            number = self._begin(planner, resume)
            ending = "error"
            try:
                try:
                    ending = self._run_block(planner, number)
                finally:
                    self._finish(number, ending)
            except WriteError as error:
                raise SessionError(f"{error} Then add: --resume {self.record.path}") from None
        return ending

    def idle(self, done: Callable[[], bool]) -> None:
        """Between blocks: keep recording the stream until something else is done."""
        with on_interruption(self.controls.stop):
            while not done():
                self._intake.turn(self.board.now_us() + _TURN_US)
        self._intake.commit()

    def close(self) -> None:
        """After the last block, however that ended: account for the orders that came too late."""
        with contextlib.suppress(WriteError):  # which has been reported
            if self._state.can_store and self._orders.end_session():
                self._intake.commit()
                self._observers.end_turn()

    def _begin(self, planner: Planner, resume: int | None) -> int:
        state, record, now_us = self._state, self.record, self.board.now_us()
        earlier = [] if resume is None else [r for r in record.results(resume) if r.finished]
        if state.began_us is None:
            state.start_clock(now_us - sum(end - start for start, end in record.running_spans()))
        self.board.forget_tables()
        state.begin_block(planner.decoder, earlier, self.board.lasting)
        self._observers.tell(lambda observer: observer.block_began(planner.block))
        if (monitor := self.board.rig.monitor) and monitor.photodiode is None:
            self.note("The monitor has no photodiode, so latencies include its delay.")
        for warning in planner.warnings:
            self.note(f"{WARNING}{warning}")
        if note := planner.block.starting_note(self.board.rig):
            self.note(note)
        if planner.decoder:
            self._intake.commit()
            for samples in record.sample_blocks():  # the filter's state, as if never stopped
                planner.decoder.feed(samples)
        last_boot = record.last_boot
        self._journal.boot(self.board.identity, now_us)
        if resume is None:
            return self._journal.begin_block(planner.block, now_us)
        state.attribute_events_to(resume)
        self._journal.restore(state, planner, resume)
        record.set_ending(resume, None, None)
        self.note("The session was resumed.")
        if last_boot != self.board.identity.boot:
            if state.open:
                self._intake.take_gap("reset", 0, record.last_host_us)
            state.attribute_events_to(None)
        return resume

    def _run_block(self, planner: Planner, number: int) -> str:
        state = self._state
        interruptions, finished = 0, len(state.history)
        while True:
            self._restart(number)
            if ending := self._run_trials(planner, number):
                self._let_last_reward_end()
                return ending
            interruptions = 1 if len(state.history) > finished else interruptions + 1
            finished = len(state.history)
            if state.halt not in _RECOVERABLE:
                raise self._failure(_FATAL.get(str(state.halt), f"The board {state.halt}."))
            if interruptions >= _MOST_INTERRUPTIONS:
                raise self._failure("The board keeps stopping. Check its cable and its power.")
            self.note(f"{_RECOVERABLE[state.halt]} The session goes on.")

    def _let_last_reward_end(self) -> None:
        """The last trial may end while its valve is open. Stopping then would cut the reward."""
        state = self._state
        while not (self.controls.stopping or state.halt or state.open):
            end_us = state.allowance.pulses_end_us
            if not end_us or self.board.now_us() >= end_us + _TICKS_LATE_US:
                return
            self._intake.turn(end_us + _TICKS_LATE_US)

    def _failure(self, what: str) -> SessionError:
        self._settle(_PARTING_US)
        if self.board.status and self.board.status.fault:
            what += f"\n{self.board.status.fault}"
        self.record.add(NoteRow(self.board.now_us(), what))
        return SessionError(f"{what}\nTo go on, add: --resume {self.record.path}")

    def _settle(self, patience_us: int, may_stop: bool = False) -> bool:
        """Wait until the board has taken every command and delivered every event."""
        self.board.link.ask()
        deadline_us = self.board.now_us() + patience_us
        while not self.board.link.settled:
            if self.board.now_us() >= deadline_us or (may_stop and self.controls.stopping):
                return False
            self._intake.turn(deadline_us)
        return True

    def _restart(self, number: int) -> None:
        """Start from a stopped board that holds no events, so that every reward is counted."""
        self.board.stop()
        if not self._settle(PATIENCE_US, may_stop=True) and not self.controls.stopping:
            raise self._failure("The board does not answer. Check its cable.")
        self._intake.commit()
        if self._state.block is None and (left := self.record.events_of_others):
            self.note(f"{left} events that another session left on the board are kept apart.")
        self.board.identity.check_is_current(events_saved=True)
        self._state.restart(number)
        if self._touches:
            self._touches.restart()
        if not (self.controls.stopping or self._state.overslept):
            allowance, carried = self._state.allowance, self._state.carried
            start = Start(allowance.volume_left_ul, carried.outputs, carried.timers_ms)
            self.board.start(allowance.whole_rewards_left, start)

    def _run_trials(self, planner: Planner, number: int) -> str | None:
        """Returns why the block is over; or None, if the board has halted."""
        state, intake, asked = self._state, self._intake, None
        while not self.controls.stopping:
            if state.overslept:
                raise self._failure("The computer slept for over a minute, so the session ended.")
            if state.halt:
                return None
            if self.board.silent_us() > PATIENCE_US:
                raise self._failure("The board has stopped answering. Check its cable.")
            self._orders.carry_out(planner, has_time=not intake.deciding_soon)
            minutes = planner.protocol.minutes
            if minutes and self.board.now_us() - (state.began_us or 0) >= minutes * 60e6:
                if not (state.running and state.running.has_outcome):  # such a one may finish
                    return "time limit"
            elif self._may_plan(planner):
                moment = len(state.history), len(state.open), planner.protocol
                if moment != asked:
                    asked = moment
                    if (ending := self._queue_next(planner, number)) and not state.open:
                        return self._explain(ending)
            if self._decider.decide():
                intake.commit()
            self._send_sync()
            checking = self._orders.busy and not intake.deciding_soon
            turn_us = _TOUCH_TURN_US if self._touches else _TURN_US
            intake.turn(self.board.now_us() + (0 if checking else turn_us))
        return "stopped"

    def _explain(self, ending: str) -> str:
        """A ceiling in volume can end a block with some left, which the tally does not show."""
        left_ul = self._state.allowance.volume_left_ul
        if ending == "reward ceiling" and left_ul is not None:
            self._observers.note(f"The ceilings in volume leave {round(max(0, left_ul), 1):g} µl.")
        return ending

    def _may_plan(self, planner: Planner) -> bool:
        """The board holds one table in waiting, so the last must have started.

        It cannot give one back. So an adaptive protocol's is sent as late as is safe, and a pause
        or a change in the interval after an answer still comes before it.
        """
        state, protocol, now_us = self._state, planner.protocol, self.board.now_us()
        if planner.awaits_event(state.next_number) or state.holding or self._orders.holds_planning:
            return False
        if len(state.open) != 1 or state.running is None:
            return not state.open and now_us >= state.resting_until_us
        if not protocol.adaptive:
            return True
        lead_us = 1000 * self.board.rig.silence_ms + _QUEUING_US  # no stall that it survives shows
        is_due = state.running.scored and now_us >= state.running.earliest_end_us - lead_us
        return is_due and "events" not in protocol.needs

    def _queue_next(self, planner: Planner, block: int) -> str | None:
        """Plan a trial and send it to the board; or return why there is none."""
        state, stream, now_us = self._state, self._stream, self.board.now_us()
        number, history = state.next_number, state.known(now_us)
        if planner.block.enough(history):
            return "criterion met"
        sample = stream.sample_at(now_us) if stream else 0
        try:
            seed, switched_on = (self.record.header.seed, block), state.carried.switched_on
            trial, notes = planner.plan(number, history, seed, sample, frozenset(switched_on))
            if not self._can_show and shows_stimulus(trial):
                raise DadtaError(f"{planner.protocol.name} {NO_PAGE}")
        except DadtaError as error:
            if state.open:  # let the running trial finish; it is then asked again
                return "error"
            self.record.add(NoteRow(now_us, str(error)))
            raise
        if trial is None:
            if not planner.protocol.waits_for_operator(history):
                return "finished"
            if not state.open:
                self._observers.note("Waiting for the operator.")
            return None
        if not state.can_afford(trial.table):
            return "reward ceiling"
        if stream and stream.finished and trial.window_state is not None:
            return "recording ended"
        with state.storing():
            key = self._journal.plan(block, number, trial, notes)
        self._intake.commit()
        state.add_trial(key, block, number, trial)
        table = self._touches.table_for(key, trial.table) if self._touches else trial.table
        self.board.queue(key, table)
        return None

    def _send_sync(self) -> None:
        """Random intervals let another recorder's copy of the pulses be matched to ours."""
        now_us, rig = self.board.now_us(), self.board.rig
        if now_us >= self._sync_us and self.board.link.settled:
            self._sync_us = now_us + round(self._sync_rng.uniform(*_SYNC_INTERVAL_S) * 1e6)
            for name in rig.outputs_of("sync"):
                self.board.pulse(name, min(_SYNC_MS, rig.outputs[name].max_on_ms or _SYNC_MS))

    def _finish(self, number: int, ending: str) -> None:
        state = self._state
        self.board.stop()
        try:
            if not self._settle(_PARTING_US) and state.can_store:
                self.note("The board did not confirm the stop. It stops by itself on silence.")
            if state.can_store:
                self._orders.end_block()
                self.record.set_ending(number, self.board.now_us(), ending)
                self._intake.commit(health=True)
        except WriteError:
            if ending != "error":  # or it would hide the first
                raise
        finally:
            self._settle(_PARTING_US)  # tells the board what is on disk
            if state.can_store:
                self._intake.commit()
