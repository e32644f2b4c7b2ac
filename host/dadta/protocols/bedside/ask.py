"""Yes-or-no questions, answered by evidence that adds up over rounds, or else not at all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field, model_validator

from dadta.errors import DadtaError
from dadta.protocols import (
    END,
    MOST_ROUNDS,
    NO_ANSWER,
    NO_DECISION,
    Asked,
    Many,
    Progress,
    Protocol,
    Result,
    Screen,
    Seconds,
    State,
    Table,
    Trial,
    Weigher,
    after,
    marker_code,
    ms,
    on_decision,
    task_prompt,
)
from dadta.protocols.bedside.instructions import chance_warnings, instruction, task_of
from dadta.protocols.bedside.question_list import (
    LONGEST_QUESTION,
    Known,
    ListedQuestion,
    built_in_pairs,
    read_question_list,
)

ANSWERS = ("yes", "no")

_USUAL_TRIALS = 10  # with no list
_LONGEST_BREAK_US = 120_000_000  # after a longer one, the true answer may have changed


def _windows_of(number: int, history: Sequence[Result]) -> list[Result]:
    """The trials that count toward a question: those that were seen, since its last long break."""
    windows: list[Result] = []
    for result in history:
        if result.asked and result.asked.number == number:
            if windows and result.started_us - windows[-1].ended_us > _LONGEST_BREAK_US:
                windows = []  # this one too: the question had not been put again
            elif result.finished and not (result.flags.unseen or result.flags.bad_input):
                windows.append(result)
    return windows


def _latest(history: Sequence[Result]) -> Asked | None:
    return next((result.asked for result in reversed(history) if result.asked), None)


def _scored(asked: Asked) -> Asked:
    """A question that is over, with its own part in the score on known answers."""
    if asked.known is None:
        return asked
    if asked.answer == NO_ANSWER:
        return replace(asked, known_unanswered=asked.known_unanswered + 1)
    if asked.answer == asked.known:
        return replace(asked, known_right=asked.known_right + 1)
    return replace(asked, known_wrong=asked.known_wrong + 1)


def _take_turn(progress: Progress, source: str) -> int:
    """How many questions had been taken from a source before this one."""
    turn: int = progress.memory.get(source, 0)
    progress.memory[source] = turn + 1
    return turn


class Ask(Protocol):
    """Yes and No are lit in turn until the answer is sure. Doing nothing gives no answer."""

    name = "ask"
    adaptive = True
    needs = ("nirs", "model", "screen")
    console_defaults = (("wait", True),)
    main_settings = ("confidence", "check_every", "file")
    run_time_settings = ("question", "known")

    trials: int | None = Field(
        None,
        ge=1,
        title="Number of questions",
        description="The session ends after this many; leave it empty to ask all there are.",
    )
    question: str = Field(
        "",
        max_length=LONGEST_QUESTION,
        title="Question",
        description="This is asked next, and must have a yes or a no for its answer.",
    )
    known: Known = Field(
        "",
        title="Known answer",
        description="Give the true answer if you know it, to check the participant's.",
        json_schema_extra={"option_labels": {"": "Not known"}},
    )
    file: str = Field(
        "",
        title="List of questions",
        description="This is a table with the column question, and perhaps the column known.",
    )
    wait: bool = Field(
        False,
        title="Wait for each question",
        description="After each answer, the session waits for you to type the next question.",
    )
    check_every: int = Field(
        0,
        ge=0,
        title="Questions between checks",
        description="One with a known answer is added after this many; 0 adds none.",
    )
    confidence: float = Field(
        0.95,
        gt=0.5,
        lt=1,
        title="Confidence needed",
        description="An answer is given only once its probability reaches this.",
    )
    rounds: int = Field(
        MOST_ROUNDS,
        ge=1,
        le=30,
        title="Most rounds",
        description="There is no answer if Yes and No have each been lit this often in vain.",
    )
    task: str = Field(
        "",
        title="Task that picks",
        description="The participant does this to answer; by default, the model's first task.",
    )
    question_s: Seconds = Field(
        8,
        ge=0.1,
        title="Time to take in the question",
        description="The question is shown and spoken for this long before any answer is lit.",
    )
    gap_s: Seconds = Field(
        12,
        ge=0.5,
        title="Rest after each task",
        description="It runs from the end of one lit answer to the start of the next.",
    )
    answer_s: Seconds = Field(
        4,
        ge=0.1,
        title="Time to show the answer",
        description="The participant sees what was heard for this long.",
    )
    baseline_s: Seconds = Field(
        30,
        ge=0.1,
        title="Rest at the start",
        description="The participant relaxes for this long before the first question.",
    )
    subtract: Many[int] = Field(
        (4, 13),
        min_length=2,
        max_length=2,
        title="Numbers to take away",
        description="These are the least and the most that are taken away in arithmetic.",
    )
    withdraw: int = Field(0, ge=0, repr=False)  # the number of a question to give up
    own: tuple[ListedQuestion, ...] = Field((), repr=False)  # as read from `file`, for the record
    given: tuple[ListedQuestion, ...] = Field((), repr=False)  # each `question` so far

    @model_validator(mode="before")
    @classmethod
    def _gather_questions(cls, values: Any) -> Any:
        if values.get("file") and not values.get("own"):
            values = {**values, "own": read_question_list(Path(str(values["file"])))}
        if values.get("question") and not values.get("given"):
            values = {**values, "given": [_typed(values)]}
        return values

    def plan_change(
        self, settings: Mapping[str, object], number: int
    ) -> tuple[int, Mapping[str, object]]:
        """A new question waits for the one that is being asked, whose words never change."""
        values = dict(settings)
        if settings.get("known") and "question" not in settings:
            raise DadtaError("Give known with its question: set question=Is it day? known=yes")
        if "question" in settings:
            values = {"known": "", **values, "given": (*self.given, _typed(settings))}
        return number, values | {"own": ()} if "file" in settings else values

    def describe_change(self, names: Sequence[str], first: int) -> str:
        if "question" not in names:
            return super().describe_change(names, first)
        text = self.question.strip() or "the next on the list."
        known = f" The known answer is {self.known}." if self.known else ""
        others = [name for name in names if name not in self.run_time_settings]
        rest = f" {super().describe_change(others, first)}" if others else ""
        return f"Next question: {text}{known}{rest}"

    def waits_for_operator(self, history: Sequence[Result]) -> bool:
        latest = _latest(history)
        return self.wait and not (self.trials and latest and latest.number >= self.trials)

    def starting_warnings(self, progress: Progress) -> list[str]:
        return chance_warnings(progress, "expect no answers")

    def minutes_for(self, rounds: float, window_s: float) -> float:
        """How long a question of so many rounds takes."""
        return (self.question_s + rounds * 2 * (window_s + self.gap_s)) / 60

    def starting_note(self, progress: Progress) -> str:
        if not (model := progress.model) or self.starting_warnings(progress):
            return ""
        answered, rounds = Weigher(model, self.task).forecast(self.confidence, self.rounds)
        usual, longest = (self.minutes_for(n, model.window_s) for n in (rounds, self.rounds))
        return (
            f"With this model a question should take about {usual:.1f} minutes, and at most "
            f"{longest:.1f}. If the participant does as well as in training, about "
            f"{min(answered, 0.99):.0%} should get an answer. {model.skill}."
        )

    def plan(self, progress: Progress) -> Trial | None:
        assert progress.model is not None
        weigher = Weigher(progress.model, self.task)
        if not progress.number:
            screen = Screen("Relax", "We begin in a moment.", "Relax. We begin in a moment.")
            rest = State("baseline", [after(ms(self.baseline_s), to=END)], outcome="done")
            return Trial(Table([rest]), screens={"baseline": screen})
        asked = _latest(progress.history)
        if (asked is None or asked.is_over) and not (asked := self._begin(progress, asked)):
            return None
        windows = _windows_of(asked.number, progress.history)
        asked = weigher.count(asked, windows)
        if asked.number == self.withdraw:
            return self._answer_trial(replace(asked, offered=None, reason="it was withdrawn"))
        if windows and not len(windows) % 2:
            ended = weigher.weigh(asked, windows, self.confidence)
            if ended.answer != NO_ANSWER or ended.rounds >= self.rounds or not weigher.can_answer:
                return self._answer_trial(ended)
        # Which comes first is balanced over the questions, and changes with each round.
        offered = ANSWERS[(progress.memory["first"] + asked.rounds + len(windows)) % 2]
        return self._window_trial(progress, replace(asked, offered=offered), weigher.task)

    def _begin(self, progress: Progress, last: Asked | None) -> Asked | None:
        """The next question, which takes only the running score from the last."""
        last = last or Asked(0, "")
        if (self.trials and last.number >= self.trials) or not self._has_more(progress, last):
            return None
        if self.check_every and progress.memory.get("since a check", 0) >= self.check_every:
            question = self._built_in(progress)
        else:
            question = self._from_operator(progress) or self._from_list(progress)
        since = progress.memory.get("since a check", 0)
        progress.memory["since a check"] = 0 if question.known else since + 1
        progress.memory["first"] = progress.at(last.number).balanced((0, 1))
        return Asked(
            last.number + 1,
            question.text,
            question.known or None,
            known_right=last.known_right,
            known_wrong=last.known_wrong,
            known_unanswered=last.known_unanswered,
        )

    def _has_more(self, progress: Progress, last: Asked) -> bool:
        if progress.memory.get("given", 0) < len(self.given):
            return True
        if self.wait or self.trials:
            return not self.wait
        if self.own:
            return bool(progress.memory.get(f"from {self.file}", 0) < len(self.own))
        return not self.question and last.number < _USUAL_TRIALS

    def _from_operator(self, progress: Progress) -> ListedQuestion | None:
        if progress.memory.get("given", 0) >= len(self.given):
            return None
        question = self.given[_take_turn(progress, "given")]
        return question if question.text else None

    def _from_list(self, progress: Progress) -> ListedQuestion:
        """The file's next; or the one `question` again; or a built-in one."""
        if self.own:
            return self.own[_take_turn(progress, f"from {self.file}") % len(self.own)]
        if self.question.strip() and not self.wait:
            return ListedQuestion(text=self.question.strip(), known=self.known)
        return self._built_in(progress)

    def _built_in(self, progress: Progress) -> ListedQuestion:
        turn = progress.at(_take_turn(progress, "built in"))
        known, pair = turn.balanced(ANSWERS, 3), turn.balanced(built_in_pairs())
        return ListedQuestion.model_validate({"text": pair[ANSWERS.index(known)], "known": known})

    def _window_trial(self, progress: Progress, asked: Asked, task: str) -> Trial:
        """It has no cue, so nothing learns from it. The gap is exact, and gives no feedback."""
        model, place = progress.model, ANSWERS.index(str(asked.offered))
        assert model is not None
        deciding_ms = ms(self.gap_s) // 2
        rest = [after(ms(self.gap_s) - deciding_ms, to=END)]
        ways = [  # a decision only moves the counter, which the timeout then reads
            on_decision(*model.classes, to="decided", count=2, counter="decided"),
            after(deciding_ms, to="decided", count=2, counter="decided"),
            after(deciding_ms, to="undecided"),
        ]
        onward = after(ms(model.window_s), to="decide")
        states = [
            State("window", [onward], marker=marker_code(progress, place)),
            State("decide", ways),
            State("decided", rest, outcome="decided"),
            State("undecided", rest, outcome=NO_DECISION),
        ]
        plain = Screen(asked.question, "Relax.", options=("Yes", "No"))
        screens = {state.name: plain for state in states}
        how, task = instruction(progress, task), task_of(progress, task)
        screens["window"] = replace(
            plain,
            text=f"To pick it: {how}. Otherwise, think of anything.",
            say=plain.options[place],
            lit=place,
            prompt=task_prompt(task, progress.rng, self.subtract),
        )
        if not asked.windows:
            states.insert(0, State("lead", [after(ms(self.question_s), to="window")]))
            screens["lead"] = replace(
                plain, text=f"While your answer is lit: {how}.", say=asked.question
            )
        return Trial(Table(states), window_state="window", screens=screens, task=task, asked=asked)

    def _answer_trial(self, asked: Asked) -> Trial:
        heard = asked.answer.capitalize()
        # Spoken, "No answer" could be taken for No.
        said = "We could not tell." if asked.answer == NO_ANSWER else f"We heard: {heard}."
        states = [
            State("answer", [after(ms(self.answer_s), to="rest")], outcome="answered"),
            State("rest", [after(1, to=END)]),
        ]
        screens = {
            "answer": Screen(said.rstrip("."), asked.question, said),
            "rest": Screen("Relax"),
        }
        return Trial(Table(states), screens=screens, asked=_scored(asked))


def _typed(settings: Mapping[str, object]) -> dict[str, object]:
    return {"text": str(settings["question"]).strip(), "known": settings.get("known", "")}
