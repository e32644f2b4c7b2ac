"""How `ask` plans, given the windows so far; its list of questions; and what `yes-no` says."""

from collections import Counter
from dataclasses import replace

import pytest

import dadta
from dadta.board.rig import default_rig
from dadta.errors import DadtaError
from dadta.lab.catalogue import find_protocol
from dadta.protocols import Flags, Progress, Result, Weigher
from dadta.protocols.bedside.question_list import read_question_list
from dadta.simulation.participant import Participant

RIG = default_rig()
TRIAL_US = 20_000_000


@pytest.fixture(scope="module")
def model():
    recording = Participant(1, strength=3).record(["words", "rest", "rest", "words"] * 8, 5, 8)
    return dadta.train(recording, "words,rest", 5).model


def seen(model, does_task, **changes):
    """A window like the model's usual held-out one of that class."""
    name, skill = "words" if does_task else "rest", model.skill
    scores = [
        s for s, n in zip(skill.scores, skill.labels, strict=True) if model.classes[n] == name
    ]
    odds = 2.718 ** (sum(s[0] - s[1] for s in scores) / len(scores))
    chances = {"words": odds / (1 + odds), "rest": 1 / (1 + odds)}
    return {"outcome": "decided", "decision": name, "probabilities": chances, **changes}


def follow(model, settings, respond):
    """The trials of a run, in which `respond` gives the fields of each window's result."""
    protocol, history, memory, trials = find_protocol("ask", settings).protocol, [], {}, []
    while trial := protocol.plan(Progress(len(history), history, RIG, (1,), model, memory=memory)):
        at_us, number = history[-1].ended_us if history else 0, len(history)
        result = Result(number, 1, number, at_us, at_us + TRIAL_US, True, asked=trial.asked)
        history.append(
            replace(result, **respond(trial.asked, result)) if trial.window_state else result
        )
        trials.append(trial)
    return trials[1:]


def answers(trials):
    return [trial.asked for trial in trials if trial.asked.is_over]


def test_the_order_and_the_built_in_answers_are_balanced(model):
    trials = follow(model, {"trials": 20, "rounds": 2}, lambda *_: seen(model, False))
    orders = [tuple(t.asked.offered for t in trials[at : at + 4]) for at in range(0, 100, 5)]
    assert Counter(orders) == {("yes", "no", "no", "yes"): 10, ("no", "yes", "yes", "no"): 10}
    assert Counter(asked.known for asked in answers(trials)) == {"yes": 10, "no": 10}
    assert answers(trials)[-1].known_score == "0 right, 0 wrong, 20 unanswered"


@pytest.mark.parametrize("always", [False, True])
def test_doing_nothing_or_always_doing_the_task_is_no_answer(model, always):
    (asked,) = answers(follow(model, {"trials": 1}, lambda *_: seen(model, always)))
    assert (asked.answer, asked.confidence, asked.rounds) == ("no answer", None, 8)
    assert "did not seem to do the task" in asked.reason


def test_the_known_answer_is_scored_and_has_no_part_in_the_evidence(model):
    def says_no(asked, _):
        return seen(model, asked.offered == "no")

    found = answers(follow(model, {"trials": 10}, says_no))
    assert {asked.answer for asked in found} == {"no"}
    assert [asked.confidence for asked in found] == pytest.approx([found[0].confidence] * 10)
    assert found[-1].known_score == "5 right, 5 wrong, 0 unanswered"
    (doubted,) = answers(follow(model, {"trials": 1, "rounds": 1, "confidence": 0.99999}, says_no))
    assert doubted.reason.startswith("not sure enough")


@pytest.mark.parametrize("flags", [Flags(unseen=True), Flags(bad_input="switch")])
def test_a_flagged_window_does_not_count_and_is_offered_again(model, flags):
    def respond(asked, result):
        if result.number <= 4:
            return seen(model, asked.offered == "yes", flags=flags)
        return seen(model, asked.offered == "no")

    trials = follow(model, {"trials": 1}, respond)
    assert ["lead" in trial.screens for trial in trials[:6]] == [True] * 5 + [False]
    assert (trials[-1].asked.answer, trials[-1].asked.windows) == ("no", len(trials) - 5)


def test_a_late_decision_adds_nothing(model):
    def late(asked, _):
        return seen(model, asked.offered == "no", outcome="no decision")

    (asked,) = answers(follow(model, {"trials": 1}, late))
    assert (asked.answer, asked.windows_decided) == ("no answer", 0)
    assert "too late" in asked.reason


def test_after_a_long_break_the_question_is_put_afresh(model):
    def respond(asked, result):
        later = {"started_us": 600_000_000, "ended_us": 620_000_000} if result.number == 2 else {}
        return seen(model, asked.offered == ("yes" if result.number <= 2 else "no"), **later)

    trials = follow(model, {"trials": 1}, respond)
    assert ("lead" in trials[2].screens, trials[2].asked.windows) == (True, 0)
    assert trials[-1].asked.answer == "no"


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [
        ({"question": "Q?"}, "Q?"),
        ({"question": "Q?", "trials": 2}, "Q? Q?"),
        ({"file": True}, "A? B? C?"),
        ({"file": True, "question": "Q?", "trials": 5}, "Q? A? B? C? A?"),
        ({"file": True, "check_every": 2}, "A? B? known C?"),
        ({"file": True, "wait": True, "question": "Q?"}, "Q?"),
        ({}, " ".join(["known"] * 10)),
    ],
)
def test_which_questions_are_asked(model, tmp_path, settings, wanted):
    (tmp_path / "list.csv").write_text("question\nA?\nB?\nC?\n")
    settings = settings | ({"file": str(tmp_path / "list.csv")} if "file" in settings else {})
    found = answers(follow(model, settings | {"rounds": 1}, lambda *_: seen(model, False)))
    assert ["known" if asked.known else asked.question for asked in found] == wanted.split()


@pytest.mark.parametrize(
    ("changes", "task", "said"),
    [
        ({"classes": ["up", "down"]}, "", "needs a task and an idle class"),
        ({"skill": None}, "", "does not know its own accuracy"),
        ({}, "rest", "no task 'rest'"),
    ],
)
def test_a_model_that_cannot_serve_is_refused(model, changes, task, said):
    with pytest.raises(DadtaError, match=said):
        Weigher(model.model_copy(update=changes), task)


def test_a_list_as_a_spreadsheet_saves_it(tmp_path):
    text = 'Monday\r\nQuestion;Correct answer;Note\r\n"Tired, Zoë?";;x\r\nAnn?; YES \r\nBob?;n\r\n'
    (tmp_path / "list.csv").write_text(text, "utf-8-sig")
    found = [(each.text, each.known) for each in read_question_list(tmp_path / "list.csv")]
    assert found == [("Tired, Zoë?", ""), ("Ann?", "yes"), ("Bob?", "no")]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("question,known\nTell me, are you cold?\n", "line 2: known is 'are you cold"),
        ("question,known\n,yes\n", "line 2: give a question"),
        ("question,known,answer\nA?,yes,no\n", "Keep one"),
        ("question,answer 1,answer 2,answer 3,right\nA?,a,b,c,1\n", "three answers"),
        ("question\nA?\n```\n", "line 3: give a question"),
        ("question\n", "no questions"),
        ("Are you cold?\n", "no row of headings with question"),
    ],
)
def test_a_mistake_in_a_list(tmp_path, text, said):
    (tmp_path / "list.csv").write_text(text)
    with pytest.raises(DadtaError, match=said):
        read_question_list(tmp_path / "list.csv")


@pytest.mark.parametrize(
    ("classes", "tasks", "how"),
    [
        (["arithmetic", "no-control"], {}, "For yes: do the sum. For no: think of anything."),
        (
            ["down", "up"],
            {"up": "words", "down": "counting"},
            "For yes: think of words that begin with the letter. "
            "For no: count slowly in your head.",
        ),
        (["down", "up"], {}, "For yes: move the ball up. For no: move the ball down."),
    ],
)
def test_yes_no_says_what_to_do_for_each_answer(model, classes, tasks, how):
    model = model.model_copy(update={"classes": classes, "tasks": tasks})
    screen = (
        find_protocol("yes-no").protocol.plan(Progress(0, [], RIG, model=model)).screens["window"]
    )
    assert (screen.text, bool(screen.prompt)) == (how, "ball" not in how)


def test_a_window_under_the_recipes_confidence_is_weighed_like_any_other(model):
    def respond(**changes):
        return lambda asked, _: seen(model, asked.offered == "no", **changes)

    (sure,) = answers(follow(model, {"trials": 1}, respond()))
    unsure = respond(decision="no decision", outcome="no decision")
    assert answers(follow(model, {"trials": 1}, unsure)) == [sure]
    assert sure.answer == "no"


def test_a_model_that_votes_is_refused():
    recording = Participant(1, strength=3).record(["words", "rest"] * 4, 5, 8)
    with pytest.raises(DadtaError, match=r"online decides by a vote.*default recipe"):
        Weigher(dadta.train(recording, "words,rest", 5, "online").model)


def test_a_model_at_chance_takes_one_round_of_the_participants_time(model):
    skill = model.skill.model_copy(update={"labels": sorted(model.skill.labels)})
    guesser = model.model_copy(update={"skill": skill})
    (asked,) = answers(follow(guesser, {"trials": 1}, lambda a, _: seen(model, a.offered == "no")))
    assert (asked.answer, asked.rounds) == ("no answer", 1)
    assert asked.reason == "the model is no better than chance"


def test_yes_no_warns_of_an_earlier_model_and_shows_no_confidence(model):
    protocol = find_protocol("yes-no", {}).protocol
    progress = Progress(0, [], RIG, model=model.model_copy(update={"skill": None}))
    (warning,) = protocol.starting_warnings(progress)
    assert "does not notice a headband" in warning
    assert not any(screen.confidence_in for screen in protocol.plan(progress).screens.values())


def test_once_known_answers_come_out_wrong_the_others_are_withheld(model, tmp_path):
    rows = ["question,known", "A?,yes", "B?,", "C?,yes", "D?,", "E?,yes"]
    (tmp_path / "list.csv").write_text("\n".join(rows))
    settings = {"file": str(tmp_path / "list.csv")}
    found = answers(follow(model, settings, lambda asked, _: seen(model, asked.offered == "no")))
    assert [asked.answer for asked in found] == ["no", "no", "no", "no answer", "no"]
    assert found[3].reason == "too many of the known answers came out wrong"


def test_a_known_answer_is_not_taken_without_its_question():
    with pytest.raises(DadtaError, match="Give known with its question"):
        find_protocol("ask", {}).protocol.plan_change({"known": "no"}, 3)


def test_yes_no_says_when_doing_nothing_would_give_random_answers(model):
    protocol = find_protocol("yes-no", {}).protocol
    two_tasks = model.model_copy(update={"tasks": {"rest": "counting"}})
    assert not protocol.starting_note(Progress(0, [], RIG, model=model))
    assert "at random" in protocol.starting_note(Progress(0, [], RIG, model=two_tasks))


@pytest.mark.parametrize(
    ("classes", "yes"), [(["no", "yes"], "yes"), (["Rest", "Words"], "Words"), (["No", "b"], "b")]
)
def test_yes_no_never_takes_a_class_called_no_or_rest_for_yes(model, classes, yes):
    progress = Progress(0, [], RIG, model=model.model_copy(update={"classes": classes}))
    trial = find_protocol("yes-no", {}).protocol.plan(progress)
    assert trial.screens["yes"].confidence_in == [yes]


def test_yes_no_warns_if_doing_nothing_would_say_yes(model):
    progress = Progress(0, [], RIG, model=model)
    (warning,) = find_protocol("yes-no", {"yes": "rest"}).protocol.starting_warnings(progress)
    assert "asleep will say yes" in warning


def test_known_answers_under_another_heading_are_not_lost(tmp_path):
    (tmp_path / "a.csv").write_text("No.;Question;Expected\n1;Is it day?;Yes\n2;Are you warm?;\n")
    with pytest.raises(DadtaError, match="yes or no in the column expected"):
        read_question_list(tmp_path / "a.csv")
