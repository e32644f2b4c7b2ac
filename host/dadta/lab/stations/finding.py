"""The stations that a console starts with, and those that are added to it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from dadta.board.line import find_boards
from dadta.board.rig import load_rig
from dadta.errors import DadtaError, choices
from dadta.lab.equipment.opening import Devices
from dadta.lab.job import Job
from dadta.lab.stations.file import load_stations
from dadta.lab.stations.offer import offered_rigs, plugged_in
from dadta.lab.stations.room_file import ROOM_FILE
from dadta.nirs.montage_file import Hints
from dadta.record.names import subject_key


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
