"""Questionnaires, and the choice of tasks. The answers are trials in the record."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from pydantic import Field

from dadta.protocols import Asking, Different, Flags, Progress, Screen, Trial
from dadta.settings import Settings

Form = Literal[
    "session",
    "comparison",
    "task-use",
    "self-regulation",
    "bedside-survey",
    "bedside-choice",
    "bedside-control",
    "tlx",
]

ANOTHER_PAIR = "another pair"  # the answer of one who takes none of the pairs offered

# What the participant agrees or disagrees with. An item has one name in every form that asks it.
_STATEMENTS = {
    "tiredness": "Before today's session began, I felt tired.",
    "concentration": "I had no trouble keeping my mind on the session.",
    "enjoyment": "I enjoyed the session.",
    "ease": "What I was asked to do was easy.",
    "comfort": "The headband felt comfortable.",
    "helpfulness": "The map and the ball helped me.",
    "intuitiveness": "Moving the ball came naturally.",
    "easier than before": "Today was easier than last time.",
    "more natural than before": "Today felt more natural than last time.",
    "easier than tasks": "Moving the ball is easier without my tasks.",
    "more natural than tasks": "Moving the ball feels more natural without my tasks.",
    "preferred to tasks": "I would rather move the ball without my tasks.",
    "liked feedback": "I was glad to have the map and the ball.",
    "picking up": "Choosing my task for up was easy.",
    "picking down": "Choosing my task for down was easy.",
    "doing up": "My task for up was easy to do.",
    "doing down": "My task for down was easy to do.",
    "motivating": "The feedback made me want to keep trying.",
    "frustrating": "The feedback annoyed me.",
}
_STATEMENTS_OF = {
    "session": (
        "tiredness",
        "concentration",
        "enjoyment",
        "ease",
        "comfort",
        "helpfulness",
        "intuitiveness",
    ),
    "comparison": ("easier than before", "more natural than before"),
    "self-regulation": ("easier than tasks", "more natural than tasks", "preferred to tasks"),
    "bedside-survey": ("tiredness", "concentration", "liked feedback", "ease"),
    "bedside-choice": ("picking up", "picking down"),
    "bedside-control": (
        "tiredness",
        "concentration",
        "doing up",
        "doing down",
        "motivating",
        "frustrating",
    ),
}
_TLX = {  # the six scales of Hart and Staveland's NASA Task Load Index
    "mental demand": ("How much thinking did it take?", "very little", "very much"),
    "physical demand": ("How much did it ask of your body?", "very little", "very much"),
    "time pressure": ("How hurried did you feel?", "not at all", "very"),
    "performance": ("How far did you fall short of your aim?", "not at all", "completely"),
    "effort": ("How hard did you have to try?", "not at all", "very"),
    "frustration": ("How annoyed or discouraged did you feel?", "not at all", "very"),
}
_PAIRS = list(itertools.combinations(_TLX, 2))


class _Item(NamedTuple):
    form: str  # as the record names it
    name: str
    heading: str
    text: str
    values: Sequence[int]


def _items(form: Form) -> list[_Item]:
    if form == "tlx":
        return [
            _Item(form, name, heading, f"0 is {low}, and 100 is {high}.", range(0, 101, 5))
            for name, (heading, low, high) in _TLX.items()
        ]
    if form == "task-use":
        heading = "How often did you still use your tasks?"
        return [_Item(form, "task use", heading, "1 is never, and 7 is always.", range(1, 8))]
    scale = "1 is strongly disagree, and 7 is strongly agree."
    items = [_Item("session", n, _STATEMENTS[n], scale, range(1, 8)) for n in _STATEMENTS_OF[form]]
    if form == "self-regulation":
        heading, counts = (
            "How many times did you use a task today?",
            [*range(10), *range(10, 61, 10)],
        )
        items.insert(0, _Item("session", "times tasks used", heading, "Pick the nearest.", counts))
    return items


class Questionnaire(Asking):
    """Seven-point items on the session, and the weighted NASA-TLX. One switch is enough."""

    name = "questionnaire"
    main_settings = ("forms", "scan_s")

    forms: Different[Form] = Field(
        ("session",),
        min_length=1,
        title="Sets of questions",
        description="Which sets to ask, such as session for how it went and tlx for workload.",
    )

    def plan(self, progress: Progress) -> Trial | None:
        items = list({item.name: item for form in self.forms for item in _items(form)}.values())
        pairs = progress.at(0).shuffled(_PAIRS) if "tlx" in self.forms else []
        if progress.number >= len(items) + len(pairs):
            return None
        if progress.number >= len(items):
            pair = pairs[progress.number - len(items)]
            screen = Screen("Which added more to the work?", options=progress.shuffled(pair))
            return self.ask(progress, screen, Flags(form="tlx-weight", item=" or ".join(pair)))
        item = items[progress.number]
        screen = Screen(item.heading, item.text, options=[str(value) for value in item.values])
        trial = self.ask(progress, screen, Flags(form=item.form, item=item.name))
        # The first release's items of these names were other questions, and carry no wording.
        return (
            replace(trial, conditions={"wording": item.heading})
            if item.form == "session"
            else trial
        )


class Offer(Settings):
    """One choice to put to the participant or the researcher."""

    item: str
    heading: str
    values: list[str]
    titles: list[str]
    cards: list[dict[str, Any]]
    private: bool = False
    text: str = ""


class ChooseTasks(Asking):
    """Offers tasks with their rankings, curves and ease. A training course fills it in."""

    name = "choose-tasks"
    main_settings = ("best", "scan_s")

    best: str = Field(
        "",
        title="Pair to fall back on",
        description="The two tasks that are taken if no choice is offered or made.",
    )
    offers: tuple[Offer, ...] = Field((), repr=False)

    def plan(self, progress: Progress) -> Trial | None:
        has_pair = any("," in (result.answer or "") for result in progress.history)
        if has_pair or progress.number >= len(self.offers):
            return None
        offer = self.offers[progress.number]
        screen = Screen(
            offer.heading,
            offer.text,
            options=offer.titles,
            cards=offer.cards,
            private=offer.private,
        )
        return self.ask(progress, screen, Flags(form="choice", item=offer.item), offer.values)
