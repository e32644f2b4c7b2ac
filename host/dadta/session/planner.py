"""Plans a block's trials: all of them beforehand, to find mistakes, and then each in its turn."""

from collections.abc import Iterator, Mapping, Sequence

from dadta.board.lasting import Lasting
from dadta.board.rig import Rig
from dadta.board.table import Table
from dadta.decode.decoder import Decoder, windows_for
from dadta.decode.windows import Window, windows_at
from dadta.errors import DadtaError
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.stream import Player, Stream
from dadta.protocols import Protocol, Trial
from dadta.protocols.protocol import StreamPosition
from dadta.record.result import Result
from dadta.session.block import Block, SettingsChange
from dadta.session.doubts import find_doubts
from dadta.session.kept_state import KeptState
from dadta.session.made_up import MadeUpSubject
from dadta.session.monitor_watch import shows_stimulus
from dadta.session.notes import Notes
from dadta.session.plan_request import PlanRequest
from dadta.settings import check

_FORESEEN_TRIALS = 200
_ASKED_AGAIN = 5  # of those, if the protocol seems to keep no state
_NOTES_KEPT = 8  # of the latest plans; an interruption goes back two

_Schedule = Sequence[tuple[int, Protocol]]
_Planned = tuple[PlanRequest, Trial | None]


class Planner:
    """A block, checked against the rig and the stream that it will run with."""

    def __init__(
        self,
        block: Block,
        rig: Rig,
        stream: Stream | None,
        subject: str = "",
        foreseen: int = _FORESEEN_TRIALS,
    ) -> None:
        """Up to `foreseen` trials are planned now, and any mistake in them is raised."""
        self.block = block
        self.warnings: list[str] = []
        self.shows_stimuli = False  # in any of the trials that are planned beforehand
        self._notes: dict[int, Notes] = {}  # by the number of the trial whose plan left them
        self._lasting = Lasting()
        self._last: list[_Planned] = []
        self._changed_state: list[str] = []  # in a plan that was then refused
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
        self._check_ahead(foreseen)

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
        schedule = [*self._schedule, (first, self._changed(values))]
        for _ in self._foresee(schedule, history, _FORESEEN_TRIALS):
            yield

    def change(self, settings: Mapping[str, object], number: int) -> SettingsChange:
        """Make a change that has been tried. `number` is the first trial not yet planned."""
        first, values = self.protocol.plan_change(settings, number)
        self._schedule.append((first, self._changed(values)))
        return SettingsChange(first, self.protocol.model_dump(mode="json", include=set(values)))

    def _changed(self, values: Mapping[str, object]) -> Protocol:
        return check(type(self.protocol), dict(self.protocol) | dict(values), "set", self._rig)

    def recall(self, number: int, notes: Notes) -> None:
        """Keep what a trial's plan left for the next. On resuming, it comes from the record."""
        self._notes[number] = notes
        self._notes.pop(number - _NOTES_KEPT, None)

    def plan(
        self,
        number: int,
        history: Sequence[Result],
        seed: tuple[int, ...],
        sample: int,
        switched_on: frozenset[str],
    ) -> tuple[Trial | None, Notes]:
        """A checked trial, or None if there are no more; and its notes, for the record.

        `sample` is the stream's next.
        """
        protocol, notes = _in_force(self._schedule, number), self._notes.get(number - 1, Notes())
        request = self._request(protocol, number, history, seed, sample, switched_on, notes)
        kept = _watch(protocol)
        trial, notes = request.plan(self._lasting)
        self._changed_state += kept.take_changes() if kept else []
        if self._changed_state:
            self._ask_again([*self._last, (request, trial)], self._changed_state)
            self._changed_state.clear()
        self._last = [(request, trial)]
        self.recall(number, notes)
        return trial, notes

    def _request(
        self,
        protocol: Protocol,
        number: int,
        history: Sequence[Result],
        seed: tuple[int, ...],
        sample: int,
        switched_on: frozenset[str],
        notes: Notes,
    ) -> PlanRequest:
        stream = self._stream and StreamPosition(self._stream.rate_hz, sample, self._windows)
        setting = self._rig, seed, self.block.model, stream or None, self._subject
        return PlanRequest(protocol, number, list(history), *setting, switched_on, notes)

    def _foresee(
        self, schedule: _Schedule, history: list[Result], count: int
    ) -> Iterator[_Planned]:
        """Plan ahead for a subject who responds at random, so that a mistake shows now."""
        model, lasting = self.block.model, Lasting()
        subject = MadeUpSubject(self._rig, model.classes if model else (), history)
        state, notes, began_us = (
            subject.state,
            self._notes.get(len(history) - 1, Notes()),
            subject.now_us,
        )
        for number in range(len(history), len(history) + count):
            protocol, switched_on = (
                _in_force(schedule, number),
                frozenset(state.carried.switched_on),
            )
            if protocol.minutes and subject.now_us - began_us >= protocol.minutes * 60e6:
                return
            request = self._request(protocol, number, state.history, (0,), 0, switched_on, notes)
            trial, notes = request.plan(lasting)
            yield request, trial
            if trial is None:
                return
            subject.run(number, trial)

    def _check_ahead(self, count: int) -> None:
        watches = [kept for _, protocol in self._schedule if (kept := _watch(protocol))]
        planned = list(self._foresee(self._schedule, [], count))
        self.shows_stimuli = any(shows_stimulus(trial) for _, trial in planned)
        self.warnings += find_doubts([t for _, t in planned], self._rig, self.protocol.name)
        if watches:
            changed = [name for kept in watches for name in kept.take_changes()]
            self._ask_again(planned if changed else planned[:_ASKED_AGAIN], changed)

    def _ask_again(self, planned: Sequence[_Planned], changed: Sequence[str]) -> None:
        """Ask for some trials again, the last first. `changed` are the variables that moved."""
        name = self.protocol.name
        for request, trial in reversed(planned):
            try:
                again = request.plan(Lasting())[0]
            except DadtaError:
                again = None if trial else Trial(Table([]))
            if again == trial:
                continue
            if changed:
                raise DadtaError(
                    f"{name} keeps state of its own in {', '.join(dict.fromkeys(changed))}: asked "
                    f"twice for trial {request.number + 1}, it gave different answers. Trials are "
                    "planned beforehand, and again after an interruption, so it would run wrong. "
                    "Keep that in `progress.memory`, or use `progress.balanced`."
                )
            self.warnings.append(
                f"Asked twice for one trial, {name} gave different answers, so its seed cannot "
                "repeat this session. Draw only from `progress.rng`, and remember only in "
                "`progress.memory`."
            )
            return


def _watch(protocol: Protocol) -> KeptState | None:
    return None if type(protocol).__module__.startswith("dadta.") else KeptState(protocol)


def _in_force(schedule: _Schedule, number: int) -> Protocol:
    return next(protocol for first, protocol in reversed(schedule) if first <= number)
