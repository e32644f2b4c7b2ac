"""What the routes share: reading a request, and worker processes for all that takes time."""

import asyncio
import contextlib
import json
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Literal, TypeVar

from starlette.requests import Request
from starlette.responses import Response

from dadta.errors import DadtaError
from dadta.settings import Settings, check

# Each lane has workers of its own, so that a long report holds up no list and no verdict.
# Whatever writes to the folder goes in "lists", whose one worker does a job at a time.
Lane = Literal["lists", "checks", "reports"]
_WORKERS: dict[Lane, int] = {"lists": 1, "checks": 2, "reports": 2}
_NICENESS = 10
_BELOW_NORMAL = 0x4000  # a priority class of Windows

_Shape = TypeVar("_Shape", bound=Settings)
_Value = TypeVar("_Value")


class OfKind(Settings):
    """Says whether real sessions are meant, or practice with the simulator."""

    kind: Literal["real", "simulated"] = "real"


class Named(OfKind):
    """Names a subject too."""

    name: str


async def read_json(request: Request) -> object:
    """A request's body."""
    try:
        return await request.json()
    except (ValueError, RecursionError):
        raise DadtaError("The request is not JSON.") from None


async def read_body(request: Request, shape: type[_Shape], what: str) -> _Shape:
    """A request's body, checked. `what` names it in an error."""
    return check(shape, await read_json(request), what)


def read_query(request: Request, shape: type[_Shape]) -> _Shape:
    """The values in a request's query that `shape` has, checked. Others are the guard's."""
    values = {k: v for k, v in request.query_params.items() if k in shape.model_fields}
    return check(shape, values, "The address")


def _start_worker(lifeline: Any) -> None:
    """Give way to sessions, and end when the server does, however that ends."""

    def end_with_server() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_server, daemon=True).start()
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    if sys.platform == "win32":
        import ctypes

        this_process = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetPriorityClass(this_process, _BELOW_NORMAL)
    else:
        os.nice(_NICENESS)


def _as_json(work: Callable[..., object], *arguments: object) -> bytes:
    """Dates are ISO, and NaN is null. A file's name may hold bytes that are not Unicode."""

    def plain(value: Any) -> object:
        return vars(value) if hasattr(value, "__dict__") else value.isoformat()

    text = json.dumps(work(*arguments), default=plain)
    return json.dumps(json.loads(text, parse_constant=lambda _: None)).encode()


class Pool:
    """Worker processes of low priority. Each starts when needed, and is replaced if it dies."""

    def __init__(self) -> None:
        self._context = multiprocessing.get_context("spawn")
        self._theirs, self._lifeline = self._context.Pipe(duplex=False)
        self._lanes: dict[Lane, ProcessPoolExecutor] = {}
        self._lock = threading.Lock()

    def _submit(self, lane: Lane, work: Callable[..., _Value], *arguments: Any) -> Future[_Value]:
        with self._lock:
            if self._lifeline.closed:
                raise DadtaError("The console is closing.")
            if lane in self._lanes:
                with contextlib.suppress(BrokenProcessPool):
                    return self._lanes[lane].submit(work, *arguments)
                self._lanes[lane].shutdown()
            self._lanes[lane] = ProcessPoolExecutor(
                _WORKERS[lane], self._context, _start_worker, (self._theirs,)
            )
            return self._lanes[lane].submit(work, *arguments)

    async def run(self, lane: Lane, work: Callable[..., _Value], *arguments: object) -> _Value:
        """Call a module's function in a worker."""
        future = await asyncio.to_thread(self._submit, lane, work, *arguments)
        answer = asyncio.wrap_future(future)
        answer.add_done_callback(
            lambda done: done.cancelled() or done.exception()
        )  # or it is logged
        try:  # Python 3.11 fails on a cancelled job if its worker then ends
            return await asyncio.shield(answer)
        except asyncio.CancelledError:  # the server would print a traceback
            raise DadtaError("The console is closing.") from None
        except BrokenProcessPool:
            raise DadtaError(
                "The process that was working on this has ended, perhaps for want of memory. "
                "Try again."
            ) from None

    async def json(self, lane: Lane, work: Callable[..., object], *arguments: object) -> Response:
        """Answer with what a function returns. The worker writes the JSON too."""
        content = await self.run(lane, _as_json, work, *arguments)
        return Response(content, media_type="application/json")

    def close(self) -> None:
        """End the workers at once, even in the middle of a report."""
        with self._lock:
            self._lifeline.close()
            for executor in self._lanes.values():
                executor.shutdown()
            self._theirs.close()
