"""Casal2: fragments, or an edited copy of a population or an estimation file.

M is m times an ogive. Every category gets the same m, the mean over sexes at the reference age,
and the ogives carry the differences between ages and sexes. One prior on m, or on the sex
average of m, then means exactly what natmort's does.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from natmort.errors import InputError, choose, listing
from natmort.export.casal2_reader import Block, blocks_of, sex_of
from natmort.export.request import read_model_file
from natmort.export.source import Case, Files, Source, lognormal, numbers
from natmort.export.text import Edit, apply, block

_OGIVE_KEYS = {"current": "relative_m_by_age", "2019": "selectivities"}
_M_ADDRESS = re.compile(r"process\[.*\]\.m(\{.*\})?$")


def export(source: Source) -> Files:
    request = source.request
    if request.m == "lorenzen":
        raise InputError("Casal2 takes any ogive, so m 'prior' already keeps natmort's own shape.")
    if request.address and not re.fullmatch(r"[\w.\[\]{}:,+-]+", request.address, re.ASCII):
        raise InputError(
            f"{request.address!r} is not an address, such as process[Mortality].m{{male}}."
        )
    if request.process and not re.fullmatch(r"[\w.-]+", request.process, re.ASCII):
        raise InputError(f"{request.process!r} is not the label of a process.")
    if not request.into:
        return _fragments(source)
    text, name = read_model_file(request.into), Path(request.into).name
    blocks = blocks_of(text)
    if any(b.kind == "model" for b in blocks):
        return _population(source, text, name, blocks)
    if request.m != "prior" or request.growth or not any(b.kind == "estimate" for b in blocks):
        raise InputError(
            f"{name} has no @model block. Give the population file; or, for m 'prior' alone, the "
            "file that holds the @estimate blocks."
        )
    source.use_sexes(None)
    edits = _existing_prior(source, blocks, name, block(text, [""]))
    source.note(
        "The prior is on M at that age: export the ogive into the population file too.", aloud=True
    )
    return {name: apply(text, edits) + block(text, ["", *source.comment()])}


class _Mortality:
    """m, and the ogive of each sex."""

    def __init__(self, source: Source, ages: range) -> None:
        self.source, request = source, source.request
        age = ages[-1] if request.reference_age is None else request.reference_age
        self.at, self.M = ages.index(choose("reference_age", age, ages)), source.m(ages)
        self.prior = source.m_for_prior().mean(1) if request.m == "prior" else None
        if self.prior is not None and np.median(self.prior) >= 1:
            raise InputError("Casal2 rejects an m above 1. Choose an older --reference-age.")
        distinct = len(set(source.columns)) > 1
        self.labels = ["natmort_M_female", "natmort_M_male"] if distinct else ["natmort_M"]

    def m(self, case: Case) -> float:
        if self.prior is not None:
            return float(np.exp(lognormal(self.prior)[0]))
        return min(1.0, float(case.of(self.M, True)[:, self.at].mean()))

    def ogives(self, case: Case) -> list[str]:
        lines = []
        for label, row in zip(self.labels, case.of(self.M, True) / self.m(case), strict=False):
            lines += ["", f"@selectivity {label}", "type all_values", f"v {numbers(row)}"]
        return lines


def _lognormal(M: np.ndarray) -> dict[str, str]:
    """Casal2 wants the mean and the CV, both on the natural scale."""
    mean, sd = lognormal(M)
    return {
        "type": "lognormal",
        "mu": numbers(np.exp(mean + sd**2 / 2)),
        "cv": numbers(np.sqrt(np.expm1(sd**2))),
    }


def _estimate(source: Source, M: np.ndarray, process: str, categories: list[str]) -> list[str]:
    addresses = [f"process[{process}].m{{{name}}}" for name in categories]
    address, (mean, sd) = source.request.address, lognormal(M)
    if (M > 1).mean() > 0.025:
        source.note(
            f"Casal2 allows no m above 1, which cuts off {(M > 1).mean():.0%} of this prior.",
            aloud=True,
        )
    lines = ["", "@estimate natmort_M", f"parameter {address or addresses[0]}"]
    lines += [f"same {' '.join(addresses[1:])}"] if addresses[1:] and not address else []
    lines += [f"{key} {value}" for key, value in _lognormal(M).items()]
    return [
        *lines,
        f"lower_bound {np.exp(mean - 4 * sd):.4g}",
        f"upper_bound {min(1, np.exp(mean + 4 * sd)):.4g}",
    ]


def _existing_prior(source: Source, blocks: list[Block], name: str, newline: str) -> list[Edit]:
    """Give the file's own @estimate of M a new mean and CV. Its bounds and ties stay."""
    address = (source.request.address or "").lower()
    found = [
        b
        for b in blocks
        if b.kind == "estimate"
        and (b.word("parameter") == address if address else _M_ADDRESS.match(b.word("parameter")))
    ]
    pairs = [b for b in blocks if b.word("type") == "average_difference"]
    found = [b for b in found if b.label.lower() not in {pair.word("theta2") for pair in pairs}]
    if len(found) != 1:
        raise InputError(
            f"{name} has {len(found)} @estimate blocks that could be the prior on M, or on its sex "
            "average. Name the parameter of one with --address."
        )
    M = source.m_for_prior().mean(1)
    low, high = found[0].number("lower_bound"), found[0].number("upper_bound")
    outside = float(((low > M) | (high < M)).mean())
    if outside > 0.5:
        raise InputError(
            f"Most of this prior is outside the bounds of {found[0].label}. Widen them."
        )
    if outside > 0.025:
        source.note(
            f"The bounds of {found[0].label} cut off {outside:.0%} of this prior.", aloud=True
        )
    return [found[0].set(key, value, newline) for key, value in _lognormal(M).items()] + found[
        0
    ].drop("sigma")


def _growth(source: Source, ages: range) -> Any:
    """A function of a case and a sex that gives the subcommands of @age_length."""
    p = source.growth()
    values = {"linf": p["Linf"], "k": p["K"], "t0": p["t0"]}
    values |= {"cv_first": source.cv(max(ages[0], 1)), "cv_last": source.cv(ages[-1])}
    source.note("growth assumes that age plus time_step_proportions is the age from 1 January")
    return lambda case, sex: (
        {k: numbers(case.of(x)[sex]) for k, x in values.items()} | {"by_length": "true"}
    )


def _growth_priors(source: Source, labels: list[str]) -> list[str]:
    lines = []
    for name, values in source.growth().items() if source.request.growth == "prior" else ():
        for label, x in zip(labels, values.T, strict=False):
            if np.ptp(x):
                lines += [
                    "",
                    f"@estimate natmort_{name}_{label}",
                    f"parameter age_length[{label}].{name.lower()}",
                ]
                lines += ["type normal_by_stdev", f"mu {x.mean():.7g}", f"sigma {x.std():.7g}"]
                lines += [f"lower_bound {x.min():.7g}", f"upper_bound {x.max():.7g}"]
    return lines


def _fragments(source: Source) -> Files:
    request = source.request
    sexes, ages = source.use_sexes(None), request.run_of("ages")
    categories = ["female", "male"] if sexes == 2 else ["stock"]
    mortality = None if request.m == "keep" else _Mortality(source, ages)
    growth: Any = _growth(source, ages) if request.growth else None
    curves = [f"{name}_AL" for name in categories]

    def render(case: Case) -> str:
        lines = []
        if mortality:
            lines += ["", f"# For the mortality process, with categories {' '.join(categories)}"]
            lines += [f"m {numbers([mortality.m(case)] * sexes)}"]
            lines += [f"{_OGIVE_KEYS[request.keywords or 'current']} {' '.join(mortality.labels)}"]
            lines += mortality.ogives(case)
            if mortality.prior is not None:
                lines += _estimate(
                    source, mortality.prior, request.process or "Mortality", categories
                )
        for sex, label in enumerate(curves if growth else []):
            lines += ["", f"@age_length {label}", "type von_bertalanffy", "distribution normal"]
            lines += [f"{key} {value}" for key, value in growth(case, sex).items()]
            lines += ["# Add your own length_weight and time_step_proportions here."]
        lines += _growth_priors(source, curves)
        return block("", source.comment(case) + lines)

    return source.files("natmort.csl2", render, mortality.M if mortality else None)


def _only(blocks: list[Block], what: str, name: str, cure: str) -> Block:
    if len(blocks) != 1:
        labels = f" ({listing(b.label for b in blocks)})" if blocks else ""
        raise InputError(f"{name} has {len(blocks)} {what}{labels}, where one is needed. {cure}")
    return blocks[0]


def _population(source: Source, text: str, name: str, blocks: list[Block]) -> Files:
    request, newline, by_hand = source.request, block(text, [""]), "Export fragments instead."
    model = _only([b for b in blocks if b.kind == "model"], "@model blocks", name, by_hand)
    listed = _only(
        [b for b in blocks if b.kind == "categories"], "@categories blocks", name, by_hand
    )
    ages = request.run_of(
        "ages", range(int(model.number("min_age")), int(model.number("max_age")) + 1)
    )
    names = listed.words("names")
    source.use_sexes(2 if {sex_of(n) for n in names} == {0, 1} else 1)
    distinct = len(set(source.columns)) > 1
    mortality, growth, curves, extra = None, None, [], {}
    if request.m != "keep":
        deaths = [
            b
            for b in blocks
            if b.kind == "process" and "m" in b.lines and b.word("type").startswith("mortality")
        ]
        deaths = [b for b in deaths if request.process in (None, b.label)]
        process = _only(
            deaths,
            "processes of natural mortality",
            name,
            "Name it with --process, or export fragments.",
        )
        categories = names if process.words("categories") == ["*"] else process.words("categories")
        plain = all(re.fullmatch(r"[\w.-]+", c) for c in categories)
        if (distinct or request.m == "prior") and (
            not plain or (distinct and None in map(sex_of, categories))
        ):
            raise InputError(
                f"The categories of {process.label} are in shorthand. Write them out, one by one."
            )
        mortality = _Mortality(source, ages)
        if any(b.label in mortality.labels for b in blocks):
            raise InputError(
                f"{name} already holds an ogive from natmort. Export into the original file."
            )
        key = next(
            (k for k in _OGIVE_KEYS.values() if k in process.lines),
            _OGIVE_KEYS[request.keywords or "current"],
        )
        ogives = (
            [mortality.labels[sex_of(c) or 0] for c in categories] if distinct else mortality.labels
        )
        source.note(
            f"Any prior on m of {process.label} now refers to age {ages[mortality.at]}.",
            aloud=request.m == "fixed",
        )
        if mortality.prior is not None:
            lines = _estimate(source, mortality.prior, process.label, categories)
            lines.insert(0, "# Use this in place of any @estimate of m, or export into that file.")
            extra["estimate.csl2"] = block("", source.comment() + lines)
    if request.growth:
        growth, used = (
            _growth(source, ages),
            dict(zip(names, listed.words("age_lengths"), strict=False)),
        )
        for sex in range(1 + distinct):
            labels = {label for n, label in used.items() if not distinct or sex_of(n) == sex}
            own = [b for b in blocks if b.kind == "age_length" and b.label in labels]
            curves.append(_only(own, "growth curves for one sex", name, by_hand))
        if any(c.word("type") != "von_bertalanffy" for c in curves) or curves[1:] == curves[:1]:
            raise InputError(
                f"{name} has no von Bertalanffy curve of its own for each sex. {by_hand}"
            )
        if request.growth == "prior":
            extra["growth_priors.csl2"] = block(
                "", _growth_priors(source, [c.label for c in curves])
            )

    def render(case: Case) -> str:
        edits, added = [], ["", *source.comment(case)]
        if mortality:
            m = numbers([mortality.m(case)] * max(len(process.words("m")), len(ogives)))
            edits += [process.set("m", m, newline), process.set(key, " ".join(ogives), newline)]
            added += mortality.ogives(case)
        for sex, curve in enumerate(curves):
            edits += [curve.set(k, value, newline) for k, value in growth(case, sex).items()]  # type: ignore[misc]
        return apply(text, edits) + block(text, added)

    return source.files(name, render, mortality.M if mortality else None) | extra
