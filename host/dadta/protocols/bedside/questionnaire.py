"""Questionnaires, and the choice of tasks. The answers are trials in the record."""

import itertools
from typing import Any, Literal

from pydantic import Field

from dadta.protocols import Asking, Different, Flags, Progress, Screen, Trial
from dadta.settings import Settings

_SESSION = {
    "tiredness": ("How tired do you feel?", "not at all", "very"),
    "concentration": ("How well could you concentrate?", "not at all", "fully"),
    "enjoyment": ("How much did you enjoy the session?", "not at all", "very much"),
    "ease": ("How easy was the session?", "very hard", "very easy"),
    "comfort": ("How comfortable was the headband?", "not at all", "very"),
    "helpfulness": ("How much did the feedback help?", "not at all", "very much"),
    "intuitiveness": ("How natural did control feel?", "not at all", "very"),
}
_TASK_USE = {"task use": ("How often did you still use your tasks?", "never", "always")}
_TLX = {  # the six scales of Hart and Staveland's NASA Task Load Index
    "mental demand": ("How much thinking did it take?", "very little", "very much"),
    "physical demand": ("How much did it ask of your body?", "very little", "very much"),
    "time pressure": ("How hurried did you feel?", "not at all", "very"),
    "performance": ("How far did you fall short of your aim?", "not at all", "completely"),
    "effort": ("How hard did you have to try?", "not at all", "very"),
    "frustration": ("How annoyed or discouraged did you feel?", "not at all", "very"),
}
_PAIRS = list(itertools.combinations(_TLX, 2))


class Questionnaire(Asking):
    """Seven-point items on the session, and the weighted NASA-TLX. One switch is enough."""

    name = "questionnaire"

    forms: Different[Literal["session", "task-use", "tlx"]] = Field(
        ("session",), min_length=1, description="Any of session, task-use and tlx"
    )

    def plan(self, progress: Progress) -> Trial | None:
        scales = {"session": _SESSION, "task-use": _TASK_USE, "tlx": _TLX}
        items = [(form, item) for form in self.forms for item in scales[form]]
        pairs = progress.at(0).shuffled(_PAIRS) if "tlx" in self.forms else []
        if progress.number >= len(items) + len(pairs):
            return None
        if progress.number >= len(items):
            pair = pairs[progress.number - len(items)]
            screen = Screen("Which added more to the work?", options=progress.shuffled(pair))
            return self.ask(progress, screen, Flags(form="tlx-weight", item=" or ".join(pair)))
        form, item = items[progress.number]
        (heading, low, high), flags = scales[form][item], Flags(form=form, item=item)
        if form != "tlx":
            return self.rate(progress, heading, (low, high), 7, flags)
        options = [str(value) for value in range(0, 101, 5)]
        screen = Screen(heading, f"0 is {low}, and 100 is {high}.", options=options)
        return self.ask(progress, screen, flags)


class Offer(Settings):
    """One choice to put to the participant or the researcher."""

    item: str
    heading: str
    values: list[str]
    titles: list[str]
    cards: list[dict[str, Any]]
    private: bool = False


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
        if progress.number >= len(self.offers):
            return None
        offer = self.offers[progress.number]
        screen = Screen(
            offer.heading, options=offer.titles, cards=offer.cards, private=offer.private
        )
        return self.ask(progress, screen, Flags(form="choice", item=offer.item), offer.values)
