"""A station before anything runs on it, and the work that each filled-in form becomes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dadta.board.rig import Rig, default_rig
from dadta.decode.model import Model, load_model
from dadta.errors import DadtaError, choices
from dadta.lab.calibration import CONDITIONS
from dadta.lab.courses.training import TRAININGS
from dadta.lab.equipment.opening import Devices
from dadta.lab.equipment.setups import hints_for
from dadta.lab.equipment.sources import is_live
from dadta.lab.job import Job
from dadta.lab.menu import describe_course_settings, without_blinding
from dadta.lab.program import SingleBlock
from dadta.lab.stations.fitting import Fitting
from dadta.lab.stations.form import STATIONS_OWN, Form, Plan
from dadta.lab.stations.offer import console_defaults, offered_models, offered_protocols
from dadta.lab.subjects.history import Subject
from dadta.nirs.montage_file import Hints
from dadta.record.names import subject_key
from dadta.simulation.boards.opening import SIMULATED


def _is_simulator(source: str) -> bool:
    return source.partition(":")[0] == "sim"


def _check_source(form: Form) -> None:
    """At the bedside the source must suit the mode, so that nobody is answered for."""
    if form.practice and not _is_simulator(form.nirs):
        raise DadtaError("Practice uses the simulated participant. Choose one under Instrument.")
    if form.practice is False and not is_live(form.nirs):
        chosen = f"{form.nirs} is not an instrument" if form.nirs else "No instrument is chosen"
        raise DadtaError(f"{chosen}, and this is a real person. Choose one under Instrument.")


@dataclass(frozen=True)
class StationSetup:
    """Its job holds what a form does not say."""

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
        """Its board and valves, and what its file says that it runs."""
        job, rig = self.job, self.rig
        kept = {"reward_ms", "reward_size", "reward_unit", "calibration"}
        valves = {n: rig.outputs[n].model_dump(include=kept) for n in rig.outputs_of("reward")}
        return {
            "board": job.devices.board,
            "simulated": self.simulated,
            "monitor": bool(rig.monitor),
            "touch": rig.takes_touches,
            "valves": valves,
            "subject": job.subject or "",
            "protocol": job.protocol,
            "stage": job.stage,
            "nirs": job.devices.nirs or ("sim" if self.simulated else ""),
            "model": STATIONS_OWN if job.model else "",
            "simulate": job.devices.simulate,
            "daily_rewards": job.daily_rewards,
            "daily_volume_ul": job.daily_volume_ul,
        }

    def first_plans(self) -> dict[str, Plan]:
        """What its forms start with, for the lab and for the bedside."""
        job, source = self.job, str(self.job.devices.nirs or "")
        # As in `dadta stations`, a file's virtual station has the expert unless it says otherwise.
        usual = "expert" if job.protocol and self.simulated and not is_live(source) else "nobody"
        lab = Plan(
            protocol=str(job.protocol),
            subject=job.subject or "",
            nirs=source,
            leave_out=tuple(job.leave_out),
            model=STATIONS_OWN if job.model else "",
            simulate=STATIONS_OWN if job.devices.simulate else usual,
        )
        if (quiet := job.quiet_minutes) is not None:
            lab = lab.model_copy(update={"quiet_minutes": f"{quiet:g}" if quiet else ""})
        practice = _is_simulator(source)
        return {
            "lab": lab,
            "bedside": Plan(practice=practice, nirs=source if practice or is_live(source) else ""),
        }

    def settings_of(self, protocol: str, subject: str, practice: bool) -> list[dict[str, Any]]:
        """The rows of a protocol's form, with the values that apply here if none is typed."""
        self._check_offered(protocol)
        job, given = self.job, console_defaults(protocol) | self.given_settings(protocol)
        if protocol in TRAININGS and subject_key(subject):
            history = Subject(job.folder, subject).history("simulated" if practice else "real")
            course = Job(protocol, subject=subject, settings=given).program()
            given = dict(course.for_subject(history, lambda _: None).remembered)
        origin = job.origin if protocol == job.protocol else None
        folder = origin.path.parent if origin and origin.path else Path()
        return without_blinding(describe_course_settings(protocol, given, folder))

    def given_settings(self, protocol: str) -> dict[str, object]:
        """The station's own settings, if they are for this protocol."""
        return dict(self.job.settings) if protocol == self.job.protocol else {}

    def _check_offered(self, protocol: str) -> None:
        if protocol not in (known := [*offered_protocols(), str(self.job.protocol)]):
            remedy = choices(protocol, filter(None, known))
            raise DadtaError(f"There is no protocol {protocol!r}. {remedy}")

    def work_for(self, form: Form) -> Job | Fitting:
        """What a form asks for, checked as far as it can be without the equipment.

        The station's stage and model are its own subject's, and go to no other. Its daily ceiling
        goes to another only if that has none.
        """
        _check_source(form)
        if not form.protocol:
            if not form.nirs:
                raise DadtaError("Give the NIRS source, such as lsl:Aurora, or sim.")
            return Fitting(form.nirs, self._hints(form))
        self._check_offered(form.protocol)
        if not subject_key(form.subject):
            raise DadtaError("Give the subject's name or number.")
        job, same_protocol = self.job, form.protocol == self.job.protocol
        same_subject = subject_key(form.subject) == subject_key(job.subject or "")
        model = self._model(form.model, by_default=same_protocol and same_subject)
        decides = model or form.model in CONDITIONS or form.protocol in TRAININGS
        own: Mapping[str, Any] = job.daily._asdict() if same_subject else {}
        origin = job.origin if same_protocol else None
        leave_out = form.leave_out if "leave_out" in form.model_fields_set else job.leave_out
        asked = replace(
            job,
            protocol=form.protocol,
            devices=self._devices(form),
            subject=form.subject,
            settings={
                **console_defaults(form.protocol),
                **self.given_settings(form.protocol),
                **form.settings,
            },
            origin=origin and replace(origin, typed=frozenset(form.settings)),
            stage=job.stage if same_protocol and same_subject else None,
            daily_rewards=own.get("rewards") if form.daily_rewards is None else form.daily_rewards,
            daily_volume_ul=form.daily_volume_ul or own.get("volume_ul"),
            default_daily=job.daily,
            calibration=form.model if form.model in CONDITIONS else None,
            model=model,
            leave_out=leave_out if decides else (),
            must_be_real=form.practice is False,
        )
        asked.program()
        return asked

    def length_s(self, form: Form) -> float | None:
        """About how long a form's run would take, if its protocol knows."""
        work = self.work_for(form)
        if isinstance(work, Job) and isinstance(program := work.program(), SingleBlock):
            planned = program.block.protocol.planned_length()
            return planned[1] / form.speed if planned else None
        return None

    def _hints(self, form: Form) -> Hints:
        if not (form.montage or form.rate_hz) or _is_simulator(form.nirs):
            return self.job.devices.hints
        return hints_for(self.job.folder, form.montage, form.rate_hz)

    def _devices(self, form: Form) -> Devices:
        devices = self.job.devices
        simulate = devices.simulate if form.simulate == STATIONS_OWN else form.simulate
        if form.practice is not None:
            simulate = "expert" if form.practice else "nobody"
        others_keep_time = is_live(form.nirs) or devices.eeg or devices.markers
        if form.speed != 1 and (others_keep_time or not self.simulated):
            raise DadtaError("Only a simulation can run faster than life. Set the speed back.")
        return replace(
            devices,
            nirs=form.nirs or None,
            hints=self._hints(form),
            simulate=simulate if self.simulated else None,
            speed=form.speed,
            wall_clock=form.speed == 1,
        )

    def _model(self, name: str | None, *, by_default: bool) -> Model | None:
        if name is None:
            return self.job.model if by_default else None
        if name == STATIONS_OWN and self.job.model:
            return self.job.model
        if name in ("", *CONDITIONS):
            return None
        if name not in offered_models():
            raise DadtaError(f"There is no model {name!r} in this folder.")
        return load_model(name)
