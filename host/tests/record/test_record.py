"""The record's file: nothing overwritten, one writer, and clear refusals."""

import contextlib
import sqlite3
import subprocess
import sys
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from dadta.errors import DadtaError
from dadta.record.database import read_only_uri
from dadta.record.reader import Record
from dadta.record.rows import NoteRow
from dadta.record.writer import RecordWriter


@pytest.fixture
def path(tmp_path):
    with RecordWriter.create(tmp_path / "a #1%20.dadta", {"subject": "x'); DROP--"}) as record:
        record.add(NoteRow(1, "kept"))
        record.commit()
        record.add(NoteRow(2, "never committed"))
    return record.path


def test_it_closes_as_one_file_with_what_was_committed(path):
    assert list(path.parent.iterdir()) == [path]
    with Record(path) as record:
        assert record.meta == {"subject": "x'); DROP--"}
        assert [row["text"] for row in record.rows("SELECT * FROM notes")] == ["kept"]


def test_a_second_record_of_the_same_name_goes_beside_it(path):
    before = path.read_bytes()
    with RecordWriter.create(path, {}) as second:
        assert second.path.name == "a #1%20-2.dadta"
    assert path.read_bytes() == before


def test_a_commit_waits_for_the_disk(path):
    """No test can cut the power, and a kill does not lose what the system has cached."""
    with RecordWriter(path) as record:
        settings = [
            record.value(f"PRAGMA {n}") for n in ("journal_mode", "synchronous", "fullfsync")
        ]
    assert settings == ["wal", 2, 1]  # 2 is FULL


def test_one_writer_at_a_time(path):
    with RecordWriter(path), pytest.raises(DadtaError, match="in use by another session"):
        RecordWriter(path)


@pytest.mark.parametrize(
    ("pragma", "said"),
    [("user_version = 5", "Install a newer dadta"), ("application_id = 1", "not a dadta record")],
)
def test_another_version_or_another_programs_database(path, pragma, said):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.execute(f"PRAGMA {pragma}")
    with pytest.raises(DadtaError, match=said):
        Record(path)


def test_a_cut_off_record(path):
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(DadtaError, match="cut off"), Record(path) as record:
        record.results()


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
def test_a_kill_as_a_record_is_made_written_or_closed_leaves_one_that_opens(tmp_path):
    script = Path(__file__).with_name("killed_writer.py")
    said = subprocess.check_output([sys.executable, script, tmp_path, "100"], encoding="ascii")
    committed = {tmp_path / name: int(count) for name, count in map(str.split, said.splitlines())}
    assert committed
    for path in {*committed, *tmp_path.glob("*/*.dadta")}:
        with Record(path) as record:
            assert record.meta == {"subject": "a"}
            assert record.value("SELECT count(*) FROM notes") >= committed.get(path, 0)


def test_reading_a_live_record_keeps_the_writers_locks(path):
    """With them gone, another program that closes the file deletes the live -wal."""
    peek = "import sqlite3, sys; c = sqlite3.connect(sys.argv[1]); c.execute('PRAGMA user_version')"
    with RecordWriter(path) as record:
        record.add(NoteRow(2, "in the -wal"))
        record.commit()
        Record(path).close()
        subprocess.run([sys.executable, "-c", f"{peek}; c.close()", path], check=True)
        assert path.with_name(f"{path.name}-wal").exists()


def test_the_main_file_is_whole_at_the_end_though_a_reader_has_it_open(path, tmp_path):
    with contextlib.ExitStack() as stack:
        with RecordWriter(path) as record:
            stack.enter_context(Record(path))
            record.add(NoteRow(2, "caf\udce9"))
            record.commit()
        (tmp_path / "copy.dadta").write_bytes(path.read_bytes())
    with Record(tmp_path / "copy.dadta") as copy:
        assert copy.value("SELECT text FROM notes WHERE host_us = 2") == "caf\\udce9"


@pytest.mark.parametrize(
    ("place", "uri"),
    [
        (PurePosixPath("/lab/a #1?.dadta"), "file:///lab/a%20%231%3F.dadta"),
        (PureWindowsPath(r"C:\lab\é.dadta"), "file:///C:/lab/%C3%A9.dadta"),
        (PureWindowsPath(r"\\server\lab\a.dadta"), "file:////server/lab/a.dadta"),
    ],
)
def test_a_path_as_sqlite_wants_it(place, uri):
    assert read_only_uri(place) == f"{uri}?mode=ro"
