"""Every recipe as a model: causal, the same live and offline, and safe with bad signals."""

import functools
import json
from dataclasses import replace

import numpy as np
import pytest

from dadta.decode.decoder import NO_DECISION, Decoder, predict
from dadta.decode.model import load_model, train
from dadta.decode.recipes import RECIPES, find_recipe
from dadta.errors import DadtaError
from dadta.nirs import time_notes
from dadta.nirs.haemoglobin import to_haemoglobin
from dadta.nirs.montage import Channel, Montage
from dadta.simulation.participant import Participant

CLASSES = ["sums", "song", "rest"]
every_recipe = pytest.mark.parametrize("recipe", RECIPES)


@functools.cache
def session(seed, times=12, strength=4):
    cues = np.random.default_rng(seed).permutation(CLASSES * times).tolist()
    return Participant(seed, strength=strength, person=1).record(cues, window_s=12, gap_s=15)


@functools.cache
def model_of(recipe):
    return train([session(0)], CLASSES, 12, recipe)[0]


def share_right(model, recording):
    decisions, cut = predict(model, recording)
    return np.mean([d.label == w.label for d, w in zip(decisions, cut.windows, strict=True)])


def with_columns(recording, columns, **montage):
    channels = tuple(recording.montage.channels[column] for column in columns)
    changed = recording.montage.model_copy(update={"channels": channels, **montage})
    return replace(recording, montage=changed, samples=recording.samples[:, columns].copy())


@every_recipe
@pytest.mark.medium
def test_a_saved_model_decides_a_new_session_as_before_and_well(recipe, tmp_path):
    model_of(recipe).save(tmp_path / "m.json")
    assert (
        predict(load_model(tmp_path / "m.json"), session(1))[0]
        == predict(model_of(recipe), session(1))[0]
    )
    assert share_right(model_of(recipe), session(1)) > 0.6


def test_a_window_that_holds_a_hidden_loss_is_neither_decided_nor_learnt_from():
    recording, model = session(1), model_of("default")
    before, cut = predict(model, recording)
    start = cut.windows[3].start
    note = time_notes.loss_note(time_notes.LostSpan(start - 90, start - 80), 0.3)
    lossy = replace(recording, untimed=time_notes.lost_spans([time_notes.renumbered(note, 100)]))
    after, _ = predict(model, lossy)
    assert (after[3].label, "lost samples" in after[3].reason) == (NO_DECISION, True)
    assert after[:3] + after[4:] == before[:3] + before[4:]
    assert train([lossy], CLASSES, 12, "default")[1].left_out == {"the stream lost samples": 1}


def test_cues_on_one_sample_are_all_accounted_for():
    recording = session(1)
    onsets = [recording.onsets[0], *recording.onsets]
    decisions, cut = predict(model_of("default"), replace(recording, onsets=onsets))
    assert (len(decisions), cut.left_out.total()) == (len(onsets) - 1, 1)


@every_recipe
def test_live_in_blocks_and_blind_to_the_future_it_agrees_exactly(recipe):
    recording, model = session(1), model_of(recipe)
    offline, cut = predict(model, recording)
    decoder, fed = Decoder(model, recording.montage, recording.rate_hz, "live"), 0
    for window, wanted in zip(cut.windows, offline, strict=True):
        assert not decoder.ready(window.start)
        for block in np.array_split(recording.samples[fed : window.end], 50):
            decoder.feed(block)
        fed = window.end
        assert decoder.decide(window.start) == wanted


@every_recipe
@pytest.mark.parametrize("value", [np.nan, 1e9])
def test_samples_after_a_window_never_change_its_decision(recipe, value):
    before, cut = predict(model_of(recipe), session(1))
    for kept in (1, 7):  # the first ends inside the 30 s of baseline
        samples = session(1).samples.copy()
        samples[cut.windows[kept - 1].end :] = value
        after, _ = predict(model_of(recipe), replace(session(1), samples=samples))
        assert after[:kept] == before[:kept]
        assert after[kept].label == NO_DECISION


@every_recipe
def test_the_order_of_the_columns_does_not_matter(recipe):
    turned = with_columns(session(1), list(range(17, -1, -1)))
    assert predict(model_of(recipe), turned)[0] == predict(model_of(recipe), session(1))[0]


@every_recipe
@pytest.mark.parametrize("form", ["one site", "no positions", "haemoglobin", "dead site"])
@pytest.mark.medium
def test_any_montage(recipe, form):
    def changed(recording):
        if form == "one site":
            return with_columns(recording, [8, 9])
        if form == "no positions":
            return with_columns(recording, list(range(18)), sources_mm={})
        if form == "dead site":
            return replace(recording, samples=recording.samples * np.r_[0, np.ones(17)])
        pairs = recording.montage.channels[::2]
        channels = [
            Channel(source=c.source, detector=c.detector, measure=m)
            for m in ("hbo", "hbr")
            for c in pairs
        ]
        samples = to_haemoglobin(recording.montage).process(recording.samples)
        return replace(recording, montage=Montage(channels=channels), samples=samples)

    model, examples = train([changed(session(0))], CLASSES, 12, recipe)
    assert share_right(model, changed(session(1))) > 0.45
    assert model.sites_left_out == (["S1-D1"] if form == "dead site" else [])
    if form != "dead site":
        assert any("spatial" in remark for remark in examples.remarks) == RECIPES[recipe].spatial


def test_a_site_that_dies_after_training_is_reported_and_costs_little():
    samples = session(1).samples.copy()
    samples[:, 4] = np.nan
    broken = replace(session(1), samples=samples)
    assert predict(model_of("default"), broken)[0][0].dead_sites == [
        broken.montage.channels[4].site
    ]
    assert share_right(model_of("default"), broken) >= 0.9


def test_steps_between_windows_do_not_touch_the_default():
    recording = session(1)
    samples = recording.samples.copy()
    for number, (_, onset) in enumerate(recording.onsets):
        samples[onset - 10 :] *= np.random.default_rng(number).uniform(0.5, 2, 18)
    stepped, plain = (
        predict(model_of("default"), replace(recording, samples=s))[0]
        for s in (samples, recording.samples)
    )
    for first, second in zip(stepped, plain, strict=True):
        assert first.probabilities == pytest.approx(second.probabilities)


@pytest.mark.medium
def test_the_defaults_probabilities_are_calibrated_and_it_can_abstain():
    claimed, right = [], []
    for seed in range(6):
        model, _ = train([session(seed, 15, 0.6)], CLASSES, 12)
        decisions, cut = predict(model, session(10 + seed, 15, 0.6))
        claimed += [max(decision.probabilities.values()) for decision in decisions]
        right += [d.label == w.label for d, w in zip(decisions, cut.windows, strict=True)]
    claimed, right = np.array(claimed), np.array(right)
    assert claimed.mean() == pytest.approx(right.mean(), abs=0.08)
    assert right[claimed > np.median(claimed)].mean() > right.mean() + 0.08

    wary, _ = train([session(5, 15, 0.6)], CLASSES, 12, find_recipe("default", 0.7))
    decisions, _ = predict(wary, session(15, 15, 0.6))
    assert [d.label == NO_DECISION for d in decisions] == (claimed[-45:] < 0.7).tolist()


def test_a_model_from_another_montage():
    with pytest.raises(DadtaError, match=r"another montage.*8 sites against 9"):
        predict(model_of("default"), with_columns(session(1), list(range(16))))


@pytest.mark.parametrize("recipe", ["default", "online"])
@pytest.mark.parametrize(
    ("harm", "said"),
    [
        (lambda m: m.update(version=4), "Install a newer dadta"),
        (lambda m: m["classes"].pop(), "does not fit"),
        (lambda m: m["montage"]["channels"].__delitem__(slice(2)), "does not fit"),
        (lambda m: m["classifier"].update(kind="pickle"), "classifier"),
        (lambda m: m.pop("format"), "is not a model"),
    ],
)
def test_a_damaged_model(recipe, harm, said, tmp_path):
    values = model_of(recipe).model_dump(mode="json")
    harm(values)
    (tmp_path / "m.json").write_text(json.dumps(values))
    with pytest.raises(DadtaError, match=said):
        load_model(tmp_path / "m.json")


def test_a_recipe_in_toml(tmp_path):
    (tmp_path / "mine.toml").write_text('base = "intersession"\nselector = "floating"\nselect = 3')
    model, _ = train([session(0)], CLASSES, 12, tmp_path / "mine.toml")
    assert (model.recipe.name, model.recipe.low_pass) == ("mine", "power")
    assert len(model.classifier.selected) == 3


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('base = "onlin"', "Did you mean 'online'"),
        ("selecter = 1", "Did you mean 'selector'"),
        ("select = 99", "select is '99'"),
        ('base = "default"\nbags = 5', "with no selector, pool or vote"),
        ('base = "online"\nconfidence = 0.8', "a vote has no probability"),
        ('base = "three-state"\npools = ["spatial"]', "light goes with no other"),
    ],
)
def test_a_mistake_in_a_recipe(tmp_path, text, said):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(DadtaError, match=f"{said}"):
        find_recipe(tmp_path / "mine.toml")
