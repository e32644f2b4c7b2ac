"""Python does what the commands do, takes recordings from memory, and names each slip."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import dadta
from dadta.bench import Participant
from dadta.protocols import END, Protocol, State, Table, Trial, after

FAST = {"board": "virtual", "speed": "max", "quiet": True}
NAMES = ["S1-D1 760", "S1-D1 850"]
LIGHT = np.random.default_rng(0).normal(1000, 5, (300, 2))


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def recording():
    return Participant(1, strength=3).record(["task", "rest"] * 6, 4, 6)


@pytest.fixture
def command(dadta):
    return dadta


def test_run_gives_what_the_command_gives(command):
    settings = {"trials": 8, "interval_s": 0.3}
    ours = dadta.run("discrimination", settings=settings, seed=3, subject=7, **FAST)
    sets = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    theirs = command(
        "run",
        "discrimination",
        *sets,
        "--board",
        "virtual",
        "--speed",
        "max",
        "--seed",
        3,
        "--subject",
        7,
    )
    assert ours.trials().equals(dadta.load_record(theirs["record"]).trials())
    assert ours.summary.as_json() | {"record": 0, "notes": []} == theirs | {"record": 0}
    assert "first simulated session of 7" in ours.summary.notes[0]
    assert [row.session for row in dadta.subjects(7)] == [1, 2]


def test_a_class_of_ones_own_is_resumed_with_that_class_and_blamed_by_its_line():
    controls = dadta.Controls()

    class Mine(Protocol):
        fails: bool = False

        def plan(self, progress):
            if progress.number == 2 and progress.history[0].started_us:
                controls.stop()
            table = Table([State("wait", [after(100 // (not self.fails), to=END)])])
            return Trial(table) if progress.number < 5 else None

    stopped = dadta.run(Mine, controls=controls, **FAST)
    with pytest.raises(dadta.DadtaError, match="a protocol of your own"):
        dadta.resume(stopped, **FAST)
    assert (stopped.summary.ending, dadta.resume(stopped, Mine, **FAST).summary.trials) == (
        "stopped",
        5,
    )
    with pytest.raises(dadta.DadtaError, match=r"test_python.py, line \d+: ZeroDivisionError"):
        dadta.run(Mine(fails=True), **FAST)


def test_a_recording_in_memory_is_replayed_as_it_is_predicted(recording):
    trained = dadta.train(recording, "task, rest", 4)
    record = dadta.run("replay", nirs=recording, model=trained, **FAST)
    assert record.summary.decisions == [d.label for d in dadta.predict(trained, [recording])[0]]


@pytest.mark.medium
def test_figures_and_reports(recording):
    records = [
        dadta.run("detection", subject="M1", settings={"trials": 20}, seed=n, **FAST)
        for n in (1, 2)
    ]
    evaluation = dadta.evaluate(recording, ["task", "rest"], 4, permutations=3)
    for number, what in enumerate(
        (records[0], records, evaluation, dadta.rank(recording, None, 4))
    ):
        figures, page = dadta.figures(what), dadta.report(what, f"{number}.html").read_text("utf-8")
        assert len(figures) == page.count("<figure") > 0
        assert all(isinstance(f, Figure) and f.get_label()[:20] in page for f in figures)


def test_an_array_gives_the_model_that_its_recording_gives(recording):
    names = [channel.name for channel in recording.montage.channels]
    pairs = [(sample / recording.rate_hz, name) for name, sample in recording.onsets]
    by_label = {
        label: [at_s for at_s, name in pairs if name == label] for label in ("task", "rest")
    }
    wanted = dadta.train(recording, ["task", "rest"], 4).model.classifier.model_dump_json()
    for made in (
        dadta.Recording.from_array(
            recording.samples, 31.25, None, recording.onsets, montage=recording.montage
        ),
        dadta.Recording.from_array(recording.samples, 31.25, names, pairs, montage="forehead"),
        dadta.Recording.from_array(
            recording.samples, 31.25, events=by_label, montage=recording.montage
        ),
    ):
        assert (made.onsets, made.montage) == (recording.onsets, recording.montage)
        assert dadta.train(made, ["task", "rest"], 4).model.classifier.model_dump_json() == wanted


def test_a_table_with_a_montage_and_a_rate(recording, tmp_path):
    np.savetxt(
        "light.csv",
        recording.samples,
        delimiter=",",
        header=",".join(f"c{n}" for n in range(18)),
        comments="",
    )
    (tmp_path / "events.csv").write_text("onset,label\n10,task\n")
    read = dadta.read_recording("light.csv", montage="forehead", rate=31.25, events="events.csv")
    assert (read.montage, read.rate_hz, read.event_counts) == (
        recording.montage,
        31.25,
        {"task": 1},
    )
    assert read.samples == pytest.approx(recording.samples)


@pytest.mark.filterwarnings("ignore")
def test_each_stage_of_mne_in_its_own_units_and_on_its_own_clock(recording, tmp_path):
    import mne
    from mne.preprocessing.nirs import beer_lambert_law, optical_density

    record = dadta.run("cued", nirs="sim", settings={"trials": 4}, **FAST)
    (path,) = dadta.export(record, "snirf")
    ours, raw = (
        dadta.read_recording(path),
        mne.io.read_raw_snirf(path, preload=True, verbose="error"),
    )
    light = dadta.Recording.from_mne(raw)
    assert (light.onsets, light.montage.difference(ours.montage)) == (ours.onsets, None)
    assert light.samples == pytest.approx(ours.samples)
    assert [s.distance_mm for s in light.montage.sites] == pytest.approx(
        [s.distance_mm for s in ours.montage.sites]
    )

    density = optical_density(raw, verbose="error")
    assert {c.measure for c in dadta.Recording.from_mne(density).montage.channels} == {"density"}
    molar = beer_lambert_law(density).crop(tmin=20)
    molar.info["bads"] = molar.ch_names[:1]
    molar.annotations.append(30, 2, "BAD_motion")
    made = dadta.Recording.from_mne(molar)
    assert made.samples[0, 1:] == pytest.approx(molar.get_data()[1:, 0] * 1e6)
    assert made.onsets == [(name, sample - 625) for name, sample in ours.onsets[1:]]
    assert np.isnan(made.samples[:, 0]).all()
    assert np.flatnonzero(np.isnan(made.samples[:, 1]))[[0, -1]] / 31.25 == pytest.approx(
        [10, 12], abs=0.1
    )


@pytest.mark.parametrize(
    ("slip", "said"),
    [
        (lambda r: dadta.run("shaping", "virtual", trials=3), "no argument 'trials'"),
        (lambda r: dadta.run("shaping", "virtual", setings={}), "Did you mean 'settings'"),
        (lambda r: dadta.run("shaping", "virtual", settings="trials=3"), "Give a dictionary"),
        (lambda r: dadta.run("shaping", "virtual", speed="fast"), "Give a number"),
        (lambda r: dadta.run("shaping", "virtual", seed=1.5), "seed is 1.5"),
        (lambda r: dadta.run("shaping", "virtual", max_rewards=-1), "max_rewards is -1"),
        (lambda r: dadta.run("shaping", "virtual", daily_rewards=5), "belongs to a subject"),
        (lambda r: dadta.run(Protocol, "virtual"), "no `plan` method"),
        (lambda r: dadta.run(print, "virtual"), "subclass of Protocol"),
        (lambda r: dadta.run("cued", "virtual", nirs=r.samples), "nirs is a ndarray"),
        (lambda r: dadta.run("cued", "virtual", "sim", model=r), "model is a Recording"),
        (lambda r: dadta.run(), "missing a required argument"),
        (lambda r: dadta.train(r, ["task", "rest"], window=4), "Did you mean 'window_s'"),
        (lambda r: dadta.train(r, ["task", "rest"], "4"), "window_s is '4'"),
        (lambda r: dadta.train(r, "task", 4), "two or more"),
        (lambda r: dadta.train([], ["task", "rest"], 4), "recordings is empty"),
        (lambda r: dadta.train(r.samples, ["task", "rest"], 4), "from_array"),
        (lambda r: dadta.train("absent.snirf", ["task", "rest"], 4), "does not exist"),
        (lambda r: dadta.predict(r, "model.json"), "model is a Recording"),
        (lambda r: dadta.evaluate(r, ["task", "rest"], 4, folds=5), "their number is k"),
        (lambda r: dadta.evaluate(r, ["task", "rest"], 4, classifier="svm"), "scikit-learn"),
        (lambda r: dadta.rank(r), "window_s is None"),
        (lambda r: dadta.read_recording(r), "Give a path"),
        (lambda r: dadta.read_recording("a.csv", "forehead"), "as montage="),
        (lambda r: dadta.load_record(None), "Give a path"),
        (lambda r: dadta.export("a.dadta", "xlsx"), "no export 'xlsx'"),
        (lambda r: dadta.figures(r), "Give a path"),
        (lambda r: dadta.align("a.dadta", [1, 2]), "sync_pulses_s"),
        (lambda r: dadta.log("M1", weight="heavy"), "weight is 'heavy'"),
        (lambda r: dadta.Recording.from_mne(r), "takes an MNE Raw"),
        (lambda r: dadta.Recording.from_array(LIGHT.T, 10, NAMES), "needs .T"),
        (lambda r: dadta.Recording.from_array(LIGHT, 10), "Give channels"),
        (lambda r: dadta.Recording.from_array(LIGHT, NAMES, 10), "Give the samples in a second"),
        (lambda r: dadta.Recording.from_array(LIGHT, None, NAMES), "Give the samples in a second"),
        (lambda r: dadta.Recording.from_array(LIGHT, 10, ["a", "b"]), "what its columns measure"),
        (lambda r: dadta.Recording.from_array(LIGHT, 10, NAMES, [(150, "a")]), "in seconds"),
        (lambda r: dadta.Recording.from_array(LIGHT, 10, NAMES, [("1", 5)]), "Give pairs"),
        (lambda r: dadta.rank(r, None, 4, ease={"tasks": 3}), "Did you mean 'task'"),
    ],
)
def test_a_slip_is_named_and_leaves_nothing(recording, tmp_path, slip, said):
    with pytest.raises(dadta.DadtaError, match=said):
        slip(recording)
    assert not list(tmp_path.iterdir())
