"""Upgrades a record of version 3, which had no transcript and no reasons for its decisions."""

from dadta.record.database import Database


def upgrade(record: Database) -> None:
    """Bring it to version 4, within the caller's transaction."""
    record.rows("ALTER TABLE trials ADD COLUMN asked TEXT")
    record.rows("ALTER TABLE decisions ADD COLUMN reason TEXT NOT NULL DEFAULT ''")
    record.rows("ALTER TABLE decisions ADD COLUMN faults TEXT NOT NULL DEFAULT '{}'")
    record.rows("ALTER TABLE decisions ADD COLUMN sites_used INTEGER NOT NULL DEFAULT 0")
    record.rows("CREATE TABLE meanings (trial INTEGER NOT NULL, meant TEXT NOT NULL)")
