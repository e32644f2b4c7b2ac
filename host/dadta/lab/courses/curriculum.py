"""Finds a curriculum by its name or its file, and makes a block of each stage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from importlib import resources
from pathlib import Path

from dadta.errors import DadtaError
from dadta.files import check_version, read_toml
from dadta.lab.catalogue import find_kind, find_protocol
from dadta.lab.courses.criteria import CURRICULUM_VERSION, Curriculum, Standing
from dadta.lab.visit import Visit
from dadta.record.result import Result
from dadta.session.block import Block
from dadta.settings import Origin, check

BUILT_IN_COURSES = {
    path.stem: path
    for path in sorted(Path(str(resources.files("dadta.lab.courses"))).glob("*.toml"), reverse=True)
}


@dataclass(frozen=True)
class Course:
    curriculum: Curriculum
    blocks: Mapping[str, Block]  # by stage

    def block(self, stage: str) -> Block:
        return self.blocks[self.curriculum.find(stage).name]

    def to_check(self) -> list[Block]:
        return list(self.blocks.values())

    def run(self, visit: Visit) -> dict[str, object]:
        """A stage, and the next ones for as long as their criteria over trials are met."""
        curriculum = self.curriculum
        standing = Standing(curriculum.find(visit.stage)) if visit.stage else None
        standing = standing or curriculum.standing(visit.blocks(), visit.today)
        while True:
            visit.say(f"Stage: {standing}")
            ending = visit.session.run(replace(self._next_block(standing), model=visit.model))
            standing = curriculum.standing(visit.blocks(), visit.today)
            if ending != "criterion met" or standing.completed:
                break
            visit.say("The criterion is met.")
        standing = curriculum.standing(visit.blocks(), visit.today + timedelta(days=1))
        visit.say(f"Next day: {standing}.")
        return {"next_stage": standing.stage.name, "completed": standing.completed}

    def _next_block(self, standing: Standing) -> Block:
        """A criterion over trials ends it as soon as it is met."""
        block, until = self.block(standing.stage.name), standing.stage.until
        if standing.completed or until is None or until.trials is None:
            return block
        earlier = [result for past in standing.blocks for result in past.results]

        def enough(results: Sequence[Result]) -> bool:
            return until.met_by_trials([*earlier, *results])

        return replace(block, enough=enough)


def find_course(
    name: str, settings: Mapping[str, object] | None = None, folder: Path = Path()
) -> Course | None:
    """None if the name is not a curriculum's. `settings` go to each stage that has them."""
    path = BUILT_IN_COURSES.get(name, folder / name)
    if path.suffix.lower() != ".toml" or "stage" not in (values := read_toml(path)):
        return None
    check_version(path, "curriculum", values.get("version"), CURRICULUM_VERSION)
    curriculum = check(Curriculum, {"name": path.stem, **values}, path)
    blocks, unused = {}, set(settings or ())
    for number, stage in enumerate(curriculum.stage):
        try:
            fields = find_kind(stage.protocol, path.parent).kind.model_fields
        except DadtaError as error:
            raise DadtaError(
                f"{Origin(path).place(['stage', number, 'protocol'])}: {error}"
            ) from None
        typed = {key: value for key, value in (settings or {}).items() if key in fields}
        unused -= set(typed)
        origin = Origin(path, ("stage", number, "settings"), frozenset(typed))
        block = find_protocol(stage.protocol, stage.settings | typed, origin)
        blocks[stage.name] = replace(block, curriculum=curriculum.name, stage=stage.name)
    if unused:
        raise DadtaError(
            f"No stage of {curriculum.name} has the setting {', '.join(sorted(unused))}. "
            "`dadta protocols NAME` lists a protocol's."
        )
    return Course(curriculum, blocks)
