"""A table as people save it gives what a clean one gives, or a message that names the doubt."""

import datetime

import numpy as np
import openpyxl
import pytest

from dadta.errors import DadtaError
from dadta.nirs.labels import parse_label
from dadta.nirs.montage_file import Hints, load_montage
from dadta.nirs.readers import read_recording

VALUES = np.random.default_rng(1).uniform(900, 1100, (30, 4)).round(2)
HEADER = ["time (s)", "S1-D1 760", "S1-D1 850", "S10-D1 760", "S10-D1 850", "label"]
LABELS = [""] * 4 + ["tâche"] * 6 + ["0"] * 10 + ["2"] + [""] * 9
ROWS = [[n / 4, *VALUES[n].tolist(), LABELS[n]] for n in range(30)]
CLEAN = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *ROWS])
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def table(header, rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in [header, *rows] if row)


@pytest.fixture
def read(tmp_path):
    def read(content, **hints):
        path = tmp_path / "a.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(path, Hints(**hints))

    return read


def assert_as_clean(got):
    assert np.array_equal(got.samples, VALUES)
    assert (got.rate_hz, list(got.onsets)) == (pytest.approx(4), [("tâche", 4), ("2", 20)])
    assert [site.name for site in got.montage.sites] == ["S1-D1", "S10-D1"]


def clock(n):
    return str(datetime.datetime(2026, 1, 1, 23, 59, 57) + datetime.timedelta(seconds=n / 4))


VARIANTS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "decimal commas": GERMAN,
    "title": "Session 4, left hand\nRate,4\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,,,,\n\n"),
    "case": CLEAN.replace("time (s)", "TIME [S]").replace("S1", "s1").replace("label", "Label"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "milliseconds": table(["Time_ms", *HEADER[1:]], [[r[0] * 1000, *r[1:]] for r in ROWS]),
    "time of day": table(HEADER, [[clock(n)[11:], *r[1:]] for n, r in enumerate(ROWS)]),
    "dates": table(HEADER, [[clock(n), *r[1:]] for n, r in enumerate(ROWS)]),
    "units": table(["t", *HEADER[1:]], [["ms", *"VVVV"], *([r[0] * 1000, *r[1:]] for r in ROWS)]),
    "thousands": table(HEADER, [[r[0], *(f"{v:,}" for v in r[1:5]), r[5]] for r in ROWS]),
    "a trigger first": table([HEADER[5], *HEADER[:5]], [[r[5] or 0, *r[:5]] for r in ROWS]),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_as_people_save_it(read, name):
    assert_as_clean(read(VARIANTS[name]))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Session 4"], [], HEADER, *ROWS]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_as_clean(read_recording(tmp_path / "a.xlsx"))
    book.create_sheet("day 2").append(HEADER)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(DadtaError, match="several sheets"):
        read_recording(tmp_path / "a.xlsx")


def test_a_rate_an_events_file_and_a_montage_file_stand_in_for_columns(read, tmp_path):
    (tmp_path / "e.csv").write_text("Onset;Duration;Trial_Type\n1,0;2;tâche\n5;2;2,0\n", "utf-8")
    (tmp_path / "m.toml").write_text(
        "distance_mm = 25\n"
        + "".join(
            f"[[channels]]\ncolumn = {n + 1}\nsource = {s}\ndetector = 1\nwavelength_nm = {nm}\n"
            for n, (s, nm) in enumerate([(1, 760), (1, 850), (10, 760), (10, 850)])
        )
    )
    hints = {"events": tmp_path / "e.csv", "montage": load_montage(tmp_path / "m.toml")}
    got = read(table([], VALUES.tolist()), rate_hz=4, **hints)
    assert_as_clean(got)
    assert [site.distance_mm for site in got.montage.sites] == [25, 25]
    (tmp_path / "e.csv").write_text("onset,label\n1000,a\n5000,b\n")
    with pytest.raises(DadtaError, match="Give onsets in seconds"):
        read(CLEAN, **hints)


def test_units_are_converted_or_their_absence_is_told(read):
    rows = [row[:3] for row in ROWS]
    got = read(table(["time", "S1_D1 HbO (mM)", "S1_D1 HbR (mM)"], rows))
    assert np.array_equal(got.samples, VALUES[:, :2] * 1000)
    assert "Seconds are assumed" in got.notes[0]
    assert "µM is assumed" in read(table(["t (s)", "HbO1", "HbR1"], rows)).notes[0]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (table(HEADER[1:], [r[1:] for r in ROWS]), "give --rate"),
        (table(["time", *HEADER[1:]], [[r[0] * 1000, *r[1:]] for r in ROWS]), "no stated unit"),
        (table(HEADER[:3], [[n, "1,250", "2,500"] for n in range(9)]), "may part thousands"),
        (
            GERMAN.replace(str(VALUES[3, 1]).replace(".", ","), "1.250"),
            "line 5.*may part thousands",
        ),
        (CLEAN.replace(str(VALUES[3, 1]), "#DIV/0!"), "line 5: S1-D1 850 is '#DIV/0!'"),
        (table(["time (s)", *"abcd"], [r[:5] for r in ROWS]), "give --montage"),
        (CLEAN.replace("S10", "S1"), "are both S1-D1 760"),
        ("Dear reader,\nthis is a letter.\n", "not a recording"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubt_is_named(read, text, said):
    with pytest.raises(DadtaError, match=said):
        read(text)


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr("dadta.nirs.readers.MAX_BYTES", 1000)
    (tmp_path / "a.csv").write_text(CLEAN, "utf-8")
    with pytest.raises(DadtaError, match="the limit for such a file"):
        read_recording(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("S3_D12 760", "S3-D12 760 nm"),
        ("s3d12_ΔHbO [µM]", "S3-D12 hbo"),
        ("3-12:850", "S3-D12 850 nm"),
        ("[7] Rx2 - Tx5 HHb", "S5-D2 hbr"),
        ("Ch4 deoxy-Hb", "S4-D4 hbr"),
        ("Ch4 oxy-Hb", "S4-D4 hbo"),
        ("S1-D1 HbT", None),
        ("Rx1 - Tx1 tHb", None),
        ("heading", None),
    ],
)
def test_column_names(name, wanted):
    channel = parse_label(name).channel
    assert (channel and channel.name) == wanted


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("счёт", "cp1251"),
        ("心算", "gbk"),
        ("암산", "cp949"),
        ("けいさん", "cp932"),
        ("左", "cp932"),
        ("右", "cp932"),
        ("määrä", "cp1252"),
    ],
)
def test_a_code_page_is_read_only_if_it_is_western(tmp_path, label, encoding):
    rows = ["time (s),S1-D1 760,S1-D1 850,label", "0,1,2,", f"0.1,2,1,{label}", "0.2,1,1,"]
    (tmp_path / "a.csv").write_text("\n".join(rows), encoding)
    if encoding == "cp1252":
        assert read_recording(tmp_path / "a.csv").event_counts == {label: 1}
    else:
        with pytest.raises(DadtaError, match="Save it as CSV UTF-8"):
            read_recording(tmp_path / "a.csv")
