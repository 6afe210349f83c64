"""How Sphinx builds the manual: make docs.

Its source is the whole repository, so that each link works the same in the Markdown and on the
site. The README is the front page, and its tables of pages are the sidebar.
"""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

from natmort import __version__

project = "natmort"
author = "the natmort developers"
copyright = f"2026, {author}"
release = __version__

extensions = ["myst_nb", "sphinx_copybutton"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md", "data/README.md", "notebooks/*.ipynb"]
highlight_language = "none"
smartquotes = False  # which would turn a flag's two hyphens into a dash
myst_heading_anchors = 3
nb_execution_mode = "off"  # `make notebooks` runs them

html_theme = "sphinx_book_theme"
html_title = "natmort"
html_copy_source = False
html_theme_options = {"navbar_persistent": [], "use_download_button": False}
copybutton_exclude = ".gp, .go"  # prompts and outputs

_TABLE_OF_PAGES = re.compile(r"^\| (.+) \| What it covers \|\n((?:\|.*\n)+)", re.MULTILINE)
_FIRST_CELL = re.compile(r"^\| \[(.+?)\]\((.+?)\.(?:md|ipynb)\)", re.MULTILINE)


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Make the pages that a page lists in a table its children."""
    for caption, rows in _TABLE_OF_PAGES.findall(source[0]):
        entries = "".join(f"{title} <{path}>\n" for title, path in _FIRST_CELL.findall(rows))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
