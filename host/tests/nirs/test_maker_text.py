"""Hitachi, Shimadzu and COBI exports: each trap on a made-up file, and then real files."""

import csv
import io
import re

import mne
import numpy as np
import openpyxl
import pytest

from dadta.errors import DadtaError
from dadta.nirs.haemoglobin import to_haemoglobin
from dadta.nirs.montage_file import Hints, MontageFile
from dadta.nirs.readers import read_recording

SECRETS = ("Yamada", "P4711", "1961", "migraine")
VALUES = np.random.default_rng(0).uniform(1, 3, (60, 104)).round(6)
COUNTS = (VALUES * 1000).round()


def save(path, rows, mark=","):
    path.write_text("".join(mark.join(map(str, row)) + "\n" for row in rows), "utf-8")
    return path


def said(recording):
    return " ".join(recording.notes)


def onsets(recording):
    return [tuple(onset) for onset in recording.onsets]


def hitachi(
    channels=22, kind="", probe=1, values=VALUES, marks=None, start_s=36_000, step_s=0.1, **settings
):
    """The rows of an ETG's file. The first sample is row -60."""
    waves = ("",) if kind else ("(700.1)", "(829.9)")
    names = [f"CH{n + 1}{wave}" for n in range(channels) for wave in waves]
    settings = {
        "File Version": "1.24",
        "ID": "P4711",
        "Name": "Yamada",
        "Comment": "migraine",
        "Birth Date": "1961/06/01",
        "AnalyzeMode": "Continuous",
        "Date": "2020/02/03 10:00",
        "Mode": "3x5",
        "Wave[nm]": "695,830",
        "Wave Length": ",".join(names),
        "Sampling Period[s]": "0.1",
        "StimType": "EVENT",
        **settings,
    }
    rows = [["Header"], *([key, *value.split(",")] for key, value in settings.items()), ["Data"]]
    flags = ["Mark", "Time", "BodyMovement", "RemovalMark", "PreScan"]
    rows.append([f"Probe{probe}({kind})" if kind else f"Probe{probe}", *names, *flags])
    for n, sample in enumerate(values):
        minutes, seconds = divmod(round(start_s + n * step_s, 2) % 86_400, 60)
        clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:05.2f}"
        mark = ({10: 1, 40: 2} if marks is None else marks).get(n, 0)
        rows.append([n + 1, *(f"{v:.6f}" for v in sample[: len(names)]), mark, clock, 0, 0, 0])
    return rows


def shimadzu(signals=("oxyHb", "deoxyHb", "totalHb"), pairs="(2,1)(3,12)", mode="Continious"):
    rows = [
        [" [File Information]   ", "", " [Data Line]", 9],
        ["ID", "P4711", "Version", "11.0"],
        ["Name", "Yamada", "[HeaderType]", "11.0/11.0"],
        ["Comment", "migraine since 1961"],
        ["Output Mode", mode, "Task No.", "", "Data Type", "Hb"],
        ["Time Range", "0.00", "7.670"],
        [pairs],
        [" "] * 4 + [f"  ch- {n}" for n in (1, 2) for _ in signals],
        ["Time(sec)", "Task", "Mark", "Count", *signals * 2],
    ]
    for n, sample in enumerate(VALUES):
        task, mark = {0: ("00", "0Z"), 10: ("01", 1), 40: ("02", 1)}.get(n, ("00", 0))
        cells = (f"{value:.6f}" for value in sample[: 2 * len(signals)])
        rows.append([f"{n * 0.13:.3f}", task, mark, (n >= 10) + (n >= 40), *cells])
    return rows


def cobi(optodes=16, sensor=None, stamps_s=None, clock_ms=None, counts=COUNTS):
    rows = [["fnirUSB.dll log file"], ["Start Code:", "500.25", 500100], ["Freq Code:", 1000]]
    if sensor:
        source = f"Device 1, Model 2000S Imager, Port 1, {sensor}"
        rows[:1] = [["COBI Studio Modern Light Data File", "1.1"]]
        rows.insert(1, ["SubjectID:", "P4711 Yamada", "Data Source:", source])
    rows.append([-2, "Baseline Started"])
    for n, sample in enumerate(counts[:, : 3 * optodes]):
        if n == 20:
            rows += [
                [-3, "Baseline values"],
                [0, *counts[:20, : 3 * optodes].mean(axis=0).round(2)],
            ]
            rows.append([-4, "Baseline end"])
        stamp_s = 5 + n / 2 + 0.3 * (n >= 20) if stamps_s is None else stamps_s[n]
        last = "" if clock_ms is None else clock_ms[n]
        rows.append([f"{stamp_s:.3f}", *sample.astype(int), last])
    return [*rows, [-1, "Device Stopped"]]


def cobi_markers(*rows, code="500.25"):
    return [["fnirUSB.dll marker file"], ["Start Code:", code, 501000], ["Freq Code:", 1000], *rows]


def light_in(counts, optodes):
    return counts[:, [column for column in range(3 * optodes) if column % 3 != 1]]


def check_against_mne(recording, paths):
    raw = mne.io.read_raw_hitachi(paths, preload=True, verbose="error")
    events = mne.find_events(raw, "Mark", consecutive=True, verbose="error")
    assert onsets(recording) == [(str(code), sample) for sample, _, code in events]
    raw.pick("fnirs")
    assert [(c.site, c.wavelength_nm) for c in recording.montage.channels] == [
        (c["ch_name"].split()[0].replace("_", "-"), c["loc"][9]) for c in raw.info["chs"]
    ]
    np.testing.assert_allclose(recording.samples, raw.get_data().T)
    assert recording.rate_hz == raw.info["sfreq"]


@pytest.mark.parametrize(
    ("mode", "channels"), [("3x3", 24), ("3x5", 22), ("4x4", 24), ("3x11", 52)]
)
def test_hitachis_light_agrees_with_mne_for_one_probe_and_for_two(tmp_path, mode, channels):
    first = save(tmp_path / "b.csv", hitachi(channels, Mode=mode))
    second = save(tmp_path / "a.csv", hitachi(channels, probe=2, values=VALUES[::-1], Mode=mode))
    one, both = read_recording(first), read_recording(tmp_path)
    check_against_mne(one, [first])
    check_against_mne(both, [first, second])
    assert "probe 2 lies beside it" in said(one)
    assert not both.notes
    assert (one.montage.labels["S1-D1"], both.montage.labels["S1-D1"]) == ("CH1", "Probe1 CH1")


@pytest.mark.parametrize("other", [{"start_s": 40_000}, {"ID": "x"}, {"Date": "2020/02/04 10:00"}])
def test_another_recordings_probe_is_not_joined(tmp_path, other):
    path = save(tmp_path / "a_MES_Probe1.csv", hitachi())
    save(tmp_path / "a_MES_Probe2.csv", hitachi(probe=2, **other))
    assert not read_recording(path).notes
    with pytest.raises(DadtaError, match="several Hitachi recordings"):
        read_recording(tmp_path)


@pytest.mark.parametrize(("mode", "channels"), [("Yamada", 22), ("3x5", 24)])
def test_an_unknown_mode_has_one_site_a_channel(tmp_path, mode, channels):
    found = read_recording(save(tmp_path / "a.csv", hitachi(channels, Mode=mode)))
    assert [s.name for s in found.montage.sites] == [f"S{n}-D{n}" for n in range(1, channels + 1)]
    assert "layout of its probe is not known" in said(found)
    assert "Yamada" not in said(found)


@pytest.fixture
def haemoglobin(tmp_path):
    kinds = {"Oxy": VALUES, "Deoxy": -VALUES / 2, "Total": VALUES / 2}
    return {
        kind: save(tmp_path / f"oxygen_HBA_Probe1_{kind}.csv", hitachi(22, kind, values=values))
        for kind, values in kinds.items()
    }


def test_any_file_of_haemoglobin_finds_its_partners(tmp_path, haemoglobin):
    micromolar = VALUES[:, :22] * 1000 / (6 * 30)
    for path in (*haemoglobin.values(), tmp_path):
        found = read_recording(path)
        np.testing.assert_allclose(found.samples[:, :22], micromolar)
        np.testing.assert_allclose(found.samples[:, 22:], -micromolar / 2, atol=1e-5)
        assert [c.measure for c in found.montage.channels] == ["hbo"] * 22 + ["hbr"] * 22
    renamed = haemoglobin["Deoxy"].rename(tmp_path / "x.csv")
    assert np.array_equal(read_recording(renamed).samples, found.samples)
    shorter = read_recording(renamed, Hints(MontageFile(distance_mm=15)))
    np.testing.assert_allclose(shorter.samples, 2 * found.samples)


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        (None, "oxygen_HBA_Probe1_Deoxy.csv, is not beside it"),
        ({"kind": "Total"}, "does not hold probe 1's Deoxy"),
        ({"start_s": 36_020}, "different recordings"),
        ({"Name": "Yamada Jiro"}, "different recordings"),
        ({"values": VALUES[:50]}, "60 and 50 rows"),
        ({"marks": {}}, "marks differ"),
        ({"channels": 20}, "channels differ"),
        ({"Mode": "4x4"}, "different settings"),
    ],
)
def test_a_missing_or_mismatched_partner(haemoglobin, changed, cause):
    haemoglobin["Deoxy"].unlink()
    if changed:
        save(haemoglobin["Deoxy"], hitachi(**{"kind": "Deoxy", **changed}))
    with pytest.raises(DadtaError, match=cause) as refusal:
        read_recording(haemoglobin["Oxy"])
    assert "Yamada" not in str(refusal.value)


@pytest.mark.parametrize(
    ("settings", "names", "note"),
    [
        ({"StimType": "STIM", "A": "15,B,1"}, ["2", "2 end"] * 2, "ends are named '2 end'"),
        ({"StimType": "BLOCK", "Stim Time[s]": "1"}, ["2", "2 end"] * 2, "ends are named"),
        ({"StimType": "STIM", "A": "15,B,15"}, ["2"] * 4, "come in pairs"),
        ({"StimType": "EVENT", "Stim Time[s]": "1"}, ["2"] * 4, "^$"),
    ],
)
def test_a_blocks_end_is_told_from_its_start(tmp_path, settings, names, note):
    rows = hitachi(marks=dict.fromkeys((5, 15, 35, 45), 2), **settings)
    found = read_recording(save(tmp_path / "a.csv", rows))
    assert onsets(found) == list(zip(names, (5, 15, 35, 45), strict=True))
    assert re.search(note, said(found))


def test_what_the_etg_flagged_is_kept_and_noted(tmp_path):
    values = VALUES.copy()
    values[:5, 4] = 4.999847
    rows = hitachi(values=values, **{"Exception Ch": "0,1" + ",0" * 20})
    rows[-60][-1] = rows[-59][-1] = rows[-30][-3] = rows[-20][-2] = 1
    found = read_recording(save(tmp_path / "a.csv", rows))
    assert np.array_equal(found.samples, values[:, :44])
    for words in (
        "0.2 s are the pre-scan",
        "movement, the first at 3.0",
        "removal, the first at 4",
    ):
        assert words in said(found)
    assert "exceptions S2-D1 (CH2)" in said(found)
    assert "range at S2-D2 (CH3)" in said(found)


@pytest.mark.parametrize(("lost", "renumbered"), [(1, False), (5, False), (20, True)])
def test_an_etgs_missing_rows_are_a_gap(tmp_path, lost, renumbered):
    rows = hitachi(start_s=86_398)  # it runs past midnight
    del rows[-45 : -45 + lost]
    for number, row in enumerate(rows[lost - 60 :] if renumbered else (), 1):
        row[0] = number
    found = read_recording(save(tmp_path / "a.csv", rows))
    assert (found.rate_hz, onsets(found)) == (10, [("1", 10), ("2", 40)])
    assert np.flatnonzero(np.isnan(found.samples[:, 0])).tolist() == list(range(15, 15 + lost))


def test_the_time_column_outweighs_a_stale_period(tmp_path):
    found = read_recording(save(tmp_path / "a.csv", hitachi(step_s=0.2)))
    assert found.rate_hz == 5
    assert "not the stated 10 Hz" in said(found)


def test_an_etgs_table_with_no_settings(tmp_path):
    rows = hitachi(2, start_s=3598)[-61:]
    for row in rows[1:]:
        row[-4] = row[-4][3:-1]  # as a spreadsheet saves it
    found = read_recording(save(tmp_path / "a.csv", rows))
    assert (found.rate_hz, len(found.montage.sites)) == (10, 2)
    assert onsets(found) == [("1", 10), ("2", 40)]
    path = save(tmp_path / "a.csv", [row[:-4] for row in rows])
    with pytest.raises(DadtaError, match="Give --rate"):
        read_recording(path)
    assert read_recording(path, Hints(rate_hz=5)).rate_hz == 5


def test_an_average_of_blocks_is_refused(tmp_path):
    with pytest.raises(DadtaError, match=r"Integral mode.*average.*Continuous"):
        read_recording(save(tmp_path / "a.csv", hitachi(AnalyzeMode="Integral")))
    with pytest.raises(DadtaError, match="average of tasks"):
        read_recording(save(tmp_path / "a.txt", shimadzu(mode="Task Add"), "\t"))


def test_shimadzus_haemoglobin_is_in_millimolar_centimetres(tmp_path):
    rows = shimadzu()
    rows[-5][2] = "0Z"
    found = read_recording(save(tmp_path / "a.txt", rows, "\t"))
    np.testing.assert_allclose(found.samples, VALUES[:, [0, 1, 3, 4]] * 1000 / (6 * 3))
    assert found.montage.labels == {"S2-D1": "ch-1", "S3-D12": "ch-2"}
    assert onsets(found) == [("1", 10), ("2", 40)]
    assert found.rate_hz == pytest.approx(1 / 0.13)
    assert "set back to zero at 7.15 s" in said(found)


def test_shimadzus_absorbance_is_taken_before_its_haemoglobin(tmp_path):
    rows = shimadzu(("oxyHb", "deoxyHb", "Abs780nm", "Abs830nm"))
    found = read_recording(save(tmp_path / "a.txt", rows, "\t"))
    np.testing.assert_allclose(np.exp(-found.samples), 10 ** -VALUES[:, [2, 3, 6, 7]])
    assert found.montage.wavelengths_nm == [780, 830]
    assert not found.notes


def test_a_shimadzu_table_with_no_settings_and_no_count(tmp_path):
    rows = [[*row[:3], *row[4:], "remark"] for row in shimadzu()[-61:]]
    found = read_recording(save(tmp_path / "a.csv", rows))
    assert [site.name for site in found.montage.sites] == ["S1-D1", "S2-D2"]
    assert onsets(found) == [("1", 10), ("2", 40)]
    assert "does not list each channel's source" in said(found)


def test_some_of_shimadzus_channels_keep_their_own_optodes(tmp_path):
    rows = shimadzu(pairs="(1,1)(1,2)(2,2)")
    rows[-62] = [cell.replace("2", "3") for cell in rows[-62]]
    found = read_recording(save(tmp_path / "a.txt", rows, "\t"))
    assert found.montage.labels == {"S1-D1": "ch-1", "S2-D2": "ch-3"}


def test_shimadzus_held_task_and_its_mark_of_task_0(tmp_path):
    rows = shimadzu()
    for row in rows[-50:-40]:
        row[1] = "01"
    rows[-10][2] = 1
    found = read_recording(save(tmp_path / "a.txt", rows, "\t"))
    assert onsets(found) == [("1", 10), ("2", 40), ("0", 50)]


@pytest.mark.parametrize("mark", ["\t", " "])
def test_cobis_light_and_its_markers(tmp_path, mark):
    counts = COUNTS.copy()
    counts[:, 14] = 4170
    path = save(tmp_path / "a.nir", cobi(counts=counts), mark)
    save(tmp_path / "a.mrk", cobi_markers([10, 0, 0], [20.3, "b", 11], [99, "B", 40]), mark)
    save(tmp_path / "a_C.mrk", [[525.4, 7, 1, "manual", "Mon May 19"]], "\t")
    save(tmp_path / "a_2.mrk", cobi_markers([12, 9, 0]), mark)  # another recording's
    found = read_recording(path)
    assert np.array_equal(found.samples, light_in(counts, 16))
    assert (found.rate_hz, found.montage.wavelengths_nm) == (2, [730, 850])
    assert onsets(found)[:3] == [("0", 10), ("b", 30), ("7", 40)]
    assert {site.distance_mm for site in found.montage.sites} == {25}
    for words in ("range at S2-D3 (Optode 5).", "1 of its 4 markers fall outside", "10.0 s are"):
        assert words in said(found)


def test_the_imagers_clock_steadies_cobis_stamps(tmp_path):
    places = np.arange(60) + 5 * (np.arange(60) >= 30)
    stamps_s = np.sort(places / 10 + np.random.default_rng(1).uniform(0, 0.12, 60))
    clock_ms = 100 * places + 9000 * (places < 50)  # it is reset on the way
    rows = cobi(20, "HD, 18 optodes", stamps_s, clock_ms)
    save(tmp_path / "a_Mark2.mrk", cobi_markers([f"{stamps_s[40]:.3f}", 3, 20]), "\t")
    found = read_recording(save(tmp_path / "a_Dev1.nir", rows, "\t"))
    assert (found.rate_hz, onsets(found)) == (10, [("3", 45)])
    assert np.array_equal(found.samples[places], light_in(COUNTS, 18))
    short = [found.montage.labels[s.name] for s in found.montage.sites if s.distance_mm == 10]
    assert short == ["Optode 17", "Optode 18"]


@pytest.mark.parametrize(
    ("sensor", "sites"),
    [
        ("LD, 4 optodes", "S1-D1 S2-D1 S3-D1 S4-D1"),
        ("Split, 4 optodes", "S1-D1 S1-D2 S2-D3 S2-D4"),
        (None, "S1-D1 S2-D2 S3-D3 S4-D4"),
    ],
)
def test_cobis_small_sensors(tmp_path, sensor, sites):
    found = read_recording(save(tmp_path / "a.nir", cobi(4, sensor), "\t"))
    assert [site.name for site in found.montage.sites] == sites.split()
    assert ("layout of its sensor is not known" in said(found)) == (sensor is None)
    assert "no a.mrk beside it" in said(found)


def test_markers_with_another_start_code_are_not_used(tmp_path):
    save(tmp_path / "a.mrk", cobi_markers([10, 1, 0], code="900.5"), "\t")
    found = read_recording(save(tmp_path / "a.nir", cobi(), "\t"))
    assert not found.onsets
    assert "another recording's Start Code" in said(found)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("a.mrk", cobi_markers([10, 1, 0])),
        ("a_C.mrk", [[525.4, 7, 1, "manual", "Mon May 19"]]),
        ("a.log", [["COBI log file 1.1"], ["SubjectID:"], ["Yamada"]]),
        ("a.oxy", cobi()),
        ("a.txt", cobi(counts=COUNTS - 2000)),
    ],
)
def test_cobis_other_files_lead_to_the_light(tmp_path, name, rows):
    save(tmp_path / "a.nir", cobi(), "\t")
    with pytest.raises(DadtaError, match=r"Name .*a\.nir, which holds the light"):
        read_recording(save(tmp_path / name, rows, "\t"))


MAKERS = {
    "hitachi": (hitachi(2), ","),
    "shimadzu": (shimadzu(), "\t"),
    "cobi": (cobi(4, "LD, 4 optodes"), "\t"),
}


@pytest.mark.parametrize(
    ("maker", "place", "values", "name"),
    [
        ("hitachi", 4, VALUES[:, 2], "CH2"),
        ("shimadzu", 8, VALUES[:, 3] * 1000 / 18, "ch-2"),
        ("cobi", 5, COUNTS[:, 3], "Optode 2"),
    ],
)
def test_a_montage_counts_all_the_files_columns(tmp_path, maker, place, values, name):
    measure = "hbo" if maker == "shimadzu" else "light"
    channel = {"column": place, "source": 7, "detector": 9, "measure": measure}
    hints = Hints(MontageFile(channels=[channel]))
    found = read_recording(save(tmp_path / "a.txt", *MAKERS[maker]), hints)
    np.testing.assert_allclose(found.samples[:, 0], values)
    assert found.montage.labels == {"S7-D9": name}


def as_text(rows, mark, **options):
    csv.writer(text := io.StringIO(), delimiter=mark, **options).writerows(rows)
    return text.getvalue()


def as_workbook(rows, mark):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([float(c) if re.fullmatch(r"-?\d+\.?\d*", str(c)) else c for c in row])
    book.save(file := io.BytesIO())
    return file.getvalue()


SAVED = {
    "utf-16": lambda rows, mark: as_text(rows, "\t").encode("utf-16"),
    "quoted": lambda rows, mark: as_text(rows, ",", quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "shift-jis": lambda rows, mark: (
        as_text(rows, mark).replace("Yamada", "山田ポ表太郎").encode("cp932")
    ),
    "stray quote": lambda rows, mark: as_text(rows, mark).replace("P4711", '"é').encode("cp1252"),
    "padded": lambda rows, mark: as_text([[*r, *[""] * (20 - len(r))] for r in rows], ",").encode(),
    "decimal commas": lambda rows, mark: as_text(rows, ";").replace(".", ",").encode(),
    "xlsx": as_workbook,
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("maker", MAKERS)
def test_however_it_was_saved_and_named(tmp_path, maker, way):
    rows, mark = MAKERS[maker]
    plain = read_recording(save(tmp_path / "a.any", rows, mark))
    (tmp_path / "a.any").write_bytes(SAVED[way](rows, mark))
    found = read_recording(tmp_path / "a.any")
    assert np.array_equal(found.samples, plain.samples)
    for name in ("montage", "rate_hz", "onsets", "notes", "start_s"):
        assert getattr(found, name) == getattr(plain, name)


@pytest.mark.parametrize("maker", MAKERS)
def test_a_file_cut_anywhere_gives_only_true_samples_and_no_name(tmp_path, maker):
    path = save(tmp_path / "a.txt", *MAKERS[maker])
    whole, text = read_recording(path), path.read_text("utf-8")
    assert not any(secret in repr({**vars(whole), "samples": 0, "name": 0}) for secret in SECRETS)
    for length in (*range(45, 500, 23), *range(len(text) - 45, len(text))):
        path.write_text(text[:length], "utf-8")
        try:
            found = read_recording(path)
            words = said(found)
            assert np.array_equal(found.samples, whole.samples[: len(found.samples)])
            assert len(found.samples) == 60 or length < 500 or "cut off" in words
        except DadtaError as error:
            words = str(error).replace(str(path), "")
            assert length < 500
        assert not any(secret in words for secret in SECRETS)


@pytest.mark.parametrize("maker", MAKERS)
def test_a_name_in_the_first_sample_is_refused_and_not_quoted(tmp_path, maker):
    rows, mark = MAKERS[maker]
    first = 5 if maker == "cobi" else len(rows) - 60
    rows = [*rows[:first], ["Yamada", *rows[first][1:]], *rows[first + 1 :]]
    with pytest.raises(DadtaError, match=rf"line {first + 1}: column 1 is not a number\. Corr"):
        read_recording(save(tmp_path / "a.txt", rows, mark))


@pytest.fixture
def real(makers):
    """Finds a real export by its name."""

    def find(name):
        if not (found := next(makers.rglob(name), None)):
            pytest.skip(f"it needs the real export {name} in {makers}")
        return found

    return find


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *(f"sample_MES_Probe{probe}.csv" for probe in (1, 2)),
        *(f"sub{n}_rest_MES_Probe{probe}.csv" for n in (1, 2) for probe in (1, 2)),
        *(f"version_{version}.csv" for version in ("1.18", "1.25")),
    ],
)
def test_real_hitachi_light_agrees_with_mne(real, name):
    check_against_mne(read_recording(real(name)), [real(name)])


@pytest.mark.slow
@pytest.mark.parametrize("probe", [1, 2])
def test_real_hitachi_haemoglobin_agrees_with_its_own_light(real, probe):
    light = read_recording(real(f"sub1_rest_MES_Probe{probe}.csv"))
    own = read_recording(real(f"Sub01_HBA_Probe{probe}_Total.csv"))
    ours = to_haemoglobin(light.montage).process(light.samples)[100:]  # after the pre-scan
    theirs = to_haemoglobin(own.montage).process(own.samples)
    fits = []
    for mine, its in zip(ours.T, theirs.T, strict=True):
        smooth = np.convolve(mine, np.ones(10) / 10, "same")[20:-20]  # the file's moving average
        fits.append((np.corrcoef(smooth, its[20:-20])[0, 1], its[20:-20].std() / smooth.std()))
    correlation, scale = np.median(fits, axis=0)
    assert correlation > 0.99
    assert scale == pytest.approx(1, abs=0.15)
    assert [sample + 100 for _, sample in own.onsets] == [sample for _, sample in light.onsets]


@pytest.mark.slow
def test_real_shimadzu_absorbance_gives_its_own_haemoglobin(real):
    own = read_recording(real("hb_only.txt"))
    theirs = to_haemoglobin(own.montage).process(own.samples)
    for name in ("raw_only.txt", "small_labnirs.txt", "minimal_labnirs.txt"):
        found = read_recording(real(name))
        ours = to_haemoglobin(found.montage).process(found.samples)
        for mine, its in zip(ours.T, theirs.T, strict=True):
            assert np.corrcoef(mine, its)[0, 1] > 0.98  # the maker has other extinctions
            assert its.std() / mine.std() == pytest.approx(1, abs=0.25)  # ln would be 2.3 times out
        assert onsets(found) == onsets(own) == [("1", 2), ("2", 4), ("0", 6)]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sampleNIR.nir", "sampleNIR_ss.nir", "test1.nir"])
def test_real_cobi_light_agrees_with_its_own_baseline_and_frame_numbers(real, name):
    found, lines = read_recording(real(name)), real(name).read_text("utf-8").splitlines()
    means = np.array([lines[lines.index("-3\tBaseline values") + 1].split()[1:]], dtype=float)
    optodes = len(found.montage.sites)
    ours = np.maximum(found.samples[:20].mean(axis=0), 1)  # COBI gives 1 for a dark channel
    np.testing.assert_allclose(ours, light_in(means, optodes)[0], atol=0.01)
    assert np.isfinite(found.samples).all()
    markers = real(name).with_suffix(".mrk").read_text("utf-8").splitlines()[6:]
    for onset, (_, code, frame) in zip(found.onsets, map(str.split, markers), strict=True):
        assert onset.name == code
        assert onset.sample < 0 or abs(onset.sample - (19 + int(frame))) <= 1  # after the baseline
