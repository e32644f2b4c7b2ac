"""A tired person's slips with recordings and models give the right figure, or say why not."""

import functools
import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from dadta.decode.decoder import predict, score_windows
from dadta.decode.examples import gather
from dadta.decode.independence import shuffle_trials
from dadta.decode.model import load_model, train
from dadta.decode.recipes import RECIPES
from dadta.decode.scores import chance_limit
from dadta.decode.validation.evaluation import evaluate
from dadta.errors import DadtaError
from dadta.nirs.recording import Onset
from dadta.simulation.participant import Participant

CLASSES = ["sums", "rest"]


@functools.cache
def session(seed=0, strength=0):
    cues = np.random.default_rng(seed).permutation(CLASSES * 8).tolist()
    return Participant(seed, strength=strength).record(cues, window_s=8, gap_s=10)


def saved_again(recording):
    """Cut at both ends, in another unit, and with six digits."""
    onsets = [Onset(name, sample - 40) for name, sample in recording.onsets]
    samples = recording.samples[40:-5] * 1000
    scale = 10 ** (5 - np.floor(np.log10(samples.max(axis=0))))
    return replace(recording, name="copy", samples=np.round(samples * scale) / scale, onsets=onsets)


def remarks(recordings, window_s=8):
    return " ".join(gather(recordings, CLASSES, window_s, RECIPES["default"]).remarks)


def test_a_copy_that_was_saved_again_does_not_leak_across_folds():
    alone = evaluate([session()], CLASSES, 8)
    both = evaluate([session(), saved_again(session())], CLASSES, 8)
    assert both.score == alone.score
    assert both.examples.left_out == {"of copy that an earlier file holds too": 16}
    assert not remarks([session(), session(1), session(2, strength=4)])


def test_a_model_knows_the_windows_that_it_learnt_from(tmp_path):
    train([session(), session(1)], CLASSES, 8)[0].save(tmp_path / "model.json")
    model = load_model(tmp_path / "model.json")
    found = [model.count_learnt(r) for r in (session(1), saved_again(session()), session(2))]
    assert found == [16, 16, 0]
    assert "trained on 16 windows of this recording" in model.describe_learnt(session())


def test_windows_that_overlap_count_as_one_trial():
    onsets = [Onset(name, at + 20 * step) for name, at in session().onsets for step in range(4)]
    sliding = replace(session(), onsets=onsets)
    evaluation, (model, examples) = evaluate([sliding], CLASSES, 6), train([sliding], CLASSES, 6)
    decisions, cut = predict(model, sliding)
    for found in (evaluation.score, model.skill, score_windows(model, cut, decisions)):
        assert (found.trials, found.chance_limit) == (16, pytest.approx(0.5 + 0.98 / 20**0.5, 1e-4))
    assert "The 64 windows overlap, so they count as 16 trials" in examples.remarks[0]
    shuffled = shuffle_trials(examples.spans, examples.labels, np.random.default_rng(0))
    assert sorted(shuffled.reshape(16, 4).sum(axis=1)) == [0] * 8 + [4] * 8


def test_a_window_that_runs_into_the_next_trial_is_named():
    changes = sum(a.name != b.name for a, b in itertools.pairwise(session().onsets[:-1]))
    found = remarks([session()], 30)
    assert f"{changes} of its 15 windows run into a trial of another class" in found
    assert "as little as 18 s apart" in found
    assert not remarks([session()], 17)


def test_classes_that_never_take_turns_are_named_since_a_drift_would_part_them():
    onsets = [Onset(CLASSES[n >= 8], at) for n, (_, at) in enumerate(session().onsets)]
    assert "never take turns" in remarks([replace(session(), onsets=onsets)])


def test_two_people_are_not_pooled_in_silence():
    first, second = (
        replace(each, provenance=replace(each.provenance, subject=name))
        for each, name in ((session(), "P1"), (session(1), "P2"))
    )
    assert "of 2 people (P1, P2)" in remarks([first, second])


def test_an_event_called_rest_in_another_case_is_not_replaced_by_the_window_before():
    named = replace(
        session(), onsets=[Onset(n.replace("rest", "Rest"), s) for n, s in session().onsets]
    )
    with pytest.raises(DadtaError, match="there is 'Rest'"):
        train([named], CLASSES, 8)
    assert train([named], ["Rest", "sums"], 8)[0].idle_classes == ["Rest"]


@pytest.mark.parametrize(("rare", "common"), [(1, 20), (2, 60), (3, 100), (5, 40), (10, 200)])
def test_no_guesser_beats_the_chance_limit_of_a_rare_class_too_often(rare, common):
    hits, others = np.arange(rare + 1)[:, None], np.arange(common + 1)
    passes = (hits / rare + others / common) / 2 > chance_limit([common, rare])
    rates = [
        (binom.pmf(hits, rare, bias) * binom.pmf(others, common, 1 - bias))[passes].sum()
        for bias in np.arange(0.1, 1, 0.1)
    ]
    assert 0.02 < max(rates) <= 0.05
