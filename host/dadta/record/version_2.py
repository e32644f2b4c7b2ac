"""Upgrades a record of version 2, which had no choices and no sensors."""

from dadta.record.database import Database


def upgrade(record: Database, schema: str) -> None:
    """Bring it to version 3, within the caller's transaction. `schema` is schema.sql."""
    record.rows("ALTER TABLE trials ADD COLUMN choices TEXT NOT NULL DEFAULT '[]'")
    start = schema.index("CREATE TABLE sensors")
    record.rows(schema[start : schema.index("\n);", start) + 2])
