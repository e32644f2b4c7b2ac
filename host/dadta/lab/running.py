"""Puts a session together from the operator's choices, and prints how it went."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from datetime import date, timedelta

from dadta.analysis.forms import form_scores
from dadta.analysis.summary import describe_amounts, provenance, summarise_blocks
from dadta.board.controller import Board
from dadta.cli.output import Output
from dadta.errors import DadtaError
from dadta.lab.calibration import calibrate
from dadta.lab.courses.training import Training
from dadta.lab.equipment.boards import Connection
from dadta.lab.equipment.opening import Where, open_equipment
from dadta.lab.job import Job
from dadta.lab.opening import (
    DEFAULT_MAX_REWARDS,
    Setup,
    Unfinished,
    new_session,
    resume_session,
)
from dadta.lab.visit import Visit
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.stream import Stream
from dadta.record.reader import Record
from dadta.record.subjects import PastSession, eeg_beside, past_session, past_sessions, rewards_on
from dadta.session.block import Block
from dadta.session.controls import Controls
from dadta.session.observer import Observer
from dadta.simulation.boards.base import Bench, LockstepBench
from dadta.simulation.boards.opening import SIMULATED
from dadta.simulation.eeg import write_eeg

Summary = dict[str, object]
Watchers = Callable[[Bench | None, Stream | None], list[Observer]]


def _setup(job: Job, seed: int, past: Sequence[PastSession], day: date) -> Setup:
    """A daily ceiling stays with the subject until another is given."""
    daily = past[-1].daily_rewards if past and job.daily_rewards is None else job.daily_rewards
    most = DEFAULT_MAX_REWARDS if job.max_rewards is None else job.max_rewards
    if daily is not None:
        left = daily - rewards_on(day, past)
        if left <= 0:
            raise DadtaError(
                f"{job.subject} has had its {daily} rewards for today. Wait until tomorrow, or "
                "raise the daily ceiling."
            )
        most = min(most, left)
    return Setup(job.subject or "subject", seed, most, daily)


def _check_due(training: Training, past: Sequence[PastSession], today: date) -> None:
    due = training.due([block for session in past for block in session.blocks], today)
    if due != today:
        raise DadtaError(
            f"The follow-up is due from {due}."
            if due
            else f"This subject has completed {training.name}."
        )


def start(
    job: Job,
    output: Output,
    controls: Controls,
    day: date | None = None,
    watchers: Watchers | None = None,
) -> Summary:
    program, today = job.program(), day or date.today()
    seed = secrets.randbelow(10**9) if job.seed is None else job.seed
    past = job.past(job.where.board in SIMULATED)
    with open_equipment(job.where, job.rig, seed, output, past) as equipment:
        connection, stream, observers, eeg = equipment
        observers += watchers(connection.bench, stream) if watchers else []
        board = Board(connection.line, connection.rig)
        if board.kind != "real" and not connection.bench:
            past = job.past(simulated=True)
        if job.calibration:
            output.say("Training on the subject's records.")
            job = replace(
                job, model=calibrate([b for s in past for b in s.blocks], job.calibration, today)
            )
        setup = _setup(job, seed, past, today)
        if isinstance(program, Training):
            program = program.remembering(past)
            setup = replace(setup, course=dict(program.typed))
            _check_due(program, past, today)
        job.check(program, board.rig, stream)  # a mistake must not leave an empty record
        with new_session(
            board, job.folder, setup, stream, observers, controls=controls, eeg=eeg, day=day
        ) as session:
            output.say(f"Recording to {session.record.path}")
            if isinstance(program, Block):
                session.run(replace(program, model=job.model))
                return _conclude(session.record, connection, job.where, output)

            def say(text: str) -> None:
                for observer in observers:
                    observer.progress(text)

            lockstep = isinstance(connection.bench, LockstepBench) and not isinstance(
                stream, LiveStream
            )
            standing = program.run(Visit(session, past, today, say, job.model, job.stage, lockstep))
            return _conclude(session.record, connection, job.where, output) | standing


def run_days(job: Job, days: int, output: Output, controls: Controls) -> Summary:
    """A session a simulated day, until a curriculum is completed."""
    if job.where.board not in SIMULATED or job.where.vcd:
        raise DadtaError(
            "--days simulates the calendar. Use it with --board virtual, and no --vcd."
        )
    first = max([date.today(), *(s.started.date() + timedelta(days=1) for s in job.past(True))])
    records, program, day = [], job.program(), first - timedelta(days=1)
    for number in range(days):
        day += timedelta(days=1)
        if isinstance(program, Training):
            past = job.past(True)
            day = program.remembering(past).due([b for s in past for b in s.blocks], day) or day
        output.say(f"\nSimulated day {number + 1}, {day}")
        summary = start(job, output, controls, day)
        records.append(summary["record"])
        if summary.get("completed") or controls.stopping:
            break
        job = replace(job, stage=None, seed=None if job.seed is None else job.seed + 1)
    return summary | {"records": records, "days": len(records)}


def resume(unfinished: Unfinished, where: Where, output: Output, controls: Controls) -> Summary:
    setup = unfinished.setup
    if where.eeg == "sim":
        raise DadtaError("Simulated EEG is written for a whole session. Leave out --eeg.")
    seed = setup.seed + unfinished.parts  # or simulated devices would repeat themselves
    with (
        open_equipment(where, unfinished.rig, seed, output) as (connection, stream, observers, eeg),
        resume_session(
            connection.line, unfinished, stream, observers, controls=controls, eeg=eeg
        ) as session,
    ):
        if setup.daily_rewards is not None:  # other sessions may have paid since
            ours = past_session(session.record)
            others = [
                other
                for other in past_sessions(unfinished.path.parent, setup.subject)
                if other.simulated == ours.simulated and other.path != ours.path
            ]
            left = setup.daily_rewards - rewards_on(ours.started.date(), others)
            session.max_rewards = min(session.max_rewards, left)
        session.run(unfinished.block, unfinished.number)
        return _conclude(session.record, connection, where, output)


def _conclude(record: Record, connection: Connection, where: Where, output: Output) -> Summary:
    blocks, bench = summarise_blocks(record), connection.bench
    block = next((each for each in reversed(blocks) if each.score), blocks[-1])
    output.say(f"{blocks[-1].ending.capitalize()}: {block.tally}.")
    for line in (block.responses, block.score, describe_amounts(record)):
        if line:
            output.say(f"{line}.")
    pulses = None
    if bench:
        pulses = sum(bench.wires.pulse_counts[name] for name in bench.rig.outputs_of("reward"))
        output.say(f"The bench counted {pulses} reward pulses on the wire.")
    if bench and where.eeg == "sim":
        write_eeg(bench, path := eeg_beside(record.path), record.meta["seed"])
        output.say(f"The simulated EEG is in {path}")
    output.say(provenance(record))
    return (asdict(block.score) if block.score else {}) | {
        "record": record.path,
        "ending": blocks[-1].ending,
        "stage": blocks[-1].stage,
        "trials": sum(len(each.finished) for each in blocks),
        "outcomes": block.outcomes,
        "answers": form_scores(record.results()),
        "rewards": record.rewards,
        "presses": record.presses,
        "decisions": [result.shown_decision for result in block.decided],
        "truth": [result.cue for result in block.decided],
        "feeder_pulses": pulses,
        "events_lost": record.events_lost,
        "gaps": record.gaps,
        "stream_gaps": record.value("SELECT count(*) FROM stream_gaps"),
        "seed": record.meta["seed"],
        "source": provenance(record),
    }
