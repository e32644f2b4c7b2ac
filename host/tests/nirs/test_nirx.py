"""NIRx recordings: the public ones against MNE, and made-up ones in untidy folders."""

import json
import shutil

import mne
import numpy as np
import pytest
from scipy.io import savemat

from dadta.errors import DadtaError
from dadta.nirs.montage_file import Hints, MontageFile
from dadta.nirs.readers import read_recording

PRIVATE = "Zoë Quenneville 1984-02-29"
LIGHT = np.random.default_rng(0).uniform(0.1, 2, (2, 30, 4)).round(7)  # wavelength, sample, pair
NIRSTAR = f"""[GeneralInfo]
FileName="{PRIVATE}"
Date="torstai 29. helmikuuta 2024"
NIRStar="14.2"

[ImagingParameters]
Wavelengths="760\t850"
SamplingRate=7.812500

[ExperimentNotes]
Notes="#1 {PRIVATE}
SamplingRate=3"

[Markers]
Events="#
0.64\t3\t5
#"

[DataStructure]
S-D-Key="1-1:1,1-2:2,2-1:3,2-2:4,"
S-D-Mask="#
0\t1
1\t1
#"

[ChannelsDistance]
ChanDis="30.0\t40.0\t30.0"
"""
AURORA = f"""[GeneralInfo]
Version=2030.1
Sampling rate=10.25

[ExperimentNotes]
experiment_subject={PRIVATE}

[DataStructure]
Channel indices=
0-0, 0-1, 1-0, 9-1"""
PROBE = {
    "index_c": [[1, 2], [2, 1], [2, 2]],
    "coords_s3": [[0, 0, 0], [0, 4, 0]],
    "coords_d3": [[0, 0, 0], [3, 0, 0]],
}


def write(folder, name="day1", header=NIRSTAR, light=LIGHT):
    folder.mkdir(exist_ok=True)
    for number, values in enumerate(light, 1):
        np.savetxt(folder / f"{name}.wl{number}", values, "%.7f", newline="\r\n")
    if header is AURORA:
        (folder / f"{name}_config.hdr").write_text(header, "utf-8")
        (folder / f"{name}_description.json").write_text(f'{{"subject": "{PRIVATE}', "utf-8")
    else:
        (folder / f"{name}.hdr").write_text(header, "cp1252", newline="\r\n")
        (folder / f"{name}.evt").write_text("5\t1\t1\t0\t0\n9\t0\t0\t0\t0\n12\t0\t0\t1\t0\n\n")
        (folder / f"{name}.inf").write_text(f'Name="{PRIVATE}"\nAge={PRIVATE}', "cp1252")
        savemat(folder / f"{name}_probeInfo.mat", {"probeInfo": {"probes": PROBE}})
    return folder


def assert_whole(path, light=LIGHT):
    got = read_recording(path)
    assert np.array_equal(got.samples[:, 0::2], light[0][:, 1:])
    assert np.array_equal(got.samples[:, 1::2], light[1][:, 1:])
    assert got.rate_hz == 7.8125
    assert "Quenn" not in repr(got)
    return got


def refusal(path):
    with pytest.raises(DadtaError) as caught:
        read_recording(path)
    assert "Quenn" not in str(caught.value)
    return str(caught.value)


def test_the_public_recordings_agree_with_mne(data):
    for folder in (data / "formats/nirx").iterdir():
        raw = mne.io.read_raw_nirx(folder, saturated="nan", verbose="error")
        got = read_recording(folder)
        np.testing.assert_array_equal(got.samples, raw.get_data().T)
        assert got.rate_hz == raw.info["sfreq"]
        assert list(got.onsets) == [
            (note["description"].removesuffix(".0"), round(note["onset"] * got.rate_hz))
            for note in raw.annotations
        ]
        for ours, theirs in zip(got.montage.channels, raw.info["chs"], strict=True):
            assert theirs["ch_name"] == f"S{ours.source}_D{ours.detector} {ours.wavelength_nm:g}"
            ends = [*got.montage.sources_mm[ours.source], *got.montage.detectors_mm[ours.detector]]
            assert ends == pytest.approx(1000 * theirs["loc"][3:9], abs=1e-4)


def test_any_version_and_date_with_its_events_and_lengths(tmp_path):
    got = assert_whole(write(tmp_path / "a"))
    assert list(got.onsets) == [("3", 5), ("0", 9), ("4", 12)]
    lengths_mm = {site.name: site.distance_mm for site in got.montage.sites}
    assert lengths_mm == pytest.approx({"S1-D2": 30, "S2-D1": 40, "S2-D2": 50})
    (note,) = got.notes
    assert "S2-D2 is 30 mm in the header, and 50 mm between its optodes" in note
    channels = [{"column": 3, "source": 7, "detector": 1, "wavelength_nm": 780}]
    got = read_recording(tmp_path / "a", Hints(MontageFile(distance_mm=25, channels=channels)))
    assert [(site.name, site.distance_mm) for site in got.montage.sites] == [("S7-D1", 25)]
    assert np.array_equal(got.samples[:, 0], LIGHT[0][:, 2])
    assert "disagree" not in str(got.notes)


def test_whatever_else_is_in_the_folder(tmp_path):
    folder = write(tmp_path / "pilot [2] *")
    for path in list(folder.iterdir()):
        path.rename(path.with_name(path.name.upper()))
        (folder / f"._{path.name}").write_bytes(b"\0\5\x16\7" + bytes(99))
    for name in ("mri.hdr", "a.dat", "old_probeInfo.mat", "my_config.json", "b.tri", "c.inf"):
        (folder / name).write_text("2021-10-01T17:27:20.8;7;9\n")
    for path in (folder, *folder.glob("DAY1*")):
        got = assert_whole(path)
        assert (len(got.onsets), len(got.montage.sources_mm), got.name) == (3, 2, str(folder))
    assert "macOS" in refusal(folder / "._day1.wl1")


def test_two_recordings_in_one_folder(tmp_path):
    write(write(tmp_path, "day1"), "day1_b", light=LIGHT[::-1])
    assert "holds 2 NIRx recordings: day1, day1_b" in refusal(tmp_path)
    assert_whole(tmp_path / "day1.hdr")
    assert_whole(tmp_path / "day1_b.wl2", LIGHT[::-1])
    (tmp_path / "day1.hdr").unlink()
    assert "lacks its header, day1.hdr" in refusal(tmp_path / "day1.wl1")


@pytest.mark.parametrize("part", ["day1.hdr", "day1.wl1", "day1.wl2"])
def test_a_missing_part_is_named(tmp_path, part):
    (write(tmp_path) / part).unlink()
    assert part in refusal(tmp_path)
    assert "cut off" not in refusal(tmp_path)
    (tmp_path / part).write_text("version https://git-lfs.github.com/spec/v1\n")
    assert f"{part} is a Git LFS pointer" in refusal(tmp_path)


def test_the_header_serves_for_the_files_that_are_not_needed(tmp_path):
    for name in ("day1.evt", "day1.inf", "day1_probeInfo.mat"):
        (write(tmp_path / "a") / name).unlink()
        assert_whole(tmp_path / "a")
    assert [s.distance_mm for s in read_recording(tmp_path / "a").montage.sites] == [30, 40, 30]
    (tmp_path / "a/day1.evt").write_text("5 1 1 0\n9\t\t1\t0\n")
    assert "The first is line 2" in assert_whole(tmp_path / "a").notes[-1]
    (tmp_path / "a/day1.evt").write_text("")
    (tmp_path / "a/day1_probeInfo.mat").write_text(PRIVATE, "utf-8")
    got = assert_whole(tmp_path / "a")
    assert list(got.onsets) == [("3", 5)]
    assert "day1_probeInfo.mat cannot be read" in got.notes[0]


def test_a_spare_layout_is_used_only_if_it_has_the_same_channels(tmp_path):
    shutil.move(write(tmp_path) / "day1_probeInfo.mat", spare := tmp_path / "Cap_probeInfo.mat")
    assert assert_whole(tmp_path).montage.sources_mm
    savemat(spare, {"probeInfo": {"probes": PROBE | {"index_c": [[1, 1]]}}})
    assert not assert_whole(tmp_path).montage.sources_mm


def test_only_a_file_that_is_cut_off_is_called_so(tmp_path):
    first, second = write(tmp_path) / "day1.wl1", tmp_path / "day1.wl2"
    whole = second.read_bytes()
    first.write_bytes(first.read_bytes().rstrip())
    assert "cut off" not in str(assert_whole(tmp_path).notes)
    second.write_bytes(whole[:-5])
    assert "cut off within a sample" in assert_whole(tmp_path, LIGHT[:, :-1]).notes[-1]
    second.write_bytes(whole[:500])
    assert "day1.wl2 is cut off: it has 12 whole samples" in refusal(tmp_path)
    np.savetxt(second, LIGHT[1][:, :3])
    assert "line 1 has 3 values, and the header lists 4" in refusal(tmp_path)
    (tmp_path / "day1.hdr").write_text(NIRSTAR.replace("7.812500", f"{PRIVATE[:9]}"), "utf-8")
    assert "no usable sampling rate" in refusal(tmp_path)


def test_aurora_with_triggers_of_both_layouts(tmp_path):
    write(tmp_path, header=AURORA)
    (tmp_path / "other_lsl.tri").write_text("2024-02-29T10:00:00.1;3;8\n")
    assert "other_lsl.tri is not named for this recording" in read_recording(tmp_path).notes[-1]
    (tmp_path / "day1.tri").write_text('"2024-02-29T10:00:00.5",19,4,4,"1",420,,\n')
    (tmp_path / "day1_lsl.tri").write_text(
        "2024-02-29T10:00:01;7;0\r\n\r\n2024-02-29T10:00:02.5;8;20240001\nx\n2024-02-29T10:01;99;5\n"
    )
    places = {"coords_s3": [[0, 0, 10 * n] for n in range(10)], "coords_d3": [[30, 0, 0]] * 2}
    probes = places | {"index_c": [[1, 1], [1, 2], [2, 1], [10, 2]]}
    (tmp_path / "day1_probeInfo.json").write_text(json.dumps({"probeInfo": {"probes": probes}}))
    got = read_recording(tmp_path / "day1_description.json")
    assert list(got.onsets) == [("0", 7), ("20240001", 8), ("1", 19)]
    assert "The first is line 4" in got.notes[0]
    assert "1 of its triggers fall outside" in got.notes[1]
    assert [site.name for site in got.montage.sites] == ["S1-D1", "S1-D2", "S2-D1", "S10-D2"]
    assert got.montage.sites[0].distance_mm == pytest.approx(30)
    assert np.array_equal(got.samples[:, 1::2], LIGHT[1])
    assert "Quenn" not in repr(got)


def test_a_folder_that_is_no_recording_lists_those_in_it(tmp_path):
    (tmp_path / "mri.hdr").write_bytes(bytes(348))
    assert "no recording that dadta reads" in refusal(tmp_path)
    (tmp_path / "day3.oxy5").write_bytes(bytes(9))
    assert "day3.oxy5 is in Artinis" in refusal(tmp_path)
    write(tmp_path / "day1")
    (tmp_path / "day2.csv").write_text("time,S1-D1 760\n")
    (tmp_path / "day2_events.tsv").write_text("onset\ttrial_type\n")
    assert refusal(tmp_path).endswith("Name a recording in it: day1, day2.csv.")
