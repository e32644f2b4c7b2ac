"""What the operator has asked to run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from dadta.board.rig import Rig
from dadta.decode.model import Model
from dadta.errors import DadtaError, choices
from dadta.lab.calibration import CONDITIONS
from dadta.lab.catalogue import find_protocol
from dadta.lab.courses.curriculum import Course, find_course
from dadta.lab.courses.training import TRAININGS, Training
from dadta.lab.equipment.opening import Where
from dadta.nirs.stream import Stream
from dadta.record.subjects import PastSession, past_sessions
from dadta.session.block import Block
from dadta.session.planner import Planner
from dadta.settings import Origin

Program = Block | Course | Training


@dataclass(frozen=True)
class Job:
    """All that is needed to start a session, as plain values."""

    protocol: str
    where: Where
    folder: Path
    settings: Mapping[str, object] = field(default_factory=dict)
    origin: Origin | None = None  # of the protocol's name and its settings, if a file
    rig: Rig | None = None
    model: Model | None = None
    subject: str | None = None
    seed: int | None = None
    max_rewards: int | None = None
    daily_rewards: int | None = None
    stage: str | None = None
    calibration: str | None = None  # the condition under which to train on the subject's records

    def program(self) -> Program:
        if self.calibration is not None and self.calibration not in CONDITIONS:
            raise DadtaError(f"--calibration is not known. {choices(self.calibration, CONDITIONS)}")
        if self.calibration and (self.model or self.subject is None):
            raise DadtaError(
                "--calibration trains on a subject's records. Give --subject, and no --model."
            )
        if self.protocol in TRAININGS:
            if self.subject is None or self.stage or self.model or self.calibration:
                raise DadtaError(f"{self.protocol} finds its stage and model. Give only a subject.")
            training = Training(self.protocol, self.settings)
            training.to_check()
            return training
        folder = self.origin.path.parent if self.origin and self.origin.path else Path()
        if course := find_course(self.protocol, self.settings, folder):
            course.block(self.stage or course.curriculum.stage[0].name)
            if self.subject is None:
                raise DadtaError("A curriculum follows one subject. Name it with --subject.")
            return course
        if self.stage is not None:
            raise DadtaError(f"{self.protocol} is not a curriculum. Leave out the stage.")
        return find_protocol(self.protocol, self.settings, self.origin)

    def check(self, program: Program, rig: Rig, stream: Stream | None) -> None:
        for block in [program] if isinstance(program, Block) else program.to_check():
            Planner(replace(block, model=self.model), rig, stream)

    def past(self, simulated: bool) -> list[PastSession]:
        """Sessions on a simulated board never count for a real subject."""
        if self.subject is None:
            return []
        return [s for s in past_sessions(self.folder, self.subject) if s.simulated == simulated]
