"""The console's view of each station: the latest of everything, for any page that asks."""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from dadta.board.hazards import rig_hazards
from dadta.console.presence import Presence
from dadta.errors import DadtaError
from dadta.lab.job import Job
from dadta.lab.stations.form import Form, Plan
from dadta.lab.stations.messages import Ending, Failed, FromStation, Printed, ToStation, Update
from dadta.lab.stations.process import STOP_PATIENCE_S, StationProcess
from dadta.lab.stations.screens import TOPICS
from dadta.lab.stations.setup import StationSetup
from dadta.lab.stations.signal_feed import advice_without
from dadta.lab.stations.valves import ValveOrder, ValveWork
from dadta.printing import WARNING
from dadta.session.orders import ScreenPresence, Stop

_NOTES_SHOWN = 40
_KEPT = ("setup", "lab_plan", "bedside_plan", "participant_page")  # from one run to the next
_WHILE_RUNNING = (
    *("screen", "display", "shift", "outputs", "health", "frame", "block", "missing"),
    *("traces", "stream_stopped", "refused", "doing", "queued"),
)


def _shown(ending: Ending) -> dict[str, object]:
    """What the operator's page says of a run that has ended."""
    if isinstance(ending, Failed):
        return {"error": ending.error, "record": None}
    if (summary := ending.summary) is None:
        return {"record": None}
    outlook = {"next_stage": summary.outlook.next_stage} if summary.outlook else {}
    return {"ending": summary.ending, "record": summary.record.name, **outlook}


class Station:
    """Starts a station's runs, passes on orders, and keeps each topic's latest value."""

    def __init__(self, setup: StationSetup, changed: Callable[[], None]) -> None:
        self.topics: dict[str, Any] = {}  # a value is replaced, and never changed
        self.screens = {role: Presence() for role in TOPICS}
        self.plans: dict[str, Plan] = {}  # for the lab, and for the bedside
        self._changed = changed
        self._run: StationProcess | None = None
        self._started: Form | None = None
        self._about_run: dict[str, object] = {}
        self._ended = asyncio.Event()
        self._starting = asyncio.Lock()
        self._notes: deque[str] = deque(maxlen=_NOTES_SHOWN)
        self._screen_told: str | None = None
        self._revision = 0
        self.set_up(setup)
        for job, plan in setup.first_plans().items():
            self._keep_plan(job, plan)
        self._status("idle")

    @property
    def is_busy(self) -> bool:
        """Whether anything is running on it, or being started."""
        return self._run is not None or self._starting.locked()

    def put(self, topic: str, value: object) -> None:
        """Replace a topic's value, and wake the pages."""
        self.topics[topic] = value
        self._changed()

    def set_up(self, setup: StationSetup) -> None:
        """Take new wiring, or a new job from its file, for the runs to come."""
        self.setup = setup
        self.put("setup", setup.describe())

    def describe(self) -> dict[str, object]:
        """Its set-up, with the subject, protocol and source of whatever was last started."""
        started = self._started.model_dump(include={"subject", "nirs"}) if self._started else {}
        if self._started and self._started.protocol:
            started |= {"protocol": self._started.protocol, "model": self._started.model or ""}
        return self.setup.describe() | started

    def _keep_plan(self, job: str, plan: Plan) -> int:
        self._revision += 1
        self.plans[job] = plan
        self.put(f"{job}_plan", plan.model_dump(mode="json") | {"revision": self._revision})
        return self._revision

    def change_plan(self, plan: Plan) -> int:
        """Keep a form as it has been filled in, for every page. Returns its revision."""
        job, status = "lab" if plan.practice is None else "bedside", self.topics["status"]
        if status["state"] == "running" and status["job"] == job:
            raise DadtaError("This station is running. Stop it before you change its set-up.")
        return self._keep_plan(job, plan)

    def _status(self, state: str, **more: object) -> None:
        if hazards := rig_hazards(self.setup.job.rig):
            more["hazards"] = hazards
        self.put("status", {"state": state, **self._about_run, **more})

    async def start(self, form: Form) -> None:
        """Start what a form asks for. A fitting that is running gives way to it."""
        async with self._starting:
            work = await asyncio.to_thread(self.setup.work_for, form)
            await self._make_way()
            run = await asyncio.to_thread(StationProcess, work, True, form.leave_out)
            self._started = form
            self._keep_plan(form.job, self.plans[form.job].after(form))
            about = form.model_dump(include={"subject", "protocol", "nirs", "speed", "practice"})
            state = "running" if isinstance(work, Job) else "fitting"
            self._follow(run, state, about | {"job": form.job, "quiet_minutes": form.quiet_minutes})

    async def work_valve(self, order: ValveOrder) -> None:
        """Flush a valve, or give a train of pulses from it."""
        async with self._starting:
            work = ValveWork(self.setup.job.devices.board, self.setup.job.rig, order)
            await self._make_way()
            run = await asyncio.to_thread(StationProcess, work, True)
            about = {"valve": order.model_dump(), "length_s": work.length_s}
            self._follow(run, "valve", {"job": "lab", "subject": "", "protocol": "", **about})

    async def _make_way(self) -> None:
        if self.topics["status"]["state"] == "fitting":
            await self.stop()
        if self._run:
            raise DadtaError("This station is running. Stop it first.")

    def _follow(self, run: StationProcess, state: str, about: Mapping[str, object]) -> None:
        self._run, self._screen_told = run, None
        self._about_run = {**about, "began_s": time.time()}
        self._ended.clear()
        self._notes.clear()
        self.topics = {
            name: value if name in _KEPT else None for name, value in self.topics.items()
        }
        self._status(state)
        run.listen(partial(self._hear, asyncio.get_running_loop()))

    def _hear(self, loop: asyncio.AbstractEventLoop, message: FromStation) -> None:
        with contextlib.suppress(RuntimeError):  # the server has closed
            if isinstance(message, Ending):
                loop.call_soon_threadsafe(self._end, message)
            else:
                loop.call_soon_threadsafe(self._take, message)

    def _take(self, message: Update | Printed) -> None:
        if isinstance(message, Printed):
            if not (self.topics.get("kind") or self.topics.get("traces")):  # it is getting ready
                self.put("doing", message.text.strip())
        elif message.topic == "note":
            self._notes.appendleft(message.value)
            self.put("notes", list(self._notes))
            if message.value.startswith(WARNING):
                warnings = [*(self.topics.get("warnings") or ()), message.value[len(WARNING) :]]
                self.put("warnings", list(dict.fromkeys(warnings))[-_NOTES_SHOWN:])
        elif message.topic == "quality":  # a site can be left out while the fitting runs
            leave_out = self.plans[self.topics["status"]["job"]].leave_out
            advice = advice_without(message.value["sites"], leave_out)
            self.put("quality", message.value | {"advice": advice})
        else:
            self.put(message.topic, message.value)
            if message.topic == "block":
                self.put("doing", None)
                self.check_screens(0)

    def _end(self, ending: Ending) -> None:
        self._run = None
        for topic in _WHILE_RUNNING:
            self.put(topic, None)
        self._status("idle", ended_s=time.time(), **_shown(ending))
        self._ended.set()

    def order(self, order: ToStation) -> None:
        """Pass an order to the run."""
        if self._run is None:
            raise DadtaError("Nothing is running on this station.")
        self._run.send(order)

    async def stop(self) -> None:
        """Stop the run, and wait for its end. A process that hangs is killed."""
        if run := self._run:
            run.send(Stop())
            try:
                await asyncio.wait_for(self._ended.wait(), STOP_PATIENCE_S)
            except TimeoutError:
                run.kill()
                await self._ended.wait()

    async def halt(self) -> None:
        """Stop the run, and also whatever is just being started."""
        await self.stop()
        async with self._starting:
            await self.stop()

    def check_screens(self, passed_s: float) -> None:
        """Tell the session whether the screen that it needs is there, and keeping up."""
        for role, presence in self.screens.items():
            presence.tick(passed_s, self.topics.get(TOPICS[role][0]))
        if self.screens["participant"].state == "gone" and self.topics.get("participant_page"):
            self.put("participant_page", None)
        if self._run and (block := self.topics.get("block")):
            state = self.screens[block["watched"]].state if block["watched"] else "present"
            if state != self._screen_told:
                self._screen_told = state
                self.order(ScreenPresence(state == "present", briefly=state == "late"))
                self.put("missing", None if state == "present" else block["watched"])
                self.put("screen_late", state == "late")

    def is_practice(self, role: str) -> bool:
        """Whether what a screen shows is practice. An idle monitor stays dark in any case."""
        status = self.topics["status"]
        if status["state"] == "running":
            kind = self.topics.get("kind")
            return bool(kind != "real" if kind else status["practice"])
        return role == "participant" and bool(self.plans["bedside"].practice)
