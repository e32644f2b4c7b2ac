"""The console's routes and sockets."""

import asyncio
import contextlib
import json
import mimetypes
import time
from collections.abc import AsyncIterator, Callable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any, Literal

from pydantic import Field
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp
from starlette.websockets import WebSocket, WebSocketDisconnect

from dadta.console.guard import Guard, screen_token
from dadta.console.routes import analyses, instruments, subjects
from dadta.console.routes.shared import Pool, read_json
from dadta.console.stations import Station
from dadta.errors import DadtaError
from dadta.lab.job import Job
from dadta.lab.stations.messages import SetInput, ToStation
from dadta.lab.stations.screens import TOPICS, for_subjects_page
from dadta.lab.stations.setup import Form, StationSetup, offered
from dadta.session import orders
from dadta.settings import Settings, check

_PAGES = Path(str(resources.files("dadta.console"))) / "pages"
_BEAT_S = 0.4
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


class _PostedOrder(Settings):
    """An order as a page sends it."""

    kind: Literal["stop", "pause", "go", "reward", "set", "note", "answer", "input"]
    text: str = Field("", max_length=2000)
    settings: dict[str, str] = Field(default_factory=dict)
    trial: int = 0
    option: int = Field(0, ge=0, le=100)
    down: bool = False

    def typed(self) -> ToStation:
        known: dict[str, ToStation] = {
            "stop": orders.Stop(),
            "pause": orders.Pause(),
            "go": orders.Go(),
            "reward": orders.Reward(),
            "set": orders.Change(self.settings),
            "note": orders.Note(self.text),
            "answer": orders.Answer(self.trial, self.option),
            "input": SetInput(self.text, self.down),
        }
        return known[self.kind]


class Console:
    """The web application for some stations, which share a folder of records."""

    def __init__(self, jobs: Mapping[str, Job], token: str | None) -> None:
        self._wakers: set[asyncio.Event] = set()
        self._stations = {name: Station(StationSetup(j), self._wake) for name, j in jobs.items()}
        self._folder, self._token = next(iter(jobs.values())).folder, token
        offered()  # loads the protocols now, so that the first page does not wait for them
        self._pool = Pool()

    def app(self, host: str) -> ASGIApp:
        def page(name: str) -> Callable[[Request], Response]:
            return lambda _: FileResponse(_PAGES / f"{name}.html")

        for suffix, kind in _MEDIA_TYPES.items():  # Windows' registry may say otherwise
            mimetypes.add_type(kind, suffix)
        routes = [
            Route("/", page("operator")),
            Route("/participant/{station}", page("participant")),
            Route("/display/{station}", page("display")),
            Route("/screen/{station}/picture/{pattern:int}", self._picture),
            WebSocketRoute("/screen/{station}/{role}", self._screen_socket),
            WebSocketRoute("/api/live", self._operator_socket),
            Route("/api/about", self._about),
            Route("/api/stations/{station}/start", self._start, methods=["POST"]),
            Route("/api/stations/{station}/order", self._order, methods=["POST"]),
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

    @contextlib.asynccontextmanager
    async def _life(self, _: Starlette) -> AsyncIterator[None]:
        async def watch() -> None:
            while True:
                await asyncio.sleep(_BEAT_S / 2)
                for station in self._stations.values():
                    station.check_screen()

        watching = asyncio.create_task(watch())
        yield
        watching.cancel()
        await asyncio.gather(*(station.halt() for station in self._stations.values()))
        self._pool.close()

    def _wake(self) -> None:
        for waker in self._wakers:
            waker.set()

    def _station(self, request: HTTPConnection) -> Station:
        if request.path_params["station"] not in self._stations:
            raise HTTPException(404, "There is no such station.")
        return self._stations[request.path_params["station"]]

    def _about(self, _: Request) -> Response:
        stations = {name: station.setup.describe() for name, station in self._stations.items()}
        token = self._token and screen_token(self._token)
        return JSONResponse({"stations": stations, "screen_token": token, **offered()})

    def _picture(self, request: Request) -> Response:
        monitor = self._station(request).setup.rig.monitor
        if monitor is None or request.path_params["pattern"] not in monitor.pictures:
            raise HTTPException(404)
        return FileResponse(monitor.pictures[request.path_params["pattern"]])

    async def _start(self, request: Request) -> Response:
        await self._station(request).start(check(Form, await read_json(request), "The form"))
        return JSONResponse({})

    async def _order(self, request: Request) -> Response:
        station = self._station(request)
        order = check(_PostedOrder, await read_json(request), "The order").typed()
        if isinstance(order, orders.Stop):
            await station.halt()
        else:
            station.order(order)
        return JSONResponse({})

    async def _serve(
        self,
        socket: WebSocket,
        current: Callable[[], dict[str, Any]],
        hear: Callable[[Any], None],
        dress: Callable[[str, Any], Any],
    ) -> None:
        """Send what has changed, and wait for the page to say that it has it. A slow page skips
        to the latest, so nothing ever queues up behind it."""
        waker, ready, sent = asyncio.Event(), asyncio.Event(), dict[str, Any]()

        async def talk() -> None:
            while True:
                waker.clear()
                ready.clear()
                fresh = {k: v for k, v in current().items() if k not in sent or sent[k] is not v}
                sent.update(fresh)
                await socket.send_json(
                    {"now_s": time.time(), "topics": {k: dress(k, v) for k, v in fresh.items()}}
                )
                await ready.wait()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(waker.wait(), _BEAT_S)

        await socket.accept()
        self._wakers.add(waker)
        talking = asyncio.create_task(talk())
        try:
            while True:
                message = json.loads(await socket.receive_text())
                if message == "ready":
                    ready.set()
                hear(message)
        except (WebSocketDisconnect, DadtaError, KeyError, RecursionError, ValueError):
            pass
        finally:
            self._wakers.discard(waker)
            talking.cancel()
            await asyncio.gather(talking, return_exceptions=True)

    async def _operator_socket(self, socket: WebSocket) -> None:
        def current() -> dict[str, Any]:
            return {
                f"{t}/{name}": v for name, s in self._stations.items() for t, v in s.topics.items()
            }

        await self._serve(socket, current, lambda _: None, lambda _, value: value)

    async def _screen_socket(self, socket: WebSocket) -> None:
        station, role = (
            self._stations.get(socket.path_params["station"]),
            socket.path_params["role"],
        )
        if station is None or role not in TOPICS:
            return await socket.close()
        rig, mirror = station.setup.rig, "mirror" in socket.query_params
        monitor = rig.monitor.model_dump(mode="json") if rig.monitor else {}
        layout = {
            "panels": rig.panels,
            **monitor,
            "pictures": list(monitor.get("pictures", ())),
        }

        def current() -> dict[str, Any]:
            return {"layout": layout} | {topic: station.topics.get(topic) for topic in TOPICS[role]}

        def hear(message: Any) -> None:
            """All that a screen can do: answer its question, light the patch, or be touched."""
            if mirror:
                return
            station.heard_from(role)
            if not isinstance(message, dict):
                return
            with contextlib.suppress(DadtaError):
                if role == "display" and "touch" in message:
                    station.order(orders.touch_from(message["touch"]))
                elif role == "display" and monitor.get("photodiode"):  # a real board ignores it
                    station.order(SetInput(monitor["photodiode"], bool(message.get("patch"))))
                elif role == "participant":
                    posted = check(_PostedOrder, {**message, "kind": "answer"}, "")
                    station.order(orders.Answer(posted.trial, posted.option, by_participant=True))

        return await self._serve(socket, current, hear, for_subjects_page)
