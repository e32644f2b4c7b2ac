"""A file that is known and not read is named for what it is, and never called damaged."""

import contextlib
import functools
import gzip
import io
import shutil
import sqlite3
import tarfile
import zipfile
from pathlib import Path

import h5py
import mne
import numpy as np
import pytest
from scipy.io import savemat

from dadta import Recording
from dadta.errors import DadtaError
from dadta.nirs import readers
from dadta.nirs.formats.reader import Reader
from dadta.nirs.readers import read_recording

STORED = Path(__file__).parents[1] / "stored"
NOISE = np.random.default_rng(0).bytes(3000)
TABLE = "time (s),S1-D1 760,S1-D1 850\n0,1,2\n0.1,2,3\n0.2,1,2\n"


def made(write):
    write(image := io.BytesIO())
    return image.getvalue()


def matlab(**variables):
    return made(lambda image: savemat(image, variables))


def hdf5(**attributes):
    def write(image):
        with h5py.File(image, "w") as file:
            file["acquisition"] = [1]
            file.attrs.update(attributes)

    return made(write)


def zipped(name, text):
    def write(image):
        with zipfile.ZipFile(image, "w") as archive:
            archive.writestr(name, text)

    return made(write)


def tar(image):
    with tarfile.open(fileobj=image, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))


FILES = [
    ("a.oxy3", b"OXY3" + NOISE, "Artinis"),
    ("a.OXY5", NOISE, "from OxySoft as SNIRF"),
    ("a.oxyproj", "<?xml version='1.0'?>", "Artinis"),
    ("a.omm", NOISE, "Shimadzu"),
    ("a.lufr", NOISE, "lumomat"),
    ("a.csv", "[Start/Stop Time]\n[Measurement Profile]\nNAME=Quenn\n1,2\n3,4\n", "Spectratech"),
    ("a.txt", "Modulation Frequency: 110000000\nCoef\t1\nTime Stamp\tMarker\n", "OxiTS"),
    ("a.dat", b"\0\1 HITACHI Quenn\0" + NOISE, "It names HITACHI"),
    ("a.evt", "26\t1\t1\t0\t0\n59\t0\t1\t0\t0\n", "NIRx recording's triggers"),
    ("a_lsl.tri", "2021-10-01T17:27:20.8;179;1\n" * 3, "NIRx recording's triggers"),
    ("a_probeInfo.mat", matlab(probeInfo=1), "NIRx probe layout"),
    ("a.SD", matlab(SD={"Lambda": 690}), "Homer probe layout"),
    ("a.mat", matlab(nirs_data={"fs": 1}), "NIRS-SPM"),
    ("a.mat", matlab(x=1), "does not hold a Homer recording"),
    ("a.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(384) + hdf5(), "MATLAB 7.3"),
    ("a.set", matlab(EEG={"srate": 1}), "EEGLAB data set. This command takes NIRS"),
    ("a.edf", b"0       Quenn".ljust(168) + b"01.02.24" + NOISE, "is EDF. .*dadta fatlip"),
    ("a.bdf", b"\xffBIOSEMI" + NOISE, "is BDF"),
    ("a.vhdr", "Brain Vision Data Exchange Header File Version 1.0\n", "BrainVision"),
    ("a.nwb", hdf5(nwb_version="2.8"), "an NWB file"),
    ("a.snirf", hdf5(), "HDF5 file that is not SNIRF"),
    ("a.xlsx", b"\xd0\xcf\x11\xe0" + NOISE, "locked with a password"),
    ("a.ods", zipped("mimetype", "application/vnd.oasis.opendocument.spreadsheet"), "OpenDoc"),
    ("a.docx", zipped("[Content_Types].xml", "<Types/>"), "a document"),
    ("a.zip", zipped("a.csv", TABLE), "zip archive. Unpack"),
    ("a.snirf", gzip.compress(hdf5()), "gzip archive"),
    ("a.7z", b"7z\xbc\xaf\x27\x1c" + NOISE, "7z archive"),
    ("a.rar", b"Rar!\x1a\7\0" + NOISE, "RAR archive"),
    ("a.tar", made(tar), "tar archive"),
    ("a.pdf", b"%PDF-1.7\n" + NOISE, "PDF"),
    ("a.png", b"\x89PNG\r\n\x1a\n" + NOISE, "an image"),
    ("a.npy", made(lambda image: np.save(image, np.ones(9))), "from_array"),
    ("a.snirf", "version https://git-lfs.github.com/spec/v1\nsize 9\n", "git lfs pull"),
    ("a.nirs", "/annex/objects/MD5E-s9--00.nirs\n", "git annex get"),
    ("a.snirf", "\n<!DOCTYPE html>\n<html>", "a web page"),
    ("._a.snirf", b"\0\5\x16\7" + bytes(99), "macOS"),
    ("~$a.xlsx", b"\5Quenn".ljust(165), "lock file"),
    ("a.snirf.lnk", b"L\0\0\0\1\x14\2\0" + NOISE, "Windows shortcut"),
    ("a.json", (STORED / "4/model-default.json").read_bytes(), "a dadta model"),
    ("a.toml", (STORED / "1/montage.toml").read_bytes(), "this as --montage"),
    ("a.tsv", "onset\tduration\ttrial_type\n1\t2\ta\n3\t2\tb\n".encode("utf-16"), "as --events"),
    ("a.bin", NOISE, "a binary file in a format that dadta does not read"),
    ("a.csv", bytes(500), "nothing but zeros"),
]


@pytest.mark.parametrize(("name", "content", "said"), FILES, ids=[file[2] for file in FILES])
def test_it_is_named(tmp_path, name, content, said):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(DadtaError, match=said) as caught:
        read_recording(tmp_path / name)
    assert not any(word in str(caught.value) for word in ("cut off", "damaged", "Quenn"))


def test_a_lumo_folder_and_a_link_to_what_is_not_fetched(tmp_path):
    (tmp_path / "a.LUMO").mkdir()
    with pytest.raises(DadtaError, match="Gowerlabs"):
        read_recording(tmp_path / "a.LUMO")
    (tmp_path / "a.snirf").symlink_to("../.git/annex/objects/aa/MD5E-s9--00.snirf")
    with pytest.raises(DadtaError, match="datalad get"):
        read_recording(tmp_path / "a.snirf")


def test_a_locked_record_is_not_called_cut_off(tmp_path, monkeypatch):
    path = shutil.copyfile(STORED / "4/session.dadta", tmp_path / "a.dadta")
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
        monkeypatch.setattr(sqlite3, "connect", functools.partial(sqlite3.connect, timeout=0))
        with pytest.raises(DadtaError, match="locked by another program"):
            read_recording(path)


def test_fatlip_names_a_pointer_too(dadta, tmp_path):
    (tmp_path / "a.edf").write_text("version https://git-lfs.github.com/spec/v1\n")
    assert "Git LFS pointer" in dadta.refuses("fatlip", "a.edf", "--stimulus", 1, "--response", 2)


def test_a_name_keeps_no_file_from_being_read_nor_hides_its_fault(tmp_path):
    (tmp_path / "a.omm").write_text(TABLE)
    assert len(read_recording(tmp_path / "a.omm").samples) == 3
    (tmp_path / "a.xls").write_text(TABLE + "0.3,x,1\n", "utf-16")
    with pytest.raises(DadtaError, match="line 5"):
        read_recording(tmp_path / "a.xls")
    (tmp_path / "a.mat").write_bytes(matlab(d=np.ones((99, 2)), t=np.ones(99))[:600])
    with pytest.raises(DadtaError, match="cut off"):
        read_recording(tmp_path / "a.mat")


def test_another_packages_reader_wins_and_keeps_its_own_message(tmp_path, monkeypatch):
    def read(path, hints):
        if path.stem == "bad":
            raise DadtaError("Acme's own words.")
        return Recording.from_array(np.ones((9, 2)), 10, ["S1-D1 760", "S1-D1 850"])

    acme, registry = Reader(lambda path, _: path.suffix == ".oxy5", read), readers.READERS
    names, load = registry.names(), registry.load
    monkeypatch.setattr(registry, "names", lambda: [*names, "acme"])
    monkeypatch.setattr(registry, "load", lambda n, kind: acme if n == "acme" else load(n, kind))
    for name in ("good.oxy5", "bad.oxy5"):
        (tmp_path / name).write_bytes(NOISE)
    assert len(read_recording(tmp_path / "good.oxy5").samples) == 9
    with pytest.raises(DadtaError, match="Acme's own words"):
        read_recording(tmp_path / "bad.oxy5")


def test_nirs_in_fif_is_read_and_eeg_is_sent_to_fatlip(tmp_path):
    molar = np.random.default_rng(0).normal(0, 1e-6, (2, 50))
    info = mne.create_info(["S1_D1 hbo", "S1_D1 hbr"], 10, ["hbo", "hbr"])
    info["subject_info"] = {"his_id": "Quenn", "last_name": "Quenn"}
    raw = mne.io.RawArray(molar, info, verbose="error")
    raw.set_annotations(mne.Annotations([1.5], [0], ["go"]))
    for name in ("a_raw.fif", "a_raw.fif.gz"):
        raw.save(tmp_path / name, verbose="error")
        got = read_recording(tmp_path / name)
        assert got.samples == pytest.approx(molar.T * 1e6)
        assert list(got.onsets) == [("go", 15)]
        assert "Quenn" not in repr(got)
    eeg = mne.io.RawArray(molar, mne.create_info(2, 10, "eeg"), verbose="error")
    eeg.save(tmp_path / "b_raw.fif", verbose="error")
    with pytest.raises(DadtaError, match="dadta fatlip"):
        read_recording(tmp_path / "b_raw.fif")
    mne.EvokedArray(molar, info, verbose="error").save(tmp_path / "a-ave.fif", verbose="error")
    with pytest.raises(DadtaError, match="no continuous recording"):
        read_recording(tmp_path / "a-ave.fif")
