"""Reads what version 1 of the format stored another way, and upgrades such a record."""

import json
from collections.abc import Mapping
from typing import Any

from dadta.record.database import Database
from dadta.record.flags import NO_PHOTODIODE, NOT_SEEN, PHOTODIODE, Conditions, Flags

_SWITCHES = ("correction", "unseen", "sham", "blind")


def split_flags(stored: Conditions) -> tuple[Conditions, Flags]:
    """Version 1 kept dadta's flags among the conditions. Take out those that look like one."""
    conditions: dict[str, Any] = dict(stored)
    flags = {name: conditions.pop(name) for name in _SWITCHES if name in conditions}
    if conditions.get("onset") in (PHOTODIODE, NO_PHOTODIODE, NOT_SEEN):
        flags["onset"] = conditions.pop("onset")
    if isinstance(conditions.get("form"), str) and isinstance(conditions.get("item"), str):
        flags |= {name: conditions.pop(name) for name in ("form", "item")}
        if isinstance(conditions.get("vouches"), int):
            flags["confirms"] = conditions.pop("vouches")
    return conditions, Flags(**flags)


def infer_meta(record: Database, meta: Mapping[str, Any]) -> dict[str, bool]:
    """Version 1 did not say who was there, so judge by its board, its NIRS and its presses."""
    simulated, stream = meta["board_kind"] != "real", meta.get("stream")
    if stream is None or stream["simulated"]:
        return {"subject_simulated": simulated or stream is not None, "played_back": False}
    query = "SELECT 1 FROM trials WHERE response IS NOT NULL AND answer IS NULL LIMIT 1"
    return {
        "subject_simulated": simulated and bool(record.rows(query)),
        "played_back": not stream["name"].startswith(("lsl:", "serial:")),
    }


def upgrade(record: Database, meta: Mapping[str, Any]) -> None:
    """Bring it to version 2, within the caller's transaction."""
    record.rows("ALTER TABLE trials ADD COLUMN flags TEXT NOT NULL DEFAULT '{}'")
    record.rows("CREATE TABLE resumptions (host_us INTEGER NOT NULL, started TEXT NOT NULL)")
    for key, value in infer_meta(record, meta).items():
        record.rows("INSERT INTO meta VALUES (?, ?)", key, json.dumps(value))
    for key, text in record.rows("SELECT id, conditions FROM trials"):
        conditions, flags = split_flags(json.loads(text))
        query = "UPDATE trials SET conditions = ?, flags = ? WHERE id = ?"
        record.rows(query, json.dumps(conditions), json.dumps(flags.given()), key)
    for key, text in record.rows("SELECT id, plan FROM plans"):
        plan = json.loads(text)
        conditions, flags = split_flags(plan.get("conditions", {}))
        plan |= {"conditions": conditions, "flags": flags.given()}
        record.rows("UPDATE plans SET plan = ? WHERE id = ?", json.dumps(plan), key)
