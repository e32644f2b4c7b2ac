"""The routes of one station: its form, and starting and ordering its runs."""

import asyncio
from collections.abc import Mapping
from typing import Literal

from pydantic import Field
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from dadta.console.routes.shared import read_body, read_query
from dadta.console.stations import Station
from dadta.lab.stations.form import Form, Plan
from dadta.lab.stations.messages import SetInput, ToStation
from dadta.lab.stations.valves import ValveOrder
from dadta.session import orders
from dadta.settings import Settings


class _PostedOrder(Settings):
    """An order as a page sends it."""

    kind: Literal["stop", "pause", "go", "reward", "set", "note", "answer", "input"]
    text: str = Field("", max_length=2000)
    settings: dict[str, str] = Field(default_factory=dict)
    trial: int = 0
    option: int = Field(0, ge=0, le=100)
    down: bool = False
    output: str | None = None  # of a reward; by default, the first feeder or valve

    def typed(self) -> ToStation:
        known: dict[str, ToStation] = {
            "stop": orders.Stop(),
            "pause": orders.Pause(),
            "go": orders.Go(),
            "reward": orders.Reward(self.output),
            "set": orders.Change(self.settings),
            "note": orders.Note(self.text),
            "answer": orders.Answer(self.trial, self.option),
            "input": SetInput(self.text, self.down),
        }
        return known[self.kind]


class _WantedSettings(Settings):
    protocol: str
    subject: str = ""
    practice: bool = False


def station_of(stations: Mapping[str, Station], request: Request) -> Station:
    """The station that a request's path names."""
    if request.path_params["station"] not in stations:
        raise HTTPException(404, "There is no such station.")
    return stations[request.path_params["station"]]


def routes(stations: Mapping[str, Station]) -> list[Route]:
    """`stations` may gain and lose members later."""

    def picture(request: Request) -> Response:
        monitor = station_of(stations, request).setup.rig.monitor
        if monitor is None or request.path_params["pattern"] not in monitor.pictures:
            raise HTTPException(404)
        return FileResponse(monitor.pictures[request.path_params["pattern"]])

    async def settings(request: Request) -> Response:
        setup, wanted = station_of(stations, request).setup, read_query(request, _WantedSettings)
        rows = await asyncio.to_thread(setup.settings_of, **wanted.model_dump())
        return JSONResponse({"settings": rows})

    async def plan(request: Request) -> Response:
        station = station_of(stations, request)
        revision = station.change_plan(await read_body(request, Plan, "The form"))
        return JSONResponse({"revision": revision})

    async def check(request: Request) -> Response:
        """Refuses as a start would, or says how long the run would take."""
        setup, form = (
            station_of(stations, request).setup,
            await read_body(request, Form, "The form"),
        )
        return JSONResponse({"length_s": await asyncio.to_thread(setup.length_s, form)})

    async def start(request: Request) -> Response:
        await station_of(stations, request).start(await read_body(request, Form, "The form"))
        return JSONResponse({})

    async def valve(request: Request) -> Response:
        station = station_of(stations, request)
        await station.work_valve(await read_body(request, ValveOrder, "The form"))
        return JSONResponse({})

    async def order(request: Request) -> Response:
        station = station_of(stations, request)
        typed = (await read_body(request, _PostedOrder, "The order")).typed()
        if isinstance(typed, orders.Stop):
            await station.halt()
        else:
            station.order(typed)
        return JSONResponse({})

    posts = {"plan": plan, "check": check, "start": start, "valve": valve, "order": order}
    return [
        Route("/screen/{station}/picture/{pattern:int}", picture),
        Route("/api/stations/{station}/settings", settings),
        *(Route(f"/api/stations/{{station}}/{n}", f, methods=["POST"]) for n, f in posts.items()),
    ]
