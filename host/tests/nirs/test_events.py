"""Events, wherever a file keeps them: stimulus tables, marker channels, tables beside it, BIDS."""

import mne
import mne_bids
import numpy as np
import pytest
from scipy.io import savemat

import dadta
from dadta.decode.windows import cut_windows
from dadta.errors import DadtaError

FOUR = [[10, 5, 1], [40, 5, 1], [70, 5, 1], [100, 5, 1]]
OWN = {"stim1/name": "1", "stim1/data": FOUR}
RUN = "sub-01_task-t"


def seconds(recording):
    return [(name, sample / 10) for name, sample in recording.onsets]


@pytest.mark.parametrize(
    ("stored", "onsets", "noted"),
    [
        (FOUR, [10, 40, 70, 100], False),
        (FOUR[:3], [10, 40, 70], False),
        (FOUR[2::-1], [10, 40, 70], False),
        ([[0, 30, 60], [40, 20, 70], [80, 25, 65]], [0, 40, 80], False),
        ([[10, 5, 1, 7, 0.3], [40, 6, 1, 2, 0.4], [70, 5, 1, 9, 0.2]], [10, 40, 70], False),
        ([[10], [40], [70]], [10, 40, 70], False),
        *((np.transpose(FOUR[:n]), [10, 40, 70, 100][:n], True) for n in (1, 2, 3, 4)),
        (np.transpose(FOUR)[:2], [10, 40, 70, 100], True),
        (np.transpose(FOUR[::-1]), [10, 40, 70, 100], True),
        ([[0, 40, 70], [0.5] * 3, [1] * 3], [0, 40, 70], True),
        ([[10, 40, 70, 100], [4, 6, 5, 3], [1, 2, 1, 2]], [10, 40, 70, 100], True),
        ([[10, 40, 70], [5] * 3, [1] * 3, [0.4, 0.3, 0.5]], [10, 40, 70], True),
        ([[10, 5, 1], [40, 5, -1]], [10, 40], True),
        ([10, 40, 70, 100], [10, 40, 70, 100], True),
        ([10, 40, 70], [10], True),
    ],
)
def test_a_stimulus_table_either_way_round(write_snirf, stored, onsets, noted):
    got = dadta.read_recording(write_snirf(changes=OWN | {"stim1/data": stored}))
    assert (seconds(got), bool(got.notes)) == ([("1", at) for at in onsets], noted)


def levels(held=1, count=1200):
    values = np.zeros(count)
    for at, code in ((100, 1), (400, 20240002), (700, 1)):
        values[at * count // 1200 :][:held] = code
    return values


CODES = [("1", 10), ("20240002", 40), ("1", 70)]
NOISE = np.random.default_rng(1).normal(0, 0.02, 1200)


@pytest.mark.parametrize(
    ("name", "values", "events"),
    [
        ("MARKER", levels()[None], CODES),
        ("Trigger 1", levels(30)[:, None], CODES),
        ("eventCodes", levels(5, 12_000), CODES),
        ("aux1", levels(3), CODES),
        ("aux1", 5 * (levels(9) > 0) + NOISE, [("aux1", 10), ("aux1", 40), ("aux1", 70)]),
        ("TTL", 255 - 254 * (levels(3) > 0), [("1", 10), ("1", 40), ("1", 70)]),
        ("TTL", 5 - 5 * (levels(50) > 0), [("0", 10), ("0", 40), ("0", 70)]),
        ("marker", np.where(np.arange(1200) == 105, np.nan, levels(30)), CODES),
        ("marker", np.where(levels() > 0, levels(), np.nan), CODES),
        ("marker", np.array([1, 1, 2, 2]), [("1", 0), ("1", 30), ("2", 60), ("2", 90)]),
        ("in", levels(9).clip(0, 3) + NOISE, [("in/1", 10), ("in/3", 40), ("in/1", 70)]),
        ("aux1", NOISE, []),
        ("aux1", np.sin(np.arange(1200) / 6), []),
        ("accel_x", levels(), []),
    ],
)
def test_markers_in_an_aux_channel(write_snirf, name, values, events):
    times = np.arange(values.size) * 120 / values.size
    aux = {"aux1/name": name, "aux1/dataTimeSeries": values, "aux1/time": times}
    got = dadta.read_recording(write_snirf(changes=aux))
    assert (seconds(got), bool(got.notes)) == (events, bool(events))


def test_markers_beside_fewer_listed_events_get_a_note(write_snirf):
    aux = {"aux1/name": "marker", "aux1/dataTimeSeries": levels(), "stim1/data": FOUR[:1]}
    got = dadta.read_recording(write_snirf(changes=OWN | aux))
    assert (got.event_counts, "holds 3 markers" in got.notes[0]) == ({"1": 1}, True)


def test_markers_beside_the_light_in_any_other_source(tmp_path):
    names = ["S1_D1 760", "S1_D1 850", "Trig In"]
    values = np.c_[1 + NOISE, 1 - NOISE, levels(4)]
    np.savetxt(
        tmp_path / "a.csv", values, delimiter=",", header=",".join(names), comments="", fmt="%f"
    )
    probe = {"Lambda": [760, 850], "MeasList": [[1, 1, 1, 1], [1, 1, 1, 2]]}
    homer = {"d": values[:, :2], "t": np.arange(1200) / 10, "aux": values[:, 2:], "SD": probe}
    savemat(tmp_path / "a.nirs", homer, appendmat=False)
    info = mne.create_info(names, 10, ["fnirs_cw_amplitude"] * 2 + ["stim"])
    for got in (
        dadta.read_recording(tmp_path / "a.csv", rate=10),
        dadta.read_recording(tmp_path / "a.nirs"),
        dadta.Recording.from_array(values, 10, names),
        dadta.Recording.from_mne(mne.io.RawArray(values.T, info, verbose="error")),
    ):
        assert seconds(got) == CODES


def test_a_typed_labels_letter_case_makes_no_difference(write_snirf, tmp_path):
    labels = ["Left", "left", "left", "a", "A"]
    rows = [f"{10 * n + 10},{label}" for n, label in enumerate(labels)]
    (tmp_path / "e.csv").write_text("\n".join(["onset,label", *rows]))
    got = dadta.read_recording(write_snirf(), events=tmp_path / "e.csv")
    assert got.event_counts == {"A": 1, "a": 1, "left": 3}
    assert "'Left' x 1 is counted as 'left'." in got.notes


def test_an_event_that_is_nearly_a_class_is_named_as_left_out():
    labels = [*["left", "right", "task 1"] * 3, "Left", "rigth", "task 2", "blink"]
    events = [(5 * n, label) for n, label in enumerate(labels)]
    got = dadta.Recording.from_array(np.ones((1200, 2)), 10, ["S1-D1 760", "S1-D1 850"], events)
    left_out = cut_windows(got, ["left", "right", "task 1"], 3).left_out
    assert left_out == {"named 'Left', not 'left'": 1, "named 'rigth', not 'right'": 1}


@pytest.mark.parametrize(
    ("rows", "events", "said"),
    [
        ("trial_type\n12,5,left\n42,5,right", [("left", 12), ("right", 42)], "differ from the 4"),
        ("trial_type\n12,n/a,left\n42,5,n/a\nn/a,5,left", [("left", 12)], "2 rows"),
        ("trial_type,value\n12,5,left,1\n42,5,n/a,2", [("left", 12), ("2", 42)], "are from"),
        ("value\n12,5,0\n42,5,2.0", [("0", 12), ("2", 42)], "are from"),
        ("trial_type\n12,5,'=sums\n42,5,'-1", [("=sums", 12), ("-1", 42)], "are from"),
        ("response_time\n12,5,0.4", [("event", 12)], "no trial_type"),
        ("trial_type\n", [("1", at) for at in (10, 40, 70, 100)], "own are used"),
    ],
)
def test_any_valid_bids_table_outranks_the_files_stimuli(write_snirf, rows, events, said):
    path = write_snirf(f"{RUN}_nirs.snirf", OWN)
    path.with_name(f"{RUN}_events.tsv").write_text(f"onset,duration,{rows}".replace(",", "\t"))
    got = dadta.read_recording(path)
    assert seconds(got) == events
    assert any(said in note for note in got.notes)


@pytest.mark.parametrize("text", ["", "a,b\n1,2\n", "onset\ttrial_type\n12000\tleft\n"])
@pytest.mark.parametrize("ending", ["events", "channels"])
def test_a_bad_table_beside_a_whole_file_gets_a_note(write_snirf, ending, text):
    path = write_snirf(f"{RUN}_nirs.snirf", OWN)
    path.with_name(f"{RUN}_{ending}.tsv").write_text(text)
    got = dadta.read_recording(path)
    assert (got.event_counts, f"{ending}.tsv" in got.notes[0]) == ({"1": 4}, True)


def test_an_inherited_table_and_folders_of_several_runs(write_snirf, tmp_path):
    root = tmp_path / "set [1]"
    for subject, run in (("01", 1), ("01", 2), ("02", 1)):
        light = 1 + np.random.default_rng(run).normal(0, 0.01, (1200, 4))
        name = f"set [1]/sub-{subject}/nirs/sub-{subject}_task-t_run-{run}_nirs.snirf"
        write_snirf(name, {"data1/dataTimeSeries": light})
    (root / "dataset_description.json").write_text("{}")
    for task, label in (("t", "tap"), ("other", "wrong")):
        rows = "".join(f"{at}\t5\t{label}\n" for at in range(20, 120, 20))
        (root / f"task-{task}_events.tsv").write_text(f"onset\tduration\ttrial_type\n{rows}")
    assert dadta.read_recording(root / "sub-02").event_counts == {"tap": 5}
    assert dadta.train(root / "sub-01", ["tap", "rest"], 5).model.trials == {"tap": 10, "rest": 10}
    with pytest.raises(DadtaError, match=r"holds 2 BIDS runs: .*run-1_nirs"):
        dadta.read_recording(root / "sub-01")
    with pytest.raises(DadtaError, match="several subjects: sub-01, sub-02"):
        dadta.train(root, ["tap", "rest"], 5)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("labels", "bad"),
    [((b"S1", b"S2"), "S2-D1"), ((b"S7", b"S3"), "S3-D1"), ((b"a", b"b"), "S2-D1")],
)
def test_a_data_set_that_mne_bids_wrote(write_snirf, tmp_path, labels, bad):
    about = {"MeasurementDate": "2026-01-01", "MeasurementTime": "10:00:00Z", "SubjectID": "x"}
    changes = {f"metaDataTags/{key}": value for key, value in about.items()}
    path = write_snirf(changes=OWN | changes | {"probe/sourceLabels": list(labels)})
    raw = mne.io.read_raw_snirf(path, verbose="error")
    raw.set_annotations(mne.Annotations([12, 42, 60], [5, 5, 10], ["left", "right", "BAD_moved"]))
    raw.info["bads"] = ["S2_D1 850"]
    where = mne_bids.BIDSPath(subject="01", task="t", root=tmp_path / "set", datatype="nirs")
    mne_bids.write_raw_bids(raw, where, verbose="error")
    got = dadta.read_recording(tmp_path / "set")
    assert seconds(got) == [("left", 12), ("right", 42)]
    assert np.isnan(got.samples[:, 2:]).all()
    assert np.flatnonzero(np.isnan(got.samples[:, 0])).tolist() == list(range(600, 700))
    assert any(f"as bad, so they are left out: {bad}" in note for note in got.notes)
