"""Takes a study's results from its records."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from dadta.analysis.accuracy import accuracy
from dadta.analysis.forms import form_scores
from dadta.analysis.study.scores import ACCURACY, Scores, Value
from dadta.analysis.summary import PRESSED_ANSWERS
from dadta.decode.scores import score
from dadta.decode.validation.evaluation import evaluate
from dadta.decode.validation.ranking import ws_scores
from dadta.errors import DadtaError
from dadta.nirs.formats.record import recordings_of
from dadta.record.history import PastBlock, PastSession, blocks_of, read_sessions
from dadta.record.result import Result

_OFFLINE = " (offline)"
_FIRST_WORDING = "session, first wording"


@dataclass(frozen=True)
class Recipes:
    """The names of the recipes that a study applies to its records."""

    offline: str  # cross-validates the runs that had no model
    selector: str  # its choices of features are counted


def add_records(scores: Scores, paths: Sequence[Path], recipes: Recipes) -> None:
    """Add each person's results. Only the most real kind of session among them is taken."""
    sessions = read_sessions(paths)
    kinds = {session.listing.provenance.kind for session in sessions}
    kind = min(kinds, key=("real", "rehearsal", "simulated").index, default=None)
    people: dict[str, list[PastSession]] = defaultdict(list)
    for session in sessions:
        if session.listing.provenance.kind == kind:
            people[session.listing.key].append(session)
    if kind:
        scores.origins.add("played-back" if kind == "rehearsal" else kind)
    if left_out := len(sessions) - sum(map(len, people.values())):
        scores.notes.append(f"{left_out} practice sessions, with no real subject, are left out.")
    taken = blocks_of([session for theirs in people.values() for session in theirs])
    rated = [r for block in taken for r in block.results if r.flags.form == "session" and r.answer]
    if two_wordings := len({"wording" in result.conditions for result in rated}) > 1:
        scores.notes.append(
            "Some questionnaires come from the first release, whose questions were different. "
            f'Their answers are kept apart, as "{_FIRST_WORDING}".'
        )
    if len({len({block.day for block in blocks_of(theirs)}) for theirs in people.values()}) > 1:
        scores.notes.append(
            "People have different numbers of days. Each person's days are numbered in order, so "
            "if a record is missing, their later sessions have numbers that are too low."
        )
    for theirs in people.values():
        for session in theirs:
            results = (result for block in session.blocks for result in block.results)
            at_laptop = kind == "real" and session.listing.provenance.board_simulated
            if at_laptop and any(result.response and result.answer for result in results):
                scores.notes.append(f"In {session.listing.path.name}, {PRESSED_ANSWERS}.")
        _add_person(scores, theirs[0].listing.subject, blocks_of(theirs), recipes, two_wordings)


def _marking_first_wording(result: Result) -> Result:
    if result.flags.form != "session" or "wording" in result.conditions:
        return result
    return replace(result, flags=replace(result.flags, form=_FIRST_WORDING))


def _add_person(
    scores: Scores, person: str, blocks: Sequence[PastBlock], recipes: Recipes, two_wordings: bool
) -> None:
    """A person's sessions are numbered by their days."""
    for number, day in enumerate(sorted({block.day for block in blocks}), 1):
        today = [block for block in blocks if block.day == day]
        groups = defaultdict(list)
        for block in today:
            if block.cues and not block.is_survey:
                decided = any(result.decision for result in block.results)
                groups[block.protocol if decided else block.protocol + _OFFLINE].append(block)
            elif not block.cues and any(result.counts for result in block.results):
                groups[block.protocol].append(block)
        for condition, some in groups.items():
            try:
                found = _accuracy(scores, some, recipes)
                scores.values.append(Value(person, number, condition, ACCURACY, *found))
            except DadtaError as error:
                scores.notes.append(
                    f"{person}, session {number}, {condition}: no accuracy. {error}"
                )
        for condition, results in _by_what_they_rate(today).items():
            marked = [*map(_marking_first_wording, results)] if two_wordings else results
            answers = form_scores(marked).items()
            scores.values += [Value(person, number, condition, *answer) for answer in answers]
    sham = any(result.flags.sham for block in blocks for result in block.results)
    scores.traits["feedback"][person] = "sham" if sham else "real"
    if survey := [block for block in blocks if block.is_survey]:
        tasks = sorted({cue for block in survey for cue in block.cues})
        try:
            scores.ws[person] = ws_scores(recordings_of(survey), tasks, survey[-1].window_s)
        except DadtaError as error:
            scores.notes.append(f"{person} has no WS-scores. {error}")


def _by_what_they_rate(blocks: Sequence[PastBlock]) -> dict[str, list[Result]]:
    """A questionnaire is about the protocol before it."""
    found: dict[str, list[Result]] = defaultdict(list)
    condition = blocks[0].protocol
    for block in blocks:
        condition = condition if block.protocol == "questionnaire" else block.protocol
        found[condition] += block.results
    return found


def _accuracy(
    scores: Scores, blocks: Sequence[PastBlock], recipes: Recipes
) -> tuple[float, int, float | None]:
    """With its trials and its chance limit. It also counts the features chosen."""
    results = [result for block in blocks for result in block.results]
    classes = sorted({cue for block in blocks for cue in block.cues})
    if not classes:
        if (share := accuracy(blocks[0].protocol, results)) is None:
            raise DadtaError("Its trials have no right answer.")
        return 100 * share, sum(result.counts for result in results), None
    decided = [r for r in results if r.counts and r.cue and r.decision]
    found = score([str(r.cue) for r in decided], [str(r.decision) for r in decided], classes)
    if len(classes) < 2 or (decided and found is None):
        raise DadtaError("Some class was never tried.")
    recordings, window_s = recordings_of(blocks), blocks[-1].window_s
    found = found or evaluate(recordings, classes, window_s, recipes.offline).score
    try:
        for kind, counts in evaluate(
            recordings, classes, window_s, recipes.selector
        ).chosen.items():
            scores.chosen[kind].update(counts)
    except DadtaError as error:
        scores.notes.append(f"{blocks[0].path.name} is not in the counts of features. {error}")
    return 100 * found.balanced_accuracy, found.trials, 100 * found.chance_limit
