"""The sockets that keep the pages up to date, and all that a subject's screen may send back."""

import asyncio
import contextlib
import json
import time
from collections.abc import Callable, Mapping
from typing import Any, Literal

from pydantic import Field
from starlette.websockets import WebSocket, WebSocketDisconnect

from dadta.console.stations import Station
from dadta.errors import DadtaError
from dadta.lab.stations.messages import SetInput
from dadta.lab.stations.screens import TOPICS, for_subjects_page
from dadta.session import orders
from dadta.settings import Settings, check

BEAT_S = 0.4
_OPERATOR_REST_S = 0.05  # between messages, so that a room of stations cannot flood the page

Topics = Mapping[str, Any]


class _Answer(Settings):
    trial: int = 0
    option: int = Field(0, ge=0, le=100)


class _PageState(Settings):
    """What the participant's page says of itself."""

    voice: Literal["ready", "locked", "none"]
    hidden: bool


class Sockets:
    """Sends each page what has changed. A slow page skips to the latest, so nothing queues up."""

    def __init__(self, stations: Mapping[str, Station]) -> None:
        self._stations = stations
        self._wakers: set[asyncio.Event] = set()

    def wake(self) -> None:
        """Some topic has changed."""
        for waker in self._wakers:
            waker.set()

    async def _serve(
        self,
        socket: WebSocket,
        current: Callable[[], Topics],
        hear: Callable[[Any, Topics], None] = lambda message, sent: None,
        dress: Callable[[str, Any], Any] = lambda topic, value: value,
        rest_s: float = 0,
    ) -> None:
        """Each message waits for the page to say "ready" to the last."""
        waker, ready, sent = asyncio.Event(), asyncio.Event(), dict[str, Any]()

        async def talk() -> None:
            while True:
                waker.clear()
                ready.clear()
                now = dict.fromkeys(sent) | dict(current())  # one that has gone is sent as None
                fresh = {k: v for k, v in now.items() if k not in sent or sent[k] is not v}
                sent.update(fresh)
                await socket.send_json(
                    {"now_s": time.time(), "topics": {k: dress(k, v) for k, v in fresh.items()}}
                )
                await ready.wait()
                await asyncio.sleep(rest_s)
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(waker.wait(), BEAT_S)

        await socket.accept()
        self._wakers.add(waker)
        talking = asyncio.create_task(talk())
        try:
            while True:
                message = json.loads(await socket.receive_text())
                hear(message, sent)
                if message == "ready":
                    ready.set()
        except (WebSocketDisconnect, DadtaError, KeyError, RecursionError, ValueError):
            pass
        finally:
            self._wakers.discard(waker)
            talking.cancel()
            await asyncio.gather(talking, return_exceptions=True)

    async def operator(self, socket: WebSocket) -> None:
        """Every topic of every station, as TOPIC/STATION."""

        def current() -> Topics:
            stations = self._stations.items()
            return {f"{t}/{name}": v for name, s in stations for t, v in s.topics.items()}

        await self._serve(socket, current, rest_s=_OPERATOR_REST_S)

    async def screen(self, socket: WebSocket) -> None:
        """The few topics of the participant's screen, or of the monitor."""
        name, role = socket.path_params["station"], socket.path_params["role"]
        if name not in self._stations or role not in TOPICS:
            return await socket.close()
        station, mirror = self._stations[name], "mirror" in socket.query_params
        rig = station.setup.rig
        monitor = rig.monitor.model_dump(mode="json") if rig.monitor else {}
        layout = {"panels": rig.panels, **monitor, "pictures": list(monitor.get("pictures", ()))}

        def current() -> Topics:
            theirs = {topic: station.topics.get(topic) for topic in TOPICS[role]}
            return {"layout": layout, "practice": station.is_practice(role), **theirs}

        def hear(message: Any, sent: Topics) -> None:
            if message == "ready" and not mirror:
                station.screens[role].heard(socket, sent.get(TOPICS[role][0]))
            elif isinstance(message, dict) and not mirror:
                with contextlib.suppress(DadtaError):
                    if role == "display":
                        _from_monitor(station, message)
                    else:
                        _from_participant(station, socket, message)

        try:
            return await self._serve(socket, current, hear, for_subjects_page)
        finally:
            station.screens[role].closed(socket)


def _from_participant(station: Station, page: WebSocket, message: Mapping[str, Any]) -> None:
    """It can say how it is, and answer the question that it shows."""
    if "voice" in message:
        state = check(_PageState, message, "").model_dump()
        station.screens["participant"].set_hidden(page, state["hidden"])
        if state != station.topics.get("participant_page"):
            station.put("participant_page", state)
    else:
        answer = check(_Answer, message, "")
        station.order(orders.Answer(answer.trial, answer.option, by_participant=True))


def _from_monitor(station: Station, message: Mapping[str, Any]) -> None:
    """It can be touched, and light a simulated photodiode's patch, which a real board ignores."""
    monitor = station.setup.rig.monitor
    if "touch" in message:
        station.order(orders.touch_from(message["touch"]))
    elif monitor and monitor.photodiode and "patch" in message:
        station.order(SetInput(monitor.photodiode, bool(message["patch"])))
