"""Run the notebooks, and stop at the first error. With --store, keep their new outputs."""

import re
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parent


def execute(path: Path, store: bool) -> None:
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": FOLDER}}
    NotebookClient(notebook, timeout=900, record_timing=False, resources=resources).execute()
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "text" in output:  # a warning starts with a path of this machine
                output["text"] = re.sub(r"(?m)^\S+\.py:\d+: ", "", output["text"])
    if store:
        nbformat.write(notebook, path)


if __name__ == "__main__":
    named = [FOLDER / name for name in sys.argv[1:] if name != "--store"]
    for path in named or sorted(FOLDER.glob("*.ipynb")):
        execute(path, "--store" in sys.argv)
        print(f"{path.name} ran to the end")
