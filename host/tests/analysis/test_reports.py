"""What each report leads with, and the figures that can be saved from it."""

import base64
import html
import json
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import dadta as api
from dadta.analysis.decoding_report import render_evaluation
from dadta.analysis.plots.drawing import finish, new_axes, plain
from dadta.analysis.plots.saving import downloads
from dadta.analysis.practice import practice_of
from dadta.bench.browser import find_chromium, open_browser
from dadta.record.provenance import Provenance
from dadta.simulation.participant import Participant

STORED = Path(__file__).parents[1] / "stored/1-lab/records/P1-20260105-072230.dadta"
FAST = {"board": "virtual", "speed": "max", "seed": 1, "quiet": True}
BEDSIDE = {"nirs": "sim:strength=3", "subject": "P2", **FAST}
QUESTIONS = {"questions": 5, "window_s": 8, "gap_s": 8, "confirm": False}


def page_of(record):
    return api.report(record).read_text("utf-8")


def words(page):
    """What is read without opening anything."""
    page = re.sub(r"<(head|details)>.*?</\1>", "", page, flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def saved(page):
    links = re.findall(r'<a download="([^"]+)" href="data:[^,]+,([^"]+)"', page)
    return {name: base64.b64decode(content) for name, content in links}


def labels(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    return api.run("questions", settings=QUESTIONS, out=tmp_path_factory.mktemp("cal"), **BEDSIDE)


@pytest.fixture(scope="module")
def calibration_page(calibration):
    return page_of(calibration)


@pytest.mark.slow
def test_a_calibration_leads_with_its_windows_and_how_they_separate(calibration, calibration_page):
    found = api.evaluate(calibration.path, ["arithmetic", "no-control"], 8)
    text = words(calibration_page)
    lead = text.partition("Protocol:")[0]
    assert lead.startswith("Simulated data.")
    assert f"{found.score.balanced_accuracy:.1%} balanced accuracy" in lead
    assert f"{found.examples.counts['arithmetic']} arithmetic" in lead
    assert "reward" not in text.lower()
    assert "<th>Rewards" not in calibration_page


def test_each_figure_can_be_saved_and_says_that_it_is_simulated(tmp_path):
    page = api.report(STORED, tmp_path / "page.html").read_text("utf-8")
    assert words(page).startswith("Simulated data.")
    assert "reward" not in words(page).lower()
    files = saved(page)
    stems = [f"{STORED.stem}-figure-{n}" for n in ("1-mean-responses", "2-nirs-stream")]
    assert list(files) == [f"{stem}.{form}" for stem in stems for form in ("svg", "pdf")]
    assert "HbO (µM)" in labels(files[f"{stems[0]}.svg"])
    for stem in stems:
        assert "Simulated data" in labels(files[f"{stem}.svg"])
        assert files[f"{stem}.pdf"].startswith(b"%PDF")
    assert "<script" not in page


def test_a_users_words_are_text_in_a_figure_and_safe_in_its_name():
    figure, (item,) = new_axes()
    item.set_title(plain("<b>$x$ &\x07暗算"))
    name, uri = downloads(finish(figure, 'a/b "c"', ""), "../P:1", 3)["svg"]
    assert name == "P-1-figure-3-a-b-c.svg"
    assert "<b>$x$ & 暗算" in labels(base64.b64decode(uri.partition(",")[2]))


@pytest.mark.slow
def test_questions_lead_and_the_estimate_of_time_is_no_warning(calibration, tmp_path):
    model = api.train(calibration.path, ["arithmetic", "no-control"], 8)
    settings = {"trials": 2, "gap_s": 8}
    record = api.run("ask", model=model, settings=settings, out=tmp_path, **BEDSIDE)
    page, rows = page_of(record), record.summary.transcript
    text, right = words(page), sum(row["answer"] == row["known"] for row in rows)
    order = [f"{right} of 2 known answers right", rows[0]["question"], "should take about"]
    assert sorted(order, key=text.index) == order
    assert 'class="warning"' not in page
    assert "reward" not in text.lower()


@pytest.mark.slow
def test_a_closed_loop_leads_with_its_accuracy_and_shows_the_rewards_it_gave(calibration, tmp_path):
    model = api.train(calibration.path, ["arithmetic", "no-control"], 8)
    record = api.run("cued", model=model, settings={"trials": 6}, out=tmp_path, **BEDSIDE)
    text, summary = words(page_of(record)), record.summary
    assert summary.rewards > 0
    accuracy = f"{summary.score.balanced_accuracy:.1%} balanced accuracy"
    assert text.index(accuracy) < text.index(f"{summary.rewards} rewards")


@pytest.mark.slow
def test_detection_leads_with_performance_rewards_and_the_roc_curves(tmp_path):
    record = api.run("detection", settings={"trials": 20}, out=tmp_path, **FAST)
    page, summary = page_of(record), record.summary
    lead = words(page).partition("Protocol:")[0]
    assert f"correct: {summary.outcomes['correct']} of 20 trials" in lead
    assert f"{summary.rewards} rewards" in lead
    assert next(iter(saved(page))).endswith("figure-1-roc-curves.svg")


@pytest.mark.parametrize(
    ("kinds", "label"),
    [
        ({"real", "tabled"}, None),
        ({"rehearsal"}, "Rehearsal data"),
        ({"simulated", "tabled"}, "Partly simulated data"),
    ],
)
def test_what_is_not_real_is_named(kinds, label):
    assert getattr(practice_of(kinds), "label", None) == label


@pytest.mark.slow
@pytest.mark.parametrize("played_back", [False, True])
def test_an_evaluation_is_marked_only_if_it_was_a_rehearsal(played_back):
    made = Participant(0).record(["sums", "rest"] * 6, window_s=8, gap_s=10)
    recording = replace(made, simulated=False, provenance=Provenance(played_back=played_back))
    page = render_evaluation(api.evaluate(recording, ["sums", "rest"], 8), {})
    assert words(page).startswith("Rehearsal data." if played_back else "Evaluation")
    svgs = [content for name, content in saved(page).items() if name.endswith("svg")]
    assert {"Rehearsal data" in labels(svg) for svg in svgs} == {played_back}


@pytest.mark.slow
def test_fatlips_legends_name_the_slides(dadta, tmp_path):
    run = "run colour-form --board virtual --speed max --eeg sim --seed 1 --set trials=48"
    record = dadta(*run.split())["record"]
    page = (tmp_path / dadta("fatlip", record, "--steps", 2)["report"]).read_text("utf-8")
    waves, *scatters = (labels(svg) for name, svg in saved(page).items() if name.endswith("svg"))
    # The paper's slides 1 to 4
    slides = ["green circle, red square", "red square, green circle"]
    slides += ["red circle, green square", "green square, red circle"]
    assert [label.partition(" (")[0] for label in waves if "circle" in label] == slides
    assert [[label for label in each if "circle" in label] for each in scatters] == [slides] * 2


@pytest.mark.slow
@pytest.mark.skipif(not find_chromium(), reason="it needs Chromium")
def test_a_browser_saves_figures_from_a_file_and_from_the_console(dadta, calibration):
    file = api.report(calibration)
    serve = "console", "--port", 0, "--out", file.parent, "--json"
    with dadta.start(*serve) as console, open_browser() as browser:
        try:
            address = json.loads(console.stdout.readline())["url"].rstrip("/")
            page = browser.new_page()
            for url in (file.as_uri(), f"{address}/api/records/{calibration.path.name}/report"):
                page.goto(url, timeout=120_000)
                files = saved(page.content())
                assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
                for form in ("SVG", "PDF"):
                    with page.expect_download() as download:
                        page.get_by_role("link", name=f"Save figure 2 as {form}").click()
                    name = download.value.suggested_filename
                    assert name.endswith(f"-figure-2-nirs-stream.{form.lower()}")
                    assert download.value.path().read_bytes() == files[name]
        finally:
            console.terminate()
