"""The code on a page of the manual, as one script; and whether it printed what the page says."""

import re
from dataclasses import dataclass

from helpers import ROOT

END_OF_BLOCK = "<<end of block>>"
_FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_NUMBER = re.compile(r"(-?\d+\.\d+|-?\d+(?=%))")
_RUNS_FOR_LONG = re.compile(r"^(?:natmort app|python benchmarks/).*?(?=\s*(#|$))", re.MULTILINE)


@dataclass
class Block:
    language: str
    code: str
    prints: str = ""


def section(page, heading):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return text.split(f"\n## {heading}\n")[1].partition("\n## ")[0]


def blocks_in(page):
    """Each block of code. One with no language is a formula, and pycon is a docstring's.

    That for nginx is run by the app's own tests.
    """
    blocks = []
    for language, text in _FENCE.findall(page):
        assert language in ("sh", "python", "r", "toml", "text", "pycon", "nginx", "")
        if language == "text":
            blocks[-1].prints += text
        elif language not in ("", "pycon", "nginx"):
            blocks.append(Block(language, text))
    return blocks


def script(blocks):
    """The program that runs some blocks, and its input."""
    if blocks[0].language == "r":
        return "Rscript", "".join(f'{x.code}cat("{END_OF_BLOCK}\\n")\n' for x in blocks)
    return "python", "".join(f"{_in_python(x)}\nprint('{END_OF_BLOCK}')\n" for x in blocks)


def _in_python(block):
    if block.language == "python":
        return block.code
    if block.language == "toml":
        name = block.code.splitlines()[0].removeprefix("# ")
        return f"__import__('pathlib').Path({name!r}).write_text({block.code!r}, 'utf-8')"
    shell = _RUNS_FOR_LONG.sub(r"timeout 20 \g<0> || [ $? = 124 ]", block.code)
    return f"__import__('subprocess').run(['bash', '-eu', '-c', {shell!r}], check=True)"


def lines_missing(expected, printed):
    lines = printed.splitlines()
    wanted = filter(str.strip, expected.splitlines())
    return [line for line in wanted if not any(_agree(line, other) for other in lines)]


def _agree(expected, printed):
    """The same words, and each number within 5% or a unit of its last digit."""
    ours, theirs = (_NUMBER.split(" ".join(line.split())) for line in (expected, printed))
    if ours[::2] != theirs[::2]:
        return False
    for a, b in zip(ours[1::2], theirs[1::2], strict=True):
        last_digit = 10.0 ** -len(a.partition(".")[2])
        if abs(float(a) - float(b)) > max(0.05 * abs(float(a)), 1.001 * last_digit):
            return False
    return True
