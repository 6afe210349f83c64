"""Keeping other web pages from driving the app."""

import base64
import hashlib
import ipaddress
import re
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from natmort.app.uploads import MOST_BYTES

# The page loads nothing from elsewhere, runs no script but its own, and is framed by no other site.
_POLICY = (
    "default-src 'self'; script-src 'self' {inline_scripts}; "
    "img-src 'self' data:; font-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'self'; base-uri 'self'; form-action 'none'"
)
_POLICY_VIOLATION = 1008  # the code with which a websocket is closed


class Guard:
    """Passes on only those requests that are addressed to this app, by its own page.

    Shiny itself checks neither Host nor Origin. A hostile site can point its own name at this
    machine, but cannot be called by an IP address or localhost. So those are always served, and
    other names only if they are among the ``hosts``.
    """

    def __init__(self, app: ASGIApp, page: str, hosts: Iterable[str] = ()) -> None:
        self._app = app
        scripts = re.findall(r"<script>(.*?)</script>", page, re.DOTALL)  # which are Shiny's
        self._policy = _POLICY.format(inline_scripts=" ".join(map(_fingerprint, scripts)))
        self._places = {_place(host) for host in hosts} - {""}
        self._hosts = {_host_name(place) for place in self._places} - {""}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers["Content-Security-Policy"] = self._policy
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        refusal = None if scope["type"] == "lifespan" else self._refusal(scope)
        if refusal is None:
            await self._app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
        else:
            await refusal(scope, receive, send_with_policy)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        name = _host_name(host)
        if not (_is_address(name) or name in {"localhost", *self._hosts}):
            cure = "Use its IP address, or start it with --allow-host and this name."
            return PlainTextResponse(f"natmort does not answer to this name. {cure}", 403)
        if "origin" in headers and not self._is_own(headers["origin"].lower(), host):
            return PlainTextResponse("natmort answers only its own page.", 403)
        if scope.get("method") == "POST":
            size = headers.get("content-length", "")
            if not size.isdecimal() or "transfer-encoding" in headers:
                return PlainTextResponse("An upload must state its length.", 411)
            if int(size) > MOST_BYTES:
                return PlainTextResponse(f"The limit is {MOST_BYTES / 1e6:g} MB.", 413)
        return None

    def _is_own(self, origin: str, host: str) -> bool:
        """Behind a proxy, the page's origin is a named host, while Host may be the proxy's own."""
        place = _place(origin)
        return place == _place(host) or not self._places.isdisjoint([place, _host_name(place)])


def _fingerprint(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _place(address: str) -> str:
    """A host with any port, but for the usual two, which a browser leaves out."""
    return re.sub(r":(80|443)$", "", address.lower().rpartition("://")[2].partition("/")[0])


def _host_name(host: str) -> str:
    """A host without its port."""
    try:
        return urlsplit(host if "//" in host else f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
