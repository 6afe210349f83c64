"""The ``natmort`` command: argument parsing and printing only."""

import atexit
import gc
import logging
import os
import sys
import warnings
from typing import NoReturn

# Arrow holds the text of pandas 3. Its own allocator reserves 1 GB of address space, which a
# cluster's cap on memory counts. This must be set before pandas is imported.
os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")

from natmort.cli import commands
from natmort.cli.application import as_flags, build_app
from natmort.errors import InputError, NatmortWarning, Note

__all__ = ["build_app", "commands", "main"]


def _show_warning(message: Warning | str, *where: object, **output: object) -> None:
    text = as_flags(message.caveat.template) if isinstance(message, NatmortWarning) else message
    print(f"warning: {text}", file=sys.stderr)


def _with_flags(record: logging.LogRecord) -> bool:
    """Spell the settings in a logged note as flags."""
    if isinstance(record.args, tuple):
        record.args = tuple(as_flags(x.template) if isinstance(x, Note) else x for x in record.args)
    return True


def _fail(message: str) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(2)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, 2 on bad input, and 3 when the sampler did not converge."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows console may lack a character
            stream.reconfigure(errors="replace")
    gc.set_threshold(100_000)  # collecting less often takes a fifth off importing PyMC
    atexit.register(gc.freeze)  # and a last collection would only delay the exit
    log = logging.getLogger("natmort")
    handler = logging.StreamHandler(sys.stderr)
    handler.addFilter(_with_flags)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        with warnings.catch_warnings():
            if not sys.warnoptions:
                warnings.simplefilter("ignore")
            warnings.simplefilter("always", NatmortWarning)
            warnings.showwarning = _show_warning
            arguments = sys.argv[1:] if arguments is None else arguments
            build_app(arguments[:2])(arguments, prog_name="natmort")
    except InputError as error:
        _fail(as_flags(error.template))
    except MemoryError:
        _fail("Memory ran out. Ask for fewer draws, lengths, ages or groups, or use fewer rows.")
    except OSError as error:
        where = f" ({error.filename})" if error.filename else ""
        _fail(f"{error.strerror or error}{where}. Check the path, its rights and the free space.")
    finally:
        log.removeHandler(handler)
