"""The stations that a console starts with, and the file in which it saves them."""

import contextlib
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import ParseError

from dadta.board.calibration import save_reward
from dadta.board.designs import BOARDS_FOLDER, design
from dadta.board.line import find_boards
from dadta.board.rig import load_rig
from dadta.errors import DadtaError, choices
from dadta.files import read_text, write_new
from dadta.lab.equipment.opening import Devices
from dadta.lab.job import Job
from dadta.lab.stations.file import STATIONS_VERSION, load_stations
from dadta.lab.stations.form import STATIONS_OWN, Form
from dadta.lab.stations.offer import offered_rigs, plugged_in
from dadta.lab.stations.setup import StationSetup
from dadta.lab.stations.valves import Weighings
from dadta.nirs.montage_file import Hints
from dadta.record.names import subject_key

ROOM_FILE = "room.toml"  # in the folder of records


def _bare_job(
    board: str, rig: Path | None, out: Path, nirs: str | None = None, hints: Hints | None = None
) -> Job:
    devices = Devices(board, 1, nirs, wall_clock=True, hints=hints or Hints())
    return Job("", devices, out, rig=load_rig(rig) if rig else None, rig_file=rig)


def default_jobs(
    board: str | None, rig: Path | None, nirs: str | None, hints: Hints, out: Path
) -> dict[str, Job]:
    """With no stations file: a station for each board that is plugged in, and a virtual one.

    If neither a board nor a rig is named, the room that was saved comes first.
    """
    if board == "emulated":
        raise DadtaError("The emulator is too slow for the console. Use --board virtual.")
    jobs: dict[str, Job] = {}
    if not (board or rig) and (out / ROOM_FILE).exists():
        for name, job in load_stations(out / ROOM_FILE, None, "1", complete=False).items():
            offered_first = replace(job.devices, nirs=nirs, hints=hints)
            jobs[name] = job if job.devices.nirs else replace(job, devices=offered_first)
    ports = [board] if board else [*(p for p in find_boards() if is_free(p, jobs.values()))]
    for port in ports if board or jobs else [*ports, "virtual"]:
        jobs.setdefault(Path(port).name, _bare_job(port, rig, out, nirs, hints))
    return jobs


def is_free(port: str, jobs: Iterable[Job]) -> bool:
    """Whether no station has the board on this port."""
    names = {port.lower(), plugged_in().get(port, port).lower()}
    return not any(job.devices.board.lower() in names for job in jobs)


def new_station(name: str, board: str, rig: str, folder: Path, jobs: Mapping[str, Job]) -> Job:
    """The job of a station that is added to some others. `rig` is one that is offered, or ""."""
    if not re.fullmatch(r"\w[\w-]{0,39}", name) or name == "all":
        raise DadtaError("Name the station in letters and digits with no spaces, such as box1.")
    if subject_key(name) in map(subject_key, jobs):
        raise DadtaError(f"There is a station {name} already. Give this one another name.")
    if board != "virtual" and not (board in find_boards() and is_free(board, jobs.values())):
        raise DadtaError(f"There is no free board on {board}. Plug it in, and look again.")
    if rig and rig not in (rigs := offered_rigs()):
        raise DadtaError(f"There is no rig {rig!r}. {choices(rig, rigs)}")
    return _bare_job(plugged_in().get(board, board), rigs[rig] if rig else None, folder)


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

    def _from_here(self, path: Path) -> str:
        with contextlib.suppress(ValueError):  # on another drive
            return Path(os.path.relpath(path.resolve(), self.path.parent.resolve())).as_posix()
        return path.resolve().as_posix()

    def _write(self, changes: Mapping[str, Mapping[str, object] | None]) -> dict[str, Job]:
        """Change some stations, and give all as they then load. None removes one, or a key."""
        first = tomlkit.dumps({"version": STATIONS_VERSION, "out": self._from_here(self.folder)})
        before = read_text(self.path).replace("\xa0", " ") if self.path.exists() else first
        try:
            document: Any = tomlkit.parse(before)
        except ParseError as error:
            raise DadtaError(f"{self.path} cannot be read: {error}. Mend it first.") from None
        stations = document.setdefault("station", tomlkit.table(is_super_table=True))
        for name, values in changes.items():
            if values is None:
                stations.pop(name, None)
                continue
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

    def _work(self, setup: StationSetup, form: Form) -> dict[str, object]:
        if not (form.protocol and subject_key(form.subject)):
            return {"protocol": None, "subject": form.subject.strip() or None, "settings": None}
        job = setup.work_for(form)
        assert isinstance(job, Job)
        is_own_file = form.protocol != setup.job.protocol and Path(form.protocol).suffix
        typed = {name: _typed_value(text) for name, text in form.settings.items()}
        kept = {} if form.model == STATIONS_OWN else {"model": None}
        return kept | {
            "protocol": self._from_here(Path(form.protocol)) if is_own_file else form.protocol,
            "subject": form.subject.strip(),
            "settings": (setup.given_settings(form.protocol) | typed) or None,
            "stage": job.stage,
            "simulate": job.devices.simulate,
            "daily_rewards": job.daily_rewards,
            "daily_volume_ul": job.daily_volume_ul,
        }

    def save(
        self, stations: Mapping[str, tuple[StationSetup, Form]], removed: Iterable[str]
    ) -> dict[str, Job]:
        """Save each station's board, wiring, subject and protocol. Returns their jobs."""
        work = {name: self._work(setup, form) for name, (setup, form) in stations.items()}
        changes = {n: self._wiring(n, setup) | work[n] for n, (setup, _) in stations.items()}
        return self._write(dict.fromkeys(removed) | changes)

    def save_valve(
        self, name: str, setups: Mapping[str, StationSetup], weighings: Weighings
    ) -> Job:
        """Put a calibration in the station's rig file, and give its job with the new rig.

        A file that another station uses too is copied first, since no two valves are alike.
        """
        setup = setups[name]
        values, file = weighings.values_for(setup.rig), setup.job.rig_file
        others = [
            s for n, s in setups.items() if n != name and (setup.simulated or not s.simulated)
        ]
        taken = {other.job.rig_file.resolve() for other in others if other.job.rig_file}
        if file is None or file.resolve() in taken or file.is_relative_to(BOARDS_FOLDER):
            file = self._copy_of_rig(name, setup)
            own = StationSetup(replace(setup.job, rig_file=file))
            self._write({name: self._wiring(name, own)})
        save_reward(file, file, weighings.output, values)
        return replace(setup.job, rig=load_rig(file), rig_file=file)
