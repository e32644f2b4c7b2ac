"""Damaged files and strange settings, made from a seed. Each is refused clearly, or can be used.

The serial frames and state tables are fuzzed on the firmware, in hil_tests/test_parsers.py.
"""

import io
import json
import random
import re
import shutil
import traceback
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from dadta.analysis.study.scores import Scores
from dadta.analysis.study.statistics import compare
from dadta.analysis.study.tables import add_results, add_traits
from dadta.board.rig import default_rig, load_rig
from dadta.decode.decoder import Decoder
from dadta.decode.model import load_model, train
from dadta.decode.validation.ease import read_ease
from dadta.errors import DadtaError
from dadta.lab.catalogue import find_protocol
from dadta.lab.courses.curriculum import find_curriculum
from dadta.lab.stations.file import load_stations
from dadta.nirs.formats.bids import with_channels
from dadta.nirs.formats.shared.events import with_events
from dadta.nirs.live.follower import LiveStream
from dadta.nirs.live.imagent import ImagentSource
from dadta.nirs.montage_file import Hints, load_montage
from dadta.nirs.readers import read_recording
from dadta.nirs.signals import describe_faults
from dadta.nirs.stream import Player
from dadta.protocols.bedside.questions import read_questions
from dadta.protocols.loading import PROTOCOLS, load_registered
from dadta.session import planner
from dadta.simulation.participant import Participant

STORED = Path(__file__).with_name("stored") / "1"
NUMBERS = ["0", "-1", "1", "2", "0.001", "1e-320", "-0.0", "1e9", "1e308", "1e999", "9" * 30, "2.5"]
VALUES = [*NUMBERS, "nan", "inf", "NaN", "true", "null", '""', '"x"', "[]", "[[]]", "[0]", "{}"]
SCRAPS = [*VALUES, *"\0\t\n\r\"'[]{}=,;:.#%-²٣é\ufeff ", "1:2", "1,5", "2026-01-01", "\\u0000", ""]
TOKEN = re.compile(r'"[^"\n]*"|[-+\w.]+|.', re.S)

TABLE = "time (s),S1-D1 760,S1-D1 850,label\n" + "".join(
    f"{n / 10},{100 + n % 3}.5,{90 + n % 5},{'go' * (n == 3)}\n" for n in range(8)
)
BOXY_HEADER = """BOXY.EXE: Version 0.84
1  Detector Channels
2  External MUX Channels (total)
31.25  Update Rate (Hz)
#WAVELENGTH DATA
1\t690
2\t830
#ADDITIONAL SIGNAL INFORMATION
\tA-1\tA-2
wavelength ind.\t0\t1
#DISTANCE SETTINGS
A-1\tA-2
3.0\t3.0
#DATA BEGINS
"""
PARSED = "time\tA-DC1\tA-DC2\tdigaux\n" + "".join(f"{n}\t1{n}\t2{n}\t{n // 3}\n" for n in range(5))
UNPARSED = "record\texmux\tA-DC\tdigaux\n" + "".join(
    f"{n // 2}\t{n % 2 + 1}\t1{n}\t0\n" for n in range(8)
)
HITACHI = """Header
File Version,1.18
AnalyzeMode,Continuous
Date,2020/02/03 10:00
Mode,3x5
Sampling Period[s],0.1
StimType,STIM
A,0.3,B,15
Exception Ch,0,1
Data
Probe1,CH1(700.1),CH1(831.9),CH2(700.8),CH2(832.5),Mark,Time,BodyMovement,RemovalMark,PreScan
""" + "".join(
    f"{n},2.{n},1.{n},2.5,3.{n},{int(n % 3 == 2)},10:00:00.{n}0,0,0,{int(n < 3)}\n"
    for n in range(1, 8)
)
SHIMADZU = """ [File Information]\t\t [Data Line]\t7
Output Mode\tContinious
Time Range\t0.00\t0.5
(2,1)(2,2)
\t\t\t\tch- 1\tch- 1\tch- 2\tch- 2
Time(sec)\tTask\tMark\tCount\tAbs780nm\tAbs830nm\tAbs780nm\tAbs830nm
0.0\t00\t0Z\t0\t0.5\t0.6\t0.7\t0.8
""" + "".join(
    f"0.{n}\t0{n % 2}\t{n % 2}\t{n // 2}\t0.5{n}\t0.6{n}\t0.7\t0.{n}\n" for n in range(1, 6)
)
COBI = (
    "COBI Studio Modern Light Data File\t1.1\nData Source:\tDevice 1, HD, 1 optodes\n"
    "Start Code:\t50.5\t50500\n-2\tBaseline Started\n0.1\t900\t9\t800\t100\n-3\tBaseline values\n"
    "0\t900.0\t0\t800.0\t0\n-4\tBaseline end\n"
    + "".join(f"0.{n}\t90{n}\t9\t80{n}\t{n}00\n" for n in range(2, 8))
    + "-1\tDevice Stopped\n"
)
COBI_MARKERS = "fnirUSB.dll marker file\nStart Code:\t50.5\t50600\n0.25\t1\t1\n0.5\tb\t3\n"
OXYSOFT = (
    "OxySoft export of:\tx\nDatafile sample rate:\t50\tHz\nOptode distance (mm):\t35\nDPF:\t6\n"
    "Light source wavelengths:\n1\t1\t760\tnm\n1\t2\t850\tnm\nExport sample rate:\t10\tHz\n"
    "Selected time span:\t0\t0.8\nLegend:\nColumn\t{}\n1\t({})\n2\t{}\n3\t{}\n4\t(Event)\n"
    "1\t2\t3\t4\n" + "".join(f"{n}00\t1.{n}\t2.{n % 3}\t{'A1' * (n == 3)}\n" for n in range(8))
)
OXYSOFT_TRACES = "Trace (Measurement)", "Time", "Rx1-Tx1 O2Hb (Mov avg) (x)", "Rx1-Tx1 HHb (x)"
OXYSOFT_DENSITIES = OXYSOFT.format("Rx\tTx", "Sample number", "1\t1", "1\t2").replace("00\t", "\t")
IMAGENT = "".join(f"record={n} digaux={n // 3} S1-D1_690=1{n} S1-D1_830=2\n\r" for n in range(12))


@cache
def recording():
    return Participant(1, strength=3).record(["task", "rest"] * 3, 4, 1, 1)


def use_recording(path, hints=None):
    found = read_recording(path, hints)
    assert 0 < found.rate_hz < np.inf
    describe_faults(found)


def use_model(path):
    stream = recording()
    decoder = Decoder(load_model(path), stream.montage, stream.rate_hz, "stream")
    decoder.feed(stream.samples)
    assert np.isfinite(list(decoder.decide(200).probabilities.values())).all()


def use_montage(path):
    (table := path.with_name("table.csv")).write_text("A-DC1,b\n1,2\n2,3\n3,1\n", "ascii")
    use_recording(table, Hints(load_montage(path)))


def use_cobi_markers(path):
    path.with_suffix(".nir").write_text(COBI, "ascii")
    use_recording(path.with_suffix(".nir"))


def use_study(path, add):
    scores = Scores()
    add(scores, path)
    compare(scores)


class Port(io.BytesIO):
    """It is unplugged when it has said all."""

    in_waiting = 10**6

    def read(self, size):
        if data := super().read(size):
            return data
        raise OSError


def use_imagent(path):
    ports = [Port(path.read_bytes())]

    def open_port():
        if not ports:
            raise DadtaError("gone")
        return ports.pop()

    stream = LiveStream(ImagentSource("port", open_port, Hints()))
    stream.close()
    assert len(stream.read(0)) <= 100


def stored(name):
    return (STORED / name).read_text("utf-8")


NIRX = {
    "nirx.hdr": '[GeneralInfo]\n[ImagingParameters]\nWavelengths="760 850"\nSamplingRate=7.8\n'
    '[Markers]\nEvents="#\n0.1 3 1\n#"\n[DataStructure]\nS-D-Key="1-1:1,1-2:2,"\n'
    'S-D-Mask="#\n1 1\n#"\n[ChannelsDistance]\nChanDis="30.0 8.0"\n',
    **{f"nirx.wl{n}": "0.51 0.25\n0.52 NaN\n0.53 0.27\n0.54 0.28\n" for n in (1, 2)},
    "nirx.tri": "2021-10-01T17:27:20.8;1;2\n2\t1\t0\n",
}


def use_nirx(path):
    for name in NIRX.keys() - {path.name}:
        path.with_name(name).write_text(NIRX[name], "ascii")
    use_recording(path)


TARGETS = {
    **{name: (NIRX[name], use_nirx) for name in ("nirx.hdr", "nirx.wl1", "nirx.tri")},
    "table.csv": (TABLE, use_recording),
    "events.tsv": ("onset\ttrial_type\n1.5\ta\n3\tb\n", lambda p: with_events(recording(), p)),
    "counted.csv": (
        TABLE.replace("time (s)", "frame").replace("0.", ""),
        lambda path: use_recording(path, Hints(rate_hz=10)),
    ),
    "sub-1_events.tsv": (
        "onset\tduration\ttrial_type\tvalue\n1.5\t2\ta\t1\n3\t1\tBAD_x\tn/a\n4\t0\tn/a\t2\n",
        lambda path: with_events(recording(), path),
    ),
    "sub-1_channels.tsv": (
        "name\tsource\tdetector\tstatus\nS1_D1 690\tS1\tD1\tgood\nS2_D1 690\tS2\tD1\tbad\n",
        lambda path: with_channels(recording(), path.with_name("sub-1_nirs.snirf")),
    ),
    "questions.csv": ("question,answer 1,answer 2,answer 3,right\nQ,a,b,c,1 3\n", read_questions),
    "ease.csv": ("task,ease\na,1\nb,4.5\n", lambda path: read_ease(path, ["a", "b"])),
    "results.csv": (
        "subject,session,accuracy,trials,classes,load\na,1,70,20,2,1\nb,2,65,30,3,2\nc,1,80,9,2,4\n",
        lambda path: use_study(path, add_results),
    ),
    "traits.csv": ("id,age,arm\na,20,x\nb,31.5,y\n", lambda path: use_study(path, add_traits)),
    "parsed.txt": (BOXY_HEADER + PARSED + "#DATA ENDS\n", use_recording),
    "unparsed.txt": (BOXY_HEADER + UNPARSED + "#DATA ENDS\n", use_recording),
    "hitachi.csv": (HITACHI, use_recording),
    "shimadzu.txt": (SHIMADZU, use_recording),
    "cobi.nir": (COBI, use_recording),
    "cobi.mrk": (COBI_MARKERS, use_cobi_markers),
    "oxysoft.txt": (OXYSOFT.format(*OXYSOFT_TRACES), use_recording),
    "oxysoft-densities.txt": (OXYSOFT_DENSITIES, use_recording),
    "imagent.txt": (IMAGENT, use_imagent),
    "model-default.json": (stored("model-default.json"), use_model),
    "model-intersession.json": (stored("model-intersession.json"), use_model),
    "model-3.json": (stored("../4/model-default.json"), use_model),
    "rig.toml": (stored("rig.toml"), lambda path: load_rig(path).start_payload(1)),
    "montage.toml": (stored("montage.toml"), use_montage),
    "recipe.toml": (
        stored("recipe.toml") + "history_s = 5\nbags = 1\nconfidence = 0\n",
        lambda path: train([recording()], ["task", "rest"], 4, path),
    ),
    "curriculum.toml": (stored("curriculum.toml"), lambda path: find_curriculum(str(path))),
    "stations.toml": (stored("stations.toml"), lambda path: load_stations(path, None, "1")),
}


def damage_text(text, rng):
    for _ in range(rng.choice((1, 1, 2, 4))):
        parts = TOKEN.findall(text) if rng.random() < 0.85 else text.splitlines(keepends=True)
        words = [place for place, part in enumerate(parts) if part[-1].isalnum() or part[0] == '"']
        if not words:
            words = range(len(parts := parts or [""]))
        place, how = rng.choice(words), rng.random()
        if how < 0.55:
            parts[place] = rng.choice(VALUES if how < 0.4 else SCRAPS)
        elif how < 0.7:
            parts.insert(rng.randrange(len(parts)), rng.choice(SCRAPS))
        elif how < 0.85:
            parts[place] = rng.choice(parts)
        else:
            del parts[rng.randrange(len(parts)) :: 1 if how < 0.9 else len(parts)]
        text = "".join(parts)
    return text


def damage_json(text, rng):
    """Most of a model is weights, so this goes down its tree, and gives each branch its turn."""
    root = parent = json.loads(text)
    key = rng.choice([*root, *["classifier", "montage", "recipe"] * 5])
    while isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.9:
        parent = parent[key]
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
    if rng.random() < 0.2:
        del parent[key]
    else:
        parent[key] = json.loads(rng.choice([v for v in VALUES if v not in ("nan", "inf")]))
    return json.dumps(root)


def survey(cases):
    """Runs each, and fails with one example of every way in which any went wrong."""
    found, usable = {}, 0
    for shown, use in cases:
        try:
            use()
            usable += 1
        except DadtaError:
            pass
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            frame = [
                frames[-1],
                *(f for f in frames if "host/dadta" in Path(f.filename).as_posix()),
            ][-1]
            found.setdefault((frame.filename, frame.lineno, type(error)), f"{error!r} {shown}")
    assert not found, "\n".join(f"{file}:{n} {text}" for (file, n, _), text in found.items())
    assert usable


def changes(before, after):
    new, old = TOKEN.findall(after), TOKEN.findall(before)
    first = next((n for n, pair in enumerate(zip(new, old, strict=False)) if len(set(pair)) > 1), 0)
    return repr(after if len(after) < 150 else "".join(new[max(0, first - 25) : first + 12]))


@pytest.mark.parametrize("count", [40, pytest.param(4000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", TARGETS)
def test_a_damaged_file(tmp_path, monkeypatch, name, count):
    monkeypatch.setattr(planner, "_FORESEEN_TRIALS", 3)
    (text, use), rng = TARGETS[name], random.Random(name)
    path = Path(shutil.copytree(STORED, tmp_path / "files")) / name
    damage = damage_json if name.endswith(".json") else damage_text
    text = json.dumps(json.loads(text)) if name.endswith(".json") else text

    def cases():
        for _ in range(count):
            path.write_bytes((damaged := damage(text, rng)).encode())
            yield changes(text, damaged), lambda: use(path)

    survey(cases())


@pytest.mark.parametrize("share", [0.05, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", PROTOCOLS.built_in())
def test_a_strange_setting(monkeypatch, name, share):
    monkeypatch.setattr(planner, "_FORESEEN_TRIALS", 6)
    model = load_model(STORED.with_name("4") / "model-default.json")
    rig, rng = default_rig(), random.Random(name)
    typed = [*NUMBERS, "", "nan", "x", "a,a", "0,0", "9,1", "1,2,3", "panel1", "lever", "feeder"]

    def use(settings):
        block = find_protocol(name, settings)
        if "model" in block.protocol.needs:
            block = replace(block, model=model)
        planner.Planner(block, rig, Player(recording()))

    tried = [{key: value} for key in load_registered(name).model_fields for value in typed]
    tried = [{}, *rng.sample(tried, round(share * len(tried)))]
    survey((settings, lambda settings=settings: use(settings)) for settings in tried)


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("table.csv", "0.7,", "1e308,", r"line 9: time .s. is '1e308'"),
        ("table.csv", "S1-D1", "S1-D1000000", "--montage"),
        ("montage.toml", "31.25", "1e-320", "line 2: rate_hz"),
        ("events.tsv", "1.5", "1e308", "line 2: onset is '1e308'"),
        ("model-default.json", '"window_s": 4.0', '"window_s": 1e308', "the number 1e308"),
        ("curriculum.toml", "corrections = 3", f"longest_run = {10**30}", "line 7: longest_run"),
    ],
)
def test_what_it_has_found(tmp_path, name, old, new, said):
    text, use = TARGETS[name]
    (tmp_path / name).write_text(text.replace(old, new), "utf-8")
    with pytest.raises(DadtaError, match=said):
        use(tmp_path / name)
