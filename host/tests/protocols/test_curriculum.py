"""Where a subject stands in a curriculum, and mistakes in its file."""

from datetime import date, timedelta

import pytest

from dadta.errors import DadtaError
from dadta.lab.courses.curriculum import find_curriculum
from dadta.record.flags import Flags
from dadta.record.history import PastBlock
from dadta.record.result import Result, scores_of

TEXT = """[[stage]]
name = "first"
protocol = "discrimination"
until = { days = 3, correct = 0.9 }

[[stage]]
name = "reversed"
protocol = "discrimination"
until = { days = 1 }
[stage.settings]
reversed = true
"""


def day(number):
    return date(2026, 1, 1) + timedelta(days=number)


def block(number, right, trials=20, stage="first", name="plan", correction=False):
    outcomes = ["correct"] * right + ["absent"] * (trials - right)
    results = [Result(0, 0, 0, 0, 0, True, o, flags=Flags(correction)) for o in outcomes]
    return PastBlock(day(number), "discrimination", name, stage, scores_of(results))


@pytest.fixture
def load(tmp_path):
    def load(text=TEXT):
        (tmp_path / "plan.toml").write_text(text)
        return find_curriculum(str(tmp_path / "plan.toml"))

    return load


@pytest.mark.parametrize(
    ("blocks", "stage"),
    [
        ([], "first"),
        ([block(0, 18), block(1, 20), block(5, 18)], "reversed"),
        ([block(0, 18), block(1, 17), block(2, 18), block(3, 18)], "first"),
        ([block(0, 18), block(1, 0, trials=3), block(2, 18), block(3, 18)], "reversed"),
        ([block(0, 20), block(0, 20), block(0, 20)], "first"),
        ([block(0, 20), block(1, 20), block(9, 20)], "first"),  # today is not over
        ([block(0, 20), block(1, 20), block(2, 20), block(2, 0, correction=True)], "reversed"),
        ([block(n, 20, name="another") for n in range(3)], "first"),
        ([block(0, 20), block(1, 20), block(2, 0, stage="reversed"), block(3, 20)], "first"),
    ],
)
def test_days_at_criterion(load, blocks, stage):
    assert load().standing(blocks, day(9)).stage.name == stage


def test_the_papers_colour_form_course_takes_six_good_days_a_cue():
    course, blocks = find_curriculum("colour-form-course"), []
    while not (standing := course.standing(blocks, day(len(blocks)))).completed:
        right = 53 if len(blocks) == 3 else 54
        blocks.append(block(len(blocks), right, 60, standing.stage.name, course.name))
    cues = [course.block(past.stage).protocol.cue for past in blocks]
    order = ("red", "green", "red", "circle", "square", "circle")
    assert cues == ["red", *(cue for cue in order for _ in range(6)), "flash"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("reversed = true", "revrsed = true", "line 11: there is no setting revrsed. Did you mean"),
        ("days = 1 }", "days = 1, trials = 2 }", "line 9: .*either days or trials"),
        ("correct = 0.9", "correct = 90", "line 4: stage.1.until.correct is '90'"),
        ('"reversed"\nprotocol = "dis', '"reversed"\nprotocol = "', "line 8: There is no protocol"),
        ("until = { days = 3, correct = 0.9 }", "", "'first' can never be left"),
        ('name = "reversed"', "", "line 6: stage.2.name is missing"),
    ],
)
def test_a_mistake_and_its_line(load, old, new, said):
    with pytest.raises(DadtaError, match=said):
        load(TEXT.replace(old, new))
