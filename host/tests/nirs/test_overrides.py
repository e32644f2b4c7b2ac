"""Columns, lengths, units and optodes' labels: what is questioned, and what a montage overrides."""

import mne
import numpy as np
import pytest

import dadta
from dadta.decode.decoder import Decoder
from dadta.errors import DadtaError
from dadta.nirs.haemoglobin import to_haemoglobin
from dadta.nirs.montage import Montage
from dadta.nirs.quality import assess, describe_fit

CENTIMETRES = {"probe/sourcePos3D": [[0, 0, 0], [3.8, 0, 0]], "probe/detectorPos3D": [[3, 0, 0]]}
LABELS = {"probe/sourceLabels": [b"S5", b"S1"], "probe/detectorLabels": [b"D3"]}


@pytest.fixture
def read(tmp_path):
    def read(path, montage):
        (tmp_path / "m.toml").write_text(montage)
        return dadta.read_recording(path, montage=tmp_path / "m.toml")

    return read


@pytest.fixture
def export(tmp_path):
    """What MNE reads in the SNIRF export of a session that played a file."""

    def export(path, montage=""):
        (tmp_path / "m.toml").write_text(f"version = 1\n{montage}")
        session = dadta.run(
            "cued",
            board="virtual",
            nirs=path,
            montage=tmp_path / "m.toml",
            speed="max",
            settings={"trials": 1, "baseline_s": 1, "window_s": 2, "gap_s": 1},
            out=tmp_path / "records",
        )
        (written,) = dadta.export(session.path, "snirf", out=tmp_path)
        return session, written, mne.io.read_raw_snirf(written, verbose="error")

    return export


def lengths(recording):
    return pytest.approx([site.distance_mm for site in recording.montage.sites])


def channels(*columns):
    pairs = zip(columns, ("hbo", "hbr"), strict=True)
    rows = [f'{{column = {c}, source = 1, detector = 1, measure = "{m}"}}' for c, m in pairs]
    return f'unit = "uM"\nchannels = [{", ".join(rows)}]'


@pytest.fixture
def places(tmp_path):
    rows = [f"{n / 10},0,1,-1,0.5,2" for n in range(9)]
    (tmp_path / "a.csv").write_text("\n".join(["time (s),Mark,oxyHb,deoxyHb,totalHb,oxyHb", *rows]))
    return tmp_path / "a.csv"


def test_a_columns_place_counts_every_column(read, places):
    got = read(places, channels(3, 4))
    assert got.samples[0].tolist() == [1, -1]
    assert "The montage takes 'oxyHb' as S1-D1 hbo, 'deoxyHb' as S1-D1 hbr." in got.notes


@pytest.mark.parametrize("time", ["time (s)", "Time(sec)"], ids=["a table", "Shimadzu's"])
def test_a_montage_that_counted_without_the_times_still_serves(read, places, time):
    places.write_text(places.read_text().replace("time (s)", time))
    got = read(places, channels(2, 3))
    assert got.samples[0].tolist() == [1, -1]
    assert any("counted without the columns of times" in note for note in got.notes)


def test_a_column_taken_against_its_name_gets_a_note(read, places):
    assert any("against its name" in note for note in read(places, channels(4, 5)).notes)


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ((1, 6), "that is 'time"),
        ((3, 7), "column 7, and .* has none"),
        (('"oxyHb"', 4), "2 columns called"),
    ],
)
def test_a_column_that_cannot_be_meant_is_refused(read, places, columns, said):
    with pytest.raises(DadtaError, match=said):
        read(places, channels(*columns))


@pytest.mark.parametrize(("unit", "scale"), [("mm", "10"), ("m", "0.01")])
def test_implausible_lengths_are_questioned_and_mended(write_snirf, read, unit, scale):
    path = write_snirf(changes=CENTIMETRES | {"metaDataTags/LengthUnit": unit})
    (note,) = dadta.read_recording(path).notes
    assert f"`length_scale = {scale}`" in note
    mended = read(path, f"length_scale = {scale}")
    assert (lengths(mended), mended.notes) == ([30, 8], [])


def test_a_length_scale_spares_what_is_already_right(write_snirf, read):
    got = read(write_snirf(), "length_scale = 10")
    assert lengths(got) == [30, 30]
    assert "not used" in got.notes[0]


def test_a_distance_outranks_a_files_positions_up_to_the_export(write_snirf, read, export):
    right = dadta.read_recording(write_snirf("right.snirf"))
    small = {"probe/sourcePos3D": [[0, 0, 0], [6, 0, 0]], "probe/detectorPos3D": [[3, 0, 0]]}
    mended = read(path := write_snirf(changes=small), "distance_mm = 30")
    ours, wanted = (to_haemoglobin(r.montage).process(r.samples) for r in (mended, right))
    assert ours == pytest.approx(wanted)
    assert lengths(read(right.name, "distance_mm = 25")) == [25, 25]
    session, written, raw = export(path, "distance_mm = 28")
    assert lengths(dadta.read_recording(session.path)) == [28, 28]
    assert lengths(dadta.read_recording(written)) == [28, 28]
    assert mne.preprocessing.nirs.source_detector_distances(raw.info) == pytest.approx(
        [0.03] * 2 * 2
    )


def test_a_named_montage_says_that_it_replaces_positions(write_snirf):
    got = dadta.read_recording(write_snirf(), montage="forehead")
    assert got.notes == ["The montage replaces its own positions."]


def test_a_montage_mends_a_snirf_files_wavelengths(write_snirf, read):
    rows = [
        f"{{column = {n + 1}, source = 1, detector = 1, wavelength_nm = {nm}}}"
        for n, nm in enumerate((850, 760))
    ]
    got = read(write_snirf(), f"channels = [{', '.join(rows)}]")
    assert [channel.wavelength_nm for channel in got.montage.channels] == [850, 760]


def test_a_rate_mends_a_wrong_unit_of_time(write_snirf):
    path = write_snirf(changes={"data1/time": np.arange(1200) * 100})
    assert "--rate" in dadta.read_recording(path).notes[0]
    assert dadta.read_recording(path, rate=10).rate_hz == pytest.approx(10)


def test_a_rate_that_is_not_used_gets_a_note(write_snirf, read):
    assert read(write_snirf(), "rate_hz = 31.25").notes == [
        "Its own rate, 10 Hz, is used, and not 31.25."
    ]


@pytest.mark.parametrize(("size", "unit"), [(1e-6, "M"), (1e-3, "mM")])
def test_haemoglobin_with_no_unit_is_questioned_and_mended(write_snirf, read, size, unit):
    path = write_snirf(haemoglobin=size)
    assert f'`unit = "{unit}"`' in dadta.read_recording(path).notes[-1]
    mended = read(path, f'unit = "{unit}"')
    assert (mended.samples.mean(), mended.notes) == (pytest.approx(1, abs=0.01), [])


@pytest.mark.parametrize("montage", ["", 'unit = "M"'])
def test_molar_haemoglobin_is_never_exported_as_micromolar(write_snirf, read, export, montage):
    session, _, raw = export(write_snirf(haemoglobin=1e-6), montage)
    assert raw.get_data().mean() == pytest.approx(1e-6, rel=0.01)
    assert session.raw().get_data().mean() == pytest.approx(1e-6, rel=0.01)
    assert read(session.path, 'unit = "M"').samples.mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("unit", "montage", "micromolar", "said"),
    [
        ("nM", "", 0.001, ""),
        ("mM*mm", "", 1000 / (6 * 30), "light's path"),
        ("mM*mm", 'unit = "mM"', 1000, "replaces its own, which is concentration times"),
    ],
)
def test_other_units_in_a_table(tmp_path, read, unit, montage, micromolar, said):
    (tmp_path / "a.csv").write_text(f"t (s),S1-D1 HbO ({unit}),S1-D1 HbR ({unit})\n0,1,1\n1,1,1")
    got = read(tmp_path / "a.csv", f"version = 1\n{montage}")
    assert got.samples[0] == pytest.approx([micromolar] * 2)
    assert said in " ".join(got.notes)


def test_a_unit_that_is_not_known_is_named(write_snirf):
    changes = {f"data1/measurementList{n}/dataUnit": "g/dl" for n in range(1, 5)}
    assert "'g/dl'" in dadta.read_recording(write_snirf(changes=changes, haemoglobin=1)).notes[0]


@pytest.mark.parametrize(
    ("first", "second", "detector", "said"),
    [(5, 1, 3, "by their labels"), (1, 2, 1, "in their order")],
)
def test_a_montages_positions_on_labelled_optodes(write_snirf, read, first, second, detector, said):
    text = f"[sources_mm]\n{first} = [35, 0, 0]\n{second} = [8, 0, 0]\n"
    got = read(write_snirf(changes=LABELS), f"{text}[detectors_mm]\n{detector} = [0, 0, 0]")
    assert {s.columns: s.distance_mm for s in got.montage.sites} == {(0, 1): 35, (2, 3): 8}
    assert said in got.notes[0]


def test_mne_takes_no_unit_for_molar_and_that_is_questioned(write_snirf):
    about = {"MeasurementDate": "2026-01-01", "MeasurementTime": "10:00:00Z", "SubjectID": "x"}
    changes = LABELS | {f"metaDataTags/{key}": value for key, value in about.items()}
    raw = mne.io.read_raw_snirf(write_snirf(changes=changes, haemoglobin=1), verbose="error")
    got = dadta.Recording.from_mne(raw)
    assert "reaches about 1e+06 µM" in got.notes[-1]
    assert [site.name for site in got.montage.sites] == ["S1-D3", "S5-D3"]


@pytest.mark.parametrize(
    ("labels", "said"),
    [
        (LABELS, "Reseat S1. (S1-D3 dark.)"),
        ({"probe/sourceLabels": [b"Fp1", b"Fp2"]}, "Reseat S2 (Fp2). (S2-D1 (Fp2 to D1) dark.)"),
        ({"probe/sourceLabels": [b"S00", b"S01"]}, "Reseat S2 (S01). (S2-D1 (S01 to D1) dark.)"),
        (
            {"probe/sourceLabels": [[b"A735", b"A850"], [b"B735", b"B850"]]},
            "Reseat S2 (B). (S2-D1 (B to D1) dark.)",
        ),
    ],
)
def test_the_optode_to_reseat_is_named_as_on_the_cap(write_snirf, labels, said):
    light = np.c_[np.tile(2 + np.sin(np.arange(1200) * 0.63)[:, None] / 99, 2), np.zeros((1200, 2))]
    got = dadta.read_recording(write_snirf(changes=labels | {"data1/dataTimeSeries": light}))
    assert describe_fit(assess(got.montage, 10, got.samples)) == said
    assert lengths(got) == [30, 30]


@pytest.mark.parametrize("labels", [LABELS, {"probe/sourceLabels": [b"Fp1", b"Fp2"]}])
def test_labels_outlast_an_export(write_snirf, export, labels):
    path = write_snirf(changes=labels)
    before, after = (dadta.read_recording(each).montage for each in (path, export(path)[1]))
    assert [after.shown(s.name) for s in after.sites] == [
        before.shown(s.name) for s in before.sites
    ]


def test_an_older_model_decides_a_labelled_file_as_it_did(write_snirf, export):
    events = {"stim1/name": "tap", "stim1/data": np.c_[np.arange(10, 110, 10)]}
    plain = dadta.read_recording(write_snirf("plain.snirf", events))
    labelled = dadta.read_recording(write_snirf("labelled.snirf", events | LABELS))
    old = dadta.train(plain, ["tap", "rest"], 3).model.model_copy(update={"gate": None})
    decisions = []
    for recording in (plain, labelled):
        decoder = Decoder(old, recording.montage, 10, "it")
        decoder.feed(recording.samples)
        decisions.append(decoder.decide(100))
    assert decisions[0].probabilities
    assert decisions[0] == decisions[1]
    session, written, _ = export(labelled.name)
    for stored in map(dadta.read_recording, (session.path, written)):
        by_place = old.as_it_numbers(stored.montage).sites[0]
        assert stored.samples[0, by_place.columns].tolist() == plain.samples[0, :2].tolist()


@pytest.mark.parametrize("older", [False, True])
def test_a_session_on_a_labelled_and_rescaled_file_can_be_resumed(write_snirf, read, older):
    montage = read(write_snirf(changes=LABELS | CENTIMETRES), "length_scale = 10").montage
    stored = (montage.numbered_by_place() if older else montage).model_dump(mode="json")
    assert montage.measures_as(Montage(**stored))
    assert not montage.scaled(1.1).measures_as(Montage(**stored))
