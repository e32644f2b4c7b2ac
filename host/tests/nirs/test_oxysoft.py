"""OxySoft: made-up exports and stream labels with each trap, and real exports by their numbers."""

import math
import re

import numpy as np
import openpyxl
import pytest

from dadta.errors import DadtaError
from dadta.nirs.labels import parse_label
from dadta.nirs.live.lsl_description import Description
from dadta.nirs.montage_file import Hints, MontageFile
from dadta.nirs.readers import read_recording

VALUES = np.random.default_rng(0).uniform(1, 3, (30, 8)).round(4)
PAIR = ["Rx1 - Tx1 O2Hb (Smith (2))", "Rx1 - Tx1 HHb (Smith (2))"]
EVENTS = {5: "A1 Smith sits", 9: "B1 \tSmith stands", 20: "A2 "}


def export(traces=PAIR, titles="Trace (Measurement)", first="(Sample number)", **changes):
    settings = {
        "OxySoft export of": r"C:\Data\Smith 1961-02-03",
        "Datafile sample rate": "50.00\tHz",
        "Description": '"Ann Smith',
        "Optode distance (mm)": " 35.00\t35.00",
        "DPF": "5.50",
        "Light source wavelengths": "\ndevice\tindex\twavelength"
        + "".join(f"\n{d}\t{n}\t{(760, 850)[n % 2] + d}\tnm" for d in (1, 2) for n in range(1, 5)),
        "Export sample rate": "10.00\tHz",
    }
    stamps, values = changes.pop("stamps", range(30)), changes.pop("values", VALUES)
    legend = [first, *traces, "(Event)"]
    lines = [f"{key}:\t{value}" for key, value in (settings | changes).items()]
    lines += ["", "Legend:", f"Column\t{titles}"]
    lines += [f"{number}\t{name}" for number, name in enumerate(legend, 1)]
    lines += ["", "\t".join(str(n + 1) for n in range(len(legend)))]
    for row, stamp in enumerate(stamps):
        cells = (f"{value:7.4f}" for value in values[row, : len(traces)])
        lines.append("\t".join([f"{stamp:>6}", *cells, EVENTS.get(row, "")]))
    return "\n".join(lines) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **hints):
        (tmp_path / "a.dat").write_text(text, encoding, newline="\r\n")
        try:
            found = read_recording(tmp_path / "a.dat", Hints(**hints))
        except DadtaError as error:
            found = error
        assert not re.search("(?i)smith|1961", str(found).replace(str(tmp_path), ""))
        if isinstance(found, DadtaError):
            raise found
        return found

    return read


def said(got, words):
    return any(words in note for note in got.notes)


def assert_plain(got):
    assert np.array_equal(got.samples, VALUES[:, :2])
    assert (got.rate_hz, got.onsets) == (10, [("A1", 5), ("B1", 9), ("A2", 20)])
    assert [channel.name for channel in got.montage.channels] == ["S1-D1 hbo", "S1-D1 hbr"]
    assert (got.montage.sites[0].distance_mm, got.montage.path_factor) == (35, 5.5)
    assert not got.montage.unit_assumed


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (str, "utf-8"),
        (str, "utf-8-sig"),
        (str, "utf-16"),
        (str.rstrip, "utf-8"),
        (lambda text: text.replace("Ann", "山田表太郎"), "cp932"),
        (lambda text: text.replace(".", ","), "cp1252"),
        (lambda text: text.replace(".", ",").replace("\t", ";").replace("\n", ";;\n"), "cp1252"),
        (lambda text: text.replace("\t", ","), "utf-8"),
        (lambda text: text.partition("\n")[2], "utf-8"),
    ],
)
def test_text_however_it_was_saved(read, change, encoding):
    assert_plain(read(change(export()), encoding))


def test_a_workbook_beside_a_sheet_of_the_users(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["my notes", 1])
    sheet = book.create_sheet("Smith")
    for line in export().splitlines():
        cells = line.split("\t")
        sheet.append([float(c) if re.fullmatch(r"[ \d.]+", c) else c for c in cells])
    book.save(tmp_path / "a.xlsx")
    assert_plain(read_recording(tmp_path / "a.xlsx"))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(DadtaError, match="has 2 exports"):
        read_recording(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("first", "stamp"),
    [
        ("(Sample number)", lambda n: n + 700),
        ("(Sample number)", lambda n: 5 * n),
        ("(Time)", lambda n: f"{n / 10:.3f}"),
        ("(Time)", lambda n: f"00:01:{n / 10:06.3f}"),
    ],
)
def test_missing_rows_become_gaps(read, first, stamp):
    places = [*range(7), *range(8, 15), *range(18, 34)]
    got = read(export(first=first, stamps=[stamp(n) for n in places]))
    assert np.array_equal(got.samples[places], VALUES[:, :2])
    assert np.isnan(got.samples[[7, 15, 16, 17]]).all()
    assert (got.rate_hz, [onset.sample for onset in got.onsets]) == (10, [5, 10, 24])
    assert said(got, "2 gaps")


def test_events_by_key_or_by_description(read):
    assert said(read(export()), "--marker-stream keys")
    assert read(export(), marker_stream="keys").event_counts == {"A": 2, "B": 1}
    described = read(export().replace("Smith s", "he s"), marker_stream="descriptions")
    assert [onset.name for onset in described.onsets] == ["he sits", "he stands", "A2"]


def sites(got):
    return [got.montage.shown(site.name) for site in got.montage.sites]


def pairs(*names):
    return [name.format(measure) for name in names for measure in ("O2Hb", "HHb")]


def test_lettered_transmitters_are_two_and_derived_traces_are_left(read):
    others = ["Rx1 - Tx1,Tx2,Tx3 TSI% (HHb)", "Rx1-Tx1,Tx2 O2Hb", "Rx1-Tx1a tHb (O2Hb Smith)"]
    got = read(export([*others, *pairs("Rx1-Tx1a {}", "Rx1-Tx1b {}")]))
    assert sites(got) == ["S1-D1 (Tx1a to Rx1)", "S2-D1 (Tx1b to Rx1)"]
    assert np.array_equal(got.samples, VALUES[:, 3:7])


def test_devices_and_measurements_stay_apart(read):
    got = read(export(pairs("[93] Rx1 - Tx1  {}", "[94] Rx1 - Tx1  {}")))
    assert sites(got)[1] == "S2-D2 (Tx1 of device 94 to Rx1 of device 94)"
    text = export(pairs("Rx1 - Tx1 {} (Ann Smith)", "Rx1 - Tx1 {} (Bob Smith)"))
    assert sites(got := read(text))[1] == "S2-D2 (Tx1 of measurement 2 to Rx1 of measurement 2)"
    assert said(got, "--stream 1 or 2")
    assert np.array_equal(read(text, stream="2").samples, VALUES[:, 2:4])


def test_renamed_traces(read):
    got = read(export(["Smith HHb (x)", "arm O2Hb (x)", "Smith O2Hb (x)", "arm HHb (x)"]))
    assert sites(got) == ["S1-D1 (columns 2 and 4)", "S2-D2 (columns 3 and 5)"]
    assert [c.measure for c in got.montage.channels] == ["hbr", "hbo", "hbo", "hbr"]
    text = export(["Smith red", "Smith blue"])
    with pytest.raises(DadtaError, match=r"OxySoft export with no trace.*--montage"):
        read(text)
    listed = [
        {"column": column, "source": 1, "detector": 1, "measure": measure}
        for column, measure in ((2, "hbo"), (3, "hbr"))
    ]
    assert np.array_equal(read(text, montage=MontageFile(channels=listed)).samples, VALUES[:, :2])


def test_a_filters_zeros_are_missing_and_an_unfiltered_trace_comes_first(read):
    values = VALUES.copy()
    values[:3, :2] = values[-2:, :2] = 0
    filtered = pairs("Rx1-Tx1 {} (Mov avg) (Smith)")
    got = read(export(filtered, values=values))
    assert np.flatnonzero(np.isnan(got.samples[:, 0])).tolist() == [0, 1, 2, 28, 29]
    assert said(got, "filtered")
    got = read(export(filtered + pairs("Rx1-Tx1 {} (Smith)"), values=values))
    assert np.array_equal(got.samples, VALUES[:, 2:4])


def test_optical_densities(read):
    traces = [f"{device}\t1\t{light}" for device in (1, 2) for light in (1, 2)] + ["1\t\t\t1"]
    got = read(export(traces, "Device\tRx\tTx\tADC"))
    names = ["S1-D1 851 nm", "S1-D1 761 nm", "S2-D2 852 nm", "S2-D2 762 nm"]
    assert [channel.name for channel in got.montage.channels] == names
    np.testing.assert_allclose(got.samples, VALUES[:, :4] * math.log(10))
    got = read(export(["Rx1 - L3 [757nm] (Smith)", "Rx1 - L4 [843nm] (Smith)"]))
    assert [(c.site, c.measure) for c in got.montage.channels] == [("S2-D1", "density")] * 2
    np.testing.assert_allclose(got.samples, VALUES[:, :2] * math.log(10))


def test_distances_that_differ(read):
    traces = pairs("Rx1-Tx1 {}", "Rx2-Tx2 {}", "Rx2-Tx3 {}")
    for given, wanted in (("35\t10\t30", [35, 10, 30]), ("35\t10", [None] * 3)):
        got = read(export(traces, **{"Optode distance (mm)": given}))
        assert [site.distance_mm for site in got.montage.sites] == wanted
        assert said(got, "distances")


def test_a_file_that_is_cut_off(read):
    text = export(**{"Selected time span": "0\t9.000"})
    for short in (3, 9, 12):
        got = read(text[:-short])
        assert np.array_equal(got.samples, VALUES[:29, :2])
        assert said(got, "last row is cut off")
        assert said(got, "header gives 9 s")
    for end in ("Legend", "(Event)"):
        with pytest.raises(DadtaError, match=r"OxySoft export with no .* cut off"):
            read(text.partition(end)[0])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    12\t", "Smith\t", "column 1 is not a number"),
        ("    12\t", "     3\t", "does not follow"),
        ("1\t2\t3\t4\n", "1\t2\t3\n", "does not match"),
        ("sample rate", "x", "Give --rate"),
    ],
)
def test_a_refusal_gives_the_cause(read, old, new, message):
    with pytest.raises(DadtaError, match=message):
        read(export().replace(old, new))


def described(channels, rest="", file=None):
    channels = [c if isinstance(c, dict) else {"label": c} for c in channels]
    listed = "".join(
        f"<channel>{''.join(f'<{k}>{v}</{k}>' for k, v in c.items())}</channel>" for c in channels
    )
    xml = f"<info><desc><channels>{listed}</channels>{rest}</desc></info>"
    return Description(xml, len(channels)).arrange(file or MontageFile(), "it")


@pytest.mark.parametrize("prefix", ["[{}]", "[21034]"])
def test_a_streams_light_sources_pair_into_transmitters(prefix):
    names = [f"{prefix.format(n)} Rx1 - L{n + 1} [{(757, 843)[n % 2]}nm]" for n in range(4)]
    found = described([{"label": n, "type": "NIRS", "unit": "OD"} for n in (*names, "HEADING")])
    assert sites(found) == ["S1-D1 (Tx1 to Rx1)", "S2-D1 (Tx2 to Rx1)"]
    assert {channel.measure for channel in found.montage.channels} == {"density"}
    assert (found.scales.tolist(), found.notes) == ([math.log(10)] * 4, [])


def test_a_stream_of_three_wavelengths_or_two_devices():
    found = described([f"[5] Rx1 - L{n + 1} [{(861, 761, 805)[n % 3]}nm]" for n in range(6)])
    assert [site.columns for site in found.montage.sites] == [(0, 1, 2), (3, 4, 5)]
    found = described(pairs("[7] Rx1 - Tx1 {}", "[8] Rx1 - Tx1 {}"))
    assert ([site.name for site in found.montage.sites], found.notes) == (["S1-D1", "S2-D2"], [])


def test_a_streams_distances_and_optode_names():
    channels = [
        {"label": f"1-{d}:{d}", "type": "nirs_raw", "wavelength": nm, "distance": length}
        for nm in (760, 850)
        for d, length in ((1, "30.0"), (2, "8.0"))
    ]
    assert [site.distance_mm for site in described(channels).montage.sites] == [30, 8]
    ends = [("Fp1", "D1"), ("F1", "D1"), ("S3", "D0")]
    found = described([{"source": s, "detector": d, "wavelen": 760} for s, d in ends])
    assert found.montage.labels == {"S1": "Fp1", "S2": "F1", "D2": "D0"}
    assert "such as 'S0_D1 760'" in described(["S0_D1 760", "S1_D1 760"]).notes[0]


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("[0] Rx2 - L4 [757nm]", "S2-D2 757 nm"),
        ("Rx1a-Tx3 [O2Hb]", "S3-D1 hbo"),
        ("D2-S5 850", "S5-D2 850 nm"),
        ("HbO2 Ch5", "S5-D5 hbo"),
        ("HbO2_7", "S7-D7 hbo"),
        ("HbO2", "S2-D2 hbo"),
        ("CH3 de-oxy Hb", "S3-D3 hbr"),
        ("CH12 780nm", "S12-D12 780 nm"),
        ("Rx1 - Tx1,Tx2,Tx3 O2Hb", None),
        ("Ch1 total Hb", None),
        ("Ch1 Hb_diff", None),
        ("Ch1 oxygen saturation", None),
        ("S1_D1 760 gain", None),
        ("S1_D1 760 variance", None),
    ],
)
def test_other_makers_labels(name, wanted):
    channel = parse_label(name).channel
    assert (channel and channel.name) == wanted


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "columns", "events"),
    [
        ("artinis_intervals.xlsx", [1, 2], 5),
        ("portamon-oxcap.xlsx", [2, 3], None),
        ("nirs_example.txt", range(1, 7), 1),
        ("ltshld_onoff.txt", range(1, 7), 0),
        ("on_off_kinetics.txt", range(1, 7), 0),
        ("on_off_kinetics_2.txt", range(1, 7), 0),
    ],
)
def test_real_exports_agree_with_their_own_numbers(makers, name, columns, events):
    path = makers / "oxysoft" / name
    if path.suffix == ".xlsx":
        rows = list(openpyxl.load_workbook(path).worksheets[0].values)
    else:
        rows = [line.split("\t") for line in path.read_text("utf-8").splitlines()]
    event = next(int(row[0]) - 1 for row in rows if "(Event)" in row)
    rows = rows[[str(row[0]).strip() for row in rows].index("0") :]
    got = read_recording(path)
    wanted = np.array([[row[column] for column in columns] for row in rows], dtype=float)
    assert np.array_equal(np.nan_to_num(got.samples), wanted)
    assert got.rate_hz == 10
    assert got.onsets == [(row[event].split()[0], int(row[0])) for row in rows if row[event]]
    assert events in (None, len(got.onsets))
    assert not re.search("LaLonde|LIGHTSHIELD|NIRS_002", repr(got))
