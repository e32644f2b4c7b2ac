"""Recognises a curriculum that a subject has run under another name, as a copy of its file."""

import json
from collections.abc import Mapping

from dadta.errors import DadtaError
from dadta.lab.subjects.history import History
from dadta.printing import Say
from dadta.record.history import PastBlock
from dadta.session.block import Block


def _same_as(name: str, history: History) -> set[str]:
    """A name, and all that the subject's records say are the same curriculum."""
    names = {name}
    for listing in history.listings:
        if names.intersection(recorded := listing.course.get("names", ())):
            names.update(recorded)
    return names


def _difference(past: PastBlock, stages: Mapping[str, Block]) -> str | None:
    """How a block that was run differs from the stage of its name, if it does."""
    if past.stage is None or past.stage not in stages:
        return f"it has no stage {past.stage!r}"
    protocol = stages[past.stage].protocol
    if protocol.name != past.protocol:
        return f"{past.stage!r} runs {protocol.name}, not {past.protocol}"
    for key, value in protocol.model_dump(mode="json").items():
        if value != (before := past.settings.get(key, value)):
            return f"in {past.stage!r}, {key} is {value} and was {before}"
    return None


def names_to_follow(
    name: str, stages: Mapping[str, Block], history: History, tell: Say, *, stage_chosen: bool
) -> set[str]:
    """The names whose blocks are this subject's progress in a curriculum.

    When a subject first meets a name, a curriculum that it ran with the same stages is taken to be
    this one. If one is only like it, nobody can know which was meant, so that is an error.
    """
    names, subject = _same_as(name, history), history.subject.name
    earlier = list(dict.fromkeys(b.curriculum for b in reversed(history.blocks) if b.curriculum))
    if stage_chosen or not earlier or names.intersection(earlier):
        return names
    first, doubt = next(iter(stages)), None
    for other in earlier:
        theirs = _same_as(other, history)
        blocks = [block for block in history.blocks if block.curriculum in theirs]
        latest = {block.stage: block for block in blocks}  # of each stage
        differences = [found for b in latest.values() if (found := _difference(b, stages))]
        if not differences:
            tell(
                f"{name} has the stages that {subject} ran as {other}, so it goes on from there. "
                f"To begin again, use --stage {json.dumps(first, ensure_ascii=False)}."
            )
            return names | theirs
        if doubt is None and (stage := blocks[-1].stage) in stages:
            quoted = [json.dumps(text, ensure_ascii=False) for text in (other, stage, first)]
            doubt = (
                f"{subject} was at the stage {stage!r} of {other}, and {name} is like that but not "
                f"the same: {differences[0]}. To keep its progress, put name = {quoted[0]} at the "
                f"top of the file. Or say where to start: --stage {quoted[2]} begins again."
            )
    if doubt:
        raise DadtaError(doubt)
    tell(f"{subject} starts {name} at its first stage, {first!r}. Before, it ran {earlier[0]}.")
    return names
