"""A curriculum: a course whose stages are written in a TOML file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from dadta.errors import DadtaError
from dadta.files import check_version, read_toml
from dadta.lab.catalogue import find_kind, find_protocol
from dadta.lab.courses.course import Course, Stage
from dadta.lab.courses.criteria import Performance
from dadta.lab.courses.renaming import names_to_follow
from dadta.lab.program import Program, Visit
from dadta.lab.subjects.history import History
from dadta.printing import Say
from dadta.record.history import PastBlock
from dadta.session.block import Block
from dadta.settings import Origin, Settings, check

CURRICULUM_VERSION = 1
BUILT_IN_CURRICULA = {
    path.stem: path
    for path in sorted(Path(str(resources.files("dadta.lab.courses"))).glob("*.toml"), reverse=True)
}


class WrittenStage(Settings):
    """One [[stage]] of the file."""

    name: str = Field(min_length=1)
    protocol: str
    settings: dict[str, Any] = Field(default_factory=dict)
    until: Performance | None = None  # None to stay


class CurriculumFile(Settings):
    """The whole file. docs/station.md describes it."""

    version: Literal[1] = 1
    name: str
    about: str = ""
    stage: list[WrittenStage] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_stages(self) -> Self:
        names = [stage.name for stage in self.stage]
        for stage in self.stage:
            if names.count(stage.name) > 1:
                raise ValueError(f"two stages are called {stage.name!r}; rename one")
            if stage.until is None and stage is not self.stage[-1]:
                raise ValueError(f"the stage {stage.name!r} can never be left; give it `until`")
        return self


@dataclass(eq=False)
class Curriculum(Course):
    """A file's stages, each with its protocol loaded and its settings checked."""

    file: CurriculumFile
    blocks: Mapping[str, Block]  # by stage
    first_stage: str | None = None
    other_names: frozenset[str] = frozenset()  # under which this subject has run it

    def __post_init__(self) -> None:
        def stage_of(written: WrittenStage) -> Stage:
            def prepare(_: Visit) -> Block:
                return self.blocks[written.name]

            return Stage(written.name, prepare, written.until)

        stages = list(map(stage_of, self.file.stage))
        super().__init__(self.file.name, stages, stays_at_end=True, first_stage=self.first_stage)

    def block(self, stage: str) -> Block:
        """The block that a stage runs."""
        return self.blocks[self.find(stage).name]

    def blocks_to_check(self) -> Sequence[Block]:
        return list(self.blocks.values())

    def own_blocks(self, blocks: Sequence[PastBlock]) -> list[PastBlock]:
        return [b for b in blocks if b.curriculum == self.name or b.curriculum in self.other_names]

    @property
    def remembered(self) -> Mapping[str, object]:
        return {"names": sorted({self.name, *self.other_names})} if self.other_names else {}

    def for_subject(self, history: History, tell: Say) -> Program:
        moved = self.first_stage is not None
        names = names_to_follow(self.name, self.blocks, history, tell, stage_chosen=moved)
        return replace(self, other_names=frozenset(names - {self.name}))


def find_curriculum(
    name: str,
    settings: Mapping[str, object] | None = None,
    folder: Path = Path(),
    first_stage: str | None = None,
) -> Curriculum | None:
    """A built-in curriculum or a file's; None if the name is not a curriculum's.

    `settings` go to each stage that has them.
    """
    path = BUILT_IN_CURRICULA.get(name, folder / name)
    if path.suffix.lower() != ".toml" or "stage" not in (values := read_toml(path)):
        return None
    check_version(path, "curriculum", values.get("version"), CURRICULUM_VERSION)
    file = check(CurriculumFile, {"name": path.stem, **values}, path)
    blocks, unused = {}, set(settings or ())
    for number, stage in enumerate(file.stage):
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
        blocks[stage.name] = replace(block, curriculum=file.name, stage=stage.name)
    if unused:
        raise DadtaError(
            f"No stage of {file.name} has the setting {', '.join(sorted(unused))}. "
            "`dadta protocols NAME` lists a protocol's."
        )
    return Curriculum(file, blocks, first_stage)
