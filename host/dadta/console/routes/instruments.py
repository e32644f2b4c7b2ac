"""Routes for the instruments that can be found, saved set-ups, and files that are loaded."""

from pathlib import Path

from pydantic import Base64Bytes
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from dadta.console.routes.shared import Pool, read_body
from dadta.lab.equipment import montages, setups
from dadta.lab.equipment.discovery import find_instruments
from dadta.lab.uploads import keep_table
from dadta.settings import Settings


class _ToSave(setups.SavedSetup):
    replace: bool = False


class _Loaded(Settings):
    name: str
    text: str


class _Table(Settings):
    name: str
    content: Base64Bytes


def _keep_montage(folder: Path, name: str, text: str) -> dict[str, object]:
    kept = montages.add_montage(folder, name, text)
    return {**vars(setups.list_saved(folder)), "name": kept}


def routes(folder: Path, pool: Pool) -> list[Route]:
    """The routes /api/instruments, /api/setups, /api/montages and /api/tables."""

    async def instruments(_: Request) -> Response:
        return await pool.json("checks", find_instruments)

    async def listed(_: Request) -> Response:
        return await pool.json("lists", setups.list_saved, folder)

    async def save(request: Request) -> Response:
        posted = await read_body(request, _ToSave, "The set-up")
        setup = setups.SavedSetup(**posted.model_dump(exclude={"replace"}))
        await pool.run("lists", setups.save_setup, folder, setup, posted.replace)
        return await listed(request)

    async def add_montage(request: Request) -> Response:
        loaded = await read_body(request, _Loaded, "The montage")
        return await pool.json("lists", _keep_montage, folder, loaded.name, loaded.text)

    async def add_table(request: Request) -> Response:
        table = await read_body(request, _Table, "The table")
        return await pool.json("lists", keep_table, folder, table.name, table.content)

    return [
        Route("/api/tables", add_table, methods=["POST"]),
        Route("/api/instruments", instruments),
        Route("/api/setups", listed),
        Route("/api/setups", save, methods=["POST"]),
        Route("/api/montages", add_montage, methods=["POST"]),
    ]
