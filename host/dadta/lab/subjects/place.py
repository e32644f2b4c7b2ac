"""Finds a subject's place in the course that it last ran, without running anything."""

import contextlib
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from dadta.errors import DadtaError
from dadta.files import read_toml
from dadta.lab.courses.course import Course
from dadta.lab.courses.curriculum import BUILT_IN_CURRICULA, Curriculum, CurriculumFile
from dadta.lab.courses.training import TRAININGS, TrainingCourse
from dadta.lab.subjects.history import History
from dadta.printing import say_nothing
from dadta.record.history import PastBlock
from dadta.settings import check


@dataclass(frozen=True)
class Place:
    """Where a subject stands in a course."""

    name: str
    protocol: str  # what to run to go on: the course's name, or its file
    about: str
    next_stage: str | None  # None once nothing is left to run
    done: int  # stages
    stages: int
    session: int | None  # of the next stage, in a course that numbers its sessions
    sessions: int | None
    completed: bool
    due: date | None  # the first day on which it can run
    ran_today: bool
    interrupted: bool  # its last session was stopped part of the way through


def _curricula(last: PastBlock, folder: Path) -> dict[str, CurriculumFile]:
    """The different curricula that could have run a block. None of their protocols is loaded."""
    places = [place / inner for place in (Path(), folder.parent) for inner in ("protocols", "")]
    paths = {path.as_posix(): path for place in places for path in sorted(place.glob("*.toml"))}
    found: dict[str, CurriculumFile] = {}
    for protocol, path in (BUILT_IN_CURRICULA | paths).items():
        with contextlib.suppress(DadtaError):  # it is some other kind of file
            values = {"name": path.stem, **read_toml(path)}
            if values["name"] == last.curriculum:
                file = check(CurriculumFile, values, path)
                if last.stage in [s.name for s in file.stage] and file not in found.values():
                    found[protocol] = file
    return found


def _find(last: PastBlock, folder: Path) -> tuple[Course, str, str]:
    """The course that ran a block, what to run it by, and what it is about."""
    if (name := str(last.curriculum)) in TRAININGS:
        return TrainingCourse(name, {}), name, TRAININGS[name]
    found = _curricula(last, folder)
    if len(found) != 1:
        why = (
            f"{' and '.join(found)} both have that name. Rename one"
            if found
            else "its file was not found. Put that in the folder `protocols`"
        )
        raise DadtaError(f"The last stage was {last.stage!r} of {name}, but {why}.")
    ((protocol, file),) = found.items()
    return Curriculum(file, {}), protocol, file.about


def place_of(history: History, today: date) -> Place | None:
    """None if the subject has run no course. It is an error if the course cannot be found."""
    last = next((block for block in reversed(history.blocks) if block.curriculum), None)
    if last is None:
        return None
    general, protocol, about = _find(last, history.subject.folder)
    course = general.for_subject(history, say_nothing)
    assert isinstance(course, Course)
    standing = course.standing(history.blocks, today)
    before = course.stages[: course.stages.index(standing.stage)]
    sessions = sum(stage.ends_session for stage in course.stages)
    is_over = standing.completed and course.name in TRAININGS  # a curriculum stays at its end
    if sessions:
        interrupted = bool(standing.blocks) or (bool(before) and not before[-1].ends_session)
    else:
        interrupted = last.ending in (None, "stopped")
    return Place(
        course.name,
        protocol,
        about,
        None if is_over else standing.stage.name,
        len(before) + standing.completed,
        len(course.stages),
        1 + sum(stage.ends_session for stage in before) if sessions else None,
        sessions or None,
        standing.completed,
        None if is_over else course.due(history, today),
        any(block.day == today for block in course.own_blocks(history.blocks)),
        interrupted and not is_over,
    )
