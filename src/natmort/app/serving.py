"""The app as a whole, and serving it."""

import ipaddress
import logging
import signal
import socket
import threading
import webbrowser
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import shiny
import uvicorn
from starlette.types import ASGIApp

from natmort.app import steps, views
from natmort.app.guard import Guard
from natmort.app.server import Connection, shell
from natmort.app.visits import Visits
from natmort.app.work import Job
from natmort.errors import InputError, number

_log = logging.getLogger("natmort")
_STATIC = Path(__file__).with_name("static")
_SHARED_STYLES = Path(__file__).parents[1] / "report" / "sections.css"
_USUAL_PORT = 8765
_SECONDS_TO_STOP = 5


def create_app(hosts: Iterable[str] | str = (), idle_hours: float = 8) -> ASGIApp:
    """Create the app, for uvicorn or any other ASGI server that runs it in one process.

    The sampler begins to warm up at once.

    Parameters
    ----------
    hosts : str or list of str, optional
        The names by which visitors reach it, such as "shiny.example.org". An IP address or
        localhost need not be named. A name with no port stands for all of its ports.
    idle_hours : float
        A visit that is left alone for so long ends, and its files are deleted.

    Returns
    -------
    ASGI application
        It refuses a request for any other host name, or from another site's page.

    Examples
    --------
    >>> from natmort.app import create_app
    >>> app = create_app(hosts=["shiny.example.org"])
    """
    visits = Visits(number("idle_hours", idle_hours, positive=True))
    sample = Job(views.draw_sample, _STATIC)

    def server(input: shiny.Inputs, output: shiny.Outputs, session: shiny.Session) -> None:
        Connection(input, session, visits, sample)

    assets = {"/static": _STATIC, "/sections.css": _SHARED_STYLES}
    app = shiny.App(shell(), server, static_assets=assets, test_mode=False)
    app.sanitize_errors = True
    app.on_shutdown(visits.end_all)
    sample.future.add_done_callback(lambda _: app.on_shutdown(Job(steps.warm_up, _STATIC).cancel))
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
    app = create_app([f"{host}:{port}", *hosts])
    server = uvicorn.Server(
        uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=_SECONDS_TO_STOP)
    )
    if hasattr(signal, "SIGHUP"):  # so that closing the terminal deletes the visits' files too
        signal.signal(signal.SIGHUP, lambda *_: setattr(server, "should_exit", True))
    print(f"natmort is at {url}\nPress Ctrl-C to stop it.", flush=True)
    if opens_browser:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    with listener, suppress(KeyboardInterrupt):
        server.run([listener])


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
