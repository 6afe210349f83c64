"""Small invented SS3 models of any structure, and what an edited copy of one says."""

import numpy as np

import natmort as nm
from natmort.assessment.ss3.control import read_control
from natmort.errors import collect_warnings

OLDEST = 8
ESTIMATED = "0.01 2 0.2 -1.6 0.4 3 7"
FIXED = "0.01 2 0.2 0.2 99 0 -4"
ZERO = "-3 3 0 0 99 0 -2"
_GROWTH = ["-10 40 20 20 9 0 2", "30 99 60 60 9 0 4", "0.01 1 0.2 0.2 9 0 4"]
_GROWTH += ["0.01 0.5 0.1 0.1 9 0 -3"] * 2
_OTHER = "0 9 8 8 9 0 -3"
# For each natM_type: its inputs, and how many lines each sex and pattern has.
_M_TYPES = {0: ("", 1), 1: ("2\n1 4", 2), 2: ("5", 1), 5: ("3", 6), 6: ("3\n6", 1)}
_EXTRA_GROWTH = {1: ("", 0), 2: ("", 1), 3: ("2\n2 3", 2), 5: ("1\n4", 1), 8: ("", 1)}
_DATA = """2000 2010
{months}
2
1
{sexes}
{oldest}
1
2
1 -1 1 1 0 Trawl
{second_fleet} 1 1 2 0 Other
2000 1 1 50 0.1
-9999 0 0 0 0
1 1 0 0
2 1 0 0
-9999 1 1 1 1
0
0
{bins}
"""


def write_model(
    folder,
    *,
    sexes=2,
    patterns=1,
    offsets=1,
    m_type=0,
    m_lines=None,
    growth_model=1,
    months=12,
    seasons=None,
    settlement="1 1 1 0",
    bins="2\n2\n6\n90",
    second_fleet=3,
    K=0.2,
    line_end="\n",
):
    """``m_lines`` has the first seven columns of every line of M, in the file's order."""
    months = f"{len(seasons)}\n{' '.join(map(str, seasons))}" if seasons else f"1\n{months}"
    data = {"months": months, "sexes": sexes, "bins": bins, "second_fleet": second_fleet}
    (folder / "data.ss").write_text(_DATA.format(oldest=OLDEST, **data))
    table = "\n".join([" 0.3" * (OLDEST + 1) + " # a row"] * sexes * patterns)
    inputs, count = _M_TYPES.get(m_type, (table, 0))
    ages_with_k, extra = _EXTRA_GROWTH[growth_model]
    parts = [f"#C caf\xe9\n0\n{patterns}\n1\n3\n1\n1\n0\n{settlement}\n0\n1\n1 1 1 1 1"]
    parts += [f"{m_type} # natM_type", inputs, f"{growth_model} # growth\n1\n6\n-999\n0"]
    parts += [ages_with_k, f"0\n0\n1\n1\n1\n0\n{offsets}"]
    given = iter(m_lines or [])
    for row in range(sexes * patterns):
        is_ratio = offsets > 1 and row > 0
        for i in range(count):
            default = ZERO if is_ratio or (offsets == 3 and i) else ESTIMATED
            parts.append(f"{next(given, default)} 0 0 0 0 0.5 0 0 # my M {row} {i}")
        growth = [*_GROWTH[:2], f"0.01 1 {K} 0.2 9 0 4", *_GROWTH[3:]]
        others = [ZERO] * 5 if is_ratio else growth
        others += [_OTHER] * (extra + (2 if row >= patterns else 6))
        parts += [f"\t{line}  0 0 0 0 0 0 0 # mine" for line in others]
    text = "\n".join([*filter(None, parts), "3 # the rest\n999"]).replace("\n", line_end)
    (folder / "control.ss").write_bytes(text.encode("latin-1"))
    return folder / "control.ss"


class Edited:
    """An export into a control file: the new file, the list of changes and the warnings."""

    def __init__(self, m, path, /, out=None, data="data.ss", **options):
        out = out or path.parent / "export"
        with collect_warnings(mute=True) as caveats:
            paths = nm.export.write(m, to="ss3", into=path, out=out, overwrite=True, **options)
        self.warnings = list(caveats)
        self.codes = {caveat.code for caveat in caveats}
        self.written = paths
        self.changes = paths.changes[path.name]
        self.control = read_control(paths[0], path.with_name(data))
        self.m_type = int(self.control.m_type.text)
        self.inputs = [float(token.text) for token in self.control.m_inputs]
        self.m = _columns(self.control.m_lines)
        self.growth = _columns(self.control.growth_lines)

    def warns(self, code, words):
        """Whether there is a warning of this code, with these words in it."""
        return any(x.code == code and words in x for x in self.warnings)


def _columns(lines_by_row):
    """By sex and pattern, by line, and by LO HI INIT PRIOR PR_SD PR_type PHASE."""
    return np.array([[[float(x.text) for x in line[:7]] for line in row] for row in lines_by_row])
