"""Carries out the operator's orders, between the turns of a session's loop."""

from collections import deque
from collections.abc import Iterator

from dadta.board.controller import Board
from dadta.errors import DadtaError, choices
from dadta.protocols.asking import option_code
from dadta.session import orders
from dadta.session.controls import Controls
from dadta.session.journal import Journal
from dadta.session.observer import Observers
from dadta.session.open_trial import OpenTrial
from dadta.session.planner import Planner
from dadta.session.state import RunState
from dadta.session.touches import Touches
from dadta.setting_text import as_text

_ANSWER_US = 2_000_000  # for how long the board may still obey an answer
_BETWEEN_REWARDS_US = 200_000
_SLICE_US = 2000  # of checking a change, in one turn of the loop
_PAUSING = (  # by the number of trials that the board has
    "Paused.",
    "Pausing after this trial.",
    "Pausing after the next trial, which the board already has.",
)


class OrderHandler:
    """Takes orders from the controls. A mistaken one changes nothing, and the operator is told."""

    def __init__(
        self,
        controls: Controls,
        board: Board,
        state: RunState,
        journal: Journal,
        observers: Observers,
        touches: Touches | None,
    ) -> None:
        """`touches` is None unless the session takes them."""
        self._touches = touches
        self._controls, self._board, self._state = controls, board, state
        self._journal, self._observers = journal, observers
        self._rewards: deque[tuple[str, int]] = deque()  # by hand, waiting: output and length
        self._next_reward_us = 0
        self._changes: deque[orders.Change] = deque()  # that wait to be checked
        self._check: Iterator[None] | None = None  # of the first of them
        self._awaited = False  # they came while nothing was planned, so the next trial waits

    @property
    def busy(self) -> bool:
        """Whether a change is still being checked."""
        return bool(self._changes)

    @property
    def holds_planning(self) -> bool:
        """Whether the next trial must wait for a change to be checked."""
        return self.busy and self._awaited

    def carry_out(self, planner: Planner, *, has_time: bool) -> None:
        """Obey the orders that have come; and, if there is time, check a change a little more."""
        for order in self._controls.take():
            try:
                self._obey(order, planner)
            except DadtaError as error:
                self._refuse(f"Nothing was done. {error}")
        if self._touches:
            self._touches.send()
        self._give_reward()
        until_us = self._board.now_us() + _SLICE_US
        while self._changes and has_time and self._board.now_us() < until_us:
            self._check_change(planner)

    def end_block(self) -> None:
        """Drop the changes that were still being checked, and say so."""
        for change in self._changes:
            typed = (f"{name} to {as_text(value)!r}" for name, value in change.settings.items())
            self._refuse(f"The run ended before it could change {' and '.join(typed)}.")
        self._changes.clear()
        self._check, self._awaited = None, False

    def end_session(self) -> bool:
        """Keep the notes that came too late, and name the other orders. Returns whether any had."""
        late = [*(orders.Reward(name) for name, _ in self._rewards), *self._controls.take()]
        for order in late:
            if isinstance(order, orders.Note):
                self._done("note", order.text, f"Noted: {order.text}")
            elif isinstance(order, orders.Reward):
                self._refuse("No reward was given by hand: the session had ended.")
            elif isinstance(order, orders.Change):
                self._changes.append(order)
        self.end_block()
        return bool(late)

    def _done(self, kind: str, detail: object, said: str, number: int | None = None) -> None:
        if self._state.block is not None:
            number = self._state.next_number if number is None else number
            self._journal.action(self._state.block, number, kind, detail)
        self._observers.note(said)

    def _refuse(self, text: str) -> None:
        self._observers.note(text)
        self._observers.tell(lambda observer: observer.refused(text))

    def _obey(self, order: orders.Order, planner: Planner) -> None:
        match order:
            case orders.Pause():
                self.pause("The operator asked for a pause.")
                self._done("pause", None, _PAUSING[len(self._state.open)])
            case orders.Go():
                self._set_paused(False)
                self._done("go", None, "Going on.")
            case orders.Reward(output):
                self._rewards.append(self._board.rig.reward(output))
                self._give_reward()
            case orders.Note(text):
                self._done("note", text, f"Noted: {text}")
            case orders.Change():
                self._changes.append(order)
                self._awaited = self._awaited or self._state.paused or not self._state.open
            case orders.Answer():
                self._answer(order)
            case orders.Reply(text):
                self._reply(text)
            case orders.Touch():
                self._touch(order)
            case orders.ScreenPresence(present, briefly):
                if self._touches and not present:
                    self._touches.lift_all()
                if self._state.set_screen(present, needed=planner.is_watched, briefly=briefly):
                    has_screen = "screen" in planner.protocol.needs
                    page = "participant's screen" if has_screen else "monitor's page"
                    self.pause(f"The {page} was closed, or lost its connection.")
                    self._journal.note(
                        "The screen is gone. Its trials are marked, and the session is paused."
                    )

    def _touch(self, touch: orders.Touch) -> None:
        rig = self._board.rig
        if not rig.takes_touches or touch.panel not in rig.panels:
            return
        if self._touches:
            self._touches.add(touch)
        elif touch.down:
            raise DadtaError(
                "The monitor was touched, but this session's subject is simulated. "
                "To take touches, start one in which nobody is simulated."
            )

    def _give_reward(self) -> None:
        """Give the next reward by hand, once the last is over. Two at once would run together."""
        if self._rewards and (now_us := self._board.now_us()) >= self._next_reward_us:
            name, length_ms = self._rewards.popleft()
            self._board.pulse(name, length_ms)
            self._next_reward_us = now_us + length_ms * 1000 + _BETWEEN_REWARDS_US
            self._done("reward", name, f"A reward by hand, from {name}.")

    def pause(self, reason: str) -> None:
        """Begin a pause, and tell the observers why."""
        self._observers.tell(lambda observer: observer.pause_explained(reason))
        self._set_paused(True)

    def _set_paused(self, paused: bool) -> None:
        self._state.set_paused(paused)
        self._observers.tell(lambda observer: observer.paused(paused))

    def _check_change(self, planner: Planner) -> None:
        """Try one more trial with the first waiting change. Once all have passed, it is made."""
        settings, state = self._changes[0].settings, self._state
        try:
            if self._check is None:
                self._check = planner.try_change(settings, state.known(self._board.now_us()))
            if next(self._check, "passed") is None:
                return
            change = planner.change(settings, state.next_number)
        except DadtaError as error:
            self._refuse(f"Nothing was done. {error}")
        else:
            protocol = planner.protocol
            names = [name for name in settings if name in change.values]
            said = protocol.describe_change(names, change.first)
            self._done("set", change.values, said, change.first)
            self._observers.tell(lambda observer: observer.settings_changed(protocol))
        self._changes.popleft()
        self._check, self._awaited = None, self._awaited and self.busy

    def _pick(self, running: OpenTrial, option: int) -> None:
        if (code := option_code(option)) in running.trial.answers:
            expiry_us = self._board.now_us() + _ANSWER_US
            self._board.decide(running.id, running.trial.table, code, expiry_us)

    def _answer(self, order: orders.Answer) -> None:
        running = self._state.running
        if running and running.id == order.trial:
            private = any(screen.private for screen in running.trial.screens.values())
            if not (private and order.by_participant):
                self._pick(running, order.option)

    def _reply(self, text: str) -> None:
        running = self._state.running
        screen = (
            running.trial.screens.get(running.state.name) if running and running.state else None
        )
        if not (running and screen and screen.asks):
            raise DadtaError("No question is being asked.")
        options = [option.casefold() for option in screen.options]
        if not any(option.isdecimal() for option in options):
            options += [str(number) for number in range(1, len(options) + 1)]
        if text.casefold() not in options:
            raise DadtaError(f"There is no option {text!r}. {choices(text, screen.options)}")
        self._pick(running, options.index(text.casefold()) % len(screen.options))
        self._done("answer", text, f"The operator gave the answer {text}.")
