"""A record's trials and events as tidy rows."""

import json
from dataclasses import asdict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dadta.record.reader import Record

Rows = list[dict[str, object]]

MEANINGS = {
    "subject": "The subject's name.",
    "block": "The run of a protocol within the session, from 1.",
    "protocol": "The protocol that ran.",
    "stage": "The stage of the curriculum.",
    "trial": "The trial's place in its block, from 1. An interrupted trial's is used again.",
    "start_s": "When the trial began, in seconds on the session's clock.",
    "end_s": "When the trial ended, in seconds on the session's clock.",
    "finished": "False if the trial was interrupted.",
    "outcome": "How the trial was scored.",
    "rewards": "Rewards that the trial gave.",
    "response": "The input that led to the outcome.",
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


def meaning(column: str) -> str:
    return MEANINGS.get(column, f"The protocol's or the decoder's value of {column}.")


def trial_rows(record: Record) -> Rows:
    """Every row has every column. A condition, and each class's probability, is a column too."""
    blocks = {row["id"]: row for row in record.rows("SELECT id, protocol, stage FROM blocks")}
    chances = {
        row[0]: json.loads(row[1])
        for row in record.rows("SELECT trial, probabilities FROM decisions")
    }
    rows: Rows = []
    for result in record.results():
        values = asdict(result)
        row = {
            "subject": record.meta["subject"],
            "block": result.block,
            "protocol": blocks[result.block]["protocol"],
            "stage": blocks[result.block]["stage"],
            "trial": result.number + 1,
            "start_s": result.started_us / 1e6,
            "end_s": result.ended_us / 1e6,
            **{key: value for key, value in values.items() if key in MEANINGS and key != "block"},
        }
        extras = {
            **result.conditions,
            **{f"p_{k}": p for k, p in chances.get(result.id, {}).items()},
        }
        rows.append(row | {f"{key}_" if key in MEANINGS else key: v for key, v in extras.items()})
    columns = dict.fromkeys(key for row in rows for key in row)
    return [columns | row for row in rows]


def event_rows(record: Record) -> Rows:
    plans = {row["id"]: row for row in record.rows("SELECT * FROM plans")}
    states = {
        key: [s["name"] for s in json.loads(p["plan"])["table"]["states"]]
        for key, p in plans.items()
    }
    return [
        {
            "time_s": row["host_us"] / 1e6,
            "board_s": row["board_us"] / 1e6,
            "block": row["block"],
            "trial": plans[row["trial"]]["number"] + 1 if row["trial"] else None,
            "kind": row["kind"],
            "name": states[row["trial"]][row["number"]]
            if row["kind"] == "state" and row["trial"]
            else row["name"] or None,
        }
        for row in record.rows("SELECT * FROM events WHERE block IS NOT NULL ORDER BY id")
    ]


def to_stream_s(record: Record, session_s: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(np.interp(np.asarray(session_s, float), *record.stream_clock()))


def to_session_s(record: Record, stream_s: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(np.interp(np.asarray(stream_s, float), *record.stream_clock()[::-1]))
