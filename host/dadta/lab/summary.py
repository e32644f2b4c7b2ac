"""How a session went, as values and in words."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from dadta.analysis.delivered import describe_amounts
from dadta.analysis.forms import form_scores
from dadta.analysis.summary import BlockSummary, as_one, describe_source, summarise_blocks
from dadta.analysis.transcript import transcript_rows
from dadta.decode.scores import Score
from dadta.errors import DadtaError
from dadta.lab.equipment.opening import Equipment
from dadta.lab.program import WARM_UP, Outlook
from dadta.printing import WARNING, Say, counted
from dadta.record.deliveries import Delivered, by_output
from dadta.record.input_faults import input_warnings
from dadta.record.names import eeg_beside
from dadta.record.provenance import Kind
from dadta.record.reader import Record
from dadta.record.rows import ResumptionRow, StreamGapRow
from dadta.record.sensors import sensor_warnings
from dadta.session.clock_steps import step_warnings
from dadta.simulation.eeg import write_eeg


@dataclass(frozen=True)
class Summary:
    """What `dadta run --json` prints. With a model, outcomes are of its last scored block."""

    record: Path
    subject: str | None
    kind: Kind
    ending: str
    stage: str | None
    trials: int
    outcomes: dict[str, int]
    answers: dict[str, float]  # to questionnaires
    rewards: int
    presses: int
    decisions: list[str | None]
    truth: list[str | None]
    events_lost: int
    gaps: int
    stream_gaps: int
    seed: int
    source: str
    score: Score | None
    feeder_pulses: int | None = None  # counted on a simulated board's wires
    warnings: Sequence[str] = ()  # about its model, its daily ceiling, its rig or its sensors
    notes: Sequence[str] = ()  # about its subject: a new name, a damaged file, a renamed curriculum
    outlook: Outlook | None = None  # if it ran a course
    records: Sequence[Path] = ()  # if several days were simulated
    rewards_by_hand: int = 0  # among `rewards`
    delivered: Sequence[Delivered] = ()  # by each feeder or valve
    transcript: Sequence[Mapping[str, Any]] = ()  # a row for each question of `ask`

    def as_json(self) -> dict[str, object]:
        """Its fields in one flat dictionary."""
        nested = ("score", "outlook", "records")
        values = asdict(self.score) if self.score else {}
        values |= {name: value for name, value in vars(self).items() if name not in nested}
        values["delivered"] = [vars(total) for total in self.delivered]
        values["transcript"] = list(self.transcript)
        if self.outlook:
            values |= {k: v for k, v in vars(self.outlook).items() if v is not None or k != "tasks"}
        if self.records:
            values |= {"records": self.records, "days": len(self.records)}
        return values


def _without_warm_up(blocks: Sequence[BlockSummary]) -> list[BlockSummary]:
    return [block for block in blocks if block.stage != WARM_UP]


def _main_block(blocks: Sequence[BlockSummary]) -> BlockSummary:
    return next((block for block in reversed(blocks) if block.score), None) or as_one(blocks)


def summarise(record: Record) -> Summary:
    """All of a summary that a record can tell."""
    if not (blocks := summarise_blocks(record)):
        raise DadtaError(f"{record.path} ended before anything was run.")
    block, provenance = _main_block(blocks), record.header.provenance
    decisions, truth = [r.shown_decision for r in block.decided], [r.cue for r in block.decided]
    transcript = transcript_rows(record)
    if block.transcript:
        decisions, truth = ([row[key] for row in transcript] for key in ("answer", "truth"))
    return Summary(
        record=record.path,
        subject=provenance.subject,
        kind=provenance.kind,
        ending=blocks[-1].ending,
        stage=blocks[-1].stage,
        trials=sum(each.length for each in _without_warm_up(blocks)),
        outcomes=block.outcomes,
        answers=form_scores([result for each in blocks for result in each.results]),
        rewards=record.rewards,
        presses=record.presses,
        decisions=decisions,
        truth=truth,
        events_lost=record.events_lost,
        gaps=record.gaps,
        stream_gaps=record.count(StreamGapRow),
        seed=record.header.seed,
        source=describe_source(record),
        score=block.score,
        warnings=[*sensor_warnings(record), *input_warnings(record), *step_warnings(record)],
        rewards_by_hand=sum(each.by_hand for each in blocks),
        delivered=by_output(record.deliveries()),
        transcript=transcript,
    )


def conclude(record: Record, equipment: Equipment, say: Say) -> Summary:
    """At a session's end: say how it went, and write any simulated EEG."""
    summary, blocks = summarise(record), summarise_blocks(record)
    say(f"{summary.ending.capitalize()}: {as_one(_without_warm_up(blocks) or blocks).tally}.")
    for block in blocks if len(blocks) > 1 else ():
        say(f"  {block.stage or block.protocol}: {block.tally}.")
    for line in (as_one(blocks).responses, summary.score, describe_amounts(record)):
        if line:
            say(f"{line}.")
    for warning in summary.warnings:
        say(WARNING + warning)
    if bench := equipment.bench:
        pulses = sum(bench.wires.pulse_counts[name] for name in bench.rig.outputs_of("reward"))
        summary = replace(summary, feeder_pulses=pulses)
        since = " since the session was resumed" if record.read(ResumptionRow) else ""
        say(f"The bench counted {counted(pulses, 'reward pulse')} on the wire{since}.")
        if equipment.simulates_eeg:
            write_eeg(bench, path := eeg_beside(record.path), summary.seed)
            say(f"The simulated EEG is in {path}")
    say(summary.source)
    return summary
