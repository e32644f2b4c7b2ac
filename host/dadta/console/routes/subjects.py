"""Routes for subjects: their list, each one's profile and log, and the verdict on a calibration."""

from datetime import date
from pathlib import Path

from pydantic import Field
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from dadta.console.routes.shared import Named, Pool, read_body, read_query
from dadta.lab.calibration import Condition
from dadta.lab.subjects import roster
from dadta.lab.subjects.jobs import JobName
from dadta.lab.subjects.log import add_entry
from dadta.lab.subjects.profile import profile_of
from dadta.lab.verdict import judge_calibration
from dadta.settings import Settings


class _New(Settings):
    name: str = Field(max_length=100)
    job: JobName
    anyway: bool = False


class _Entry(Settings):
    name: str = Field(max_length=100)
    weight_g: str | None = None
    note: str | None = None
    day: str | None = None


class _ToJudge(Named):
    condition: Condition = "all"
    leave_out: tuple[str, ...] = ()


def routes(folder: Path, pool: Pool) -> list[Route]:
    """The routes under /api/subjects."""

    async def listed(_: Request) -> Response:
        return await pool.json("lists", roster.list_subjects, folder)

    async def add(request: Request) -> Response:
        new = await read_body(request, _New, "The new subject")
        return await pool.json("lists", roster.add_subject, folder, new.name, new.job, new.anyway)

    async def profile(request: Request) -> Response:
        who = read_query(request, Named)
        return await pool.json("lists", profile_of, folder, who.name, who.kind, date.today())

    async def log(request: Request) -> Response:
        entry = await read_body(request, _Entry, "The log")
        typed = [(text or "").strip() or None for text in (entry.weight_g, entry.note, entry.day)]
        return JSONResponse(
            {"remarks": await pool.run("lists", add_entry, folder, entry.name, *typed)}
        )

    async def verdict(request: Request) -> Response:
        asked = await read_body(request, _ToJudge, "The request")
        values = asked.name, asked.kind, asked.condition, date.today(), asked.leave_out
        return await pool.json("checks", judge_calibration, folder, *values)

    return [
        Route("/api/subjects", listed),
        Route("/api/subjects", add, methods=["POST"]),
        Route("/api/subjects/profile", profile),
        Route("/api/subjects/log", log, methods=["POST"]),
        Route("/api/subjects/verdict", verdict, methods=["POST"]),
    ]
