"""What a session puts in its record, and how it reads that back to resume."""

from collections.abc import Sequence
from dataclasses import fields
from operator import attrgetter

import numpy as np
from pydantic import TypeAdapter

from dadta.board.controller import Board
from dadta.board.events import SAMPLE_KINDS, Event
from dadta.board.messages import Identity
from dadta.decode.decoder import Decision
from dadta.nirs.quality import SiteQuality
from dadta.nirs.recording import Samples
from dadta.protocols import Trial
from dadta.record import rows
from dadta.record.reader import Signal
from dadta.record.result import OF_THE_DECISION
from dadta.record.writer import RecordWriter
from dadta.session.block import Block
from dadta.session.carried import CARRIED_KINDS
from dadta.session.notes import Notes
from dadta.session.observer import Observers
from dadta.session.planner import Planner
from dadta.session.state import RunState

_PLAN = TypeAdapter(Trial)
_DECISION_COLUMNS = ("label", "dead_sites", *OF_THE_DECISION)
_event_values = attrgetter(*(field.name for field in fields(Event)))


class Journal:
    """Turns a session's objects into the record's rows, stamped by the session's clock."""

    def __init__(self, record: RecordWriter, board: Board, observers: Observers) -> None:
        self.record = record
        self._board, self._observers = board, observers
        self._events: list[rows.EventRow] = []
        self._sensors: dict[tuple[str, int, int], list[rows.EventRow]] = {}
        self._samples: dict[Signal, tuple[int, int, list[Samples]]] = {}

    def commit(self) -> None:
        """Put all that has been written on the disk."""
        if self._events:
            self.record.add_events(self._events)
            self._events = []
        for key in list(self._sensors):
            self.record.add_sensor_samples(self._sensors.pop(key))
        while self._samples:
            signal, (first_sample, host_us, blocks) = self._samples.popitem()
            self.record.add_samples(signal, first_sample, host_us, np.concatenate(blocks))
        self.record.commit()

    def event(self, event: Event, block: int | None, trial: int | None) -> None:
        """Write one of the board's events, with the block and the trial that it fell in."""
        row = rows.EventRow._make((*_event_values(event), block, trial))
        if event.kind in SAMPLE_KINDS and block is not None:
            self._sensors.setdefault((row.name, row.boot, row.board_us >> 30), []).append(row)
        else:
            self._events.append(row)

    def samples(self, signal: Signal, block: Samples, first_sample: int, host_us: int) -> None:
        """Write some NIRS or EEG, with the number and the time of its first sample."""
        self._samples.setdefault(signal, (first_sample, host_us, []))[2].append(block)

    def note(self, text: str) -> None:
        """Write something that the operator should know, and tell them."""
        self.record.add(rows.NoteRow(self._board.now_us(), text))
        self._observers.note(text)

    def action(self, block: int, number: int, kind: str, detail: object) -> None:
        """Write something that the operator did, before the trial of this number."""
        self.record.add(rows.ActionRow(self._board.now_us(), block, number, kind, detail))

    def begin_block(self, block: Block, host_us: int) -> int:
        """Write the start of a block, and return its id."""
        name, settings = block.protocol.name, block.protocol.model_dump(mode="json")
        model = block.model.model_dump(mode="json") if block.model else None
        return self.record.add(
            rows.BlockRow(
                name, settings, block.source, model, block.curriculum, block.stage, host_us
            )
        )

    def boot(self, identity: Identity, host_us: int) -> None:
        """Write what the board says that it is, once for each of its starts."""
        software = identity.firmware, identity.interpreter, identity.interpreter_version
        self.record.add_boot(
            rows.BootRow(identity.boot, host_us, identity.board, *software, identity.reset_cause)
        )

    def plan(self, block: int, number: int, trial: Trial, notes: Notes) -> int:
        """Write a planned trial, and return its id."""
        plan = _PLAN.dump_python(trial, mode="json", exclude_defaults=True, warnings=False)
        return self.record.add(rows.PlanRow(block, number, plan | notes.for_plan()))

    def decision(self, trial: int, window_sample: int, decision: Decision, host_us: int) -> None:
        """Write what the decoder made of a trial's window."""
        found = {name: getattr(decision, name) for name in _DECISION_COLUMNS}
        self.record.add(rows.DecisionRow(trial, host_us, window_sample, **found))

    def quality(self, end_sample: int, qualities: Sequence[SiteQuality]) -> None:
        """Write each site's quality over the stretch that ends at a sample."""
        sites = [
            {key: round(v, 3) if isinstance(v, float) else v for key, v in vars(q).items() if v}
            for q in qualities
        ]
        self.record.add(rows.QualityRow(end_sample, sites))

    def health(self) -> None:
        """Write the state of the board and the link, as last heard."""
        board = self._board
        if board.status and board.clock:
            self.record.add(
                rows.HealthRow(
                    host_us=board.clock.to_host(board.status.board_us),
                    boot=board.identity.boot,
                    board_us=board.status.board_us,
                    drift_ppm=board.clock.drift_ppm,
                    clock_error_us=board.clock.error_us,
                    missed_ticks=board.status.missed_ticks,
                    latest_tick_us=board.status.latest_tick_us,
                    free_heap_bytes=board.status.free_heap_bytes,
                    bad_frames=board.status.bad_frames + board.link.parser.bad_frames,
                    resends=board.link.resends,
                )
            )

    def restore(self, state: RunState, planner: Planner, block: int) -> None:
        """Bring a block back to where the last commit left it."""
        trials = {}
        for row in self.record.read(rows.PlanRow):
            if row.block == block:
                trials[row.id] = _PLAN.validate_python(row.plan)
                planner.recall(row.number, Notes.from_plan(row.plan))
                for each in trials[row.id].table.states:
                    self._board.lasting.add(each, self._board.rig.inputs)
        events = self.record.events(*CARRIED_KINDS, block=block)
        cut_short = {result.id for result in state.history if result.flags.cut_short}
        last_states = {e.trial: e for e in events if e.kind == "state" and e.trial in cut_short}
        for event in events:
            trial = trials.get(event.trial or 0) if event.kind == "state" else None
            state.carry(Event(*event[:-2]), trial.table.states[event.number] if trial else None)
            if trial and last_states.get(event.trial or 0) is event:
                state.pass_over(trial.table, trial.table.states[event.number])
        for row in self.record.open_plans(block):
            state.add_trial(row.id, block, row.number, trials[row.id])
        for decision in self.record.read(rows.DecisionRow):
            if decision.trial in state.open:
                state.set_window(decision.trial, decision.window_sample)
                found = {name: getattr(decision, name) for name in _DECISION_COLUMNS}
                state.set_decision(decision.trial, Decision(**found))
        for event in self.record.events_from_trial(min(state.open)) if state.open else ():
            state.follow(Event(*event[:-2]))
