"""What a session's report leads with: the few figures that its reader came for."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from dadta.analysis.accuracy import accuracy
from dadta.analysis.forms import form_scores
from dadta.analysis.summary import BlockSummary, as_one
from dadta.decode.scores import Score
from dadta.decode.validation.evaluation import evaluate
from dadta.errors import DadtaError
from dadta.nirs.formats.record import from_record
from dadta.record.asked import NO_ANSWER
from dadta.record.history import MOST_CLASSES
from dadta.record.reader import Record
from dadta.record.result import scores_of


class Tile(NamedTuple):
    """A figure in large type, and what it is."""

    value: str
    label: str


@dataclass(frozen=True)
class Headline:
    """The top of a session's report. The sections of its `blocks` come before any others."""

    title: str
    blocks: Sequence[BlockSummary] = ()
    tiles: Sequence[Tile] = ()
    score: Score | None = None
    words: str = ""
    warning: str = ""


def _answers(blocks: Sequence[BlockSummary]) -> Headline:
    lines = as_one(blocks).transcript
    lasts, answers = [block.transcript[-1] for block in blocks], Counter(a.answer for a in lines)
    right = sum(asked.known_right for asked in lasts)
    wrong = sum(asked.known_wrong for asked in lasts)
    unanswered = sum(asked.known_unanswered for asked in lasts)
    known = right + wrong + unanswered
    tiles = [
        Tile(
            f"{len(lines) - answers[NO_ANSWER]} of {len(lines)}",
            f"questions answered ({answers['yes']} yes, {answers['no']} no)",
        ),
        Tile(
            f"{right} of {known}" if known else "None",
            f"known answers right: {wrong} wrong, {unanswered} unanswered"
            if known
            else "of the questions had a known answer to score",
        ),
    ]
    warning = "" if right else "No known answer came out right, so nothing here checks the others."
    return Headline("Questions and answers", blocks, tiles, warning=warning)


def _decisions(blocks: Sequence[BlockSummary]) -> Headline:
    alike = [b for b in blocks if (b.protocol, b.cues) == (blocks[-1].protocol, blocks[-1].cues)]
    words = (
        f"The decoder's decisions as the session ran{_which(alike, blocks)}. Balanced accuracy is "
        "the share that were right, with each class given equal weight. Guessing would seldom "
        "score above the chance limit."
    )
    return Headline("Closed loop", alike, score=as_one(alike).score, words=words)


def _which(some: Sequence[BlockSummary], among: Sequence[BlockSummary]) -> str:
    numbers = ", ".join(str(block.id) for block in some)
    return f", in block{'s' if len(some) > 1 else ''} {numbers}" if len(among) > 1 else ""


def _calibration(record: Record, blocks: Sequence[BlockSummary]) -> Headline:
    """The blocks like the last one are cross-validated together, as `dadta evaluate` would."""
    last = blocks[-1]
    alike = [
        block for block in blocks if (block.cues, block.window_s) == (last.cues, last.window_s)
    ]
    recording = from_record(record, {block.id for block in alike})
    counts = Counter(onset.name for onset in recording.onsets)
    each = ", ".join(f"{counts[cue]} {cue}" for cue in last.cues)
    windows = f"Windows{_which(alike, blocks)}: {each}."
    tiles = [Tile(str(sum(counts[cue] for cue in last.cues)), "windows recorded")]
    if len(last.cues) > MOST_CLASSES:
        words = f"{windows} To see which tasks separate best, rank them."
        return Headline("Task survey", alike, tiles, words=words)
    try:
        found = evaluate([recording], last.cues, last.window_s)
    except DadtaError as error:
        warning = f"How well the windows separate cannot be said. {error}"
        return Headline("Calibration", alike, tiles, words=windows, warning=warning)
    words = (
        f"{windows} The accuracy is how well the default recipe tells them apart at all sites, "
        f"cross-validated over {found.method}."
    )
    return Headline("Calibration", alike, tiles, found.score, words)


def _performance(blocks: Sequence[BlockSummary]) -> Headline:
    whole = as_one(blocks)
    scored = [block for block in blocks if accuracy(block.protocol, block.results) is not None]
    scores = [score for block in scored for score in scores_of(block.results)]
    tiles = [Tile(str(whole.length), f"trials, with {whole.presses} presses")]
    if scores:
        share = f"{sum(scores) / len(scores):.0%}"
        tiles = [Tile(share, f"correct: {sum(scores)} of {len(scores)} trials")]
    if latencies := [r.latency_ms for r in whole.sound if r.latency_ms is not None]:
        tiles.append(Tile(f"{median(latencies):.0f} ms", "median latency"))
    detecting = [b for b in blocks if any("signal" in r.conditions for r in b.results)]
    return Headline("Session", detecting, tiles)


def find_headline(record: Record, blocks: Sequence[BlockSummary]) -> Headline:
    """Answers come first; then decisions, a calibration, a questionnaire, and trials at a panel."""
    if asking := [block for block in blocks if block.transcript]:
        return _answers(asking)
    if scored := [block for block in blocks if block.score]:
        return _decisions(scored)
    if deciding := [block for block in blocks if block.decided]:
        counts = Counter(str(result.shown_decision) for result in as_one(deciding).decided)
        tiles = [Tile(str(count), f"times “{name}”") for name, count in counts.most_common()]
        words = "No accuracy can be given: that takes a cued window of every class."
        return Headline("Decisions", deciding, tiles, words=words)
    cued = [block for block in blocks if block.cues and block.window_s]
    if cued and record.count_samples():
        return _calibration(record, cued)
    if forms := [block for block in blocks if form_scores(block.results) and block.is_bedside]:
        answered = sum(result.answer is not None for result in as_one(forms).results)
        return Headline("Questionnaire", forms, [Tile(str(answered), "items answered")])
    if not blocks or any(block.is_bedside for block in blocks):
        return Headline("Session", tiles=[Tile(str(sum(b.length for b in blocks)), "trials")])
    return _performance(blocks)
