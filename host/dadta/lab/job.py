"""What the operator has asked to run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from dadta.board.rig import Rig
from dadta.decode.model import Model
from dadta.errors import DadtaError, choices
from dadta.lab.calibration import CONDITIONS
from dadta.lab.catalogue import Named, find_protocol
from dadta.lab.courses.curriculum import find_curriculum
from dadta.lab.courses.training import TRAININGS, TrainingCourse
from dadta.lab.equipment.opening import Devices
from dadta.lab.program import Program, SingleBlock
from dadta.lab.subjects.ceilings import NO_DAILY, Daily
from dadta.lab.subjects.history import Subject
from dadta.nirs.stream import Stream
from dadta.session.monitor_watch import NO_PAGE
from dadta.session.planner import Planner
from dadta.settings import Origin


@dataclass(frozen=True)
class Job:
    """All that is needed to start a session. Most fields are options of `dadta run`."""

    protocol: Named | Program
    devices: Devices = field(default_factory=Devices)
    folder: Path = Path("records")
    settings: Mapping[str, object] = field(default_factory=dict)
    origin: Origin | None = None  # of the protocol's name and its settings, if that was a file
    rig: Rig | None = None
    model: Model | None = None
    subject: str | None = None
    seed: int | None = None
    max_rewards: int | None = None
    daily_rewards: int | None = None
    stage: str | None = None
    calibration: str | None = None  # the condition under which to train on the subject's records
    allow_simulated_model: bool = False
    default_daily: Daily = NO_DAILY  # for a subject that has no ceiling yet
    max_volume_ul: float | None = None
    daily_volume_ul: float | None = None
    leave_out: Sequence[str] = ()  # sites that no model of this session is to use
    must_be_real: bool = False  # refuse a source that is simulated, or played back
    rig_file: Path | None = None  # where `rig` was read from
    quiet_minutes: float | None = None  # before the console flags its station; 0 for never

    @cached_property
    def subject_records(self) -> Subject:
        """The subject, with its records as they were when this was first asked for."""
        return Subject(self.folder, self.subject)

    @property
    def daily(self) -> Daily:
        """The daily ceilings that were asked for."""
        return Daily(self.daily_rewards, self.daily_volume_ul)

    def program(self) -> Program:
        """Find what is to be run, and refuse options that do not go with it."""
        for option, volume_ul in (("max", self.max_volume_ul), ("daily", self.daily_volume_ul)):
            if volume_ul is not None and not 0.001 <= volume_ul <= 1e9:
                raise DadtaError(f"--{option}-volume-ul is {volume_ul:g}. Give a volume above 0.")
        if self.daily != NO_DAILY and self.subject is None:
            raise DadtaError("A daily ceiling belongs to a subject. Name it with --subject.")
        if self.calibration is not None and self.calibration not in CONDITIONS:
            raise DadtaError(f"--calibration is not known. {choices(self.calibration, CONDITIONS)}")
        if self.calibration and (self.model or self.subject is None):
            raise DadtaError(
                "--calibration trains on a subject's records. Give --subject, and no --model."
            )
        if isinstance(self.protocol, Program):
            return self.protocol
        if isinstance(self.protocol, str) and (course := self._course(self.protocol)):
            return course
        block = find_protocol(self.protocol, self.settings, self.origin)
        if self.stage is not None:
            raise DadtaError(f"{block.protocol.name} is not a curriculum. Leave out the stage.")
        return SingleBlock(block)

    def _course(self, name: str) -> Program | None:
        if name in TRAININGS:
            if self.subject is None or self.stage or self.model or self.calibration:
                raise DadtaError(f"{name} finds its stage and model. Give only a subject.")
            return TrainingCourse(name, self.settings)
        folder = self.origin.path.parent if self.origin and self.origin.path else Path()
        course = find_curriculum(name, self.settings, folder, self.stage)
        if course and self.subject is None:
            raise DadtaError("A curriculum follows one subject. Name it with --subject.")
        return course

    def check(
        self, program: Program, rig: Rig, stream: Stream | None, *, can_show: bool = True
    ) -> None:
        """Plan each kind of block ahead, so that a mistake shows before a record is made."""
        if self.leave_out:
            if stream is None or not (self.model or isinstance(program, TrainingCourse)):
                raise DadtaError(
                    "--leave-out keeps sites from a model, and this session decides nothing. Every "
                    "site is recorded, so give it to `dadta train` afterwards."
                )
            stream.montage.sites_other_than(self.leave_out)
        for block in program.blocks_to_check():
            planner = Planner(replace(block, model=block.model or self.model), rig, stream)
            if planner.shows_stimuli and not can_show:
                raise DadtaError(f"{block.protocol.name} {NO_PAGE}")
