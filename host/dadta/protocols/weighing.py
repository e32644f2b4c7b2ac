"""Turns a question's windows into an answer, or into the reason why there is none."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from dadta.decode.decoder import NO_DECISION
from dadta.decode.evidence import Belief, Evidence, Look
from dadta.decode.model import Model
from dadta.errors import DadtaError, choices
from dadta.record.asked import NO_ANSWER, Asked, describe_confidence
from dadta.record.result import LATE, Result

_IDLE_TASKS = ("no-control", "rest")
_RETRAIN = "Train one on a run of `questions`."


def _is_decided(window: Result) -> bool:
    return window.decision not in (None, NO_DECISION) and window.outcome != NO_DECISION


class Weigher:
    """Adds up the evidence on a question whose answers, Yes and No, are offered in turn.

    It refuses a model that has no class for doing nothing, or does not know its own accuracy.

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
        idle = [name for name in model.classes if model.tasks.get(name, name) in _IDLE_TASKS]
        tasks = [name for name in model.classes if name not in idle]
        if not (idle and tasks):
            raise DadtaError(
                f"The model decides {' or '.join(model.classes)}. To tell an answer from none, it "
                f"needs a task and an idle class, no-control or rest. {_RETRAIN}"
            )
        if task and task not in tasks:
            raise DadtaError(f"The model has no task {task!r}. {choices(task, tasks)}")
        if model.skill is None:
            raise DadtaError(
                "The model is from an earlier release, and does not know its own accuracy, so an "
                "answer's confidence cannot be worked out. Train it again."
            )
        self.task = task or tasks[0]
        self._model, self._idle, self._is_skilled = model, idle[0], model.skill.better_than_chance

    @cached_property
    def _evidence(self) -> Evidence:
        return Evidence(self._model, self.task, self._idle)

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
            Look("yes" if w.asked.offered == "yes" else "no", str(w.decision), w.probabilities)
            for w in windows
            if w.asked and _is_decided(w)
        ]
        belief, asked = (
            self._evidence.weigh(looks),
            replace(self.count(asked, windows), offered=None),
        )
        if answer := belief.answer(confidence):
            return replace(asked, answer=answer, confidence=max(belief.yes, belief.no), reason="")
        reason = self._reason(windows, belief, confidence)
        return replace(asked, answer=NO_ANSWER, confidence=None, reason=reason)

    def _reason(self, windows: Sequence[Result], belief: Belief, confidence: float) -> str:
        if not self._is_skilled:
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
