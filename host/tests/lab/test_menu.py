"""The settings as a form shows them, and as it sends them back."""

import tomllib
from enum import Enum
from pathlib import Path
from typing import Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dadta.errors import DadtaError
from dadta.lab.courses.curriculum import find_curriculum
from dadta.lab.courses.training import TRAININGS, TrainingCourse
from dadta.lab.menu import describe_course_settings, describe_settings, list_courses
from dadta.protocols import Choosing, Many, TaskName
from dadta.protocols.loading import PROTOCOLS, load_registered
from dadta.settings import check


class Side(Enum):
    LEFT = 1
    RIGHT = 2


class Mine(Choosing):
    tone_hz: float = 440
    words: Many[str] = ()
    levels: list[float] = [0.5]  # noqa: RUF012 - pydantic copies it
    speed: Literal[1, 2] = 1
    places: dict[str, list[int]] = {}  # noqa: RUF012
    side: Side = Side.LEFT
    sides: tuple[Literal[1, 2], ...] = (2, 1)
    task: TaskName | None = None
    lamp: bool | None = None
    remark: str | None = None
    picture: Path = Path("a.png")

    def plan(self, progress):
        return None


def by_name(rows):
    return {row["name"]: row for row in rows}


def sent_back(rows):
    return {row["name"]: row["value"] for row in rows if not row.get("varies")}


def assert_survives(kind, values):
    meant = check(kind, values, "a file")
    for rows in (describe_settings(kind, values), describe_settings(meant)):
        assert check(kind, sent_back(rows), "the form") == meant
        for row in rows:
            items = filter(None, row["value"].split(",")) if row["kind"] == "several" else None
            assert not row["options"] or set(items or [row["value"]]) <= set(row["options"])


@pytest.mark.parametrize("name", PROTOCOLS.names())
def test_every_value_survives_the_form(name):
    kind = load_registered(name)
    assert_survives(kind, {})
    assert_survives(kind, {"minutes": None})
    as_in_toml = {k: v for k, v in kind().model_dump(mode="json").items() if v is not None}
    assert_survives(kind, as_in_toml)
    for setting, value in as_in_toml.items():
        if kind.model_fields[setting].annotation is float:
            longer = {setting: value + 0.012345678912345}
            assert_survives(kind, longer)


def test_a_users_settings_survive_the_form():
    written = """
        words = ["one, two", " three", "[4]"]
        levels = [0.1, 1e-9, 1234567.125]
        speed = 2
        places = {a = [1, 2]}
        side = 2
        task = "words"
        lamp = 1
    """
    assert_survives(Mine, {})
    assert_survives(Mine, tomllib.loads(written))


@given(st.lists(st.text()), st.lists(st.floats(allow_nan=False, allow_infinity=False)))
@pytest.mark.medium
def test_any_list_survives_the_form(words, levels):
    meant = Mine(words=words, levels=levels)
    assert check(Mine, sent_back(describe_settings(meant)), "the form") == meant


def test_empty_text_clears_only_what_is_optional():
    assert check(Mine, {"minutes": ""}, "the form").minutes is None
    with pytest.raises(DadtaError, match="trials is ''"):
        check(Mine, {"trials": ""}, "the form")


def test_a_users_fields_get_labels_units_and_kinds():
    rows = by_name(describe_settings(Mine))
    assert [n for n, row in rows.items() if row["main"]] == ["tone_hz", "words", "levels", "speed"]
    assert [rows["tone_hz"][key] for key in ("label", "unit", "kind")] == ["Tone", "Hz", "number"]
    assert [rows["minutes"][key] for key in ("label", "unit")] == ["Time limit", "min"]
    assert (rows["sides"]["kind"], rows["sides"]["options"]) == ("several", ["1", "2"])
    assert rows["lamp"]["options"] == ["", "true", "false"]
    assert rows["task"]["option_labels"]["tangram"] == "Shapes"
    assert [name for name, row in rows.items() if row["file"]] == ["picture"]


def test_the_main_settings_come_first_in_their_order():
    rows = describe_settings(load_registered("ask"))
    assert [row["name"] for row in rows[:3]] == ["confidence", "check_every", "file"]
    assert [row["name"] for row in rows if row["run_time"]] == ["question", "known"]
    rows = by_name(rows)
    assert (rows["wait"]["kind"], rows["file"]["file"]) == ("switch", True)
    assert rows["known"]["option_labels"] == {"": "Not known", "yes": "Yes", "no": "No"}
    tasks = by_name(describe_settings(load_registered("task-survey")))["tasks"]
    assert (tasks["kind"], tasks["option_labels"]["stroop"]) == ("several", "Colours")


@pytest.mark.parametrize("name", PROTOCOLS.names())
def test_a_built_in_protocol_has_words_for_its_form(name):
    kind = load_registered(name)
    if ".panel." in kind.__module__ or name in ("ask", "yes-no"):
        assert 2 <= len(kind.main_settings) <= 4
        assert set(kind.main_settings) <= set(kind.model_fields)
        shown = [field for field in kind.model_fields.values() if field.repr]
        assert all(field.title and field.description.endswith(".") for field in shown)
        assert len({field.title for field in shown}) == len(shown)


@pytest.mark.parametrize("name", list_courses())
def test_a_course_takes_back_the_settings_that_it_shows(name):
    def stages(settings):
        course = (TrainingCourse if name in TRAININGS else find_curriculum)(name, settings)
        return [block.protocol for block in course.blocks_to_check()]

    rows = describe_course_settings(name, {"minutes": 7.5})
    assert by_name(rows)["minutes"]["value"] == "7.5"
    assert stages(sent_back(rows)) == stages({"minutes": 7.5})


def test_a_file_shows_its_own_values(tmp_path):
    (tmp_path / "mine.toml").write_text('protocol = "shaping"\nlit = 4\ntrials = 10')
    values = sent_back(describe_course_settings("mine.toml", {"trials": "50"}, tmp_path))
    assert (values["lit"], values["trials"]) == ("4", "50")
