"""Asks a protocol for one trial, and checks it against the rig before the board sees it."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass

from dadta.board.compiler import compile_table
from dadta.board.lasting import Lasting
from dadta.board.rig import Rig
from dadta.decode.model import Model
from dadta.errors import DadtaError, choices
from dadta.protocols import Asked, Flags, Progress, Protocol, Trial
from dadta.protocols.loading import blame
from dadta.protocols.protocol import StreamPosition
from dadta.protocols.sequences import Sequences
from dadta.record.result import Result
from dadta.session.monitor import for_monitor
from dadta.session.notes import Notes
from dadta.session.touch_table import for_touch


class ProtocolError(DadtaError):
    """A user's protocol raised an exception."""


@dataclass(frozen=True)
class PlanRequest:
    """All that a protocol is told when it plans one trial. The request can be repeated."""

    protocol: Protocol
    number: int
    history: Sequence[Result]
    rig: Rig
    seed: tuple[int, ...]
    model: Model | None
    stream: StreamPosition | None
    subject: str
    switched_on: frozenset[str]
    notes: Notes

    def plan(self, lasting: Lasting) -> tuple[Trial | None, Notes]:
        """The checked trial, or None if there are no more; and the notes for the next."""
        protocol, at = self.protocol, f"{self.protocol.name}, trial {self.number + 1}"
        progress = Progress(
            self.number,
            list(self.history),
            self.rig,
            self.seed,
            self.model,
            self.stream,
            self.subject,
            json.loads(self.notes.memory),
            self.switched_on,
            Sequences(self.notes.sequences),
        )
        try:
            trial = protocol.plan(progress)
        except DadtaError as error:
            raise DadtaError(f"{at}: {blame(error, type(protocol)) or error}") from None
        except Exception as error:
            if theirs := blame(error, type(protocol)):
                raise ProtocolError(f"{at}: {theirs}") from None
            raise
        try:
            if trial is not None:
                self._check(trial, lasting)
                if (changed := for_monitor(trial, self.rig)) is not trial:
                    self._check(trial := changed, lasting)
                if self.rig.takes_touches:
                    self._check_for_touch(trial, lasting)
            return trial, Notes.left_in(progress)
        except DadtaError as error:
            raise DadtaError(f"{at}: {error}") from None
        except (AttributeError, RecursionError, TypeError, ValueError) as error:
            raise DadtaError(
                f"{at}: a value in the Trial is of the wrong type ({error}). It takes a Table, "
                "which takes a list of States, each with a list of transitions."
            ) from None

    def _check_for_touch(self, trial: Trial, lasting: Lasting) -> None:
        table = for_touch(trial.table, self.rig)
        try:
            compile_table(table, self.rig, 0, lasting)
        except DadtaError as error:
            why = "With `touch`, a transition counts twice if its panels have switches too."
            raise DadtaError(f"{error} {why}") from None

    def _check(self, trial: object, lasting: Lasting) -> None:
        if not isinstance(trial, Trial):
            raise DadtaError(f"`plan` returned a {type(trial).__name__}. Return a Trial, or None.")
        compile_table(trial.table, self.rig, 0, lasting)
        names = [state.name for state in trial.table.states]
        for name in (trial.window_state, trial.timed_from, *trial.screens):
            if name is not None and name not in names:
                raise DadtaError(f"There is no state {name!r}. {choices(name, names)}")
        for name, value in trial.conditions.items():
            is_finite = not isinstance(value, float) or math.isfinite(value)
            if not (isinstance(value, bool | int | float | str) and is_finite):
                raise DadtaError(f"The condition {name} is {value!r}. Give a number or text.")
        json.dumps(dict(trial.conditions))
        if not isinstance(trial.flags, Flags):
            raise DadtaError(f"flags is {trial.flags!r}. Give Flags, as in Flags(correction=True).")
        json.dumps(trial.flags.given())
        if trial.asked is not None:
            if not isinstance(trial.asked, Asked):
                raise DadtaError(f"asked is {trial.asked!r}. Give an Asked.")
            json.dumps(vars(trial.asked))
