"""What goes on the report of a run, a comparison and a batch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort import plots
from natmort.core.draws import recorded
from natmort.core.priors import parse_prior
from natmort.report.methods_text import methods
from natmort.report.page import Picture, Section, Table, picture, render
from natmort.results.result import Comparison, Result
from natmort.results.summaries import equivalence, summary, verdicts
from natmort.tables.fish import Fish

_SIMULATED = (
    "These fish are simulated. The results check the software, and are no evidence about any stock."
)


def _alerts(attrs: Any, converged: bool) -> list[str]:
    failed = ["The fit did not converge. Do not rely on these numbers."] * (not converged)
    return failed + [_SIMULATED] * bool(attrs.get("simulated"))


def _answer(at_age: xr.Dataset, at_length: xr.Dataset, lead: list[str]) -> Section:
    by_age = summary(at_age)
    text = "M is per year. Each value is a median with a 95% interval."
    if "group" not in by_age:
        inside = by_age if by_age["extrapolated"].all() else by_age[~by_age["extrapolated"]]
        constant = np.ptp(by_age["median"]) < 1e-9
        ends = [
            f"{row.median:.3g} ({row.low:.3g} to {row.high:.3g}) at "
            + ("every age" if constant else f"age {row.age:g}")
            for row in inside.iloc[[0] if constant else sorted({0, len(inside) - 1})].itertuples()
        ]
        text = f"Natural mortality is {', and '.join(ends)}. {text}"
    return Section(
        "The answer",
        [text, *lead],
        [
            picture(plots.mortality, "M at age.", at_age),
            picture(plots.mortality, "M at length.", at_length),
        ],
        [
            Table(by_age, "M at age", len(by_age) > 70),
            Table(summary(at_length), "M at length", True),
        ],
    )


def _fit_sections(fit: Any, naive: Any = None) -> list[Section]:
    posterior, table = fit.posterior, summary(fit)
    attrs, design = posterior.attrs, recorded(posterior, "design", [])
    caveat = (
        " They are not corrected for how the fish were sampled." if attrs.get("corrected") else ""
    )
    tables = [Table(table, "Parameters, in cm and years", len(table) > 40)]
    if posterior.sizes.get("group", 0) > 1:
        differences = summary(fit, differences=True)
        tables.append(Table(differences, "Differences between groups", len(differences) > 20))
    pictures = [
        picture(plots.growth, "The fish, the curve, and the range of 95% of fish.", fit),
        picture(plots.residuals, f"Residuals should centre on 0 at every age.{caveat}", fit),
        picture(plots.qq, f"Residuals follow the line if the error law fits.{caveat}", fit),
    ]
    if naive is not None:
        both = pd.concat([table.assign(fit="corrected"), summary(naive).assign(fit="naive")])
        both = both[both["parameter"].isin(["Linf", "K", "t0"])].sort_values(
            "parameter", kind="stable"
        )
        tables.insert(
            0,
            Table(
                both.drop(columns=["ess_bulk", "r_hat"]), "The corrected fit beside the naive one"
            ),
        )
        pictures.append(picture(plots.growth, "The naive fit, which ignores the design.", naive))
    curve = [
        n for n in ("Linf", "K", "t0", "k_gompertz", "k_logistic", "t_inflection") if n in fit.prior
    ]
    priors = [
        (name, str(parse_prior(name, x, *(0, 1)[: 2 * ("share" in name)])))
        for name, x in recorded(posterior, "priors").items()
    ]
    dropped = pd.DataFrame(recorded(posterior, "dropped").items(), columns=["reason", "rows"])
    return [
        Section("The growth fit", [*design, *equivalence(attrs)], pictures, tables),
        Section(
            "Priors against posteriors",
            ["Where a posterior is nearly as wide as its prior, the prior decided it."],
            [picture(plots.prior_posterior, name, fit, name, size="third") for name in curve],
            [Table(pd.DataFrame(priors, columns=["parameter", "prior"]), "The priors")],
        ),
        Section(
            "Convergence",
            [
                f"The sampler {'converged' if attrs['converged'] else 'did not converge'}"
                f"{', on its second try' if attrs['attempts'] > 1 else ''}. The largest R-hat is "
                f"{attrs['r_hat']:.3f} (at most 1.01 is needed), the smallest effective "
                "sample size "
                f"is {attrs['ess_bulk']:,.0f} (at least 400), and there were "
                f"{attrs['divergences']} "
                "divergences (none allowed)."
            ],
        ),
        Section(
            "The data",
            [
                f"{attrs['n_fish']:,} aged fish from {attrs['source']}: ages "
                f"{attrs['youngest_age']:.3g} "
                f"to {attrs['oldest_age']:.3g} years, and lengths {attrs['shortest']:.4g} to "
                f"{attrs['longest']:.4g} cm.{'' if len(dropped) else ' No rows were left out.'}"
            ],
            tables=[Table(dropped, "Rows left out")] if len(dropped) else [],
        ),
    ]


def result_page(result: Result, estimation: Any = None, paper: Any = None) -> str:
    attrs, (*level, variance) = result.at_age.attrs, verdicts(result.at_age)
    sections = [_answer(result.at_age, result.at_length, level)]
    meaning = (
        "Trait error is what is unknown about this stock's own growth or longevity. "
        "Method error is "
        "how far real stocks lie from the estimator's formula."
    )
    uncertainty = Section("Where the uncertainty comes from", [variance, meaning])
    if paper is not None:
        pictures = [
            Picture(p.read_bytes(), f"Figure {p.stem[-1]}.", "full") for p in paper["figures"]
        ]
        tables = [
            Table(table, f"{name}. {note}") for name, (table, note) in paper["tables"].items()
        ]
        sections.append(Section("Beside the paper", [paper["note"]], pictures, tables))
    if estimation is not None:
        height = 1.2 + 0.2 * estimation.estimates.sizes["estimator"]
        side_by_side = picture(
            plots.estimates,
            "Each estimator, with its 95% interval.",
            estimation.estimates,
            estimation.prior,
            size="full",
            height=height,
        )
        tables = [
            Table(pd.DataFrame([estimation.lognormal()]), "The combined prior"),
            Table(estimation.table(), "Each estimator", True),
        ]
        sections.append(Section("The estimators", [], [side_by_side], tables))
    if result.fit is None:
        typed = Table(
            summary(result).drop(columns=["ess_bulk", "r_hat"]), "Typed values, in cm, g and years"
        )
        sections += [uncertainty, Section("The inputs", tables=[typed])]
    else:
        *fitted, data = _fit_sections(result.fit, result.naive)
        sections += [*fitted, uncertainty, data]
    sections.append(Section("Methods", methods(result.at_age, result.fit)))
    title = f"Natural mortality: {attrs.get('source', 'typed values')}"
    return render(title, _alerts(attrs, result.converged), result.warnings, sections)


def comparison_page(comparison: Comparison) -> str:
    table, attrs = comparison.table, comparison.at_age.attrs
    name, best = next(iter(comparison.fits.items()))
    by_model = {n: comparison.by_model.sel(model=n, drop=True) for n in table["model"][:8]}
    ranking = Section(
        "The candidates",
        [
            "A model whose elpd_diff is under about twice its dse predicts as well as the best. "
            f"The sections below describe the best: {name}."
        ],
        [
            picture(
                plots.mortality,
                "Median M at age under the leading candidates.",
                by_model,
                size="full",
                height=4,
            )
        ],
        [
            Table(
                table.drop(columns=["curve", "errors"]),
                "Ranked by leave-one-out prediction (PSIS-LOO)",
            )
        ],
    )
    ranked = (
        f"{len(table)} combinations of curve and error law were ranked by Pareto-smoothed "
        "leave-one-out cross-validation, and M was averaged over them by stacking. For the best:"
    )
    sections = [
        _answer(
            comparison.at_age,
            comparison.at_length,
            ["M is averaged over the candidates, by weight."],
        ),
        ranking,
        *_fit_sections(best),
        Section("Where the uncertainty comes from", verdicts(comparison.at_age)),
        Section("Methods", [ranked, *methods(comparison.at_age, best)]),
    ]
    return render(
        f"Growth models compared: {attrs['source']}",
        _alerts(attrs, comparison.converged),
        comparison.warnings,
        sections,
    )


def batch_page(table: pd.DataFrame, names: list[str], fish: Fish, warnings: Sequence[str]) -> str:
    stocks = table.drop_duplicates(names)
    counts = ", ".join(
        f"{count} {status}" for status, count in stocks["status"].value_counts().items()
    )
    links = [
        f"{folder}/report.html" if isinstance(folder, str) else None for folder in table["folder"]
    ]
    text = (
        f"{len(stocks)} stocks: {counts}. Values are medians, in cm and years. adult_M "
        "has no interval "
        "here, so follow a stock's link for its M at age and length, and for its warnings."
    )
    section = Section(
        "The stocks", [text], tables=[Table(table.drop(columns="folder"), "Summary", links=links)]
    )
    return render(
        f"Natural mortality by stock: {fish.source}",
        [_SIMULATED] * fish.simulated,
        warnings,
        [section],
    )
