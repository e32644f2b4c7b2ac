"""A folder's index saves reading its records again, and never says other than they do."""

import contextlib
import json
import os
import shutil
import sqlite3
from datetime import date
from pathlib import Path

import pytest

from dadta.record.database import Database
from dadta.record.folder import past_sessions
from dadta.record.history import given_by_day
from dadta.record.index import INDEX_VARIABLE
from dadta.record.names import near_names
from dadta.record.reader import Record

SAMPLE = min((Path(__file__).parents[1] / "stored/1-lab/records").glob("M7-*"))


def set_meta(path, **values):
    """Change a record, and date the file long enough ago for the index to trust it."""
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        for key, value in values.items():
            connection.execute("UPDATE meta SET value = ? WHERE key = ?", (json.dumps(value), key))
    os.utime(path, (1e9, 1e9))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(INDEX_VARIABLE, str(tmp_path / "index"))
    (tmp_path / "records").mkdir()
    for number in range(30):
        path = shutil.copy(SAMPLE, tmp_path / f"records/{number}.dadta")
        set_meta(path, subject=f"M{number % 3}", clock_origin_s=number)
    return tmp_path / "records"


@pytest.fixture
def opened(monkeypatch):
    names, original = [], Database.__init__

    def spy(self, path):
        names.append(Path(path).name)
        original(self, path)

    monkeypatch.setattr(Database, "__init__", spy)
    return names


def test_a_second_look_opens_only_what_has_changed(folder, opened):
    first = past_sessions(folder, "M1")
    opened.clear()
    assert (past_sessions(folder, "M1"), len(first), opened) == (first, 10, [])
    (folder / "1.dadta").unlink()
    set_meta(folder / "0.dadta", subject="M1")  # its size and its date stay the same
    assert [s.listing.path.stem for s in past_sessions(folder, "M1")][:2] == ["0", "4"]
    assert set(opened) == {"0.dadta"}


def test_a_record_that_is_being_written_is_read_afresh(folder):
    with contextlib.closing(sqlite3.connect(folder / "1.dadta")) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
        for expected in (12, 13):
            with connection:
                connection.execute("INSERT INTO gaps VALUES (0, 'reset', 0)")
            os.utime(folder / "1.dadta", (1e9, 1e9))
            (given,) = past_sessions(folder, "M1")[0].given.values()
            assert given.rewards == expected


def test_an_index_that_is_damaged_or_cannot_be_written_changes_nothing(folder, monkeypatch):
    first = past_sessions(folder)
    (index,) = (folder.parent / "index").iterdir()
    index.write_bytes(b"torn" * 2000)
    assert past_sessions(folder) == first == past_sessions(folder)
    assert index.read_bytes().startswith(b"SQLite")
    monkeypatch.setenv(INDEX_VARIABLE, str(index))
    assert past_sessions(folder) == first


@pytest.mark.parametrize(("board", "days"), [("real", [5, 6]), ("virtual", [5])])
def test_a_real_session_over_midnight_gives_on_two_days(folder, board, days):
    set_meta(folder / "0.dadta", board_kind=board, started="2026-01-05T23:59:52+01:00")
    with Record(folder / "0.dadta") as record:
        given = given_by_day(record)
        assert sum(each.rewards for each in given.values()) == record.rewards
    assert list(given) == [date(2026, 1, day) for day in days]


@pytest.mark.parametrize(
    ("typed", "near"),
    [
        ("M07", "M7"),
        ("m-7", "M7"),
        ("Zoe", "Zoë"),
        ("PO1", "P01"),
        ("Berta", "Bertha"),
        ("X9", None),
    ],
)
def test_the_nearest_name(typed, near):
    assert next(iter(near_names(typed, ["M17", "M7", "Zoë", "P02", "P01", "Bertha"])), None) == near
