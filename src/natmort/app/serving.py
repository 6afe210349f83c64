"""The app as a whole: serving it, and keeping other web pages from driving it."""

import base64
import hashlib
import ipaddress
import logging
import re
import socket
import threading
import webbrowser
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import shiny
import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from natmort.app import steps
from natmort.app.page import page
from natmort.app.server import server
from natmort.app.work import Job
from natmort.errors import InputError
from natmort.tables.sources import MOST_BYTES

_log = logging.getLogger("natmort")
_STATIC = Path(__file__).with_name("static")
_SHARED_STYLES = Path(__file__).parents[1] / "report" / "sections.css"
_USUAL_PORT = 8765
_SECONDS_TO_STOP = 5
# The page loads nothing from elsewhere, runs no script but its own, and is framed by no other site.
_POLICY = (
    "default-src 'self'; script-src 'self' {inline_scripts}; "
    "img-src 'self' data:; font-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'self'; base-uri 'self'; form-action 'none'"
)
_POLICY_VIOLATION = 1008  # the code with which a websocket is closed


def create_app(hosts: Iterable[str] | str = ()) -> ASGIApp:
    """Create the app, for Posit Connect, Shiny Server or any other ASGI server.

    The sampler begins to warm up at once.

    Parameters
    ----------
    hosts : str or list of str, optional
        The names by which visitors reach it, such as "shiny.example.org". An IP address or
        localhost need not be named.

    Returns
    -------
    ASGI application
        It refuses a request for any other host name, or from another site's page.

    Examples
    --------
    >>> from natmort.app import create_app
    >>> app = create_app(hosts=["shiny.example.org"])
    """
    assets = {"/static": _STATIC, "/sections.css": _SHARED_STYLES}
    app = shiny.App(page(), server, static_assets=assets, test_mode=False)
    app.sanitize_errors = True
    app.on_shutdown(Job(steps.warm_up, _STATIC).cancel)
    assert isinstance(app.ui, dict)  # the page is the same for everyone, and so is rendered
    return Guard(app, app.ui["html"], [hosts] if isinstance(hosts, str) else hosts)


def serve(host: str, port: int | None, hosts: list[str], opens_browser: bool) -> None:
    """Serve the app until Ctrl-C."""
    listener = _listen(host, port)
    address, port = listener.getsockname()[:2]
    bound = ipaddress.ip_address(address)
    if not bound.is_loopback:
        _log.warning("Anyone who can reach this machine can now use the app. It has no login.")
    if bound.is_unspecified:
        bound = ipaddress.ip_address("::1" if bound.version == 6 else "127.0.0.1")
    url = f"http://[{bound}]:{port}" if bound.version == 6 else f"http://{bound}:{port}"
    config = uvicorn.Config(
        create_app([host, *hosts]), log_level="warning", timeout_graceful_shutdown=_SECONDS_TO_STOP
    )
    print(f"natmort is at {url}\nPress Ctrl-C to stop it.", flush=True)
    if opens_browser:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    with listener, suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int | None) -> socket.socket:
    """With no port named, the usual one if it is free, and otherwise any."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, _USUAL_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port or 0}: {error.strerror}. Choose another --port, "
            "or check --host."
        ) from None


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
        self._hosts = {_host_name(host) for host in hosts} - {""}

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
        place = origin.partition("://")[2]
        return place == host or place in self._hosts


def _fingerprint(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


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
