"""All that changes as a session runs. Other objects read it, and change it only by its methods."""

import contextlib
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dadta.board.events import Event, Namer
from dadta.board.lasting import Lasting
from dadta.board.rig import Rig
from dadta.board.table import State, Table
from dadta.decode.decoder import NO_DECISION, Decision, Decoder
from dadta.dosing import Dose
from dadta.protocols import Trial
from dadta.record.deliveries import REWARD_KINDS
from dadta.record.result import LATE, OF_THE_DECISION, Result
from dadta.session.allowance import Allowance
from dadta.session.carried import Carried
from dadta.session.open_trial import CHATTER_UNNOTICED_US, OpenTrial


class RunState:
    """The trials, the rewards, the pause and the board's condition. It does no input or output."""

    def __init__(self, rig: Rig, left: Dose) -> None:
        self.allowance = Allowance(rig, left)
        self.carried = Carried(rig, Lasting())
        self.block: int | None = None  # whose events are coming; None if another session's
        self.began_us: int | None = None  # of the session, as if it had never been cut short
        self.decoder: Decoder | None = None
        self.history: list[Result] = []  # the block's finished trials
        self.open: dict[int, OpenTrial] = {}  # those that are queued or running, by id
        self.running: OpenTrial | None = None
        self.halt: str | None = None  # why the board stopped running, or refused a command
        self.overslept = False  # the computer slept for too long for the session to go on
        self.paused = False
        self.resting_until_us = 0  # when a trial that was cut short would have ended
        self.screen_present = True
        # False once something that the board delivered could not be written. From then on the
        # board is told to forget nothing, so that a resumed session gets it again.
        self.can_store = True
        self._screen_was_in_use = False
        self._aside: set[str] = set()  # inputs that the board ignores for their chatter
        self._just_ended: deque[tuple[OpenTrial, Event]] = deque()
        self._rig = rig
        self._namer = Namer(rig)
        self._reward_outputs = rig.outputs_of("reward")

    @property
    def next_number(self) -> int:
        """The number of the first trial that is not yet planned."""
        return len(self.history) + len(self.open)

    @property
    def holding(self) -> bool:
        """Whether planning waits: for a pause to end, or for the screen."""
        return self.paused or not self.screen_present

    def known(self, now_us: int) -> list[Result]:
        """The finished trials, and the running one once it is scored."""
        if self.running and self.running.scored:
            return [*self.history, self.running.result(now_us)]
        return list(self.history)

    def can_afford(self, table: Table) -> bool:
        """Whether the ceilings leave room for a table's largest reward, after the open trials'."""
        allowance = self.allowance
        if not (dose := allowance.largest(table)).rewards:
            return True
        for trial in self.open.values():
            to_come = allowance.still_flowing if trial.scored else allowance.largest
            dose += to_come(trial.trial.table)
        return allowance.covers(dose)

    @contextlib.contextmanager
    def storing(self) -> Iterator[None]:
        """Wrap each write of what the board delivered. If one fails, `can_store` stays False."""
        self.can_store = False
        yield
        self.can_store = True

    def start_clock(self, began_us: int) -> None:
        """Say when the session began, for its time limit."""
        self.began_us = began_us

    def begin_block(
        self, decoder: Decoder | None, history: Sequence[Result], lasting: Lasting
    ) -> None:
        """Start on a block. `history` holds its finished trials, if it is resumed."""
        self.decoder, self.history = decoder, list(history)
        self.carried = Carried(self._rig, lasting)

    def attribute_events_to(self, block: int | None) -> None:
        """Say whose the coming events are: a block's, or with None another session's."""
        self.block = block

    def restart(self, block: int) -> None:
        """The board has been stopped, holds no trials, and is about to start again."""
        self.block, self.halt, self.running = block, None, None
        self.open.clear()

    def set_halt(self, reason: str) -> None:
        """The board has stopped running."""
        self.halt = reason

    def set_overslept(self) -> None:
        """The computer has slept for so long that the session must end."""
        self.overslept = True

    def set_paused(self, paused: bool) -> None:
        """Begin or end a pause."""
        self.paused = paused

    def set_screen(self, present: bool, *, needed: bool, briefly: bool = False) -> bool:
        """Say whether the screen is open. Returns True if one that was in use has just gone."""
        gone = self._screen_was_in_use and not present and not briefly
        self.screen_present = present
        self._screen_was_in_use = self._screen_was_in_use if briefly else present and needed
        if self.running and not present:
            self.running.mark_unseen()
        return gone

    def add_trial(self, key: int, block: int, number: int, trial: Trial) -> None:
        """A trial has been planned, and is about to be sent to the board."""
        self.open[key] = OpenTrial(key, block, number, trial)
        self.allowance.expect(trial.table)

    def set_window(self, key: int, first_sample: int) -> None:
        """An open trial's window of NIRS has begun."""
        self.open[key].update(window_sample=first_sample)

    def set_decision(self, key: int, decision: Decision) -> None:
        """The decoder has classified an open trial's window."""
        details = {name: getattr(decision, name) for name in OF_THE_DECISION}
        self.open[key].update(decision=decision.label, **details)

    def set_decision_sent(self, key: int) -> None:
        """The board has been told an open trial's decision."""
        self.open[key].mark_decision_sent()

    def take(self, event: Event) -> Result | None:
        """Take in one of this session's events. Returns the result of any trial that it closes."""
        self.allowance.take(event)
        if event.kind == "halted":
            self.halt = self.halt or event.name
        elif event.kind == "refused" and event.name != "wrong_mode":  # that follows a halt
            self.halt = f"refused: {event.name}"
        result = self.follow(event)
        self.carry(event, self.running.state if self.running else None)
        return result

    def carry(self, event: Event, running: State | None) -> None:
        """Follow what lasts from trial to trial. `running` is the state after the event."""
        self.carried.take(event, running if event.kind == "state" else None)

    def pass_over(self, table: Table, last: State) -> None:
        """Follow a trial that was cut short in this state, and will not run again."""
        self.carried.pass_over(table.beyond(last))

    def follow(self, event: Event) -> Result | None:
        """Move the open trials on by an event, which may be one that was counted before."""
        if event.kind == "trial_started":
            self.running = self.open.get(event.value)
        elif event.kind == "started":
            self._aside.clear()
        elif event.kind == "input_set_aside":
            self._aside.add(event.name)
        elif event.kind == "input_taken_back":
            self._aside.discard(event.name)
        trial = self.running
        if trial is None:
            return None
        if event.kind == "trial_started":
            trial.update(started_us=event.host_us)
            if not self.screen_present:
                trial.mark_unseen()
            trial.mark_bad_inputs(self._aside, event.board_us)
        elif event.kind == "input_set_aside":
            trial.mark_bad_inputs(self._aside, event.board_us)
        elif event.kind == "scans_lost":
            trial.mark_bad_inputs(self._rig.inputs, event.board_us - event.value)
        elif event.kind == "state":
            trial.enter(event, self._namer.inputs_behind(event), self._reward_outputs)
        elif event.kind in ("press", "release", "touch_level"):
            trial.take_edge(event)
        elif self._is_reward(event) or event.kind == "reward_withheld":
            trial.reward(event, given=event.kind != "reward_withheld")
        elif event.kind == "trial_ended":
            trial.end(event, self._namer.inputs_behind(event))
            del self.open[trial.id]
            self.running = None
            self.history.append(self._result_of(trial, event.host_us))
            self._just_ended.append((trial, event))
            while event.host_us - self._just_ended[0][1].host_us > CHATTER_UNNOTICED_US:
                self._just_ended.popleft()
            return self.history[-1]
        elif event.kind == "trial_interrupted":
            return self._abandon(event.host_us)
        return None

    def doubt_last_trials(self, aside: Event) -> list[Result]:
        """Flag the trials that an input's noise may have ended before it was set aside."""
        changed = {
            trial.id: self._result_of(trial, end.host_us)
            for trial, end in self._just_ended
            if aside.host_us - end.host_us <= CHATTER_UNNOTICED_US
            and trial.mark_bad_inputs([aside.name], aside.board_us)
        }
        self.history = [changed.get(result.id, result) for result in self.history]
        return list(changed.values())

    def take_gap(self, at_us: int) -> Result | None:
        """Events may be missing. Returns the result of the trial that was running."""
        self.allowance.take_gap()
        result = self._abandon(at_us)
        self.carried.halt(at_us)
        return result

    def announce(self, trial: OpenTrial, at_us: int) -> Result:
        """A trial's result for the observers, who are given it once."""
        trial.mark_announced()
        return self._result_of(trial, at_us)

    def _is_reward(self, event: Event) -> bool:
        return event.kind in REWARD_KINDS and event.name in self._reward_outputs

    def _abandon(self, at_us: int) -> Result | None:
        """Drop the open trials. The running one is finished, if it is settled."""
        trial, self.running = self.running, None
        self.open.clear()
        if not (trial and trial.state and trial.is_settled):
            return trial.result(at_us, finished=False) if trial else None
        trial.mark_cut_short()
        self.resting_until_us = trial.earliest_end_us
        self.pass_over(trial.trial.table, trial.state)
        self.history.append(self._result_of(trial, at_us))
        return self.history[-1]

    def _result_of(self, trial: OpenTrial, at_us: int) -> Result:
        """A finished trial whose window was never classified has "no decision"."""
        result = trial.result(at_us)
        windowed = result.cue or result.window_sample is not None
        if self.decoder and windowed and result.decision is None:
            return replace(result, decision=NO_DECISION, reason=LATE)
        return result
