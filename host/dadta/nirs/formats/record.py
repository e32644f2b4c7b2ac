"""Reads the NIRS that a session recorded."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.formats.record_time import time_of
from dadta.nirs.montage import Montage
from dadta.nirs.recording import Onset, Recording
from dadta.record.history import PastBlock
from dadta.record.reader import Record
from dadta.record.result import Result
from dadta.record.rows import BlockRow, PlanRow, StreamEventRow
from dadta.settings import check

_RATINGS = ("1", "2", "3", "4", "5")

_Plans = Mapping[int, Mapping[str, Any]]  # by the trial's id


def _tasks(plans: _Plans, cued: Sequence[Result]) -> dict[str, str]:
    """The mental task behind each class that is not named after it, if that was always the same."""
    pairs = {
        (str(r.cue), plans.get(r.id, {}).get("task") or r.conditions.get("task")) for r in cued
    }
    counts = Counter(cue for cue, _ in pairs)
    return {
        cue: task
        for cue, task in sorted(pairs, key=str)
        if counts[cue] == 1 and isinstance(task, str) and task != cue
    }


def _ease(results: Sequence[Result]) -> dict[str, list[float]]:
    """Each task's ratings of its ease."""
    ratings = defaultdict(list)
    for result in results:
        if result.flags.form == "ease" and result.flags.item and result.answer in _RATINGS:
            ratings[result.flags.item].append(float(result.answer))
    return dict(ratings)


def _rest_notes(record: Record, plans: _Plans, results: Sequence[Result]) -> list[str]:
    """A warning about windows that began straight after a rating, as in the surveys of 0.1."""
    gaps_s = {row.id: row.settings.get("gap_s", 0) for row in record.read(BlockRow)}
    hurried = sum(
        rating.flags.form == "ease"
        and window.started_us - rating.ended_us < gaps_s[window.block] * 1e6
        and plan["table"]["states"][0]["name"] == plan.get("window_state")
        for rating, window in itertools.pairwise(results)
        if window.cue and (plan := plans.get(window.id))
    )
    if not hurried:
        return []
    return [
        f"{hurried} of its {sum(bool(result.cue) for result in results)} windows began straight "
        "after a rating, with no rest. The response to rating is mixed into them, so a ranking of "
        "these tasks may be wrong. Run the survey again before you choose by it."
    ]


def _left_out_notes(results: Sequence[Result], disowned: Collection[tuple[int, int]]) -> list[str]:
    """An account of the cues that are not among a record's events."""
    reasons: Counter[str] = Counter()
    for result in results:
        if result.cue is None or result.window_sample is None:
            continue
        if not result.finished:
            reasons["in a trial that did not finish"] += 1
        elif result.flags.unseen:
            reasons["while the screen was gone"] += 1
        elif (result.block, result.number) in disowned:
            reasons["that the participant said had not gone as meant"] += 1
    listed = "; ".join(f"{count} {reason}" for reason, count in reasons.items())
    return [f"Cues left out: {listed}."] if listed else []


def from_record(record: Record, blocks: Collection[int] | None = None) -> Recording:
    """A record's NIRS, with the cued windows of some blocks, or of all, as its events.

    A window is left out if its screen was gone, or if the participant said afterwards that it had
    not gone as meant. If there are no windows, the events are those that the stream brought.
    """
    if not (stream := record.header.stream) or not record.count_samples():
        raise DadtaError(f"{record.path} holds no NIRS. Run the session with --nirs.")
    begun = [r for r in record.results() if blocks is None or r.block in blocks]
    results = [r for r in begun if r.finished]
    disowned = {
        (result.block, result.number - back - 1)
        for result in results
        if result.answer == "No"
        for back in range(result.flags.confirms or 0)
    }
    cued = [
        (result, Onset(result.cue, result.window_sample))
        for result in results
        if result.cue is not None
        and result.window_sample is not None
        and not result.flags.unseen
        and (result.block, result.number) not in disowned
    ]
    onsets = [onset for _, onset in cued] or [
        Onset(row.name, row.sample) for row in record.read(StreamEventRow)
    ]
    plans = {row.id: row.plan for row in record.read(PlanRow)} if cued else {}
    time = time_of(record)
    return Recording(
        str(record.path),
        check(Montage, stream.montage, record.path),
        time.rate_hz,
        np.concatenate(list(record.sample_blocks())),
        onsets,
        stream.simulated,
        notes=[
            *time.notes,
            *_rest_notes(record, plans, results),
            *_left_out_notes(begun, disowned),
        ],
        provenance=record.header.provenance,
        tasks=_tasks(plans, [result for result, _ in cued]),
        ease=_ease(results),
        untimed=time.untimed,
    )


def recordings_of(blocks: Sequence[PastBlock]) -> list[Recording]:
    """A recording for each record that some past blocks lie in, with only their windows."""
    found = []
    for path, same in itertools.groupby(blocks, lambda block: block.path):
        with Record(path) as record:
            found.append(from_record(record, {block.id for block in same}))
    return found
