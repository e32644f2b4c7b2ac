"""What the console's form offers at a station, and the work that each filled-in form becomes."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from pydantic import Field

from dadta.board.line import find_boards
from dadta.board.rig import Rig, default_rig, load_rig
from dadta.decode.model import Model, load_model
from dadta.errors import DadtaError, choices
from dadta.lab.calibration import CONDITIONS
from dadta.lab.courses.training import Plan
from dadta.lab.equipment.opening import Devices
from dadta.lab.job import Job
from dadta.lab.menu import describe_settings, list_courses, list_protocols
from dadta.lab.stations.process import Fitting
from dadta.nirs.montage_file import Hints
from dadta.protocols.loading import PROTOCOLS, load_registered
from dadta.record.names import subject_key
from dadta.settings import Settings
from dadta.simulation.boards.opening import SIMULATED

STATIONS_MODEL = "station"  # as a form's `model`: the one that the stations file names
_OWN_FOLDER = Path("protocols")  # the only files that a page can have run


class Form(Settings):
    """What the operator's form sends. With no protocol, it asks for a fitting."""

    protocol: str = ""
    subject: str = Field("", max_length=100)
    settings: dict[str, str] = Field(default_factory=dict)
    nirs: str = ""
    # A file in the folder, a calibration's condition, or "" for none. By default, the station's.
    model: str | None = None
    simulate: Literal["nobody", "expert", "learner", "observer"] = "nobody"


def _models() -> list[str]:
    def is_model(path: Path) -> bool:
        with path.open("rb") as file:
            return b'"dadta model"' in file.read(100)

    return sorted(path.name for path in Path().glob("*.json") if path.is_file() and is_model(path))


def _console_defaults(name: str) -> dict[str, object]:
    if name in PROTOCOLS.names():
        with contextlib.suppress(DadtaError):  # which the list of protocols reports
            return dict(load_registered(name).console_defaults)
    return dict(Plan.console_defaults) if name == "bedside-course" else {}


def _protocols() -> dict[str, dict[str, object]]:
    found: dict[str, dict[str, object]] = {}
    courses = list_courses()
    for name, entry in (courses | list_protocols()).items():
        if name != "choose-tasks":  # only a course can fill it in
            group = "At the bedside" if entry.needs else "At the panel"
            found[name] = {
                "group": "Courses" if name in courses else group,
                "about": entry.about,
                "settings": describe_settings(entry.settings, _console_defaults(name)),
                "nirs": "nirs" in entry.needs,
            }
    for path in sorted(_OWN_FOLDER.glob("*")):
        if path.suffix.lower() in (".toml", ".py") and not path.name.startswith("._"):
            found[path.as_posix()] = {
                "group": "Your own",
                "about": "",
                "settings": [],
                "nirs": None,
            }
    return found


def offered() -> dict[str, object]:
    """The protocols and the models that the form lists."""
    return {"protocols": _protocols(), "models": _models()}


@dataclass(frozen=True)
class StationSetup:
    """A station before anything runs on it. Its job holds what a form does not say."""

    job: Job

    @property
    def rig(self) -> Rig:
        """Its wiring, as far as that is known without its board."""
        return self.job.rig or default_rig()

    @property
    def simulated(self) -> bool:
        """Whether its board is."""
        return self.job.devices.board in SIMULATED

    def describe(self) -> dict[str, object]:
        """Its board, and what its form starts with."""
        job = self.job
        return {
            "board": job.devices.board,
            "monitor": bool(self.rig.monitor),
            "subject": job.subject or "",
            "protocol": job.protocol,
            "nirs": job.devices.nirs or ("sim" if self.simulated else ""),
            "model": STATIONS_MODEL if job.model else "",
        }

    def work_for(self, form: Form) -> Job | Fitting:
        """What a form asks for, checked as far as it can be without the equipment.

        The station's stage and model are its own subject's, and go to no other. Its daily ceiling
        goes to another only if that has none.
        """
        job = self.job
        if not form.protocol:
            if not form.nirs:
                raise DadtaError("Give the NIRS source, such as lsl:Aurora, or sim.")
            return Fitting(form.nirs, job.devices.hints)
        if form.protocol not in (known := [*_protocols(), str(job.protocol)]):
            remedy = choices(form.protocol, filter(None, known))
            raise DadtaError(f"There is no protocol {form.protocol!r}. {remedy}")
        if not subject_key(form.subject):
            raise DadtaError("Give the subject's name or number.")
        same_protocol = form.protocol == job.protocol
        same_subject = subject_key(form.subject) == subject_key(job.subject or "")
        simulate = form.simulate if self.simulated else None
        asked = replace(
            job,
            protocol=form.protocol,
            devices=replace(job.devices, nirs=form.nirs or None, simulate=simulate),
            subject=form.subject,
            settings={
                **_console_defaults(form.protocol),
                **(job.settings if same_protocol else {}),
                **form.settings,
            },
            origin=job.origin if same_protocol else None,
            stage=job.stage if same_protocol and same_subject else None,
            daily_rewards=job.daily_rewards if same_subject else None,
            daily_volume_ul=job.daily_volume_ul if same_subject else None,
            default_daily=job.daily,
            calibration=form.model if form.model in CONDITIONS else None,
            model=self._model(form.model, by_default=same_protocol and same_subject),
        )
        asked.program()
        return asked

    def _model(self, name: str | None, *, by_default: bool) -> Model | None:
        if name is None:
            return self.job.model if by_default else None
        if name == STATIONS_MODEL and self.job.model:
            return self.job.model
        if name in ("", *CONDITIONS):
            return None
        if name not in _models():
            raise DadtaError(f"There is no model {name!r} in this folder.")
        return load_model(name)


def default_jobs(
    board: str | None, rig: Path | None, nirs: str | None, hints: Hints, out: Path
) -> dict[str, Job]:
    """With no stations file: a station for each board that is plugged in, and a virtual one."""
    if board == "emulated":
        raise DadtaError("The emulator is too slow for the console. Use --board virtual.")
    wiring = load_rig(rig) if rig else None
    return {
        Path(name).name: Job(
            "", Devices(name, 1, nirs, wall_clock=True, hints=hints), out, rig=wiring
        )
        for name in ([board] if board else [*find_boards(), "virtual"])
    }
