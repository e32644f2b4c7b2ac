"""What a record says, in words and numbers: for the terminal and the report alike."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Any

from dadta.decode.scores import Score, score
from dadta.printing import counted
from dadta.record.asked import Asked
from dadta.record.reader import Record
from dadta.record.result import Result, last_of_each_question
from dadta.record.rows import ActionRow, BlockRow, BootRow

PRESSED_ANSWERS = "some answers were pressed on the simulated board, and may be simulated"
TOUCHED = "the host timed touches on the monitor in"


@dataclass(frozen=True)
class BlockSummary:
    """One block with its trials, and the figures that follow from them."""

    id: int
    protocol: str
    settings: dict[str, Any]
    source: str
    model: dict[str, Any] | None
    ending: str
    results: list[Result]
    stage: str | None = None
    presses: int = 0
    rewards: int = 0  # with those by hand
    by_hand: int = 0
    window_s: float = 0  # of its windows of NIRS, if it had any

    @property
    def finished(self) -> list[Result]:
        return [result for result in self.results if result.finished]

    @property
    def sound(self) -> list[Result]:
        """The finished trials, but for those with an input that the board could not follow."""
        return [result for result in self.finished if not result.flags.bad_input]

    @property
    def decided(self) -> list[Result]:
        return [result for result in self.finished if result.decision is not None]

    @property
    def cues(self) -> list[str]:
        """The classes that its finished trials asked for, sorted."""
        return sorted({result.cue for result in self.finished if result.cue is not None})

    @property
    def is_bedside(self) -> bool:
        """Whether it is of NIRS or of questions, and not a task that is worked for rewards."""
        return bool(self.window_s) or any(
            r.window_sample is not None or r.asked or r.answer or r.flags.form for r in self.results
        )

    @property
    def transcript(self) -> list[Asked]:
        """Each question that was asked through NIRS, as it stood at the last."""
        return [asked for _, asked in last_of_each_question(self.results)]

    @property
    def length(self) -> int:
        """Its finished trials; or its questions, which is what `ask` calls trials."""
        return len(self.transcript or self.finished)

    @property
    def score(self) -> Score | None:
        cued = [
            result for result in self.decided if result.cue is not None and not result.flags.unseen
        ]
        if self.model is None or not cued:
            return None
        truth, decisions = [str(r.cue) for r in cued], [str(r.shown_decision) for r in cued]
        return score(truth, decisions, self.model["classes"])

    @property
    def outcomes(self) -> dict[str, int]:
        if transcript := self.transcript:
            return dict(Counter(asked.answer for asked in transcript).most_common())
        return dict(
            Counter(str(r.outcome) for r in self.finished if r.counts or r.is_free).most_common()
        )

    @property
    def responses(self) -> str:
        """As the paper's tally: presses at each stimulus place, and elsewhere."""
        counts = Counter(
            result.response for result in self.sound if result.response and not result.answer
        )
        names = sorted(counts, key=lambda name: (len(name), name))
        places = ", ".join(f"{name} {counts[name]}" for name in names)
        elsewhere = sum(result.presses_elsewhere for result in self.results)
        noun = "press" if self.presses == 1 else "presses"
        presses = f"{self.presses} {noun} in all, {elsewhere} of them elsewhere"
        return f"Scored responses: {places}; {presses}" if counts else ""

    @property
    def tally(self) -> str:
        if transcript := self.transcript:
            answers = ", ".join(f"{n} {name}" for name, n in self.outcomes.items())
            asked = counted(len(transcript), "question")
            return f"{asked}, {answers}. Known answers: {transcript[-1].known_score}"
        finished = self.finished
        parts = [
            counted(len(finished), "trial"),
            *(f"{n} {name}" for name, n in self.outcomes.items()),
        ]
        if corrections := sum(bool(result.flags.correction) for result in finished):
            parts.append(counted(corrections, "correction"))
        if spoilt := len(finished) - len(self.sound):
            parts.append(f"{spoilt} not scored for a bad input")
        if self.settings.get("kind") == "PR" and "breakpoint" in self.outcomes:
            ratios = [result.conditions["ratio"] for result in finished if result.correct]
            parts.append(f"last ratio completed {ratios[-1] if ratios else 0}")
        if interrupted := len(self.results) - len(finished):
            parts.append(f"{interrupted} interrupted")
        if self.rewards or not self.is_bedside:
            by_hand = f" ({self.by_hand} by hand)" if self.by_hand else ""
            parts.append(counted(self.rewards, "reward") + by_hand)
        if latencies := [r.latency_ms for r in self.sound if r.latency_ms is not None]:
            parts.append(f"median latency {median(latencies):.0f} ms")
        return ", ".join(parts)


def summarise_blocks(record: Record) -> list[BlockSummary]:
    """A summary of each block, in order."""
    rewards, results = record.reward_events(), record.results()
    given = Counter(event.block for event in rewards)
    by_hand = Counter(event.block for event in rewards if event.value)
    if record.header.versions["serial protocol"] == 1:  # whose events did not say
        by_hand = Counter(a.block for a in record.read(ActionRow) if a.kind == "reward")
    return [
        BlockSummary(
            row.id,
            row.protocol,
            row.settings,
            row.source,
            row.model,
            row.ending or "cut short",
            [result for result in results if result.block == row.id],
            row.stage,
            record.count_events("press", row.id),
            given[row.id],
            min(by_hand[row.id], given[row.id]),
            row.window_s if record.header.stream else 0,
        )
        for row in record.read(BlockRow)
    ]


def as_one(blocks: Sequence[BlockSummary]) -> BlockSummary:
    """A session's blocks as one, with the last one's protocol and ending."""
    return replace(
        blocks[-1],
        results=[result for block in blocks for result in block.results],
        presses=sum(block.presses for block in blocks),
        rewards=sum(block.rewards for block in blocks),
        by_hand=sum(block.by_hand for block in blocks),
    )


def describe_source(record: Record) -> str:
    """Where the record's figures come from: which board, which subject and which NIRS."""
    header, boots, results = record.header, record.read(BootRow), record.results()
    text = f"{header.board_kind.capitalize()} board"
    if boots:
        name = {"micropython": "MicroPython", "cpython": "CPython"}.get(boots[0].interpreter)
        text += f" ({boots[0].board} firmware on {name} {boots[0].interpreter_version})"
    if header.board_kind != "real":
        real = header.provenance.kind == "real"
        text += "; a real subject" if real else "; any presses are simulated"
        if real and any(r.response and r.answer and not r.flags.response_timed_by for r in results):
            text += f", but {PRESSED_ANSWERS}"
    if stream := header.stream:
        origin = "simulated" if stream.simulated else "real"
        played = ", played back" if header.played_back else ""
        text += f"; {origin} NIRS ({stream.name}{played})"
    if touched := sum(bool(result.flags.response_timed_by) for result in results):
        text += f"; {TOUCHED} {touched} of the trials, so their latencies are coarse"
    return f"{text}."
