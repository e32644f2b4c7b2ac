"""The session's loop: plans trials, decides windows, and meets each way the board can stop."""

import contextlib
import gc
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dadta.board.controller import Board
from dadta.decode.decoder import NO_DECISION
from dadta.errors import DadtaError, SessionError
from dadta.interruption import on_interruption
from dadta.nirs.live.follower import Follower
from dadta.nirs.stream import Stream
from dadta.record.writer import RecordWriter, WriteError
from dadta.session.block import Block
from dadta.session.controls import Controls
from dadta.session.intake import Scribe
from dadta.session.journal import Journal
from dadta.session.observer import Observer
from dadta.session.planner import Planner
from dadta.session.tracker import OpenTrial

PATIENCE_US = 60_000_000  # for a board that has gone silent
_PARTING_US = 2_000_000
_TURN_US = 250_000
_DECISION_LIFE_US = 5_000_000  # in a state with no timeout
_MOST_INTERRUPTIONS = 5  # with no trial finished between them
_SYNC_INTERVAL_S = (1, 9)
_SYNC_MS = 20

_RECOVERABLE = {
    "silence": "The board heard nothing from the host for too long, and made its outputs safe.",
    "reset": "The board was reset. Any events that it had not delivered are lost.",
}
_FATAL = {
    "overflow": "The board's event buffer filled. Look for a chattering input.",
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
    """Runs blocks into one record. `opening.new_session` and `resume_session` make one."""

    def __init__(
        self,
        board: Board,
        record: RecordWriter,
        stream: Stream | None = None,
        observers: Sequence[Observer] = (),
        controls: Controls | None = None,
        eeg: Follower | None = None,
    ) -> None:
        self.board = board
        self.record = record
        self.controls = controls or Controls()
        self.max_rewards: int = record.meta["max_rewards"]
        self._stream = stream
        self._journal = Journal(record)
        self._scribe = Scribe(board, self._journal, stream, observers, eeg)
        self._began_us = 0  # of the block, as if it had never been interrupted
        self._dead_sites: set[str] = set()
        self._sync_rng = np.random.default_rng([record.meta["seed"], board.identity.boot])
        self._sync_us = 0
        if stream:
            stream.start(board.now_us(), record.count_samples())
        if eeg:
            eeg.start(board.now_us(), record.count_samples("eeg"))

    def run(self, block: Block, resume: int | None = None) -> str:
        """Run a new block, or go on with the one numbered `resume`. Returns why it ended.

        However it ends, the board is stopped, and all that it delivered is on disk.
        """
        planner = Planner(block, self.board.rig, self._stream, self.record.meta["subject"])
        with on_interruption(self.controls.stop), _short_collections():
            number = self._begin(planner, resume)
            ending = "error"
            try:
                ending = self._run_block(planner, number)
            except WriteError as error:
                raise SessionError(f"{error} Then add: --resume {self.record.path}") from None
            finally:
                self._finish(number, ending)
        return ending

    def idle(self, done: Callable[[], bool]) -> None:
        """Between blocks: keep recording the stream until something else is done."""
        with on_interruption(self.controls.stop):
            while not done():
                self._scribe.turn(self.board.now_us() + _TURN_US)
        self._scribe.commit()

    def _begin(self, planner: Planner, resume: int | None) -> int:
        scribe, now_us = self._scribe, self.board.now_us()
        scribe.decoder, self._began_us = planner.decoder, now_us
        scribe.begin(planner.block)
        if (monitor := self.board.rig.monitor) and monitor.photodiode is None:
            scribe.note("The monitor has no photodiode, so latencies include its delay.")
        if planner.decoder:
            scribe.commit()
            for samples in self.record.sample_blocks():  # the filter's state, as if never stopped
                planner.decoder.feed(samples)
        last_boot = self.record.value("SELECT boot FROM boots ORDER BY host_us DESC")
        self._journal.boot(self.board.identity, now_us)
        if resume is None:
            scribe.history = []
            return self._journal.begin_block(planner.block, now_us)
        scribe.history = [result for result in self.record.results(resume) if result.finished]
        self._began_us -= sum(result.ended_us - result.started_us for result in scribe.history)
        scribe.block = resume
        self._journal.restore(scribe.tracker, resume)
        self._journal.end_block(resume, None, None)
        scribe.note("The session was resumed.")
        if last_boot != self.board.identity.boot:
            if scribe.tracker.open:
                scribe.gap("reset", 0, self.record.last_host_us)
            scribe.block = None
        return resume

    def _run_block(self, planner: Planner, number: int) -> str:
        scribe = self._scribe
        interruptions, finished = 0, len(scribe.history)
        while True:
            self._restart(number)
            if ending := self._run_trials(planner, number):
                return ending
            interruptions = 1 if len(scribe.history) > finished else interruptions + 1
            finished = len(scribe.history)
            if scribe.halt not in _RECOVERABLE:
                raise self._failure(_FATAL.get(str(scribe.halt), f"The board {scribe.halt}."))
            if interruptions >= _MOST_INTERRUPTIONS:
                raise self._failure("The board keeps stopping. Check its cable and its power.")
            scribe.note(f"{_RECOVERABLE[scribe.halt]} The session goes on.")

    def _failure(self, what: str) -> SessionError:
        self._settle(_PARTING_US)
        if self.board.status and self.board.status.fault:
            what += f"\n{self.board.status.fault}"
        self._journal.record.add("notes", host_us=self.board.now_us(), text=what)
        return SessionError(f"{what}\nTo go on, add: --resume {self.record.path}")

    def _settle(self, patience_us: int, may_stop: bool = False) -> bool:
        self.board.link.ask()
        deadline_us = self.board.now_us() + patience_us
        while not self.board.link.settled:
            if self.board.now_us() >= deadline_us or (may_stop and self.controls.stopping):
                return False
            self._scribe.turn(deadline_us)
        return True

    def _restart(self, number: int) -> None:
        """Start from a stopped board that holds no events, so that every reward is counted."""
        scribe = self._scribe
        self.board.stop()
        if not self._settle(PATIENCE_US, may_stop=True) and not self.controls.stopping:
            raise self._failure("The board does not answer. Check its cable.")
        scribe.commit()
        if scribe.block is None and (left := self.record.events_of_others):
            scribe.note(f"{left} events that another session left on the board are kept apart.")
        scribe.tracker.abandon(self.board.now_us())
        scribe.block, scribe.halt = number, None
        if not self.controls.stopping:
            self.board.start(self._rewards_left())

    def _rewards_left(self) -> int:
        """A gap may hide a reward, so it counts as one."""
        return self.max_rewards - self._scribe.rewards - self.record.gaps

    def _run_trials(self, planner: Planner, number: int) -> str | None:
        """Returns why the block is over; or None, if the board has halted."""
        scribe, tracker = self._scribe, self._scribe.tracker
        asked = None
        while not self.controls.stopping:
            if scribe.halt:
                return None
            if self.board.silent_us() > PATIENCE_US:
                raise self._failure("The board has stopped answering. Check its cable.")
            self.controls.carry_out(self.board, scribe, planner)
            minutes, running = planner.protocol.minutes, tracker.running
            if minutes and self.board.now_us() - self._began_us >= minutes * 60e6:
                if not (running and running.scoring):  # one that has its outcome may finish
                    return "time limit"
            elif self._may_plan(planner) and not self.controls.holding:
                moment = len(scribe.history), len(tracker.open), planner.protocol
                if moment != asked:
                    asked = moment
                    if (ending := self._queue_next(planner, number)) and not tracker.open:
                        return ending
            self._decide()
            self._send_sync()
            scribe.turn(self.board.now_us() + _TURN_US)
        return "stopped"

    def _may_plan(self, planner: Planner) -> bool:
        """The board holds one table in waiting, so the last must have started."""
        tracker, protocol = self._scribe.tracker, planner.protocol
        if planner.awaits_event(self._scribe.next_number):
            return False
        if len(tracker.open) != 1 or tracker.running is None:
            return not tracker.open
        return not protocol.adaptive or (tracker.running.scored and "events" not in protocol.needs)

    def _queue_next(self, planner: Planner, block: int) -> str | None:
        scribe, stream = self._scribe, self._stream
        number, history = scribe.next_number, scribe.known
        if planner.block.enough(history):
            return "criterion met"
        sample = stream.sample_at(self.board.now_us()) if stream else 0
        try:
            trial = planner.plan(number, history, (self.record.meta["seed"], block), sample)
        except DadtaError as error:
            if scribe.tracker.open:  # let the running trial finish; it is then asked again
                return "error"
            self._journal.record.add("notes", host_us=self.board.now_us(), text=str(error))
            raise
        if trial is None:
            return "finished"
        if scribe.tracker.may_pay(trial.table) and self._rewards_left() <= number - len(history):
            return "reward ceiling"
        if stream and stream.finished and trial.window_state is not None:
            return "recording ended"
        key = self._journal.plan(block, number, trial)
        scribe.commit()
        scribe.tracker.open[key] = OpenTrial(key, block, number, trial, trial.window_sample)
        self.board.queue(key, trial.table)
        return None

    def _decide(self) -> None:
        trial, decoder = self._scribe.tracker.running, self._scribe.decoder
        if not trial or not decoder or trial.window_sample is None or trial.told:
            return
        fresh = trial.decision is None
        if fresh:
            if not decoder.ready(trial.window_sample) and not (
                self._stream and self._stream.finished
            ):
                return
            decision = decoder.decide(trial.window_sample)
            trial.decision = decision.label
            self._scribe.decided(trial, decision)
            dead = set(
                decision.dead_sites
                if decision.probabilities or trial.decision != NO_DECISION
                else ()
            )
            if dead - self._dead_sites:
                names = ", ".join(sorted(dead - self._dead_sites))
                self._scribe.note(f"Left out, for want of a signal: {names}.")
            self._dead_sites = dead
        if trial.state and trial.entered and trial.state.accepts_decision():
            trial.told, table = True, trial.trial.table
            if trial.decision != NO_DECISION or NO_DECISION in table.decisions:
                life_us = trial.state.timeout_ms * 1000
                since_us = trial.entered.host_us if life_us else self.board.now_us()
                expiry_us = since_us + (life_us or _DECISION_LIFE_US)
                self.board.decide(trial.id, table, str(trial.decision), expiry_us)
        if fresh:
            self._scribe.commit()

    def _send_sync(self) -> None:
        """Random intervals let another recorder's copy of the pulses be matched to ours."""
        now_us, rig = self.board.now_us(), self.board.rig
        if now_us >= self._sync_us and self.board.link.settled:
            self._sync_us = now_us + round(self._sync_rng.uniform(*_SYNC_INTERVAL_S) * 1e6)
            for name in rig.outputs_of("sync"):
                self.board.pulse(name, min(_SYNC_MS, rig.outputs[name].max_on_ms or _SYNC_MS))

    def _finish(self, number: int, ending: str) -> None:
        scribe = self._scribe
        self.board.stop()
        try:
            if not self._settle(_PARTING_US) and scribe.whole:
                scribe.note("The board did not confirm the stop. It stops by itself on silence.")
            if scribe.whole:
                self._journal.end_block(number, self.board.now_us(), ending)
                scribe.commit(health=True)
        except WriteError:
            if ending != "error":  # or it would hide the first
                raise
        finally:
            self._settle(_PARTING_US)  # tells the board what is on disk
            if scribe.whole:
                scribe.commit()
