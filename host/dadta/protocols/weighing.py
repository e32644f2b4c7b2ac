"""Turns a question's windows into an answer, or into the reason why there is none."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from scipy.special import bdtrc

from dadta.decode.decoder import NO_DECISION
from dadta.decode.evidence import Belief, Evidence, Look
from dadta.decode.model import Model
from dadta.errors import DadtaError, choices
from dadta.record.asked import NO_ANSWER, Asked, describe_confidence
from dadta.record.result import LATE, Result

_LEAST_ERROR, _IMPLAUSIBLE = 0.05, 0.025  # so one wrong answer is allowed for, and two of five not
_RETRAIN = "Train one on a run of `questions`."


def _is_decided(window: Result) -> bool:
    """One that was only under the recipe's confidence counts, or the rest would be biased."""
    in_time = window.decision == NO_DECISION or window.outcome != NO_DECISION
    return bool(window.probabilities) and in_time


def _is_disproved(asked: Asked, confidence: float) -> bool:
    """Whether more known answers were wrong than is plausible at this confidence."""
    answered, errs = asked.known_right + asked.known_wrong, max(1 - confidence, _LEAST_ERROR)
    return bool(bdtrc(asked.known_wrong - 1, answered, errs) < _IMPLAUSIBLE)


class Weigher:
    """Adds up the evidence on a question whose answers, Yes and No, are offered in turn.

    It refuses a model that has no idle class, votes, or does not know its own accuracy.

    Args:
        model: As `progress` has it.
        task: The class that picks an answer; by default, the model's first that is not idle.

    Example:
        >>> import dadta
        >>> from dadta.protocols import Asked, Weigher
        >>> weigher = Weigher(dadta.load_model("model.json"))
        >>> weigher.task, weigher.weigh(Asked(1, "Are you warm?"), [], 0.95).answer
        ('task', 'no answer')
    """

    def __init__(self, model: Model, task: str = "") -> None:
        idle = model.idle_classes
        tasks = [name for name in model.classes if name not in idle]
        if not (idle and tasks):
            names = " or ".join(model.tasks.get(name, name) for name in model.classes)
            raise DadtaError(
                f"The model decides {names}. To tell an answer from none, it "
                f"needs a task and an idle class, no-control or rest. {_RETRAIN}"
            )
        if task and task not in tasks:
            raise DadtaError(f"The model has no task {task!r}. {choices(task, tasks)}")
        self.task = task or tasks[0]
        self._model, self._evidence = model, Evidence(model, self.task, idle[0])

    @property
    def can_answer(self) -> bool:
        """False if the model is no better than chance."""
        return self._evidence.better_than_chance

    def count(self, asked: Asked, windows: Sequence[Result]) -> Asked:
        """The question with its rounds, its signal's quality and whose model it has."""
        decided = list(filter(_is_decided, windows))
        whose = " and ".join(self._model.subjects) or "an unnamed subject"
        return replace(
            asked,
            rounds=len(windows) // 2,
            windows=len(windows),
            windows_decided=len(decided),
            sites_used=min((window.sites_used for window in decided), default=0),
            faults={site: why for window in windows for site, why in window.faults.items()},
            model_of=f"{whose} (simulated)" if self._model.simulated else whose,
        )

    def weigh(self, asked: Asked, windows: Sequence[Result], confidence: float) -> Asked:
        """The question, ended on the evidence of these trials, which are whole rounds of it."""
        looks = [
            Look("yes" if w.asked.offered == "yes" else "no", w.probabilities)
            for w in windows
            if w.asked and _is_decided(w)
        ]
        belief, asked = (
            self._evidence.weigh(looks),
            replace(self.count(asked, windows), offered=None),
        )
        answer = belief.answer(confidence)
        if answer and not asked.known and _is_disproved(asked, confidence):
            reason = "too many of the known answers came out wrong"
            return replace(asked, answer=NO_ANSWER, confidence=None, reason=reason)
        if answer:
            return replace(asked, answer=answer, confidence=max(belief.yes, belief.no), reason="")
        reason = self._reason(windows, belief, confidence)
        return replace(asked, answer=NO_ANSWER, confidence=None, reason=reason)

    def _reason(self, windows: Sequence[Result], belief: Belief, confidence: float) -> str:
        if not self.can_answer:
            return "the model is no better than chance"
        lost = [window.why_undecided for window in windows if not _is_decided(window)]
        if lost and 2 * len(lost) >= len(windows):
            ((commonest, _),) = Counter(why or LATE for why in lost).most_common(1)
            return LATE if commonest == LATE else f"the signal was poor ({commonest})"
        if belief.neither > belief.yes + belief.no:
            return "the participant did not seem to do the task for just one answer"
        reached = describe_confidence(max(belief.yes, belief.no))
        return f"not sure enough ({reached}, where {100 * confidence:g}% is needed)"

    def forecast(self, confidence: float, most_rounds: int) -> tuple[float, float]:
        """The share of meant answers that should get through, and the mean rounds a question."""
        found = self._evidence.forecast(confidence, most_rounds)
        return found.answered, found.rounds
