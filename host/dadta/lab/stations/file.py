"""The file that names a room's stations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from dadta.board.rig import default_rig, load_rig
from dadta.decode.model import load_model
from dadta.errors import DadtaError, choices
from dadta.files import check_version, read_toml
from dadta.lab.equipment.boards import parse_speed
from dadta.lab.equipment.opening import Devices
from dadta.lab.job import Job
from dadta.nirs.montage_file import make_hints
from dadta.record.names import subject_key, tidy_name
from dadta.settings import Origin, Settings, check
from dadta.simulation.boards.opening import SIMULATED

STATIONS_VERSION = 1

_Count = Annotated[int, Field(ge=0)] | None


class _Station(Settings):
    """Each is as the option of `dadta run`. Files are taken from this file's folder."""

    board: str
    protocol: str = ""  # these two may be left for the console's form
    subject: str = ""
    settings: dict[str, Any] = Field(default_factory=dict)
    rig: Path | None = None
    model: Path | None = None
    leave_out: tuple[str, ...] = ()
    nirs: str | None = None
    montage: str | None = None
    rate: float | None = None
    markers: str | None = None
    eeg: str | None = None
    simulate: str | None = None
    stage: str | None = None
    seed: _Count = None
    max_rewards: _Count = None
    daily_rewards: _Count = None
    max_volume_ul: float | None = Field(None, gt=0)
    daily_volume_ul: float | None = Field(None, gt=0)
    allow_simulated_model: bool = False
    quiet_minutes: float | None = Field(None, ge=0)


class _Room(Settings):
    version: Literal[1] = 1
    out: Path = Path("records")
    station: dict[str, _Station] = Field(min_length=1)


def load_stations(
    path: Path, only: Sequence[str] | None, speed: str, *, complete: bool = True
) -> dict[str, Job]:
    """Each station's job. All that can be checked without a board is checked here.

    Unless they must be `complete`, a station may lack its subject and its protocol.
    """
    values = read_toml(path)
    check_version(path, "stations file", values.get("version"), STATIONS_VERSION)
    room, jobs = check(_Room, values, path), {}
    owners: dict[tuple[str, str], str] = {}
    for name in only or room.station:
        if name not in room.station:
            raise DadtaError(f"{path} has no station {name!r}. {choices(name, room.station)}")
        station, at = room.station[name], Origin(path, ("station", name))
        for key, value in (("protocol", station.protocol), ("subject", station.subject)):
            if complete and not value:
                raise DadtaError(f"{at.place([key])}: station {name} has no {key}. Give it one.")
        for key, value in (("subject", station.subject), ("board", station.board)):
            first = owners.setdefault((key, subject_key(value)), name)
            if value and first != name and (key == "subject" or value not in SIMULATED):
                raise DadtaError(
                    f"{at.place([key])}: {first} has the {key} {value} too. Change one."
                )
        try:
            jobs[name] = _job(station, path, name, room.out, speed)
        except DadtaError as error:
            told = str(error).startswith(f"{path}, line")
            raise error if told else DadtaError(f"{at.place()}: station {name}: {error}") from None
    return jobs


def _job(station: _Station, path: Path, name: str, out: Path, speed: str) -> Job:
    folder, nirs, pace = path.parent, station.nirs, parse_speed(speed, station.board)
    if nirs and (folder / nirs).exists():
        nirs = str(folder / nirs)
    montage = (
        station.montage if station.montage in (None, "forehead") else folder / str(station.montage)
    )
    hints = make_hints(montage, station.rate)
    job = Job(
        station.protocol,
        Devices(
            station.board,
            pace,
            nirs,
            simulate=station.simulate,
            wall_clock=pace == 1,
            hints=hints,
            markers=station.markers,
            eeg=station.eeg,
        ),
        folder / out,
        station.settings,
        Origin(path, ("station", name, "settings")),
        load_rig(folder / station.rig) if station.rig else None,
        load_model(folder / station.model) if station.model else None,
        tidy_name(station.subject) if station.subject else None,
        station.seed,
        station.max_rewards,
        station.daily_rewards,
        station.stage,
        allow_simulated_model=station.allow_simulated_model,
        leave_out=station.leave_out,
        max_volume_ul=station.max_volume_ul,
        daily_volume_ul=station.daily_volume_ul,
        quiet_minutes=station.quiet_minutes,
        rig_file=folder / station.rig if station.rig else None,
    )
    if not (station.protocol and station.subject):
        return job
    program = job.program()
    if nirs is None and (job.rig or station.board in SIMULATED):
        job.check(program, job.rig or default_rig(), None)
    return job
