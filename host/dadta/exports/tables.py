"""A record's trials and events as tidy rows."""

import json
from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dadta.record.reader import Record
from dadta.record.result import Result
from dadta.record.rows import BlockRow, EventRow, PlanRow

Rows = list[dict[str, object]]

MEANINGS = {
    "subject": "The subject's name.",
    "block": "The run of a protocol within the session, from 1.",
    "protocol": "The protocol that ran.",
    "stage": "The stage of the curriculum.",
    "trial": "The trial's place in its block, from 1. An interrupted trial's is used again.",
    "start_s": "When the trial began, in seconds on the session's clock.",
    "end_s": "When the trial ended, in seconds on the session's clock.",
    "finished": "False if the trial was interrupted before its outcome was fixed.",
    "outcome": "How the trial was scored.",
    "rewards": "Rewards that the trial gave.",
    "response": "The input that led to the outcome, at once or after a delay.",
    "symbol": "The pattern that it showed: 1 to 10, 11 for red, 12 for green.",
    "latency_ms": "From the stimulus to the response, in milliseconds on the board's clock.",
    "cue": "The mental task that was asked for.",
    "window_sample": "The NIRS sample at which the window began, from 0.",
    "decision": "The class that the decoder gave.",
    "answer": "The option that the participant chose.",
    "presses_elsewhere": "Presses on inputs that the trial did not use.",
    "time_s": "When it happened, in seconds on the session's clock.",
    "board_s": "When it happened, in seconds since the board started.",
    "kind": "What happened.",
    "name": "The input, output, state or reason.",
}


# Of the columns that give way to a condition of the same name. Most are there only if needed.
_FURTHER_MEANINGS = {
    "session_kind": "real; simulated; or rehearsal, if there was real NIRS and no real subject.",
    "delivered_ms": "For how long the trial's rewards held a feeder or valve open.",
    "delivered_ul": "The volume of the trial's rewards, in microlitres.",
    "delivered_is_estimate": "True if that volume lies beyond the calibration, or was not timed.",
    "bad_input": "Inputs that the trial needed and the board could not follow. Leave it out.",
    "cut_short": "True if the trial was interrupted after its outcome was fixed. It counts.",
    "response_timed_by": "host if a touch on the monitor moved the trial on. Its latencies are "
    "then coarse: they include the delays of the touch screen, the page and the host.",
    "choices": "JSON: each act that moved the trial on, with its state and its latency there.",
    "no_decision_reason": "Why the window gave no decision that the board obeyed.",
    "sites_used": "How many sites the decision rests on.",
    "sites_left_out": "The sites that the decoder left out of the window, each with why.",
    "found_late": "True if the board did not see the edge as it came, as during a debounce "
    "lock-out or a lost scan. The event then happened somewhat before its time.",
    "question_number": "The question in the transcript that the trial belongs to.",
    "offered": "The answer that was lit during the window.",
}


def meaning(column: str) -> str:
    """A sentence that describes a column."""
    if column.startswith("response_in_"):
        return "What the subject first did to leave that state."
    if column.startswith("latency_in_"):
        return "How long after that state began it did so, in milliseconds."
    if column in _FURTHER_MEANINGS:
        return _FURTHER_MEANINGS[column]
    return MEANINGS.get(column, f"The protocol's or the decoder's value of {column}.")


def _delivered(record: Record) -> dict[int | None, dict[str, object]]:
    """Each trial's columns, with those of a trial that gave nothing under None."""
    deliveries = record.deliveries()
    times_ms: defaultdict[int | None, float] = defaultdict(float, {None: 0})
    volumes_ul: defaultdict[int | None, float] = defaultdict(float)
    guessed = set()
    for each in deliveries:
        if each.trial and (share := each.trials_share):
            times_ms[each.trial] += share * each.open_ms
            volumes_ul[each.trial] += share * each.dose.volume_ul
            if each.measured_ms is None or not each.curve.covers(each.open_ms):
                guessed.add(each.trial)
    has_volume = any(volumes_ul.values())
    return {
        trial: {
            **({"delivered_ms": round(time_ms)} if deliveries else {}),
            **({"delivered_ul": round(volumes_ul[trial], 4)} if has_volume else {}),
            **({"delivered_is_estimate": trial in guessed} if has_volume and guessed else {}),
        }
        for trial, time_ms in times_ms.items()
    }


def _choice_columns(result: Result) -> dict[str, object]:
    columns: dict[str, object] = {"choices": json.dumps([c._asdict() for c in result.choices])}
    for state, response, latency_ms in result.choices:
        columns.setdefault(f"response_in_{state}", response)
        columns.setdefault(f"latency_in_{state}_ms", latency_ms)
    return columns


def _window_columns(result: Result) -> dict[str, object]:
    columns: dict[str, object] = {
        "no_decision_reason": result.why_undecided,
        "sites_used": result.sites_used,
        "sites_left_out": "; ".join(f"{site}: {why}" for site, why in result.faults.items()),
    }
    if asked := result.asked:
        columns |= {"question_number": asked.number, "offered": asked.offered}
    return {name: value for name, value in columns.items() if value}


def trial_rows(record: Record) -> Rows:
    """A row for each trial. Each condition, flag and class's probability is a column too."""
    blocks = {block.id: block for block in record.read(BlockRow)}
    results, rows = record.results(), []
    conditions = {name for result in results for name in result.conditions}
    delivered = _delivered(record)
    has_choices = any([c.response for c in r.choices] not in ([], [r.response]) for r in results)
    for result in results:
        row: dict[str, object] = {
            "subject": record.header.subject,
            "block": result.block,
            "protocol": blocks[result.block].protocol,
            "stage": blocks[result.block].stage,
            "trial": result.number + 1,
            "start_s": result.started_us / 1e6,
            "end_s": result.ended_us / 1e6,
            **{k: value for k, value in vars(result).items() if k in MEANINGS and k != "block"},
        }
        flags = result.flags.as_columns().items()
        extras = {
            **result.conditions,
            **{f"flag_{name}" if name in conditions else name: value for name, value in flags},
            **{f"p_{name}": p for name, p in result.probabilities.items()},
        }
        further = delivered.get(result.id, delivered[None])
        further = further | (_choice_columns(result) if has_choices else {})
        further |= _window_columns(result) | {"session_kind": record.header.provenance.kind}
        extras |= {f"{key}_" if key in conditions else key: v for key, v in further.items()}
        rows.append(row | {f"{key}_" if key in MEANINGS else key: v for key, v in extras.items()})
    columns = dict.fromkeys(key for row in rows for key in row)
    return [columns | row for row in rows]


def found_late(event: EventRow) -> bool:
    """Whether it is a press or a release that was stamped some time after its edge."""
    return event.kind in ("press", "release") and event.value == 1


def event_rows(record: Record) -> Rows:
    """A row for each event that the board logged in this session."""
    plans, rows = {plan.id: plan for plan in record.read(PlanRow)}, []
    events = record.events()
    any_late = any(map(found_late, events))
    for event in events:
        plan = plans[event.trial] if event.trial else None
        name = plan.state(event.number)["name"] if plan and event.kind == "state" else event.name
        row: dict[str, object] = {
            "time_s": event.host_us / 1e6,
            "board_s": event.board_us / 1e6,
            "block": event.block,
            "trial": plan.number + 1 if plan else None,
            "kind": event.kind,
            "name": name or None,
        }
        rows.append(row | {"found_late": found_late(event)} if any_late else row)
    return rows


def to_stream_s(record: Record, session_s: ArrayLike) -> NDArray[np.float64]:
    """Seconds on the session's clock, as seconds from the first NIRS sample."""
    return np.asarray(np.interp(np.asarray(session_s, float), *record.stream_clock()))


def to_session_s(record: Record, stream_s: ArrayLike) -> NDArray[np.float64]:
    """Seconds from the first NIRS sample, as seconds on the session's clock."""
    return np.asarray(np.interp(np.asarray(stream_s, float), *record.stream_clock()[::-1]))
