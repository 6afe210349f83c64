"""Where natmort reads: its own bundled files, and for a stranger's work only one folder.

A file can name others: a spec names its data, an SS3 starter file its data file, and a Casal2 file
what it includes. Whatever opens a user's file first asks whether it is within reach, mostly
through ``is_file``. So in a confined block, a file outside is neither read nor known to exist.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

EXAMPLES = "data/examples"
_folder: ContextVar[Path | None] = ContextVar("folder", default=None)


def bundled(name: str) -> Path:
    """A file of models/ or data/: inside the package if installed, or else in the checkout."""
    package = Path(__file__).parents[1]
    installed = package / "bundled" / name
    return installed if installed.exists() else package.parents[1] / name


@contextmanager
def confined_to(folder: Path) -> Iterator[None]:
    """Put every file outside a folder out of reach, for the length of a block."""
    before = _folder.set(folder.resolve())
    try:
        yield
    finally:
        _folder.reset(before)


def is_file(path: Path) -> bool:
    """Unlike ``Path.is_file``, this raises nothing for a name that is too long or out of reach."""
    return is_within_reach(path) and os.path.isfile(path)  # noqa: PTH113


def is_folder(path: Path) -> bool:
    return is_within_reach(path) and os.path.isdir(path)  # noqa: PTH112


def is_within_reach(path: Path) -> bool:
    """Whether a path stays in any folder that natmort is confined to, even through links."""
    folder = _folder.get()
    if folder is None:
        return True
    # By its name first, since on Windows even resolving a path can call another machine.
    by_name = Path(os.path.abspath(path))  # noqa: PTH100
    try:
        return by_name.is_relative_to(folder) and path.resolve().is_relative_to(folder)
    except (OSError, ValueError):  # no file can have that name
        return False
