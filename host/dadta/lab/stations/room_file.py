"""Saves the console's stations, and their valves' calibrations, in a stations file."""

import contextlib
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import ParseError

from dadta.board.calibration import save_reward
from dadta.board.designs import BOARDS_FOLDER, design
from dadta.board.rig import load_rig
from dadta.errors import DadtaError
from dadta.files import read_text, write_new
from dadta.lab.courses.training import TRAININGS
from dadta.lab.job import Job
from dadta.lab.stations.file import STATIONS_VERSION, load_stations
from dadta.lab.stations.form import QUIET_MINUTES, STATIONS_OWN, Form
from dadta.lab.stations.offer import offered_models, plugged_in
from dadta.lab.stations.setup import StationSetup
from dadta.lab.stations.valves import Weighings
from dadta.lab.subjects.ceilings import Daily, last_given
from dadta.lab.subjects.history import Subject
from dadta.record.names import subject_key

ROOM_FILE = "room.toml"  # in the folder of records


def _typed_value(text: str) -> object:
    """A number or a switch as TOML has it, if that loses nothing; otherwise the text."""
    with contextlib.suppress(ParseError):
        value = tomlkit.value(text).unwrap()
        if isinstance(value, int | float) and str(value).lower() == text:
            return value
    return text


@dataclass(frozen=True)
class RoomFile:
    """A stations file that the console changes. Its comments and other stations are kept."""

    path: Path
    folder: Path  # of records
    passed_over: bool = False  # it exists, and the console's stations did not come from it

    def _check_is_in_use(self) -> None:
        if self.passed_over:
            raise DadtaError(
                f"Nothing was saved, because this console did not start from {self.path}, and "
                "would overwrite it. Start the console with no --board and no --rig."
            )

    def _from_here(self, path: Path) -> str:
        with contextlib.suppress(ValueError):  # on another drive
            return Path(os.path.relpath(path.resolve(), self.path.parent.resolve())).as_posix()
        return path.resolve().as_posix()

    def _write(
        self, changes: Mapping[str, Mapping[str, object]], removed: Collection[str] = ()
    ) -> dict[str, Job]:
        """Change some stations, and give all as they then load. None removes a key."""
        first = tomlkit.dumps({"version": STATIONS_VERSION, "out": self._from_here(self.folder)})
        before = read_text(self.path).replace("\xa0", " ") if self.path.exists() else first
        try:
            document: Any = tomlkit.parse(before)
        except ParseError as error:
            raise DadtaError(f"{self.path} cannot be read: {error}. Mend it first.") from None
        stations = document.setdefault("station", tomlkit.table(is_super_table=True))
        for name in removed:
            stations.pop(name, None)
        for name, values in changes.items():
            table = stations.setdefault(name, tomlkit.table())
            for key, value in values.items():
                if value is None:
                    table.pop(key, None)
                elif table.get(key) != value:
                    table[key] = value
        draft = self.path.with_name(f".{self.path.name}")
        write_new(draft, tomlkit.dumps(document), replace=True)
        try:
            load_stations(draft, None, "1", complete=False)
        except DadtaError as error:
            cause = re.sub(rf"^{re.escape(str(draft))}(, line \d+)?: ", "", str(error))
            raise DadtaError(f"The room was not saved: {cause}") from None
        finally:
            draft.unlink()
        write_new(self.path, tomlkit.dumps(document), replace=True)
        return load_stations(self.path, None, "1", complete=False)

    def _copy_of_rig(self, name: str, setup: StationSetup) -> Path:
        """Copy a station's wiring to a new file of its own, beside this one."""
        source = setup.job.rig_file or design(setup.rig.board).folder / "rig.toml"
        document: Any = tomlkit.parse(read_text(source).replace("\xa0", " "))
        for number, picture in setup.rig.monitor.pictures.items() if setup.rig.monitor else ():
            document["monitor"]["pictures"][str(number)] = self._from_here(picture)
        stem = re.sub(r"[^\w-]+", "_", name)
        names = (f"{stem}-rig{f'-{n}' if n > 1 else ''}.toml" for n in range(1, 1000))
        copy = next(path for path in map(self.path.with_name, names) if not path.exists())
        write_new(copy, tomlkit.dumps(document))
        return copy

    def _wiring(self, name: str, setup: StationSetup) -> dict[str, object]:
        """A built-in rig file is copied, since the place of dadta's own files can change."""
        board, file = setup.job.devices.board, setup.job.rig_file
        if file and file.is_relative_to(BOARDS_FOLDER):
            file = self._copy_of_rig(name, setup)
        return {"board": plugged_in().get(board, board), "rig": file and self._from_here(file)}

    def _ceilings(self, setup: StationSetup, form: Form, is_own: bool) -> Daily:
        """Those that the subject would run with. In the file they go before the subject's own."""
        typed, stations = Daily(form.daily_rewards, form.daily_volume_ul), setup.job.daily
        if is_own or not subject_key(form.subject):
            return typed.or_else(stations)
        listings = Subject(self.folder, form.subject).listings
        alike = [each for each in listings if each.provenance.board_simulated == setup.simulated]
        return typed.or_else(last_given(alike)).or_else(stations)

    def _work(self, setup: StationSetup, form: Form) -> dict[str, object]:
        """A form's values for the file. One subject's stage and model never pass to another."""
        job, protocol = setup.job, form.protocol
        is_own = subject_key(form.subject) == subject_key(job.subject or "")
        typed = {name: _typed_value(text) for name, text in form.settings.items()}
        daily = self._ceilings(setup, form, is_own)
        if protocol and subject_key(form.subject):
            setup.work_for(form)  # to check it
        if protocol != job.protocol and Path(protocol).suffix:
            protocol = self._from_here(Path(protocol))
        values: dict[str, object] = {
            "protocol": protocol or None,
            "subject": form.subject.strip() or None,
            "settings": (setup.given_settings(form.protocol) | typed) or None,
            "stage": job.stage if is_own and form.protocol == job.protocol else None,
            "daily_rewards": daily.rewards,
            "daily_volume_ul": daily.volume_ul,
            "quiet_minutes": None
            if form.quiet_minutes == QUIET_MINUTES
            else form.quiet_minutes or 0,
        }
        if setup.simulated and form.simulate != STATIONS_OWN:
            values["simulate"] = form.simulate
        if form.model != STATIONS_OWN:
            is_file = form.model in offered_models()
            values["model"] = self._from_here(Path(str(form.model))) if is_file else None
        if not (values.get("model", job.model) or protocol in TRAININGS):
            values["leave_out"] = None  # `dadta stations` refuses it where nothing is decided
        if form.nirs != (job.devices.nirs or ""):
            is_file = Path(form.nirs).is_file()
            values["nirs"] = self._from_here(Path(form.nirs)) if is_file else form.nirs or None
        return values

    def save(
        self, stations: Mapping[str, tuple[StationSetup, Form]], removed: Collection[str]
    ) -> dict[str, Job]:
        """Save each station's board, wiring and form. Returns their jobs as they now are.

        The stations that were `removed` go first, so a new one of the same name inherits nothing.
        """
        self._check_is_in_use()
        work = {name: self._work(setup, form) for name, (setup, form) in stations.items()}
        changes = {n: self._wiring(n, setup) | work[n] for n, (setup, _) in stations.items()}
        saved = self._write(changes, removed)
        for name, (setup, form) in stations.items():  # what came from the console's options stays
            devices = replace(
                saved[name].devices, nirs=form.nirs or None, hints=setup.job.devices.hints
            )
            saved[name] = replace(saved[name], devices=devices, seed=setup.job.seed)
        return saved

    def save_valve(
        self, name: str, setups: Mapping[str, StationSetup], weighings: Weighings
    ) -> Job:
        """Put a calibration in the station's rig file, and give its job with the new rig.

        A file that another station uses too is copied first, since no two valves are alike. So
        is any that a simulated board was given, since it may be a real station's too.
        """
        setup = setups[name]
        values, file = weighings.values_for(setup.rig), setup.job.rig_file
        in_file = load_stations(self.path, None, "1", complete=False) if self.path.exists() else {}
        everyone = [*setups.items(), *((n, StationSetup(job)) for n, job in in_file.items())]
        others = [s for n, s in everyone if n != name and (setup.simulated or not s.simulated)]
        taken = {other.job.rig_file.resolve() for other in others if other.job.rig_file}
        is_own = file and file.resolve() not in taken and not file.is_relative_to(BOARDS_FOLDER)
        if (
            file is None
            or not is_own
            or (setup.simulated and not file.name.startswith(f"{name}-rig"))
        ):
            self._check_is_in_use()
            file = self._copy_of_rig(name, setup)
            own = StationSetup(replace(setup.job, rig_file=file))
            self._write({name: self._wiring(name, own)})
        save_reward(file, file, weighings.output, values)
        return replace(setup.job, rig=load_rig(file), rig_file=file)
