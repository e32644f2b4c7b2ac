"""What the console's form offers, and the job that each filled-in form becomes."""

from dataclasses import replace
from pathlib import Path

from dadta.board.line import find_boards
from dadta.board.rig import default_rig, load_rig
from dadta.console.stations import Fixture, Start
from dadta.decode.model import load_model
from dadta.errors import DadtaError, choices
from dadta.lab.calibration import CONDITIONS
from dadta.lab.catalogue import BUILT_IN, describe_protocol, describe_settings
from dadta.lab.courses.curriculum import BUILT_IN_COURSES, find_course
from dadta.lab.courses.training import TRAININGS, Plan
from dadta.lab.equipment.opening import Where
from dadta.lab.job import Job
from dadta.lab.stations.process import StationProcess
from dadta.nirs.montage_file import Hints
from dadta.simulation.boards.opening import SIMULATED

_OWN_FOLDER = Path("protocols")  # the only files that a page can have run


def default_jobs(
    board: str | None, rig: Path | None, nirs: str | None, hints: Hints, out: Path
) -> dict[str, Job]:
    if board == "emulated":
        raise DadtaError("The emulator is too slow for the console. Use --board virtual.")
    wiring = load_rig(rig) if rig else None
    return {
        Path(name).name: Job(
            "", Where(name, 1, nirs, wall_clock=True, hints=hints), out, rig=wiring
        )
        for name in ([board] if board else [*find_boards(), "virtual"])
    }


def _models() -> list[str]:
    def is_model(path: Path) -> bool:
        with path.open("rb") as file:
            return b'"dadta model"' in file.read(100)

    return sorted(path.name for path in Path().glob("*.json") if path.is_file() and is_model(path))


def _protocols() -> dict[str, dict[str, object]]:
    found: dict[str, dict[str, object]] = {}
    for name, about in TRAININGS.items():
        settings = describe_settings(Plan())
        found[name] = {"group": "Courses", "about": about, "settings": settings, "nirs": True}
    for name in BUILT_IN_COURSES:
        if course := find_course(name):
            found[name] = {"group": "Courses", "about": course.curriculum.about, "settings": []}
    for name, kind in BUILT_IN.items():
        if name != "choose-tasks":
            found[name] = {
                "group": "At the bedside" if kind.needs else "At the panel",
                "about": describe_protocol(kind),
                "settings": describe_settings(kind()),
                "nirs": "nirs" in kind.needs,
            }
    for path in sorted(_OWN_FOLDER.glob("*")):
        if path.suffix.lower() in (".toml", ".py"):
            found[path.as_posix()] = {
                "group": "Your own",
                "about": "",
                "settings": [],
                "nirs": None,
            }
    return found


def offered() -> dict[str, object]:
    return {"protocols": _protocols(), "models": _models()}


def fixture(job: Job) -> Fixture:
    virtual, rig = job.where.board in SIMULATED, job.rig or default_rig()

    def launch(request: Start) -> StationProcess:
        if request.protocol and request.protocol not in (known := [*_protocols(), job.protocol]):
            raise DadtaError(
                f"There is no protocol {request.protocol!r}. {choices(request.protocol, known)}"
            )
        if request.protocol and not request.subject.strip():
            raise DadtaError("Give the subject's name or number.")
        if not request.protocol and not request.nirs:
            raise DadtaError("Give the NIRS source, such as lsl:Aurora, or sim.")
        if request.model not in ("", *CONDITIONS, *_models()):
            raise DadtaError(f"There is no model {request.model!r} in this folder.")
        same = request.protocol == job.protocol
        asked = replace(
            job,
            protocol=request.protocol,
            where=replace(
                job.where, nirs=request.nirs or None, simulate=request.simulate if virtual else None
            ),
            subject=request.subject.strip(),
            settings={**(job.settings if same else {}), **request.settings},
            origin=job.origin if same else None,
            stage=job.stage if same else None,
            calibration=request.model if request.model in CONDITIONS else None,
            model=load_model(request.model)
            if request.model in _models()
            else job.model
            if same
            else None,
        )
        if asked.protocol:
            asked.program()
        return StationProcess(asked, watched=True)

    defaults = {
        "subject": job.subject or "",
        "protocol": job.protocol,
        "nirs": job.where.nirs or "sim" * virtual,
    }
    return Fixture(job.where.board, launch, defaults, rig.panels, rig.monitor)
