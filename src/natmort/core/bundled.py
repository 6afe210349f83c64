"""The files that ship with natmort."""

from pathlib import Path

EXAMPLES = "data/examples"


def bundled(name: str) -> Path:
    """A file of models/ or data/: inside the package if installed, or else in the checkout."""
    package = Path(__file__).parents[1]
    installed = package / "bundled" / name
    return installed if installed.exists() else package.parents[1] / name
