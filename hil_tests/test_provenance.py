"""Simulated data never trains, ranks, advances or answers for a real person."""

import json
from dataclasses import replace
from datetime import date

import mne
import pytest

import dadta as api
from dadta.bench import Participant
from dadta.lab.equipment.opening import Devices
from dadta.lab.job import Job
from dadta.lab.running import start
from dadta.nirs.live.follower import LiveStream
from dadta.session.observer import Observer
from dadta.simulation.flaky_source import FlakySource

FAST = ("--board", "virtual", "--speed", "max", "--seed", 1)
SHORT = ("--set", "window_s=2", "--set", "gap_s=1.5", "--set", "baseline_s=0.5")
TRAINING = ("--classes", "task,rest", "--window", 2)
CALIBRATE = ("run", "cued", *FAST, *SHORT, "--set", "trials=8")


@pytest.fixture
def real(tmp_path):
    """The options for a table of NIRS, which passes for real since it does not say otherwise."""
    recording = Participant(3, strength=20).record(["task", "rest"] * 6, 2, 4, 2)
    labels = dict.fromkeys(range(len(recording.samples)), "") | {s: n for n, s in recording.onsets}
    names = ",".join(channel.name for channel in recording.montage.channels)
    rows = (",".join([*map(str, row), labels[n]]) for n, row in enumerate(recording.samples))
    (tmp_path / "real.csv").write_text("\n".join([f"{names},label", *rows]))
    return ("real.csv", "--montage", "forehead", "--rate", recording.rate_hz)


@pytest.fixture
def practised(dadta):
    """P01's calibration on the simulator, with its model as sim.json."""
    record = dadta(*CALIBRATE, "--nirs", "sim", "--subject", "P01")["record"]
    dadta("train", record, *TRAINING, "-o", "sim.json")
    return record


def asking(subject, *more):
    sets = ("--set", "trials=1", "--set", "question=Are you in pain?", "--set", "lead_s=1")
    return ("run", "yes-no", *FAST, "--subject", subject, *sets, *more)


def test_a_calibration_on_the_simulator_does_not_answer_for_the_real_person(dadta, real, practised):
    said = dadta.refuses(*asking("P01", "--nirs", *real, "--calibration", "all"))
    assert "no calibration" in said
    assert "1 simulated session" in said
    assert len(dadta(*asking("P01", "--nirs", "sim", "--calibration", "all"))["decisions"]) == 1


def test_a_simulators_model_is_refused_on_real_nirs_unless_asked_for(
    dadta, real, practised, tmp_path
):
    run, predict = asking("P01", "--nirs", *real), ("predict", *real)
    for command in (run, predict):
        assert "--allow-simulated-model" in dadta.refuses(*command, "--model", "sim.json")
    assert len(list(tmp_path.glob("records/*"))) == 1
    for command in (predict, run):
        result = dadta(*command, "--model", "sim.json", "--allow-simulated-model")
        assert "trained on simulated NIRS" in result["warnings"][0]
    page = (tmp_path / dadta("report", result["record"])["report"]).read_text("utf-8")
    assert "trained on simulated NIRS" in page


def test_another_persons_model_is_named_in_a_warning_and_in_the_record(dadta, real, tmp_path):
    assert dadta("train", *real, *TRAINING, "-o", "anyone.json")["subjects"] == []
    dadta("train", *real, *TRAINING, "-o", "p01.json", "--subject", "P01")
    (source,) = json.loads((tmp_path / "p01.json").read_text())["sources"]
    assert (source["subject"], source["nirs_simulated"]) == ("P01", False)

    assert dadta(*asking("p01 ", "--nirs", *real, "--model", "p01.json"))["warnings"] == []
    out, errors = dadta.run(*asking("P02", "--nirs", *real, "--model", "p01.json"), "--json")
    warning, record = "The model was trained on P01, and this is P02.", json.loads(out)["record"]
    assert warning in errors
    assert warning in api.report(tmp_path / record).read_text("utf-8")
    result = dadta(*asking("P02", "--nirs", *real, "--model", "anyone.json"))
    assert "does not say whose" in result["warnings"][0]


def test_a_model_on_its_own_training_file_is_not_said_to_beat_chance(dadta, real):
    dadta("train", *real, *TRAINING, "-o", "m.json")
    said = "".join(dadta.run("predict", *real, "--model", "m.json"))
    warning = "trained on 12 windows"
    assert warning in said
    assert "Balanced accuracy" not in said
    replayed = dadta("run", "replay", *FAST, "--nirs", *real, "--model", "m.json")
    assert warning in replayed["warnings"][0]


@pytest.mark.medium
def test_practice_days_do_not_advance_a_real_course(dadta, real):
    sets = ("blocks=1", "repeats=1", "survey=words,counting", "questionnaires=false", "scan_s=0.2")
    course = ("run", "training-course", *FAST, *SHORT, "--subject", "P01")
    course += tuple(word for pair in sets for word in ("--set", pair))
    assert dadta(*course, "--nirs", "sim", "--days", 3)["next_stage"] == "session 4, choice"
    assert dadta(*course, "--nirs", *real)["stage"] == "session 1, block 1"


def test_simulated_recordings_do_not_join_real_ones(dadta, real, practised):
    both = (practised, *real)
    assert "cannot join real data in a model" in dadta.refuses("train", *both, *TRAINING, "-o", "m")
    assert "cannot join real data in a ranking" in dadta.refuses("rank", *both, "--window", 2)


def test_a_played_back_session_is_not_the_subjects_own_data(dadta, real):
    played = dadta(*CALIBRATE, "--nirs", *real, "--subject", "P01")["record"]
    assert "played-back session cannot join" in dadta.refuses(
        "train", played, *real, *TRAINING, "-o", "m"
    )
    dadta("train", played, *TRAINING, "-o", "played.json")
    assert (
        "a file was played back" in dadta("predict", *real, "--model", "played.json")["warnings"][0]
    )


def test_whose_it_is_and_that_it_is_simulated_survive_snirf_and_mne(tmp_path):
    options = {"settings": {"trials": 1}, "speed": "max", "out": tmp_path, "quiet": True}
    record = api.run("cued", "virtual", "sim", subject="Zoë 王", **options)
    (snirf,) = api.export(record, "snirf", tmp_path)
    raws = record.raw(), mne.io.read_raw_snirf(snirf, verbose="error")
    for recording in (api.read_recording(snirf), *map(api.Recording.from_mne, raws)):
        assert (recording.provenance.subject, recording.simulated) == ("Zoë 王", True)


def at_a_laptop(folder, protocol, settings, simulate=None, day=None, **options):
    """A session on the virtual board, with a live source that says that it is real."""
    person, controls, clock = Participant(len(list(folder.iterdir()))), api.Controls(), [int]
    source = FlakySource(person, lambda: clock[0]())
    source.simulated, clock[0] = False, lambda: 11_000_000  # the signal has been checked

    class Operator(Observer):
        def session_began(self, board):
            clock[0] = lambda: 11_000_000 + board.now_us()

        def state_entered(self, trial, state, at_us):
            if state.name == "scan 2" and not simulate:
                controls.send("answer yes" if trial.flags.form == "confirm" else "answer 4")

    devices = Devices(nirs=LiveStream(source), simulate=simulate)
    job = Job(protocol, devices, folder, settings, subject="P01", seed=1, **options)
    return start(job, controls=controls, day=day, watchers=lambda _: [Operator()])


@pytest.mark.medium
def test_a_cart_with_only_a_laptop_runs_real_sessions(dadta, tmp_path):
    quick = {"window_s": 2, "gap_s": 1.5, "baseline_s": 0.5, "question_s": 0.5, "questions": 4}
    (folder := tmp_path / "records").mkdir()
    api.run("questions", "virtual", "sim", subject="P01", settings=quick, speed="max", out=folder)
    assert at_a_laptop(folder, "questions", quick, simulate="expert").kind == "rehearsal"

    first = at_a_laptop(folder, "questions", quick)
    assert (first.kind, first.presses, first.answers) == ("real", 0, {"engagement": 4})
    assert "a real subject" in first.source
    second = at_a_laptop(folder, "questions", quick | {"questions": 1}, calibration="all")
    assert (len(second.decisions), second.warnings) == (3, [])
    provenance = api.load_record(second.record).provenance
    assert provenance == replace(provenance, subject_simulated=False, board_simulated=True)
    assert "12 real trials of P01" in " ".join(api.report(second.record).read_text("utf-8").split())

    assert "2 practice sessions" in " ".join(dadta("study", "records")["notes"])
    with pytest.raises(api.DadtaError, match=r"P01 and P01 \(rehearsal\) and P01 \(simulated\)"):
        api.report(sorted(folder.glob("*.dadta")))
    with pytest.raises(api.DadtaError, match="this subject is real"):
        at_a_laptop(folder, "questions", quick, day=date.today())
