"""The console's web application: its pages, and all its routes and sockets put together."""

import asyncio
import contextlib
import mimetypes
import time
from collections.abc import AsyncIterator, Callable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from dadta.console.guard import Guard, screen_token
from dadta.console.routes import analyses, instruments, room, runs, subjects
from dadta.console.routes.shared import Pool
from dadta.console.sockets import BEAT_S, Sockets
from dadta.console.stations import Station
from dadta.errors import DadtaError
from dadta.lab.job import Job
from dadta.lab.stations.offer import offered
from dadta.lab.stations.room_file import ROOM_FILE, RoomFile
from dadta.lab.stations.setup import StationSetup

_PAGES = Path(str(resources.files("dadta.console"))) / "pages"
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


class Console:
    """The web application for some stations, which share a folder of records."""

    def __init__(
        self, jobs: Mapping[str, Job], token: str | None, room_file: RoomFile | None = None
    ) -> None:
        """The room is saved in `room_file`, or else beside the records."""
        self._stations: dict[str, Station] = {}
        self._sockets = Sockets(self._stations)
        for name, job in jobs.items():
            self._stations[name] = Station(StationSetup(job), self._sockets.wake)
        self._folder, self._token = next(iter(jobs.values())).folder, token
        self._room_file = room_file or RoomFile(self._folder / ROOM_FILE, self._folder)
        offered()  # loads the protocols now, so that the first page does not wait for them
        self._pool = Pool()

    def app(self, host: str) -> ASGIApp:
        """All that is served, behind the guard."""

        def page(name: str) -> Callable[[Request], Response]:
            return lambda _: FileResponse(_PAGES / f"{name}.html")

        for suffix, kind in _MEDIA_TYPES.items():  # Windows' registry may say otherwise
            mimetypes.add_type(kind, suffix)
        routes = [
            Route("/", page("operator")),
            Route("/participant/{station}", page("participant")),
            Route("/display/{station}", page("display")),
            WebSocketRoute("/screen/{station}/{role}", self._sockets.screen),
            WebSocketRoute("/api/live", self._sockets.operator),
            Route("/api/about", self._about),
            *runs.routes(self._stations),
            *room.routes(self._stations, self._room_file, self._sockets.wake),
            *subjects.routes(self._folder, self._pool),
            *instruments.routes(self._folder, self._pool),
            *analyses.routes(self._folder, self._pool),
            Mount("/static", StaticFiles(directory=_PAGES)),
        ]
        handlers: dict[Any, Any] = {DadtaError: lambda _, e: JSONResponse({"error": str(e)}, 400)}
        return Guard(
            Starlette(routes=routes, exception_handlers=handlers, lifespan=self._life),
            host,
            self._token,
        )

    async def _watch_screens(self) -> None:
        while True:
            before_s = time.monotonic()
            await asyncio.sleep(BEAT_S / 2)
            for station in self._stations.values():
                station.check_screens(time.monotonic() - before_s)

    @contextlib.asynccontextmanager
    async def _life(self, _: Starlette) -> AsyncIterator[None]:
        watching = asyncio.create_task(self._watch_screens())
        yield
        watching.cancel()
        await asyncio.gather(*(station.halt() for station in self._stations.values()))
        self._pool.close()

    def _about(self, _: Request) -> Response:
        stations = {name: station.describe() for name, station in list(self._stations.items())}
        about = {"stations": stations, "screen_token": self._token and screen_token(self._token)}
        return JSONResponse({**about, "folder": str(self._folder.resolve()), **offered()})
