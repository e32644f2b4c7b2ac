"""Classifies each trial's window as soon as it is whole, and tells the board when that asks."""

from dadta.board.controller import Board
from dadta.decode.decoder import NO_DECISION, Decision
from dadta.nirs.stream import Stream
from dadta.session.journal import Journal
from dadta.session.observer import Observers
from dadta.session.open_trial import OpenTrial
from dadta.session.state import RunState

_DECISION_LIFE_US = 5_000_000  # in a state with no timeout
_UNSEEN = Decision(reason="the screen was gone")


def _answers_unseen(trial: OpenTrial) -> bool:
    """Whether its decision would stand as an answer, though the question could not be seen."""
    return trial.is_unseen and trial.trial.cue is None and trial.trial.asked is None


class Decider:
    """Closes the loop from the decoder to the board."""

    def __init__(
        self,
        board: Board,
        state: RunState,
        journal: Journal,
        observers: Observers,
        stream: Stream | None,
    ) -> None:
        self._board, self._state, self._journal, self._observers = board, state, journal, observers
        self._stream = stream
        self._dead_sites: set[str] = set()  # that the operator has been told of

    def decide(self) -> bool:
        """Do what is due for the running trial. Returns whether a new decision was made."""
        trial, decoder = self._state.running, self._state.decoder
        if not trial or not decoder or trial.window_sample is None or trial.decision_sent:
            return False
        is_new, start = trial.decision is None, trial.window_sample
        if is_new:
            if not (decoder.ready(start) or (self._stream and self._stream.finished)):
                return False
            untimed = self._stream.untimed if self._stream else ()
            decision = _UNSEEN if _answers_unseen(trial) else decoder.decide(start, untimed)
            self._keep(trial, start, decision)
        self._send(trial)
        return is_new

    def _keep(self, trial: OpenTrial, start: int, decision: Decision) -> None:
        now_us = self._board.now_us()
        self._state.set_decision(trial.id, decision)
        self._journal.decision(trial.id, start, decision, now_us)
        self._observers.tell(lambda observer: observer.decided(decision, now_us))
        classified = decision.probabilities or decision.label != NO_DECISION
        dead = set(decision.dead_sites if classified else ())
        if newly_dead := sorted(dead - self._dead_sites):
            self._journal.note(f"Left out, for want of a signal: {', '.join(newly_dead)}.")
        self._dead_sites = dead

    def _send(self, trial: OpenTrial) -> None:
        if not (trial.state and trial.entered and trial.state.accepts_decision()):
            return
        self._state.set_decision_sent(trial.id)
        table, life_us = trial.trial.table, trial.state.timeout_ms * 1000
        if trial.decision != NO_DECISION or NO_DECISION in table.decisions:
            since_us = trial.entered.host_us if life_us else self._board.now_us()
            expiry_us = since_us + (life_us or _DECISION_LIFE_US)
            self._board.decide(trial.id, table, str(trial.decision), expiry_us)
