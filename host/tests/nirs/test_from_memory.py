"""Arrays, pandas tables and MNE Raws as a notebook has them, with the usual slips."""

import mne
import numpy as np
import pandas as pd
import pytest

import dadta
from dadta.plugins import Hints

NAMES = ["S1-D1 760", "S1-D1 850", "S2-D1 760", "S2-D1 850"]
LIGHT = np.random.default_rng(0).normal([1000, 2000, 3000, 4000], 5, (3000, 4))
EVENTS = [(10.0 + 30 * n, "ab"[n % 2]) for n in range(8)]
ONSETS = [(label, round(10 * at_s)) for at_s, label in EVENTS]
from_array, from_mne = dadta.Recording.from_array, dadta.Recording.from_mne


def raw_of(events=EVENTS, length_s=0):
    info = mne.create_info([n.replace("-", "_") for n in NAMES], 10, "fnirs_cw_amplitude")
    raw = mne.io.RawArray(LIGHT.T.copy(), info, verbose="error")
    times_s, labels = zip(*events, strict=True)
    return raw.set_annotations(mne.Annotations(times_s, length_s, labels))


def test_named_columns_go_to_their_channels_in_another_recordings_montage():
    montage = from_array(LIGHT, 10, NAMES).montage
    turned = from_array(LIGHT[:, ::-1], 10, NAMES[::-1], montage=montage)
    assert np.array_equal(turned.samples, LIGHT)
    with pytest.raises(dadta.DadtaError, match="has the channel S2-D1 850"):
        from_array(LIGHT, 10, [*NAMES[:3], "S3-D1 850"], montage=montage)


def test_pandas_tables_name_their_own_columns():
    table = pd.DataFrame(LIGHT, columns=NAMES)
    made = from_array(table, 10, events=pd.DataFrame(EVENTS, columns=["Onset", "trial_type"]))
    assert (made.onsets, made.samples.tolist()) == (ONSETS, LIGHT.tolist())
    with pytest.raises(dadta.DadtaError, match="another order"):
        from_array(table[NAMES[::-1]], 10, NAMES)


def test_masked_values_are_gaps_and_codes_in_a_float_array_are_whole():
    made = from_array(np.ma.masked_greater(LIGHT, 4010), 10, NAMES, np.array([[1.5, 2]]))
    assert np.array_equal(np.isnan(made.samples), LIGHT > 4010)
    assert made.onsets == [("2", 15)]


@pytest.mark.parametrize(
    "events",
    [
        {"a": np.arange(3000) % 500 == 0},
        {"a": (np.arange(3000) % 500 == 0).astype(int)},
        [(10, np.nan)],
        [(10, None)],
    ],
)
def test_what_is_not_a_list_of_onsets_is_refused(events):
    with pytest.raises(dadta.DadtaError, match="Give pairs"):
        from_array(LIGHT, 10, NAMES, events)


def test_a_notebook_is_shown_what_is_implausible():
    assert "Note" not in repr(from_array(LIGHT, 10, NAMES, EVENTS))
    in_minutes = [(at_s / 60, label) for at_s, label in EVENTS]
    assert "in the first 3.7 s of its 300 s" in repr(from_array(LIGHT, 10, NAMES, in_minutes))
    density = -np.log(LIGHT / LIGHT.mean(axis=0))
    assert "% of its light is below zero" in repr(from_array(density, 10, NAMES))
    assert "MNE has filtered it" in repr(from_mne(raw_of().filter(0.1, 1, verbose="error")))


def test_no_window_is_taken_across_a_join(tmp_path):
    parts = [raw_of().crop(0, 74.9), raw_of().crop(95)]
    joined = mne.concatenate_raws(parts, verbose="error")
    joined.to_data_frame().to_csv(tmp_path / "a.csv", index=False)
    events = {"onset": joined.annotations.onset, "description": joined.annotations.description}
    pd.DataFrame(events).to_csv(tmp_path / "a_events.csv")
    for made in (from_mne(joined), dadta.read_recording(tmp_path / "a.csv")):
        assert made.event_counts == {"a": 4, "b": 4}
        assert dadta.train(made, "a,b", 10).examples.counts == {"a": 3, "b": 4}  # not 70 to 80 s
        assert dadta.train(made, "a,b", 5).examples.counts == {"a": 4, "b": 4}


def test_a_task_whose_name_begins_like_a_bad_stretch_does_not_vanish():
    events = [(10, "badminton"), (40, "edges")]
    assert from_mne(raw_of(events)).onsets == [("badminton", 100), ("edges", 400)]
    assert "Their marks: 'badminton', 'edges'" in repr(from_mne(raw_of(events, length_s=5)))


def test_a_pattern_stands_for_its_files(tmp_path):
    for day in (1, 2):
        light = np.random.default_rng(day).normal(1000, 5, LIGHT.shape)
        table = pd.DataFrame(light, columns=NAMES).assign(time_s=np.arange(3000) / 10)
        table.to_csv(tmp_path / f"day{day}.csv", index=False)
        pd.DataFrame(EVENTS, columns=["onset", "label"]).to_csv(
            tmp_path / f"day{day}_events.csv", index=False
        )
    assert dadta.train(tmp_path / "day?.csv", "a,b", 5).examples.counts == {"a": 8, "b": 8}


@pytest.mark.parametrize(
    ("slip", "said"),
    [
        (lambda: dadta.export("a.dadta", "csv", force="no"), "force is 'no'"),
        (lambda: dadta.read_recording("a.csv", Hints(), rate=10), "one or the other"),
        (lambda: dadta.read_recording("a.csv", rate=10, rate_hz=20), "Give only one"),
    ],
)
def test_an_argument_that_would_be_misread_or_passed_over_is_refused(slip, said):
    with pytest.raises(dadta.DadtaError, match=said):
        slip()
