"""What the console withholds in a blinded study, and what a study does not pool."""

from datetime import date

import dadta
from dadta.analysis.study.records import Recipes, add_records
from dadta.analysis.study.scores import Scores
from dadta.lab.job import Job
from dadta.lab.stations.setup import StationSetup
from dadta.lab.subjects.profile import profile_of
from dadta.lab.verdict import judge_calibration
from dadta.protocols import Flags, Screen
from dadta.protocols.bedside.questionnaire import Questionnaire

FAST = {"board": "virtual", "speed": "max", "quiet": True, "seed": 1}


def test_blinded_feedback_withholds_the_true_accuracy_and_the_key(tmp_path):
    short = {"window_s": 2, "gap_s": 1.5, "baseline_s": 1, "trials": 12, "blind": "secret"}
    options = {"nirs": "sim", "subject": "P1", "out": tmp_path, "settings": short, **FAST}

    def shown():
        verdict = judge_calibration(tmp_path, "P1", "simulated", "all", date.today())
        analyses = profile_of(tmp_path, "P1", "simulated", date.today()).analyses
        return verdict.accuracy is not None, "evaluation" in analyses

    dadta.run("online-control", **options)
    assert shown() == (True, True)
    dadta.run("online-control", calibration="all", **options)
    assert shown() == (False, False)
    setup = StationSetup(Job("online-control", settings=short))
    assert "secret" not in str(setup.settings_of("online-control", "P1", True))


class FirstWording(Questionnaire):
    def plan(self, progress):
        screen = Screen("How tired do you feel?", options=list("1234567"))
        flags = Flags(form="session", item="tiredness")
        return None if progress.number else self.ask(progress, screen, flags)


def test_answers_to_two_wordings_of_a_question_are_not_pooled(tmp_path):
    old = dadta.run(FirstWording, subject="P1", out=tmp_path, **FAST).path
    new = dadta.run("questionnaire", subject="P2", out=tmp_path, **FAST).path

    def measures(*paths):
        add_records(scores := Scores(), paths, Recipes("default", "default"))
        return {v.person: v.measure for v in scores.values if "tiredness" in v.measure}

    assert measures(old) == {"P1": "session: tiredness"}
    assert measures(old, new) == {
        "P1": "session, first wording: tiredness",
        "P2": "session: tiredness",
    }


def test_the_verdict_names_a_calibration_that_other_tasks_have_displaced(tmp_path):
    short = {"window_s": 1, "gap_s": 1, "baseline_s": 1, "question_s": 1, "confirm": False}
    for task, questions in (("singing", 4), ("words", 2)):
        settings = short | {"tasks": task, "questions": questions}
        dadta.run("questions", nirs="sim", subject="P1", out=tmp_path, settings=settings, **FAST)
    said = judge_calibration(tmp_path, "P1", "simulated", "all", date.today()).explanation
    assert "run last: words. The 12 windows with singing are kept" in said
