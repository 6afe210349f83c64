"""The command that opens natmort in a browser."""

from importlib.util import find_spec
from typing import Annotated

import typer

from natmort.cli.common import command, option
from natmort.errors import InputError

_LAST_PORT = 65535


@command
def app(
    port: Annotated[int | None, option("N", "The port. Default: 8765, or any free one.")] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print its address.")
    ] = False,
    host: Annotated[
        str, option("ADDRESS", "Where to listen. Default: 127.0.0.1, for this machine alone.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, option("NAME", "A name by which visitors reach it. May be repeated.")
    ] = None,
) -> None:
    """Open natmort in your browser."""
    if find_spec("shiny") is None:
        raise InputError('The app needs Shiny. In natmort\'s folder, run: pip install ".[app]"')
    if port is not None and not 0 <= port <= _LAST_PORT:
        raise InputError(f"--port is a number from 0 to {_LAST_PORT}, not {port}.")
    from natmort.app.serving import serve

    serve(host, port, allow_host or [], opens_browser=not no_browser)
