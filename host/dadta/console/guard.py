"""Decides who may reach the console. Everything passes through here first."""

import hashlib
import hmac
import ipaddress
import socket
from urllib.parse import parse_qs, urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_REQUEST_BYTES = 64_000
SCREEN_PATHS = ("/participant/", "/display/", "/screen/")

_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def is_address(host: str) -> bool:
    """Whether a host is given as an IP address, and not by name."""
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def is_loopback(host: str) -> bool:
    """Whether a host can only be this computer."""
    return host == "localhost" or (is_address(host) and ipaddress.ip_address(host).is_loopback)


def screen_token(token: str) -> str:
    """The second token, which opens the participant's screen and the monitor, and nothing else."""
    return hmac.new(token.encode(), b"screen", hashlib.sha256).hexdigest()[:24]


class Guard:
    """Refuses requests from other sites, and those that lack the token."""

    def __init__(self, app: ASGIApp, host: str, token: str | None) -> None:
        self._app, self._token = app, token
        self._everywhere = host in ("0.0.0.0", "::")
        self._hosts = {*_LOOPBACK, host.lower()}
        if self._everywhere:
            self._hosts.add(socket.gethostname().lower())

    def _refusal(self, scope: Scope, headers: Headers) -> tuple[int, str] | None:
        host, path = headers.get("host", ""), scope["path"]
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            name = ""
        # A name that is not ours may be another site's, pointed at this machine.
        if "@" in host or not (name in self._hosts or (self._everywhere and is_address(name))):
            return 403, "This is not the console's address."
        elsewhere = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if headers.get("origin", f"http://{host}") != f"http://{host}" or (
            elsewhere and path.startswith("/api/")
        ):
            return 403, "Another site may not use the console."
        if self._token and not path.startswith("/static/"):
            given = parse_qs(scope["query_string"].decode("latin-1")).get("token", [""])[0]
            allowed = [self._token]
            if path.startswith(SCREEN_PATHS):
                allowed.append(screen_token(self._token))
            if not any(hmac.compare_digest(given.encode(), token.encode()) for token in allowed):
                return 403, "Open the link that the console printed, with its token."
        if scope.get("method") == "POST":
            length = headers.get("content-length", "")
            if (
                not length.isdecimal()
                or int(length) > MAX_REQUEST_BYTES
                or "transfer-encoding" in headers
            ):
                return (
                    413,
                    f"A request must state its length, of at most {MAX_REQUEST_BYTES} bytes.",
                )
            if not headers.get("content-type", "").startswith("application/json"):
                return 415, "Send JSON."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        if refusal := self._refusal(scope, headers):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close"})  # before it is accepted, that is 403
            return await PlainTextResponse(refusal[1], refusal[0])(scope, receive, send)
        # The browser lets a screen's page reach its own socket alone.
        on_screen = scope["path"].startswith(SCREEN_PATHS)
        reach = (
            f"ws://{headers['host']}/screen/"
            if on_screen and "[" not in headers["host"]
            else "'self'"
        )
        policy = (
            f"default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
            f"connect-src {reach}; "
            "img-src 'self' data:; frame-src 'self'; frame-ancestors 'self'; form-action 'none'"
        )

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [
                    *message["headers"],
                    (b"content-security-policy", policy.encode("latin-1")),
                    (b"x-content-type-options", b"nosniff"),
                    (b"referrer-policy", b"no-referrer"),
                    (b"cache-control", b"no-store"),
                ]
            await send(message)

        return await self._app(scope, receive, send_guarded)
