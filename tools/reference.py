"""Write what follows from the code: the reference pages, and stubs for editors.

python tools/reference.py
"""

from pathlib import Path

from reference_pages import bibliography, functions, options
from stubs import stub

ROOT = Path(__file__).parents[1]
NOTICE = "Written by tools/reference.py. Edit the declarations, and run `make reference`."


def files() -> dict[Path, str]:
    written = {
        ROOT / "docs" / f"{page.__name__}.md": f"<!-- {NOTICE} -->\n\n{page()}"
        for page in (options, functions)
    }
    methods = ROOT / "docs" / "methods.md"
    written[methods] = methods.read_text("utf-8").partition("## Bibliography")[0] + bibliography()
    for package in ("natmort", "natmort.export", "natmort.estimators"):
        written[ROOT.joinpath("src", *package.split("."), "__init__.pyi")] = stub(package, NOTICE)
    return written


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, encoding="utf-8")
