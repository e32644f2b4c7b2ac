"""The routes that change the room: its stations, their calibrations, and the file of both."""

import asyncio
from collections.abc import Callable

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from dadta.console.routes.runs import station_of
from dadta.console.routes.shared import read_body
from dadta.console.stations import Station
from dadta.errors import DadtaError
from dadta.lab.stations.finding import is_free, new_station
from dadta.lab.stations.form import Form
from dadta.lab.stations.offer import offered_rigs, plugged_in
from dadta.lab.stations.room_file import RoomFile
from dadta.lab.stations.setup import StationSetup
from dadta.lab.stations.valves import Weighings
from dadta.settings import Settings, check


class _NewStation(Settings):
    name: str
    board: str
    rig: str = ""


class _Room:
    """One change is made at a time, since each reads the file and writes it back."""

    def __init__(
        self, stations: dict[str, Station], file: RoomFile, changed: Callable[[], None]
    ) -> None:
        self._stations, self._file, self._changed = stations, file, changed
        self._removed: set[str] = set()  # and still in the file
        self._changing = asyncio.Lock()

    def _idle(self, request: Request) -> Station:
        if (station := station_of(self._stations, request)).is_busy:
            raise DadtaError("This station is running. Stop it first.")
        return station

    def offer(self, _: Request) -> Response:
        jobs = [station.setup.job for station in list(self._stations.values())]
        boards = [port for port in plugged_in() if is_free(port, jobs)]
        return JSONResponse({"boards": boards, "rigs": list(offered_rigs())})

    async def add(self, request: Request) -> Response:
        new = await read_body(request, _NewStation, "The station")
        async with self._changing:
            jobs = {name: station.setup.job for name, station in self._stations.items()}
            name, folder = new.name.strip(), self._file.folder
            job = await asyncio.to_thread(new_station, name, new.board, new.rig, folder, jobs)
            self._stations[name] = Station(StationSetup(job), self._changed)
        return JSONResponse({"name": name})

    async def remove(self, request: Request) -> Response:
        async with self._changing:
            self._idle(request)
            if len(self._stations) == 1:
                raise DadtaError("A room needs a station. Add another first.")
            del self._stations[name := request.path_params["station"]]
            self._removed.add(name)
            self._changed()
        return JSONResponse({})

    async def save(self, _: Request) -> Response:
        async with self._changing:
            chosen = {
                name: (station.setup, check(Form, station.plans["lab"].as_form(), name))
                for name, station in self._stations.items()
            }
            jobs = await asyncio.to_thread(self._file.save, chosen, self._removed)
            self._removed.clear()
            for name, station in self._stations.items():
                station.set_up(StationSetup(jobs[name]))
        return JSONResponse({"file": str(self._file.path)})

    async def calibrate(self, request: Request) -> Response:
        weighings = await read_body(request, Weighings, "The form")
        async with self._changing:
            station, name = self._idle(request), request.path_params["station"]
            setups = {name: each.setup for name, each in self._stations.items()}
            job = await asyncio.to_thread(self._file.save_valve, name, setups, weighings)
            station.set_up(StationSetup(job))
        return JSONResponse({"file": str(job.rig_file)})


def routes(
    stations: dict[str, Station], file: RoomFile, changed: Callable[[], None]
) -> list[Route]:
    """The routes that change the room.

    They add to `stations` and take from it, and call `changed` when they have.
    """
    room = _Room(stations, file, changed)
    return [
        Route("/api/room", room.offer),
        Route("/api/room/add", room.add, methods=["POST"]),
        Route("/api/room/save", room.save, methods=["POST"]),
        Route("/api/stations/{station}/remove", room.remove, methods=["POST"]),
        Route("/api/stations/{station}/calibration", room.calibrate, methods=["POST"]),
    ]
