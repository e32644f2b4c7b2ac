"""Who a subject is, what it may be given, and where it stands: through the commands."""

import contextlib
import csv
import json
import shutil
import sqlite3
import unicodedata
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest

from dadta.board.controller import Board

FAST = ("--board", "virtual", "--speed", "max")
SURE = ("--simulate", "expert:accuracy=1,lapses=0")
CURRICULUM = "".join(
    f'[[stage]]\nname = "{name}"\nprotocol = "shaping"\nuntil = {{ trials = 3 }}\n'
    f"settings = {{ lit = {lit}, trials = 2, interval_s = 0.3 }}\n"
    for name, lit in (("easy", 12), ("harder", 8), ("hardest", 4))
)


def shaping(subject, trials, *more):
    sets = ("--set", f"trials={trials}", "--set", "interval_s=0.3")
    return ("run", "shaping", *FAST, *SURE, "--seed", 1, "--subject", subject, *sets, *more)


def change(path, query, *values):
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(query, values)


def move_back_a_day(path):
    yesterday = (datetime.now().astimezone() - timedelta(days=1)).isoformat(timespec="seconds")
    change(path, "UPDATE meta SET value = ? WHERE key = 'started'", json.dumps(yesterday))


def cut_short(dadta, subject, *more):
    """The record of a session of 30 trials that was stopped after one reward."""
    path = dadta.folder / dadta(*shaping(subject, 1, *more))["record"]
    change(
        path, "UPDATE blocks SET ending = 'stopped', settings = json_set(settings, '$.trials', 30)"
    )
    return path


def test_a_subject_is_found_by_what_its_records_say(dadta, tmp_path):
    first = tmp_path / dadta(*shaping("M7", 4, "--daily-rewards", 6))["record"]
    shutil.copy(first, first.with_name("backup.DADTA"))
    first.rename(first.with_name("M8-tuesday.dadta"))
    assert dadta(*shaping("M8", 4))["rewards"] == 4
    assert dadta(*shaping("M7", 4))["rewards"] == 2
    assert [row["rewards_that_day"] for row in dadta("subjects", "M7")["sessions"]] == [6, 6]


@pytest.mark.parametrize(
    "typed",
    [" Zoë 1 ", "ZOË  1", unicodedata.normalize("NFD", "Zoë 1"), "\ufeffZoë\xa0\uff11\u200b"],
)
def test_spaces_case_and_unicode_form_make_no_new_subject(dadta, typed):
    dadta(*shaping("Zoë 1", 2, "--daily-rewards", 3))
    out, _ = dadta.run(*shaping(typed, 2))
    assert "Reward ceiling: 1 trial," in out
    assert "first" not in out
    assert [(r["subject"], r["session"]) for r in dadta("subjects")["sessions"]] == [("Zoë 1", 2)]


def test_the_first_session_of_a_name_says_so_with_the_folder_and_a_near_name(dadta, tmp_path):
    for name in ("M7", "Bertha"):
        assert "Did you mean" not in dadta.run(*shaping(name, 1))[0]
    said = dadta.run(*shaping("M07", 1))[0]
    assert f"first simulated session of M07 in {tmp_path / 'records'}. Did you mean M7?" in said
    assert "name is blank" in dadta.refuses(*shaping(" ", 1))
    assert "Did you mean Bertha?" in dadta.refuses("subjects", "Berta")


def test_files_that_are_not_records_stop_nothing(dadta, tmp_path):
    record = tmp_path / dadta(*shaping("M1", 1))["record"]
    record.with_name(f"._{record.name}").write_bytes(b"\0\5\26\7" + bytes(4092))
    record.with_name("old.dadta").mkdir()
    assert dadta("subjects")["notes"] == []
    assert dadta(*shaping("M1", 1))["trials"] == 1
    assert len(dadta("study", "records")["accuracies"]) == 1
    record.with_name("torn.dadta").write_bytes(record.read_bytes()[:3000])
    for command in (("subjects",), shaping("M1", 1)):
        assert "torn.dadta is cut off" in dadta.run(*command)[0]


def test_resuming_yesterdays_record_draws_on_todays_ceiling(dadta):
    move_back_a_day(yesterdays := cut_short(dadta, "M1", "--daily-rewards", 10))
    assert dadta(*shaping("M1", 7))["feeder_pulses"] == 7
    resume = ("run", "shaping", *FAST, *SURE, "--resume", yesterdays)
    result = dadta(*resume)
    assert (result["feeder_pulses"], result["ending"]) == (3, "reward ceiling")
    assert "has had its 10 rewards" in dadta.refuses(*shaping("M1", 1))
    assert "The bench counted 0 reward pulses" in dadta.run(*resume)[0]
    assert [day["simulated_rewards"] for day in dadta("log", "M1")["days"]] == [1, 10]


def test_what_a_resumed_session_gives_counts_against_the_next(dadta):
    move_back_a_day(yesterdays := cut_short(dadta, "M1", "--daily-rewards", 10, "--max-rewards", 7))
    assert dadta("run", "shaping", *FAST, *SURE, "--resume", yesterdays)["feeder_pulses"] == 6
    assert dadta(*shaping("M1", 7))["feeder_pulses"] == 4


def test_a_session_that_the_daily_ceiling_ended_goes_on_the_next_day(dadta):
    first = dadta(*shaping("M1", 9, "--daily-rewards", 4))
    move_back_a_day(dadta.folder / first["record"])
    second = dadta("run", "shaping", *FAST, *SURE, "--resume", first["record"])
    assert [(r["ending"], r["feeder_pulses"]) for r in (first, second)] == [
        ("reward ceiling", 4)
    ] * 2


def test_a_ceiling_that_was_set_after_a_record_began_holds_when_it_is_resumed(dadta):
    path = cut_short(dadta, "M1")
    dadta(*shaping("M1", 2, "--daily-rewards", 5))
    assert dadta("run", "shaping", *FAST, *SURE, "--resume", path)["feeder_pulses"] == 2


def test_a_gap_counts_as_a_reward_on_its_day_and_in_its_session(dadta):
    paths = [
        cut_short(dadta, "M1", "--daily-rewards", 5),
        cut_short(dadta, "M2", "--max-rewards", 5),
    ]
    for path in paths:
        change(path, "INSERT INTO gaps VALUES (1000000, 'reset', 0)")
    assert dadta(*shaping("M1", 9))["feeder_pulses"] == 3
    assert dadta("run", "shaping", *FAST, *SURE, "--resume", paths[1])["feeder_pulses"] == 3


def test_two_sessions_cannot_draw_on_one_ceiling_at_once(dadta):
    command = ("run", "magazine", "--board", "virtual", "--simulate", "nobody", "--subject", "M1")
    with dadta.start(*command, "--daily-rewards", 5) as process:
        try:
            next(line for line in process.stdout if "Recording to" in line)
            assert "is in another session" in dadta.refuses(*shaping("m1", 5))
            assert dadta(*shaping("M2", 1, "--daily-rewards", 5))["rewards"] == 1
        finally:
            process.kill()
    assert dadta(*shaping("M1", 9))["rewards"] == 5


@contextlib.contextmanager
def on_a_real_board():
    """The virtual board passes for a real one. `free_rewards` pays there with no press."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Board, "kind", "real")
        yield


def free_rewards(count, *more):
    sets = ("--set", f"trials={count}", "--set", "free_every_s=1", "--set", "interval_s=0.2")
    return ("run", "magazine", *FAST, "--simulate", "nobody", "--subject", "M1", *sets, *more)


def test_simulated_sessions_never_count_for_a_real_subject(dadta, tmp_path):
    (tmp_path / "plan.toml").write_text(CURRICULUM)
    course = ("run", "plan.toml", *FAST, "--subject", "M1")
    assert [dadta(*course, *SURE, "--daily-rewards", 7)["stage"] for _ in "12"] == [
        "easy",
        "harder",
    ]
    with on_a_real_board():
        out, _ = dadta.run(*course, "--simulate", "nobody", "--set", "response_s=0.1")
        assert "This is the first session of M1" in out
        assert "Not counted for this one: 2 simulated sessions" in out
        assert "Stage: easy" in out
        assert dadta(*free_rewards(9))["rewards"] == 9
    rows = dadta("subjects")["sessions"]
    assert [(r["kind"], r["session"], r["rewards_today"], r["daily_ceiling"]) for r in rows] == [
        ("real", 2, 9, None),
        ("simulated", 2, 5, 7),
    ]


def test_a_real_boards_rewards_count_though_its_nirs_was_simulated(dadta):
    with on_a_real_board():
        assert dadta(*free_rewards(3, "--nirs", "sim", "--daily-rewards", 4))["kind"] == "simulated"
        assert dadta(*free_rewards(3))["rewards"] == 1


@pytest.fixture
def at_harder(dadta, tmp_path):
    """Runs a curriculum's file for a subject that has reached the second stage of plan.toml."""

    def command(name, text=CURRICULUM):
        (tmp_path / name).write_text(text)
        return ("run", name, *FAST, *SURE, "--subject", "M1")

    assert [dadta(*command("plan.toml"))["stage"] for _ in "12"] == ["easy", "harder"]
    return command


def test_a_copied_curriculum_goes_on_and_so_does_its_original(dadta, at_harder):
    out, _ = dadta.run(*at_harder("plan (copy).toml"))
    assert "has the stages that M1 ran as plan" in out
    assert "Stage: easy" not in out
    assert "Stage: hardest" in out
    assert dadta.run(*at_harder("plan.toml"))[0].count("Stage: hardest") == 1
    assert "Stage: harder" not in dadta.run(*at_harder("plan (copy).toml"))[0]


def test_a_copy_that_was_edited_is_refused_until_it_says_which_is_meant(dadta, at_harder):
    edited = CURRICULUM.replace("lit = 8", "lit = 6")
    said = dadta.refuses(*at_harder("new.toml", edited))
    assert "lit is 6 and was 8" in said
    assert 'name = "plan"' in said
    assert dadta(*at_harder("new.toml", f'name = "plan"\n{edited}'))["stage"] == "hardest"
    assert dadta(*at_harder("new.toml", edited), "--stage", "easy")["stage"] == "easy"


def test_another_curriculum_says_that_it_starts_afresh(dadta, at_harder):
    out, _ = dadta.run(*at_harder("other.toml", CURRICULUM.replace('"hard', '"dark')))
    assert "M1 starts other at its first stage, 'easy'. Before, it ran plan." in out


def test_the_log_has_each_days_weight_notes_and_water(dadta, tmp_path):
    Path(tmp_path / "box.toml").write_text(
        'board = "pico-mini"\n[inputs]\nlever = { line = 2 }\n[outputs]\nvalve = { line = 0, '
        'kind = "reward", reward_ms = 40, max_on_ms = 500, reward_size = 7.5, reward_unit = "µl" }',
        "utf-8",
    )
    before = date.today() - timedelta(days=2)
    assert "M1 is new" in dadta.run("log", "M1", "--weight", 25, "--day", before)[0]
    with on_a_real_board():
        for _ in range(2):
            dadta(*free_rewards(3, "--rig", "box.toml", "--set", "inputs=lever"))
    dadta(*shaping("M1", 2))
    assert "+864% from 25 g" in dadta.run("log", "m1", "--weight", 241, "--note", "=thin")[0]
    days = dadta("log", "M1 ", "--weight", 24.1, "--csv", "log.csv")["days"]
    assert [list(day.values())[1:] for day in days] == [
        [25, 0, {}, 0, []],
        [24.1, 6, {"µl": 45}, 2, ["=thin"]],
    ]
    with (tmp_path / "log.csv").open(encoding="utf-8-sig") as file:
        row = list(csv.DictReader(file))[1]
    assert (row["Day"], row["Given (µl)"], row["Notes"]) == (str(date.today()), "45.0", "'=thin")
    for slip in (("--weight", -1), ("--weight", "nan"), ("--day", "5/1/26", "--note", "a")):
        dadta.refuses("log", "M1", *slip)
    assert dadta("log", "M1")["days"] == days


def test_a_copy_that_was_overtaken_is_not_resumed(dadta):
    path = cut_short(dadta, "M1", "--daily-rewards", 10)
    backup = shutil.copy(path, path.with_name("backup.dadta"))
    resume = ("run", "shaping", *FAST, *SURE, "--resume")
    path.with_name("torn.dadta").write_bytes(path.read_bytes()[:3000])
    assert "torn.dadta is cut off" in dadta(*resume, path)["notes"][0]
    assert "is an older copy" in dadta.refuses(*resume, backup)


def test_a_lower_ceiling_that_no_session_ran_with_says_that_it_is_not_kept(dadta):
    dadta(*shaping("M1", 3, "--daily-rewards", 20))
    assert "give it again" in dadta.refuses(*shaping("M1", 3, "--daily-rewards", 2))


def test_a_labs_protocol_is_not_resumed_as_the_built_in_one_of_its_name(dadta, tmp_path):
    (tmp_path / "shaping.py").write_text(
        "from dadta.protocols import *\nclass Mine(Protocol):\n    def plan(self, progress):\n"
        "        if not progress.number: return Trial(Table([State('a', [after(1, to=END)])]))"
    )
    path = tmp_path / dadta("run", "shaping.py", *FAST)["record"]
    change(path, "UPDATE blocks SET ending = 'stopped'")
    assert "another of that name" in dadta.refuses("run", "shaping", *FAST, "--resume", path)
    assert dadta("run", "shaping.py", *FAST, "--resume", path)["ending"] == "finished"


def test_a_ceiling_that_is_lowered_after_simulated_days_is_kept(dadta):
    dadta(*shaping("M7", 1, "--daily-rewards", 20, "--days", 2))
    assert dadta(*shaping("M7", 1, "--daily-rewards", 3))["rewards"] == 1
    assert dadta(*shaping("M7", 5))["rewards"] == 1


def test_a_ceiling_from_when_the_clock_was_ahead_is_warned_of(dadta):
    path = dadta.folder / dadta(*shaping("M7", 1, "--daily-rewards", 20))["record"]
    change(path, "UPDATE meta SET value = value + 86400 WHERE key = 'clock_origin_s'")
    (warning,) = dadta(*shaping("M7", 1, "--daily-rewards", 3))["warnings"]
    assert f"{path.name} is dated in the future" in warning


def test_a_daily_volume_in_millilitres_is_questioned_and_the_report_names_it(dadta, tmp_path):
    valve = 'line = 1, kind = "reward", reward_ms = 40, reward_size = 10, reward_unit = "ul"'
    (tmp_path / "box.toml").write_text(
        f"board = 'pico'\n[inputs]\nlever = {{ line = 0 }}\n"
        f"[outputs]\nvalve = {{ {valve}, max_on_ms = 500 }}\n"
    )
    result = dadta(
        "run", "schedule", *FAST, "--rig", "box.toml", "--subject", "R1", "--daily-volume-ul", 15
    )
    assert "If you meant 15 ml, give --daily-volume-ul 15000" in " ".join(result["warnings"])
    page = (tmp_path / dadta("report", result["record"])["report"]).read_text("utf-8")
    assert "within 15 µl a day" in page


def test_a_weight_that_is_entered_late_is_compared_with_the_next(dadta):
    dadta("log", "M7", "--weight", 24, "--day", "2020-01-02")
    said = dadta.run("log", "M7", "--weight", 240, "--day", "2020-01-01")[0]
    assert "+900% from 24 g on 2020-01-02" in said


def test_an_empty_record_does_not_hold_up_the_export_of_others(dadta):
    full, empty = (dadta(*shaping("M7", 1))["record"] for _ in range(2))
    for table in ("events", "trials"):
        change(dadta.folder / empty, f"DELETE FROM {table}")
    assert "nothing to export" in dadta.refuses("export", empty, "--to", "csv")
    said = dadta.run("export", empty, full, "--to", "csv")[0]
    assert f"{empty} holds no trials" in said
    assert (dadta.folder / "export" / f"{Path(full).stem}-trials.csv").exists()
