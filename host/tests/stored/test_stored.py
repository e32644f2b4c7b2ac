"""What users stored with each version of each format still opens, whole. No sample ever changes."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest

from dadta import load_record
from dadta.analysis.report import write_report
from dadta.board.events import Namer
from dadta.board.frames import Parser
from dadta.board.messages import Identity, parse_events
from dadta.board.rig import load_rig
from dadta.decode.decoder import predict
from dadta.decode.model import load_model
from dadta.decode.recipes import find_recipe
from dadta.errors import DadtaError
from dadta.exports.files import FORMS, export_record
from dadta.lab.catalogue import find_protocol
from dadta.lab.courses.curriculum import find_curriculum
from dadta.lab.stations.file import load_stations
from dadta.nirs.montage_file import load_montage
from dadta.nirs.readers import read_recording
from dadta.record.folder import past_sessions
from dadta.record.provenance import Provenance
from dadta.record.reader import Record
from dadta.record.subject_log import read_log
from dadta.record.writer import RecordWriter
from dadta.simulation.boards.virtual import VirtualBench
from dadta_firmware import wire

ROWS = {
    "blocks": 2,
    "boots": 2,
    "events": 125,
    "gaps": 1,
    "plans": 10,
    "trials": 10,
    "actions": 2,
    "decisions": 3,
    "stream_gaps": 1,
    "stream_events": 1,
    "quality": 2,
    "health": 4,
    "notes": 2,
}


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("1"), tmp_path / "1"))


def test_the_record(stored):
    with Record(stored / "session.dadta") as record:
        assert {table: record.value(f"SELECT count(*) FROM {table}") for table in ROWS} == ROWS
        assert (record.meta["subject"], record.rewards, record.presses) == ("Zoë", 8, 7)
        results, eeg = record.results(), np.concatenate(list(record.sample_blocks("eeg")))
    assert [r.decision for r in results[:3]] == ["task", "task", "rest"]
    assert (results[3].response, results[3].latency_ms) == ("panel1", 511.259)
    assert [r.number for r in results if not r.finished] == [4]
    assert eeg.ravel().tolist() == list(range(1113))
    recording = read_recording(stored / "session.dadta")
    assert (recording.samples.shape, recording.simulated) == ((696, 18), True)
    assert recording.samples[0, :2].tolist() == [850.0638815451938, 629.8493088365918]
    assert np.isnan(recording.samples[:, 0]).sum() == 31
    (session,) = past_sessions(stored)
    assert [block.protocol for block in session.blocks] == ["cued", "discrimination"]


@pytest.mark.filterwarnings("ignore")
def test_the_record_gives_its_report_and_every_export(stored):
    path = stored / "session.dadta"
    assert "Zoë looked away" in write_report([path])[0].read_text("utf-8")
    assert (len(load_record(path).trials()), len(load_record(path).events())) == (10, 125)
    for form in FORMS:
        assert all(file.stat().st_size for file in export_record(path, form, stored / form))


@pytest.mark.parametrize(
    ("recipe", "chance"), [("default", 0.99144998), ("intersession", 0.77844066)]
)
def test_a_model_decides_as_it_did(stored, recipe, chance):
    model = load_model(stored / f"model-{recipe}.json")
    decisions, _ = predict(model, read_recording(stored / "session.dadta"))
    assert [decision.label for decision in decisions] == ["task", "task", "rest"]
    assert decisions[0].probabilities["task"] == pytest.approx(chance, abs=1e-6)


def test_version_2_of_the_record_and_the_model_and_version_1_of_the_log(tmp_path):
    folder = Path(shutil.copytree(Path(__file__).with_name("2"), tmp_path / "2"))
    with Record(folder / "session.dadta") as record:
        assert (record.version, record.header.provenance) == (
            2,
            Provenance("Zoë", True, True, True),
        )
        results = record.results()
    assert [r.flags.correction for r in results] == [
        None,
        None,
        None,
        False,
        True,
        False,
        False,
        False,
        False,
        False,
        False,
    ]
    assert set(results[-1].conditions) == {"target", "reversals"}
    for recipe, chance in (("default", 0.99144998), ("intersession", 0.77844066)):
        model = load_model(folder / f"model-{recipe}.json")
        decisions, _ = predict(model, read_recording(folder / "session.dadta"))
        assert (model.subjects, model.simulated) == (["Zoë"], True)
        assert decisions[0].probabilities["task"] == pytest.approx(chance, abs=1e-6)
    (entry,) = read_log(folder)
    assert (entry.subject, entry.weight_g, entry.note) == ("Zoë", 24.5, "ate well")


def test_version_3_of_the_record(tmp_path):
    path = shutil.copy(Path(__file__).with_name("3") / "session.dadta", tmp_path)
    with Record(path) as record:
        assert (record.version, record.results()[3].choices) == (
            3,
            (("choice", "panel1", 511.259),),
        )
    wheel, force = (load_record(path).sensor(name) for name in ("wheel", "force"))
    assert (len(wheel), wheel.degrees.iloc[-1]) == (234, -90)
    assert (len(force), force.value_g.iloc[-1]) == (118, pytest.approx(20, abs=0.01))


def test_version_4_of_the_record(tmp_path):
    path = shutil.copy(Path(__file__).with_name("4") / "session.dadta", tmp_path)
    with Record(path) as record:
        assert record.version == 4
        *_, first, second, _ = record.results()
    assert [(r.asked.offered, r.decision) for r in (first, second)] == [
        ("yes", "task"),
        ("no", "rest"),
    ]
    (row,) = load_record(path).summary.transcript
    assert (row["question"], row["answer"], row["truth"]) == ("Is Zoë warm?", "yes", "yes")
    assert (row["rounds"], row["known_right"], row["model_of"]) == (1, 1, "Zoë (simulated)")
    assert row["confidence"] == pytest.approx(0.968, abs=1e-3)


@pytest.mark.parametrize(
    ("recipe", "chance"), [("default", 0.95259249), ("intersession", 0.50121296)]
)
def test_version_3_of_the_model(recipe, chance, tmp_path):
    folder = Path(shutil.copytree(Path(__file__).with_name("4"), tmp_path / "4"))
    model = load_model(folder / f"model-{recipe}.json")
    decisions, _ = predict(model, read_recording(folder / "session.dadta"))
    assert (model.skill.trials, decisions[0].sites_used) == (16, 9)
    assert decisions[0].probabilities["task"] == pytest.approx(chance, abs=1e-6)


def columns_of(record):
    tables = record.rows("SELECT name FROM sqlite_master WHERE type = 'table'")
    return {t: {c["name"] for c in record.rows(f"PRAGMA table_info({t})")} for (t,) in tables}


def test_an_earlier_record_is_upgraded_whole_and_only_to_be_added_to(tmp_path):
    here = Path(__file__).parent
    with Record(shutil.copy(here / "4" / "session.dadta", tmp_path)) as record:
        newest = columns_of(record)
    for original in [*here.glob("1-lab/records/*.dadta"), *here.glob("[23]/session.dadta")]:
        path = Path(shutil.copy(original, tmp_path))
        with Record(path) as record:
            before = record.header, record.results(), record.events()
        assert path.read_bytes() == original.read_bytes()
        with RecordWriter(path) as record:
            record.upgrade()
        with Record(path) as record:
            assert (record.version, record.header, record.results(), record.events()) == (
                4,
                *before,
            )
            assert columns_of(record) == newest
            stored = {
                key
                for (text,) in record.rows("SELECT conditions FROM trials")
                for key in json.loads(text)
            }
        assert not stored & {"correction", "sham", "blind", "form", "item", "vouches"}


def test_the_files_that_people_type(stored):
    rig = load_rig(stored / "rig.toml")
    assert (rig.reward(), rig.outputs["valve"].reward_unit) == (("valve", 45), "µl")
    assert (rig.active_low_mask, rig.safe_high_mask, rig.monitor.photodiode) == (4, 2, "beam")
    recipe = find_recipe(stored / "recipe.toml")
    assert (recipe.selector, recipe.select, recipe.low_pass) == ("forward", 4, "weyand")
    montage = load_montage(stored / "montage.toml")
    assert [channel.column for channel in montage.channels] == ["A-DC1", 2]
    assert (montage.path_factor, montage.detectors_mm) == (5.5, {1: (18, 24, 0)})
    protocol = find_protocol(str(stored / "protocol.toml")).protocol
    assert (protocol.kind, protocol.ratio, protocol.minutes) == ("VR", 4, 20)
    course = find_curriculum(str(stored / "curriculum.toml"))
    assert list(course.blocks) == ["learn", "overtrain", "reverse"]
    assert (course.stages[1].until.days, course.name) == (6, "reversal")
    box, cart = load_stations(stored / "stations.toml", None, "1").values()
    assert (box.stage, box.daily_rewards, box.folder) == ("overtrain", 200, stored / "records")
    assert (cart.rig, cart.model.window_s, cart.devices.hints.rate) == (rig, 4, 31.25)


def transfers(stored, sender):
    rows = map(str.split, (stored / "serial.txt").read_text("ascii").splitlines())
    return [(int(at_us), bytes.fromhex(data)) for at_us, who, data in rows if who == sender]


def events_in(data, rig):
    frames = [frame for frame in Parser().feed(data) if frame.kind == wire.EVENTS]
    raw = [event for frame in frames for event in parse_events(frame, frame.sequence)[1]]
    return [Namer(rig).name(event, 0, 0) for event in raw]


def test_the_host_reads_what_a_board_said(stored):
    said = b"".join(data for _, data in transfers(stored, "board"))
    assert Identity.parse(Parser().feed(said)[0]).board == "pico-mini"
    events = events_in(said, load_rig(stored / "rig.toml"))
    assert [(e.board_us, e.name) for e in events if e.kind == "press"] == [(50_000, "lever")]
    lit = [event.name for event in events if event.kind == "output_on"]
    assert lit == ["house_light", "valve", "house_light"]
    assert {"started", "decision_obeyed", "trial_ended", "halted"} <= {e.kind for e in events}


@pytest.mark.parametrize(
    ("folder", "valve_us"), [("1", 45_000), ("serial-2", 50_000), ("serial-3", 50_000)]
)
def test_the_firmware_obeys_what_a_host_said(folder, valve_us):
    stored = Path(__file__).with_name(folder)
    rig, answers = load_rig(stored / "rig.toml"), b""
    with VirtualBench(rig) as bench:
        bench.press("lever", 50_000, hold_ms=20)
        for wheel in rig.encoders:
            bench.turn(wheel, 120, 60_000, length_ms=10)
        for at_us, data in [*transfers(stored, "host"), (300_000, b"")]:
            bench.sleep(at_us)
            answers += bench.read()
            bench.write(data)
    assert [length_us for _, length_us in bench.wires.pulses("valve")] == [valve_us]
    before = b"".join(data for _, data in transfers(stored, "board"))
    assert events_in(answers, rig) == events_in(before, rig)


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("session.dadta", Record),
        ("model-default.json", load_model),
        ("rig.toml", load_rig),
        ("recipe.toml", find_recipe),
        ("montage.toml", load_montage),
        ("curriculum.toml", lambda path: find_curriculum(str(path))),
        ("stations.toml", lambda path: load_stations(path, None, "1")),
    ],
)
def test_a_newer_version_is_named(stored, name, read):
    path = stored / name
    if read is Record:
        with contextlib.closing(sqlite3.connect(path)) as connection:
            connection.execute("PRAGMA user_version = 99")
    else:
        path.write_bytes(path.read_bytes().replace(b" 1", b" 99", 1))
    with pytest.raises(DadtaError, match=f"{name} is a version 99 .* Install a newer dadta"):
        read(path)
