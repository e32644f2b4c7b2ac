"""Routes for past records: their list, their reports and exports, and analyses of several."""

import html
from collections.abc import Awaitable, Callable
from pathlib import Path
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from dadta.console.routes.shared import Named, OfKind, Pool, read_query
from dadta.errors import DadtaError
from dadta.lab import analyses, archive

_Handler = Callable[[Request], Awaitable[Response]]

_REFUSAL = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>This report cannot be made</title>
<body style="font: 18px/1.5 system-ui, sans-serif; max-width: 40rem; margin: 4rem auto;
  padding: 0 1rem; overflow-wrap: anywhere">
<main>
<h1>This report cannot be made</h1>
<p style="white-space: pre-line">{}</p>
<p>Nothing has been changed. Close this tab to go back to the console.</p>
</main>
</body>
</html>
"""


def _refusal(text: str, status: int = 400) -> Response:
    return HTMLResponse(_REFUSAL.format(html.escape(text)).encode(errors="replace"), status)


def _in_a_tab(handler: _Handler) -> _Handler:
    """For a page that opens in a tab of its own, where no script can show an error."""

    async def answer(request: Request) -> Response:
        try:
            return await handler(request)
        except DadtaError as error:
            return _refusal(str(error))

    return answer


def routes(folder: Path, pool: Pool) -> list[Route]:
    """The routes under /api/records and /api/analyses."""

    async def listed(request: Request) -> Response:
        name = request.query_params.get("name")
        return await pool.json("lists", archive.list_records, folder, name)

    async def record(request: Request) -> Response:
        name, form = request.path_params["file"], request.path_params.get("form", "report")
        if (path := await pool.run("reports", archive.find_record, folder, name)) is None:
            return _refusal("There is no such record. It may have been moved.", 404)
        content = await pool.run("reports", archive.render, path, form)
        if form == "report":
            return HTMLResponse(content)
        saved = f"attachment; filename*=UTF-8''{quote(f'{path.stem}-{form}.zip')}"
        headers = {"content-disposition": saved}
        return Response(content, headers=headers, media_type="application/zip")

    async def study(request: Request) -> Response:
        files, kind = request.query_params.getlist("file"), read_query(request, OfKind).kind
        return HTMLResponse(await pool.run("reports", analyses.study_page, folder, files, kind))

    async def of_subject(request: Request) -> Response:
        who = read_query(request, Named)
        values = folder, request.path_params["analysis"], who.name, who.kind
        return HTMLResponse(await pool.run("reports", analyses.subject_page, *values))

    return [
        Route("/api/records", listed),
        Route("/api/records/{file}/report", _in_a_tab(record)),
        Route("/api/records/{file}/{form}", record),
        Route("/api/analyses/study", _in_a_tab(study)),
        Route("/api/analyses/{analysis}", _in_a_tab(of_subject)),
    ]
