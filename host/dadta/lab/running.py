"""Starts and resumes sessions. Every client of the lab comes through here."""

import contextlib
import secrets
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import date, timedelta

from dadta.board.controller import Board
from dadta.board.hazards import rig_hazards
from dadta.decode.examples import describe_by_hand
from dadta.decode.model import Model
from dadta.errors import DadtaError
from dadta.lab.calibration import calibrate
from dadta.lab.equipment.awake import KeepAwake
from dadta.lab.equipment.opening import Devices, Equipment, open_equipment
from dadta.lab.job import Job
from dadta.lab.opening import Setup, new_session, resume_session
from dadta.lab.program import Visit
from dadta.lab.subjects.ceilings import (
    DEFAULT_MAX_REWARDS,
    Daily,
    check_volume_is_known,
    daily_ceiling,
)
from dadta.lab.subjects.history import Subject
from dadta.lab.summary import Summary, conclude
from dadta.lab.unfinished import Unfinished
from dadta.nirs.stream import Player, Stream
from dadta.printing import WARNING, Say, say_nothing
from dadta.record.provenance import Provenance
from dadta.session.controls import Controls
from dadta.session.loop import Session
from dadta.session.monitor_watch import can_show_stimuli
from dadta.session.observer import Observer
from dadta.session.planner import Planner
from dadta.simulation.boards.opening import SIMULATED

Watchers = Callable[[Equipment], Sequence[Observer]]  # gives more observers, once all is open


def _model_warnings(
    model: Model | None,
    stream: Stream | None,
    needs: Collection[str],
    provenance: Provenance,
    allow_simulated: bool,
) -> list[str]:
    if model is None or stream is None:
        return []
    warnings = model.check_use(stream.name, provenance, allow_simulated=allow_simulated)
    if "events" in needs and isinstance(stream, Player):  # the file's own windows will be scored
        warnings += filter(None, [model.describe_learnt(stream.recording)])
    return warnings


def _staying_awake(
    awake: KeepAwake, equipment: Equipment, session: Session
) -> contextlib.AbstractContextManager[None]:
    """Where all time is simulated, a sleep does no harm."""
    return contextlib.nullcontext() if equipment.lockstep else awake.during(session.note)


def start(
    job: Job,
    say: Say = say_nothing,
    controls: Controls | None = None,
    *,
    day: date | None = None,
    watchers: Watchers | None = None,
) -> Summary:
    """Open a job's equipment and run it. `day` dates a simulated session on another day."""
    program, seed = job.program(), secrets.randbelow(10**9) if job.seed is None else job.seed
    job = replace(job, protocol=program, seed=seed)
    practice = job.subject_records.history("simulated")
    with open_equipment(job.devices, job.rig, seed, say, program.needs, practice) as equipment:
        if watchers:
            equipment = replace(equipment, observers=[*equipment.observers, *watchers(equipment)])
        return run_on(equipment, job, say, controls, day=day)


def run_on(
    equipment: Equipment,
    job: Job,
    say: Say = say_nothing,
    controls: Controls | None = None,
    *,
    day: date | None = None,
) -> Summary:
    """Run a job on equipment that is open already. Every check comes before the record is made."""
    program, today, stream = job.program(), day or date.today(), equipment.stream
    board = Board(equipment.line, equipment.rig)
    board.identity.check_is_current()
    provenance = equipment.provenance(job.subject_records.name, board.kind, program.needs)
    if job.must_be_real and provenance.kind != "real":
        source = stream.name if stream else "The subject"
        raise DadtaError(
            f"{source} is {'played back' if provenance.played_back else 'simulated'}, and this "
            "session is for a real person. Choose the instrument, or switch to practice."
        )
    history = job.subject_records.history(provenance.kind)
    notes = [*history.introduction(), *history.subject.damaged_files()]
    program = program.for_subject(history, notes.append)
    for note in notes:
        equipment.note(note)
    if day and provenance.kind == "real":
        raise DadtaError("--days simulates the calendar, and this subject is real. Leave it out.")
    if (due := program.due(history, today)) != today:
        if day is None:
            raise DadtaError(f"The follow-up is due from {due}.")
        say(f"The course waits until {due}.")
        day = today = due
    if job.calibration:
        say("Training on the subject's records.")
        job = replace(job, model=calibrate(history, job.calibration, today, job.leave_out))
    elif job.model:
        job = replace(job, model=job.model.leaving_out(job.leave_out))
    can_show = can_show_stimuli(board, provenance, equipment.observers)
    job.check(program, board.rig, stream, can_show=can_show)
    warnings = _model_warnings(
        job.model, stream, program.needs, provenance, job.allow_simulated_model
    )
    blocks = [replace(block, model=block.model or job.model) for block in program.blocks_to_check()]
    warnings += dict.fromkeys(text for b in blocks for text in b.starting_warnings(board.rig))

    with daily_ceiling(history.subject, provenance, today, job.daily, job.default_daily) as ceiling:
        warnings += [*ceiling.warnings, *rig_hazards(board.rig)]
        asked = DEFAULT_MAX_REWARDS if job.max_rewards is None else job.max_rewards
        allowed = ceiling.for_new_session(asked)
        if job.max_volume_ul or ceiling.daily.volume_ul:
            check_volume_is_known(board.rig)
        setup = Setup(
            history.subject.label,
            job.seed or 0,
            allowed,
            ceiling.daily.rewards,
            program.remembered,
            provenance.subject_simulated,
            asked if allowed < asked else None,
            job.max_volume_ul,
            ceiling.daily.volume_ul,
        )
        awake = KeepAwake()
        observers, eeg = [*equipment.observers, awake], equipment.eeg
        with new_session(
            board,
            job.folder,
            setup,
            stream,
            observers,
            controls=controls,
            eeg=eeg,
            day=day,
            left_today=ceiling.left,
        ) as session:
            say(f"Recording to {session.record.path}")
            for warning in warnings:
                session.note(f"{WARNING}{warning}")
            if by_hand := describe_by_hand(
                job.model.left_out_by_hand if job.model else job.leave_out
            ):
                session.note(by_hand)
            visit = Visit(
                session,
                history,
                today,
                equipment.progress,
                job.model,
                equipment.lockstep,
                job.leave_out,
            )
            with _staying_awake(awake, equipment, session):
                outlook = program.run(visit)
            summary = conclude(session.record, equipment, say)
            return replace(
                summary, outlook=outlook, warnings=[*warnings, *summary.warnings], notes=notes
            )


def run_days(job: Job, days: int, say: Say, controls: Controls) -> Summary:
    """Run a session on each of some simulated days, or until a course is completed."""
    devices = job.devices
    if devices.board not in SIMULATED or devices.vcd:
        raise DadtaError(
            "--days simulates the calendar. Use it with --board virtual, and no --vcd."
        )
    summaries: list[Summary] = []
    for number in range(1, days + 1):
        practice = [each for each in job.subject_records.listings if each.provenance.kind != "real"]
        day = max([date.today(), *(each.last_day + timedelta(days=1) for each in practice)])
        if summaries and job.subject is None:  # with no name, it has no records to go by
            day += timedelta(days=len(summaries))
        say(f"\nSimulated day {number}, {day}")
        summaries.append(start(job, say, controls, day=day))
        if ((outlook := summaries[-1].outlook) and outlook.completed) or controls.stopping:
            break
        job = replace(job, stage=None, seed=None if job.seed is None else job.seed + 1)
    notes = list(dict.fromkeys(note for summary in summaries for note in summary.notes))
    return replace(summaries[-1], notes=notes, records=[summary.record for summary in summaries])


def resume(
    unfinished: Unfinished,
    devices: Devices,
    say: Say = say_nothing,
    controls: Controls | None = None,
    *,
    allow_simulated_model: bool = False,
) -> Summary:
    """Go on with a session that was cut short, under today's ceiling."""
    header, block, provenance = unfinished.header, unfinished.block, unfinished.header.provenance
    if devices.eeg == "sim":
        raise DadtaError("Simulated EEG is written for a whole session. Leave out --eeg.")
    if not provenance.subject_simulated and devices.board in SIMULATED:
        if devices.simulate not in (None, "nobody"):
            raise DadtaError(f"{unfinished.path} has a real subject. Leave out --simulate.")
        devices = replace(devices, simulate="nobody")
    seed = header.seed + unfinished.boots  # or simulated devices would repeat themselves
    subject = Subject(unfinished.path.parent, provenance.subject)
    daily = Daily(header.daily_rewards, header.daily_volume_ul)
    unfinished.check_is_latest(subject.listings)
    with (
        open_equipment(devices, unfinished.rig, seed, say, block.protocol.needs) as equipment,
        daily_ceiling(subject, provenance, date.today(), otherwise=daily) as ceiling,
    ):
        awake = KeepAwake()
        stream, eeg, observers = equipment.stream, equipment.eeg, [*equipment.observers, awake]
        unfinished.check_streams(stream, eeg)
        Planner(block, unfinished.rig, stream)
        if ceiling.daily.volume_ul:
            check_volume_is_known(unfinished.rig)
        warnings = _model_warnings(
            block.model, stream, block.protocol.needs, provenance, allow_simulated_model
        )
        warnings += block.starting_warnings(unfinished.rig)
        warnings += [*ceiling.warnings, *rig_hazards(unfinished.rig)]
        notes = [*subject.damaged_files(), *([ceiling.reached] if ceiling.left.is_spent else [])]
        for note in notes:
            equipment.note(note)
        with resume_session(
            equipment.line,
            unfinished,
            stream,
            observers,
            controls=controls,
            eeg=eeg,
            left_today=ceiling.left,
        ) as session:
            for warning in warnings:
                session.note(f"{WARNING}{warning}")
            with _staying_awake(awake, equipment, session):
                session.run(block, unfinished.number)
            summary = conclude(session.record, equipment, say)
            return replace(summary, warnings=[*warnings, *summary.warnings], notes=notes)
