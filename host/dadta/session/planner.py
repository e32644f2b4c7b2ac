"""Asks a protocol for its trials, and checks each against the rig before the board sees it."""

import json
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from dadta.board.compiler import compile_table
from dadta.board.rig import Rig
from dadta.board.table import END
from dadta.decode.decoder import Decoder, windows_for
from dadta.decode.windows import Window, windows_at
from dadta.errors import DadtaError, choices
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.stream import Player, Stream
from dadta.protocols import Flags, Progress, Protocol, Trial
from dadta.protocols.loading import blame
from dadta.protocols.protocol import StreamPosition
from dadta.record.result import Result
from dadta.session.block import Block, SettingsChange
from dadta.session.monitor import for_monitor
from dadta.settings import check

_FORESEEN_TRIALS = 200
_FORESEEN_STEPS = 100  # through one trial

_Schedule = Sequence[tuple[int, Protocol]]


class ProtocolError(DadtaError):
    """A user's protocol raised an exception."""


class Planner:
    """A block, checked against the rig and the stream that it will run with."""

    def __init__(self, block: Block, rig: Rig, stream: Stream | None, subject: str = "") -> None:
        self.block = block
        self.is_watched = "screen" in block.protocol.needs or rig.monitor is not None
        self._subject = subject
        self.decoder: Decoder | None = None
        self._rig = rig
        self._stream = stream
        self._windows: Sequence[Window] = ()
        name, needs, model = block.protocol.name, block.protocol.needs, block.model
        if "model" in needs and model is None:
            raise DadtaError(f"{name} needs a model. Give --model, made by `dadta train`.")
        if stream is None and ("nirs" in needs or model):
            raise DadtaError(f"{name if 'nirs' in needs else 'A model'} needs NIRS. Give --nirs.")
        if model and stream:
            self.decoder = Decoder(model, stream.montage, stream.rate_hz, stream.name)
        self._onsets_seen = 0
        if "events" in needs and model:
            if isinstance(stream, Player):
                self._windows = windows_for(model, stream.recording).windows
            elif not (isinstance(stream, LiveStream) and stream.has_events):
                raise DadtaError(
                    f"{name} takes its cues from events. Give --nirs a file, or a stream with "
                    "markers, as in lsl:NAME,events=MARKERS."
                )
        # The protocol as each change left it, with the number of its first trial
        self._schedule = [(0, check(type(block.protocol), dict(block.protocol), block.origin, rig))]
        for change in block.changes:
            self._schedule.append((change.first, self._changed(change.values)))
        for _ in self._foresee(self._schedule, []):
            pass

    @property
    def protocol(self) -> Protocol:
        """The protocol with its latest settings."""
        return self._schedule[-1][1]

    def awaits_event(self, number: int) -> bool:
        """Whether this trial's cue has yet to come from a live stream."""
        stream, model = self._stream, self.block.model
        if not ("events" in self.protocol.needs and isinstance(stream, LiveStream)):
            return False
        assert model is not None
        assert self.decoder is not None
        if len(stream.onsets) > self._onsets_seen:
            self._onsets_seen = len(stream.onsets)
            found, _ = windows_at(
                stream.onsets, model.classes, self.decoder.length, model.rest_is_event
            )
            self._windows = [window for window in found if window.start >= 0]
        return number >= len(self._windows) and not stream.finished

    def try_change(self, settings: Mapping[str, object], history: list[Result]) -> Iterator[None]:
        """Check a change without making it. It yields after each trial, to let the loop go on."""
        first, values = self.protocol.plan_change(settings, len(history))
        yield from self._foresee([*self._schedule, (first, self._changed(values))], history)

    def change(self, settings: Mapping[str, object], number: int) -> SettingsChange:
        """Make a change that has been tried. `number` is the first trial not yet planned."""
        first, values = self.protocol.plan_change(settings, number)
        self._schedule.append((first, self._changed(values)))
        return SettingsChange(first, self.protocol.model_dump(mode="json", include=set(values)))

    def _changed(self, values: Mapping[str, object]) -> Protocol:
        return check(type(self.protocol), dict(self.protocol) | dict(values), "set", self._rig)

    def plan(
        self, number: int, history: Sequence[Result], seed: tuple[int, ...], sample: int
    ) -> Trial | None:
        """A checked trial, or None if there are no more. `sample` is the stream's next."""
        return self._plan(_in_force(self._schedule, number), number, history, seed, sample)

    def _foresee(self, schedule: _Schedule, history: list[Result]) -> Iterator[None]:
        """Plan ahead for a subject who responds at random, so that a bad table shows now."""
        rng, first = random.Random(0), len(history)
        for number in range(first, first + _FORESEEN_TRIALS):
            try:
                trial = self._plan(_in_force(schedule, number), number, history, (0,), 0)
            except ProtocolError:
                if number == first:
                    raise
                return  # the made-up history may be to blame
            if trial is None:
                return
            history.append(_made_up(trial, number, rng))
            yield

    def _plan(
        self,
        protocol: Protocol,
        number: int,
        history: Sequence[Result],
        seed: tuple[int, ...],
        sample: int,
    ) -> Trial | None:
        stream = None
        if self._stream:
            stream = StreamPosition(self._stream.rate_hz, sample, self._windows)
        at = f"{protocol.name}, trial {number + 1}"
        try:
            trial = protocol.plan(
                Progress(number, history, self._rig, seed, self.block.model, stream, self._subject)
            )
        except DadtaError as error:
            raise DadtaError(f"{at}: {blame(error, type(protocol)) or error}") from None
        except Exception as error:
            if theirs := blame(error, type(protocol)):
                raise ProtocolError(f"{at}: {theirs}") from None
            raise
        try:
            if trial is not None:
                self._check(trial)
                if (changed := for_monitor(trial, self._rig)) is not trial:
                    self._check(trial := changed)
        except DadtaError as error:
            raise DadtaError(f"{at}: {error}") from None
        except (AttributeError, TypeError, ValueError) as error:
            raise DadtaError(
                f"{at}: a value in the Trial is of the wrong type ({error}). It takes a Table, "
                "which takes a list of States, each with a list of transitions."
            ) from None
        return trial

    def _check(self, trial: object) -> None:
        if not isinstance(trial, Trial):
            raise DadtaError(f"`plan` returned a {type(trial).__name__}. Return a Trial, or None.")
        compile_table(trial.table, self._rig, 0)
        names = [state.name for state in trial.table.states]
        for name in (trial.window_state, trial.timed_from, *trial.screens):
            if name is not None and name not in names:
                raise DadtaError(f"There is no state {name!r}. {choices(name, names)}")
        for name, value in trial.conditions.items():
            if not isinstance(value, bool | int | float | str):
                raise DadtaError(f"The condition {name} is {value!r}. Give a number or text.")
        json.dumps(dict(trial.conditions), allow_nan=False)
        if not isinstance(trial.flags, Flags):
            raise DadtaError(f"flags is {trial.flags!r}. Give Flags, as in Flags(correction=True).")
        json.dumps(trial.flags.given())


def _in_force(schedule: _Schedule, number: int) -> Protocol:
    return next(protocol for first, protocol in reversed(schedule) if first <= number)


def _made_up(trial: Trial, number: int, rng: random.Random) -> Result:
    states = {state.name: state for state in trial.table.states}
    state, outcome, response, rewards = trial.table.states[0], None, None, 0
    for _ in range(_FORESEEN_STEPS):
        way = rng.choice(state.transitions)
        if way.to == END:
            break
        state = states[way.to]
        rewards += bool(state.reward)
        if state.outcome:
            outcome = state.outcome
            response = way.names[0] if way.trigger in ("press", "release") else None
    result = Result(number, 0, number, 0, 0, True, outcome, rewards, response, cue=trial.cue)
    latency_ms = 500 if response else None
    return replace(result, latency_ms=latency_ms, conditions=trial.conditions, flags=trial.flags)
