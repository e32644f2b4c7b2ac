"""A file's samples keep their times, whatever is missing and however its stamps were written."""

import numpy as np
import pytest

from dadta.errors import DadtaError
from dadta.nirs.grid import find_places
from dadta.nirs.montage_file import Hints
from dadta.nirs.readers import read_recording

N = np.arange(1300)
RANDOM = np.random.default_rng(0)
KEPT = {
    "all": N >= 0,
    "but one": N != 600,
    "but every sixth for a minute": ~np.isin(N, range(100, 700, 6)),
    "but every sixth": N % 6 != 4,
    "but every third": N % 3 != 1,
    "two in five": (RANDOM.random(1300) < 0.4) | (N == 0),
    "but 20 s": (N < 500) | (N >= 700),
}
GOOD_STAMPS = {
    "exact": N / 10,
    "rounded to 10 ms": (N / 7.8125).round(2),
    "since 1970": 1.7e9 + N / 10,
    "a little jitter": N / 10 + RANDOM.uniform(-0.01, 0.01, 1300),
}
POOR_STAMPS = {
    "much jitter": N / 10 + RANDOM.uniform(-0.045, 0.045, 1300),
    "late": np.maximum.accumulate(N / 10 + RANDOM.exponential(0.03, 1300)),
    "bursts of five": (N // 5 * 5 + 4) / 10 + N % 5 * 1e-4,
    "rounded to 0.1 s": (N / 7.8125).round(1),
    "Windows's 15.6 ms": np.floor(N / 25 / 0.0156) * 0.0156,
}


@pytest.mark.parametrize("kept", KEPT)
@pytest.mark.parametrize("stamps", GOOD_STAMPS)
def test_good_stamps_show_every_missing_sample(stamps, kept):
    notes = []
    assert find_places(GOOD_STAMPS[stamps][KEPT[kept]], notes).tolist() == N[KEPT[kept]].tolist()
    assert "are missing" in notes[-1] if kept != "all" else not notes


@pytest.mark.parametrize("kept", ["all", "but 20 s"])
@pytest.mark.parametrize("stamps", POOR_STAMPS)
def test_poor_stamps_make_no_false_gap(stamps, kept):
    assert find_places(POOR_STAMPS[stamps][KEPT[kept]], []).tolist() == N[KEPT[kept]].tolist()


@pytest.mark.parametrize("kept", [name for name in KEPT if name != "all"])
@pytest.mark.parametrize("stamps", POOR_STAMPS)
def test_a_loss_among_poor_stamps_gets_a_note(stamps, kept):
    notes = []
    find_places(POOR_STAMPS[stamps][KEPT[kept]], notes)
    assert notes


@pytest.mark.parametrize("rate_hz", [4.5, 6, 7.5, 8, 9])
def test_the_users_rate_decides_between_rounding_and_loss(tmp_path, rate_hz):
    cells = [(n, round(n / rate_hz, 1)) for n in N]
    got = table(tmp_path, "time (s)", cells, rate_hz=rate_hz)
    assert (got.rate_hz, len(got.samples)) == (pytest.approx(rate_hz, rel=1e-3), 1300)
    unaided = table(tmp_path, "time (s)", cells)
    assert len(unaided.samples) == 1300 or any("may only be rounded" in n for n in unaided.notes)


def test_the_users_rate_finds_losses_among_rounded_times(tmp_path):
    kept = N[(N % 100 < 50) | (N % 100 > 52)]
    got = table(tmp_path, "time (s)", [(n, round(n / 7.8125, 1)) for n in kept], rate_hz=7.8125)
    assert np.flatnonzero(np.isfinite(got.samples[:, 0])).tolist() == kept.tolist()


def test_a_rate_that_changes_gets_a_note():
    notes = []
    find_places(np.r_[N / 10, 130 + N / 8], notes)
    assert "uneven" in notes[0]


def table(tmp_path, first, cells, **hints):
    rows = [f"{cell},{1 + n / 1e4},2,{'go' if n == 900 else ''}" for n, cell in cells]
    (tmp_path / "a.csv").write_text("\n".join([f"{first},S1-D1 760,S1-D1 850,label", *rows]))
    return read_recording(tmp_path / "a.csv", Hints(**hints))


@pytest.mark.parametrize(
    ("first", "written", "rate_hz"),
    [
        ("time (s)", lambda n: n / 10, None),
        ("time (s)", lambda n: n / 10, 10),
        ("time (s)", lambda n: n * 100, 10),
        ("Zeit (s)", lambda n: n / 10, None),
        ("time", lambda n: n * 100, 10),
        ("Sample number", lambda n: n + 1, 10),
        ("Sample", lambda n: f'"{n:,}"', 10),
        ("frame", lambda n: n % 256, 10),
    ],
)
def test_a_table_that_lacks_single_samples_is_not_closed_up(tmp_path, first, written, rate_hz):
    kept = N[KEPT["but every sixth for a minute"]]
    got = table(tmp_path, first, [(n, written(n)) for n in kept], rate_hz=rate_hz)
    assert (got.rate_hz, len(got.samples)) == (pytest.approx(10), 1300)
    assert np.flatnonzero(np.isfinite(got.samples[:, 0])).tolist() == kept.tolist()
    assert list(got.onsets) == [("go", 900)]
    assert any("100 gaps" in note for note in got.notes)


def test_blank_rows_among_samples_with_no_times_get_a_note(tmp_path):
    (tmp_path / "a.csv").write_text("S1-D1 760,S1-D1 850\n1,2\n2,3\n,\n1,2\n2,1\n")
    assert "1 blank rows" in read_recording(tmp_path / "a.csv", Hints(rate_hz=10)).notes[0]


def test_times_that_fall_are_refused_with_the_place(tmp_path):
    with pytest.raises(DadtaError, match=r"fall by 4\.9 s after sample 300"):
        table(tmp_path, "time (s)", [(n, n / 10 - 5 * (n >= 300)) for n in N])


def test_a_boxy_file_that_lacks_a_record(tmp_path):
    rows = [f"{n}\t{m}\t1{n}\t{20240001 * (n == 7)}\n" for n in (1, 2, 3, 5, 6, 7) for m in (1, 2)]
    header = "BOXY.EXE\n10  Update Rate (Hz)\n#DATA BEGINS\nrecord\texmux\tA-DC\tdigaux\n"
    (tmp_path / "a.txt").write_text(header + "".join(rows) + "#DATA ENDS\n")
    got = read_recording(tmp_path / "a.txt")
    assert np.isnan(got.samples[:, 0]).tolist() == [n == 4 for n in range(1, 8)]
    assert (got.rate_hz, list(got.onsets)) == (10, [("20240001", 6)])
