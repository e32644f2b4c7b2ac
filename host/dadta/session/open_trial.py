"""A trial that is queued or running, scored from the states that it reaches."""

from collections.abc import Collection
from dataclasses import replace

from dadta.board.events import Event
from dadta.board.table import END, State, Table
from dadta.protocols import Trial
from dadta.record.flags import BY_TOUCH, HOST, NOT_SEEN
from dadta.record.result import Result
from dadta.session.monitor import DRAWING
from dadta.session.responses import Responses

CHATTER_UNNOTICED_US = 100_000  # for so long before an input is set aside, its edges may be noise


def pays(state: State, reward_outputs: Collection[str]) -> bool:
    """Whether a state works a feeder or a valve, in any way."""
    return state.gives_reward or any(name in reward_outputs for name in state.worked)


def _least_ms(table: Table, state: State) -> int:
    """The shortest time in which the trial can end, from the start of one of its states."""
    least_ms, changed = {END: 0}, True
    while changed:
        changed = False
        for each in reversed(table.states):
            ways = [w.timeout_ms + least_ms[w.to] for w in each.transitions if w.to in least_ms]
            if ways and min(ways) != least_ms.get(each.name):
                least_ms[each.name], changed = min(ways), True
    return least_ms[state.name]


class OpenTrial:
    """One part of a run's state. Only `RunState` calls the methods that change it."""

    def __init__(self, key: int, block: int, number: int, trial: Trial) -> None:
        self.id, self.trial = key, trial
        self.state: State | None = None
        self.entered: Event | None = None  # the event that began `state`
        self.decision_sent = False  # to the board
        self.announced = False  # the observers have been told its score
        self._so_far = Result(
            key,
            block,
            number,
            started_us=0,
            ended_us=0,
            finished=False,
            cue=trial.cue,
            window_sample=trial.window_sample,
            conditions=trial.conditions,
            flags=trial.flags,
            asked=trial.asked,
        )
        self._responses = Responses(trial.table, trial.timed_from)
        self._reward_due = False  # `state` pays, and the event that says so has not come yet
        self._final = False  # no state that can follow scores or pays
        self._final_us = 0
        self._touched: set[str] = set()  # panels whose last edge came from the monitor's page
        self._scored_on_the_way = False  # by a later state than its first
        self._least_ms: int | None = None  # from the start of `state` to its end, once asked for

    @property
    def window_sample(self) -> int | None:
        """Where its window of NIRS begins, once that is known."""
        return self._so_far.window_sample

    @property
    def decision(self) -> str | None:
        """The decoder's class for its window, once there is one."""
        return self._so_far.decision

    @property
    def has_outcome(self) -> bool:
        """Whether it has reached a state that scores."""
        return self._so_far.outcome is not None

    @property
    def scored(self) -> bool:
        """Whether its outcome and its rewards can no longer change."""
        return self._final and not self._reward_due

    @property
    def is_settled(self) -> bool:
        """Whether something came of it that can no longer change, so that it must not run again.

        An outcome that its first state gives was only planned, as for a rest. Of a question's
        trials only the last shows anything, and any other is offered again.
        """
        if self.state is None or not self.has_outcome:
            return False
        if self.trial.asked:
            return self.trial.asked.is_over
        later, window = self.trial.table.beyond(self.state), self.trial.window_state
        return (
            self._scored_on_the_way
            and self.state.name != window
            and not any(state.outcome or state.name == window for state in later)
        )

    @property
    def earliest_end_us(self) -> int:
        """It cannot end before this time, whatever the subject does."""
        if self.state is None or self.entered is None:
            return 0
        if self._least_ms is None:
            self._least_ms = _least_ms(self.trial.table, self.state)
        return self.entered.host_us + 1000 * self._least_ms

    @property
    def is_unseen(self) -> bool:
        """Whether the screen was gone for any of it that matters."""
        return bool(self._so_far.flags.unseen)

    def result(self, at_us: int, finished: bool = True) -> Result:
        """What it comes to, if it ends at this time."""
        choices = tuple(self._responses.choices)
        return replace(self._so_far, ended_us=at_us, finished=finished, choices=choices)

    def update(self, **values: object) -> None:
        """Set some fields of its result."""
        self._so_far = replace(self._so_far, **values)  # type: ignore[arg-type]

    def mark_unseen(self) -> None:
        """Note that the screen is gone, unless the trial was already scored."""
        if not (self._final or self._so_far.flags.unseen):
            self.update(flags=replace(self._so_far.flags, unseen=True))

    def mark_cut_short(self) -> None:
        """Note that it was interrupted once it was settled."""
        self.update(flags=replace(self._so_far.flags, cut_short=True))

    def mark_decision_sent(self) -> None:
        """Note that the board has been told the decision."""
        self.decision_sent = True

    def mark_announced(self) -> None:
        """Note that the observers have been told its score."""
        self.announced = True

    def mark_bad_inputs(self, names: Collection[str], at_us: int) -> bool:
        """Flag it if it needs one of these and was not scored long ago. True if it is flagged."""
        if self._final and at_us - self._final_us > CHATTER_UNNOTICED_US:
            return False
        ways = [way for state in self.trial.table.states for way in state.transitions]
        needed = self.trial.table.inputs.union(*({*way.when, *way.unless} for way in ways))
        if bad := sorted(needed.intersection(names)):
            flags = replace(self._so_far.flags, bad_input="+".join(bad))
            self.update(flags=flags, answer=None)
        return bool(bad)

    def take_edge(self, event: Event) -> None:
        """Follow an edge, or a touch's level. A press that no state waits for is counted."""
        if event.kind != "touch_level":
            self._responses.take_edge(event)
        by_touch = event.value == BY_TOUCH or event.kind == "touch_level"
        (self._touched.add if by_touch else self._touched.discard)(event.name)
        if event.kind == "press" and event.name not in self.trial.table.inputs:
            self.update(presses_elsewhere=self._so_far.presses_elsewhere + 1)

    def reward(self, event: Event, *, given: bool) -> None:
        """Count a reward that was given or withheld, unless it was the operator's."""
        if not event.value:
            self.update(rewards=self._so_far.rewards + given)
            self._reward_due = self._reward_due and bool(self.state and self.state.trains)

    def enter(self, event: Event, inputs: list[str], reward_outputs: Collection[str]) -> None:
        """Follow the board into a state. `inputs` are those whose edge or level led there."""
        table = self.trial.table
        state = table.states[event.number]
        self._reward_due = pays(state, reward_outputs)
        if self.state:
            self._leave(self.state, event, inputs, state)
        if state.outcome is not None:
            self._score(state, event, inputs)
        if self.state and self.state.name == DRAWING and event.trigger == "timeout":
            self.update(flags=replace(self._so_far.flags, onset=NOT_SEEN))
        self._responses.enter(state, self.state, event.board_us)
        self.state, self.entered, self._least_ms = state, event, None
        if not self._final:
            self._final_us = event.board_us
        self._final = self.has_outcome and not any(
            later.outcome or pays(later, reward_outputs) for later in table.beyond(state)
        )

    def end(self, event: Event, inputs: list[str]) -> None:
        """Follow the board out of its last state."""
        if self.state:
            self._leave(self.state, event, inputs, None)

    def _leave(self, state: State, event: Event, inputs: list[str], to: State | None) -> None:
        self._responses.leave(state, event, inputs, to)
        if self._touched.intersection(inputs) or self._is_unnamed_touch(event):
            self.update(flags=replace(self._so_far.flags, response_timed_by=HOST))

    def _is_unnamed_touch(self, event: Event) -> bool:
        """Whether a touch led to an event, and the host died before it could record the panel."""
        codes = event.value & 0xFFFFFF
        return event.trigger == "decision" and bool(codes >> len(self.trial.table.decisions))

    def _score(self, state: State, event: Event, inputs: list[str]) -> None:
        self.update(outcome=state.outcome)
        self._scored_on_the_way = self.state is not None
        if response := self._responses.response_for(state, self._reward_due):
            self.update(
                response=response.name, symbol=response.symbol, latency_ms=response.latency_ms
            )
        is_doubtful = self._so_far.flags.bad_input or self._is_unnamed_touch(event)
        if (answers := self.trial.answers) and not is_doubtful:
            decisions = self.trial.table.decisions
            told = [name for place, name in enumerate(decisions) if event.value >> place & 1]
            causes = told if event.trigger == "decision" else inputs
            keys = [*causes, self.state.name if self.state else ""]
            self.update(answer=next((answers[key] for key in keys if key in answers), None))
