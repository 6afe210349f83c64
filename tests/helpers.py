"""Fake posteriors, simulated fish, and access to real data and outside programs."""

import os
import shutil
import subprocess
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import natmort as nm
from natmort.ages.counts import AgeCounts, AgesRecord, SampleAges
from natmort.analysis.answer import Answer
from natmort.analysis.job import gather, settle
from natmort.core.provenance import Provenance
from natmort.errors import NatmortWarning, collect_warnings, notes_among

ROOT = Path(__file__).parents[1]
RELEASED = ROOT / "tests" / "fixtures" / "0.1.0"
FAULTS = ROOT / "tests" / "fixtures" / "faults"
STANDARD = {"Linf": 60.0, "K": 0.2, "t0": -0.5}
TRUTH = STANDARD | {"sigma": 0.1, "rho": -0.3, "skew": -1.0, "nu": 10.0}


def _lacking(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def real(name):
    """A file of real data, which is not ours to distribute."""
    path = Path(os.environ.get("NATMORT_DATA", "no-such-folder")) / name
    if not path.exists():
        _lacking(f"needs real data: set NATMORT_DATA to the folder that holds {name}")
    return path


def program(name):
    return shutil.which(name) or _lacking(f"needs the program {name}")


def run_r(code, package=None, cwd=None):
    """The numbers that some R code prints."""
    command = [program("Rscript"), "-e"]
    if (
        package
        and subprocess.run([*command, f"library({package})"], capture_output=True).returncode
    ):
        _lacking(f"needs the R package {package}")
    done = subprocess.run([*command, code], capture_output=True, text=True, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return np.array(done.stdout.split(), float)


@contextmanager
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NatmortWarning)
        yield


def fixed(n=1, **values):
    """Draws of the standard fish with no uncertainty. A list gives a value for each draw."""
    values = {name: x for name, x in (STANDARD | values).items() if x is not None}
    n = max(n, *(np.size(x) for x in values.values()))
    return xr.Dataset(
        {
            k: (("chain", "draw"), np.broadcast_to(x, (1, n)).astype(float))
            for k, x in values.items()
        },
        {"chain": [0], "draw": np.arange(n)},
    )


def fake_posterior(n=1000, seed=0, **attrs):
    """Four chains around the standard fish, with a Linf-K correlation of -0.9."""
    correlation = np.array([[1, -0.9, -0.6], [-0.9, 1, 0.8], [-0.6, 0.8, 1]])
    z = np.random.default_rng(seed).multivariate_normal(np.zeros(3), correlation, (4, n))
    values = {
        "Linf": 60 * np.exp(0.02 * z[..., 0]),
        "K": 0.2 * np.exp(0.05 * z[..., 1]),
        "t0": -0.5 + 0.05 * z[..., 2],
    }
    return xr.Dataset(
        {name: (("chain", "draw"), x) for name, x in values.items()},
        {"chain": np.arange(4), "draw": np.arange(n)},
        attrs,
    )


def some_fish(n=400, seed=1, **options):
    return nm.simulate(TRUTH, range(1, 21), n=n, seed=seed, **{"round_to": 1} | options)


def pointwise(model, draws):
    """The log-likelihood of one fish in each of a model's rows, by chain and draw."""
    return model.builder.evaluate([model.pointwise], draws)[0]


def maximise(model, expression, **fixed):
    """The greatest value of some expression in a model's variables, and where it lies.

    Those that are ``fixed`` are set to a number, or to another variable.
    """
    import pytensor.tensor as pt
    from scipy import optimize, special

    from natmort.inference.tape import Tape

    substitutes = {model[name]: pt.as_tensor(x, dtype="float64") for name, x in fixed.items()}
    inputs = {}
    for variable in [x for x in model.free_RVs if x.name not in fixed]:
        u, prior = variable.type(), model.priors.get(variable.name)
        inputs[u] = tuple(
            len(model.coords[dim]) for dim in model.named_vars_to_dims.get(variable.name, ())
        )
        if prior is None:
            substitutes[variable] = u
        elif prior.family == "logitnormal":
            substitutes[variable] = pt.sigmoid(u + special.logit(0.6))
        else:
            substitutes[variable] = prior.median * pt.exp(u)
    tape = Tape(inputs, [expression, *model.free_RVs], substitutes)
    gradient = tape.gradient_function()
    best = optimize.minimize(lambda u: [-x for x in gradient(u)], np.zeros(tape.n_inputs), jac=True)
    value, *values = tape.evaluate(best.x)
    return value, {x.name: at.ravel() for x, at in zip(model.free_RVs, values, strict=True)}


def contents(folder):
    """Every file below a folder, with its bytes."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def cli(capsys, *arguments):
    """The command's exit status, standard output and standard error."""
    from natmort.cli import main

    with pytest.raises(SystemExit) as exit:
        main([str(a) for a in arguments])
    return (exit.value.code, *capsys.readouterr())


def maximum_of_equation_7(draws):
    """The rho of Equations 6 to 9 of López Quintero et al. (2017), without natmort or copulae."""
    from scipy import optimize, stats

    def normal_scores(name):
        x = draws[name].values.ravel()
        return stats.norm.ppf(np.searchsorted(np.sort(x), x, side="right") / (x.size + 1))

    w = normal_scores("K")
    z = normal_scores("Linf")

    def log_likelihood(rho):
        exponent = (rho**2 * (w**2 + z**2) - 2 * rho * w * z) / (2 * (1 - rho**2))
        return np.sum(-np.log(1 - rho**2) / 2 - exponent)

    return optimize.minimize_scalar(
        lambda rho: -log_likelihood(rho), bounds=(-0.9999, 0.9999), options={"xatol": 1e-9}
    ).x


def charnov(age, K=0.2, t0=-0.5):
    return K * (1 - np.exp(-K * (np.asarray(age, float) - t0))) ** -1.5


def adult_mean(M, first, last):
    """The m that is the mean of M(age) over survivors exp(-m age), by SciPy alone."""
    from scipy import integrate, optimize

    def excess(m):
        return integrate.quad(lambda x: (M(x) - m) * np.exp(-m * (x - first)), first, last)[0]

    return optimize.brentq(excess, 1e-3, 20)


def exported(m, tmp_path, to, /, **options):
    """The text of an export's main file."""
    with quiet():
        paths = nm.export.write(m, to=to, out=tmp_path / "export", overwrite=True, **options)
    return paths[0].read_bytes().decode("latin-1")


def assert_matches_csv(table, path):
    stored = pd.read_csv(path).drop(columns="note", errors="ignore")
    pd.testing.assert_frame_equal(table[list(stored)], stored, check_dtype=False, rtol=1e-6)


def numbers_in(text):
    """The numbers on each line of a model file that has any."""
    lines = [line.split("#")[0].split() for line in text.splitlines()]
    return [[float(word) for word in line] for line in lines if line]


def with_ages(draws, ages, counts=1, plus_age=None, **sample):
    """Draws as if they were fitted to fish of these ages, or to a mapping of each group's ages."""
    by_group = ages if isinstance(ages, dict) else {"": np.repeat(ages, counts)}
    oldest = {label: float(max(x)) for label, x in by_group.items()}
    by_group = by_group | {"": np.concatenate(list(by_group.values()))}
    counted = {k: AgeCounts.of(x, np.ones(len(x), int), plus_age) for k, x in by_group.items()}
    if isinstance(ages, dict):
        draws = draws.expand_dims(group=list(ages), axis=-1)
    fitted = Provenance(
        oldest_age=max(oldest.values()), oldest_by_group=oldest, age_clock="true", converged=True
    )
    return AgesRecord(sample_ages=SampleAges(by_group=counted, **sample)).onto(fitted.onto(draws))


def answer(data, **options):
    """The recommended M, straight from the chains."""
    quick = {"seed": 1, "progress": False, "draws_from": "chains"}
    return nm.recommend(data, **({} if str(data).endswith(".toml") else quick) | options)


def adult_m(result, source="recommended"):
    return result.adult_m.set_index("source").loc[source, "median"]


def growth_of(result):
    return nm.summary(result).set_index("parameter")["median"]


def codes(caveats):
    """But for the note that nearly every table gets, whose header is just "age"."""
    return {caveat.code for caveat in caveats} - {"years-assumed"}


def evidence(m):
    """The table of adult M for an M dataset, by source, and by group first if there are any."""
    table = Answer.read(m).table()
    return table.set_index([name for name in ("group", "source") if name in table])


@contextmanager
def warns_of(*codes):
    """Expect exactly these codes of warning. It gives their texts."""
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NatmortWarning)
        yield texts
    ours = [x.message for x in caught if isinstance(x.message, NatmortWarning)]
    texts += map(str, ours)
    assert {warning.code for warning in ours} == set(codes), texts


@contextmanager
def notes_of(*expected):
    """Expect exactly these codes of note. It gives their texts."""
    texts = []
    with collect_warnings() as said:
        yield texts
    texts += [note for note in notes_among(said) if codes([note])]
    assert codes(texts) == set(expected), texts


def resolve(data, asked):
    """The job that `run` would carry out, checked but not begun."""
    return settle(gather(data, asked))
