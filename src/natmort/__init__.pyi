# Written by tools/reference.py. Edit the declarations, and run `make reference`.
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal

from xarray import DataArray, Dataset

from natmort import errors as errors
from natmort import estimators as estimators
from natmort import export as export
from natmort import plots as plots
from natmort._version import __version__ as __version__
from natmort.analysis.result import Comparison, Result
from natmort.analysis.storage import load as load
from natmort.analysis.summary import draws_table as draws_table
from natmort.analysis.summary import summary as summary
from natmort.copula.model import Copula
from natmort.core.progress import Progress
from natmort.core.types import Distribution, Fit, Frame, HasDraws, Model
from natmort.growth.loo import loo as loo
from natmort.growth.prediction import predict_length as predict_length
from natmort.growth.prediction import simulate as simulate
from natmort.mortality.combined import combine as combine
from natmort.tables.fish import Fish
from natmort.tables.preview import Preview
from natmort.workflows.examples import example as example
from natmort.workflows.saving import save as save

def read(
    data: Frame | PathLike[str] | str,
    *,
    trust_ages: bool = False,
    where: Mapping[str, Iterable[bool | float | str] | bool | float | str] | None = None,
    sheet: str | None = None,
    several_species: bool = False,
    age_col: str | None = None,
    length_col: str | None = None,
    count_col: str | None = None,
    id_col: str | None = None,
    missing: Iterable[str]
    | Mapping[str, Iterable[bool | float | str] | bool | float | str]
    | str
    | None = None,
    length_unit: Literal["cm", "mm", "m", "in", "um"] | None = None,
    age_unit: Literal["years", "quarters", "months", "weeks", "days"] | None = None,
    plus_ages: Literal["drop", "keep"] = "drop",
    several_length_types: bool = False,
) -> Fish:
    """Read ages and lengths from a file or a data frame.

    Ages become years. Lengths become cm if their unit is stated, and otherwise stay as they are.
    Columns are found by their headers unless they are named. The options stay with the fish, and
    apply to any length frequency, selectivity or ageing matrix that is used with them.

    Parameters
    ----------
    data
        A data frame; or the path of a text file, a workbook or an R file. It can have a fish a
        row, or counts, or be an age-length key, SS3's conditional ages or a DATRAS download.

    Returns
    -------
    Fish
        The ages and lengths, with an account of how they were read and what was left out.

    Examples
    --------
    >>> fish = nm.read(nm.example(), where={"sex": "F"})
    >>> fish.n_fish
    600"""

def preview(
    data: Frame | PathLike[str] | str,
    *,
    by: str | None = None,
    trust_ages: bool = False,
    where: Mapping[str, Iterable[bool | float | str] | bool | float | str] | None = None,
    sheet: str | None = None,
    several_species: bool = False,
    age_col: str | None = None,
    length_col: str | None = None,
    count_col: str | None = None,
    id_col: str | None = None,
    missing: Iterable[str]
    | Mapping[str, Iterable[bool | float | str] | bool | float | str]
    | str
    | None = None,
    length_unit: Literal["cm", "mm", "m", "in", "um"] | None = None,
    age_unit: Literal["years", "quarters", "months", "weeks", "days"] | None = None,
    plus_ages: Literal["drop", "keep"] = "drop",
    several_length_types: bool = False,
) -> Preview:
    """See what a table holds and how it would be read, even if ``read`` would refuse it.

    Parameters
    ----------
    data
        As for ``read``.
    by : str, optional
        A column whose groups will be kept apart, and so may be a mixture.

    Returns
    -------
    Preview
        With ``fish`` or ``problems``; the ``first_rows`` and ``sheets``; the labels in each of the
        ``columns``; the ``species_col``; the columns that were ``found``; and ``unstated_units``.

    Examples
    --------
    >>> nm.preview(nm.example()).columns["sex"]
    {'F': 600, 'M': 600}"""

def growth_model(
    fish: Fish | Frame | PathLike[str] | str,
    *,
    curve: Literal["vb", "gompertz", "logistic", "richards", "somers"] = "vb",
    errors: Literal["log-skew-t", "log-t", "lognormal", "normal"] = "log-skew-t",
    spread: Literal["length", "age", "constant"] = "length",
    priors: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | str]
    | None = None,
    reference_length: float | None = None,
    bin_width: float | None = None,
    bin_label: Literal["middle", "lower"] = "middle",
    anchor: Literal["maturity"] | None = None,
    equivalent_k: Literal["projection", "maturity", "birth"] = "projection",
    maturity: Fit | PathLike[str] | str | None = None,
    per_fish: bool = False,
    by: str | None = None,
    pooling: Literal["separate", "partial", "random-walk"] = "separate",
    vary: Iterable[str] | str | None = None,
    cluster: str = "auto",
    unlabelled: Literal["share", "drop", "group"] | None = None,
    covariates: Mapping[str, Iterable[str] | str] | None = None,
    random_effects: Mapping[str, Iterable[str] | str] | None = None,
    effects: Mapping[str, Callable[..., object]] | None = None,
    design: Literal["auto", "random", "length-stratified"] = "auto",
    length_frequency: Frame | PathLike[str] | str | None = None,
    frequency_counts: Literal["all", "unaged"] = "all",
    ageing_cv: float | None = None,
    ageing_matrix: Frame | PathLike[str] | str | None = None,
    second_reader_col: str | None = None,
    min_length: float | None = None,
    max_length: float | None = None,
    selectivity: Frame | Iterable[float] | PathLike[str] | str | None = None,
    date_format: str | None = None,
    caught_at: float | None = None,
    month_col: str | None = None,
    date_col: str | None = None,
    birthday: str | None = None,
    trust_ages: bool = False,
    increments: Frame | PathLike[str] | str | None = None,
) -> Model:
    """Build the growth model in PyMC, to inspect or extend, and then give to ``fit_growth``.

    Each parameter is a named node, such as ``model["Linf"]``. So are ``"expected_length"`` and
    ``"error_scale"``, with a value for each of ``model.rows``, when every row's age and group is
    known. ``model.length_at(age)`` is the curve at any age, and ``model.priors`` can be printed.
    It gets no ``cluster`` or ``design`` but those that you state.

    The observed variable, ``length``, has one entry for each distinct age and length, whose log
    density is multiplied by its count. That is exact for sampling, but wrong for PyMC's pointwise
    log-likelihood. For that, ``per_fish=True`` gives one entry for each fish.

    Parameters
    ----------
    fish : Fish, path or DataFrame
        The ages and lengths.

    Returns
    -------
    pymc.Model
        The model, not yet sampled.

    Examples
    --------
    >>> import pymc as pm
    >>> with nm.growth_model(nm.example()) as model:
    ...     newborns = pm.Normal("newborns", model.length_at(0.0), 0.5, observed=[6.1, 6.8])
    >>> fit = nm.fit_growth(model, seed=1)"""

def fit_growth(
    fish: Fish | Frame | Model | PathLike[str] | str | None = None,
    *,
    progress: Callable[[Progress], object] | bool | None = None,
    curve: Literal["vb", "gompertz", "logistic", "richards", "somers"] = "vb",
    errors: Literal["log-skew-t", "log-t", "lognormal", "normal"] = "log-skew-t",
    spread: Literal["length", "age", "constant"] = "length",
    priors: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | str]
    | None = None,
    reference_length: float | None = None,
    bin_width: float | None = None,
    bin_label: Literal["middle", "lower"] = "middle",
    anchor: Literal["maturity"] | None = None,
    equivalent_k: Literal["projection", "maturity", "birth"] = "projection",
    maturity: Fit | PathLike[str] | str | None = None,
    per_fish: bool = False,
    by: str | None = None,
    pooling: Literal["separate", "partial", "random-walk"] = "separate",
    vary: Iterable[str] | str | None = None,
    cluster: str = "auto",
    unlabelled: Literal["share", "drop", "group"] | None = None,
    covariates: Mapping[str, Iterable[str] | str] | None = None,
    random_effects: Mapping[str, Iterable[str] | str] | None = None,
    effects: Mapping[str, Callable[..., object]] | None = None,
    design: Literal["auto", "random", "length-stratified"] = "auto",
    length_frequency: Frame | PathLike[str] | str | None = None,
    frequency_counts: Literal["all", "unaged"] = "all",
    ageing_cv: float | None = None,
    ageing_matrix: Frame | PathLike[str] | str | None = None,
    second_reader_col: str | None = None,
    min_length: float | None = None,
    max_length: float | None = None,
    selectivity: Frame | Iterable[float] | PathLike[str] | str | None = None,
    date_format: str | None = None,
    caught_at: float | None = None,
    month_col: str | None = None,
    date_col: str | None = None,
    birthday: str | None = None,
    trust_ages: bool = False,
    increments: Frame | PathLike[str] | str | None = None,
    backend: Literal["auto", "tape", "pytensor"] = "auto",
    chains: int = 4,
    draws: int = 1000,
    tune: int = 400,
    seed: int | None = None,
    prior_only: bool = False,
) -> Fit:
    """Fit a growth curve to ages and lengths, to the ``increments`` of tagged fish, or to both.

    Parameters
    ----------
    fish : Fish, path, DataFrame or pymc.Model, optional
        The ages and lengths. A model is one from ``growth_model`` that you have extended, or your
        own, with variables named Linf, K and t0.
    progress : bool or function, optional
        Whether to show a bar; or a function that is told of each stage, and can raise
        ``natmort.errors.Cancelled`` to stop the fit.

    Returns
    -------
    fit
        ArviZ's container of draws. Its ``posterior`` has Linf, K, t0 and the error's parameters.
        From tags alone, it has only Linf and K.

    Examples
    --------
    >>> fit = nm.fit_growth(nm.example(), by="sex", priors={"Linf": (40, 80)}, seed=1)
    >>> print(f"{fit.posterior['K'].sel(group='F').median():.2f}")
    0.19"""

def simulate_population(
    *,
    like: Literal["blue_shark"] | None = None,
    Linf: float | None = None,
    K: float | None = None,
    t0: float | None = None,
    length_cv: float = 0.1,
    length_sd: float | None = None,
    lw_a: float = 0.01,
    lw_b: float = 3.0,
    tmat: float | None = None,
    tmat_width: float = 1.0,
    fecundity: Iterable[float] | float | None = None,
    M: float | None = None,
    m1: float = 0.0,
    m2: float = 0.0,
    m3: float = 0.0,
    bathtub_ages: Iterable[float] | float | None = None,
    bathtub_rates: Iterable[float] | float | None = None,
    steepness: float | None = None,
    R0: float = 1000000.0,
    alpha: float | None = None,
    beta: float | None = None,
    first_age: int = 1,
    last_age: int | None = None,
    F: float = 0.0,
    selectivity: Iterable[float] | float | None = None,
    runs: int = 1000,
    years: int = 100,
    recruitment_sd: float = 0.3,
    start: Iterable[float] | Literal["equilibrium", "unfished"] = "equilibrium",
    seed: int | None = None,
) -> Dataset:
    """Simulate an age-structured population whose M is known, for ``survey`` to sample.

    If nothing is said of the stock, it is Siegfried and Sansó's (2009) blue shark. A stock of your
    own needs Linf, K, t0, tmat, M (or m1, m2, m3) and steepness (or alpha and beta). It takes
    nothing from the shark, unless ``like="blue_shark"``.

    Returns
    -------
    xarray.Dataset
        ``numbers`` by run, year and age. By age, ``true_M``, ``length``, ``weight``,
        ``maturity``, ``fecundity``, ``selectivity``, and the ``equilibrium`` numbers with their
        ``equilibrium_yield``. ``true_adult_M`` is the mean of M over the mature fish of the
        unfished, stable age structure.

    Examples
    --------
    >>> stock = nm.simulate_population(Linf=60, K=0.2, t0=-0.5, tmat=4, M=0.25, steepness=0.8)
    >>> print(f"{stock['true_adult_M']:.2f}")
    0.25"""

def survey(
    population: Dataset,
    *,
    n: int = 1000,
    last_years: int = 1,
    selectivity: Iterable[float] | float | None = None,
    ageing_cv: float = 0.0,
    seed: int | None = None,
    run: int | None = None,
) -> Fish:
    """Draw simulated fish, with ages and lengths, from one run of ``simulate_population``.

    Fish are caught at the start of the year, and do not deplete the population. The gear selects
    each by its own length, and so takes the faster growers of an age that is partly selected.

    Parameters
    ----------
    population : xarray.Dataset
        From ``simulate_population``, or a selection of its runs, years or ages.

    Returns
    -------
    Fish
        A row for each fish, with its age as read, its length in cm, and its year.

    Examples
    --------
    >>> sharks = nm.simulate_population(runs=1, seed=1)
    >>> nm.survey(sharks, n=300, last_years=5, seed=1).n_fish
    300"""

def fit_copula(
    fit: Dataset | Fit | HasDraws | Sequence[Dataset | Fit | HasDraws],
    *,
    parameters: Iterable[str] | str | None = None,
    copula: Literal["gaussian", "student"] = "gaussian",
    margins: Literal["empirical", "normal"] = "empirical",
    unjoined: Literal["drop", "median"] = "drop",
) -> Copula:
    """Fit a copula to a fit or to draws, and check that it preserves them.

    It joins the variables across all groups. One that never varies passes through.

    Parameters
    ----------
    fit : fit, result or xarray.Dataset
        The draws to summarise. Those in a list are joined first.

    Returns
    -------
    Copula
        Its ``sample`` gives new draws, and ``preserves_chains`` says if it passed the check.

    Examples
    --------
    >>> fit = nm.fit_growth(nm.example(), seed=1)
    >>> copula = nm.fit_copula(fit, parameters=["Linf", "K", "t0"])
    >>> list(copula.sample(1000, seed=1))
    ['Linf', 'K', 't0']"""

def fit_maturity(
    fish: Fish | Frame | PathLike[str] | str,
    *,
    progress: Callable[[Progress], object] | bool | None = None,
    maturity_col: str | None = None,
    by: str | None = None,
    date_format: str | None = None,
    caught_at: float | None = None,
    month_col: str | None = None,
    date_col: str | None = None,
    birthday: str | None = None,
    backend: Literal["auto", "tape", "pytensor"] = "auto",
    seed: int | None = None,
    priors: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | str]
    | None = None,
) -> Fit:
    """Fit logistic ogives: ``Lmat`` (cm) and ``tmat`` (years) at 50% mature.

    P(mature) = 1 / (1 + 19^(-(x - x50) / width)), so x50 + width is the 95% point. The widths
    are ``Lmat_width`` and ``tmat_width``. The column must hold 0 and 1. Fish with no ages give
    the length ogive alone. The two ogives are fitted apart, so their draws are independent.

    Parameters
    ----------
    fish : Fish, path or DataFrame
        The fish, with a column of maturity.
    progress : bool or function, optional
        Whether to show a bar; or a function that is told of each stage.

    Returns
    -------
    fit
        ArviZ's container, whose ``posterior`` has each 50% point and its width.

    Examples
    --------
    >>> ogives = nm.fit_maturity(nm.example("survey.csv"), maturity_col="mature", seed=1)
    >>> print(f"{ogives.posterior['tmat'].median():.1f} years")
    4.0 years"""

def fit_length_weight(
    fish: Fish | Frame | PathLike[str] | str,
    *,
    progress: Callable[[Progress], object] | bool | None = None,
    weight_col: str | None = None,
    weight_unit: Literal["g", "kg", "lb"] | None = None,
    total_col: str | None = None,
    fork_col: str | None = None,
    standard_col: str | None = None,
    by: str | None = None,
    backend: Literal["auto", "tape", "pytensor"] = "auto",
    seed: int | None = None,
) -> Fit:
    """Fit W = lw_a · L^lw_b, for wet weight in g and length in cm, with lognormal errors.

    ``total_col``, ``fork_col`` and ``standard_col`` name other kinds of length measured on the
    same fish. Each adds a factor, such as ``total_ratio``, that converts the fish's own length
    to that kind. With these alone, no weight is fitted.

    Parameters
    ----------
    fish : Fish, path or DataFrame
        The fish, with a column of weights or of another kind of length.
    progress : bool or function, optional
        Whether to show a bar; or a function that is told of each stage.

    Returns
    -------
    fit
        ArviZ's container, whose ``posterior`` has ``lw_a``, ``lw_b`` and any ratios.

    Examples
    --------
    >>> weight = nm.fit_length_weight(nm.example("survey.csv"), weight_col="weight_g", seed=1)
    >>> print(f"{weight.posterior['lw_b'].median():.1f}")
    3.0"""

def fit_asymptote(
    fish: Fish | Frame | PathLike[str] | str,
    *,
    prior: Distribution | Mapping[str, float | str] | Sequence[float] | str | None = None,
    as_linf: bool = False,
    progress: Callable[[Progress], object] | bool | None = None,
    backend: Literal["auto", "tape", "pytensor"] = "auto",
    seed: int | None = None,
) -> Fit:
    """Fit ``Lmax`` (cm), the length that no fish exceeds, taking logit(length / Lmax) as normal.

    Parameters
    ----------
    fish : Fish, path or DataFrame
        The lengths. Ages are not needed.
    prior : range, text or distribution, optional
        By default it is uniform from the largest fish to twice that. A flat one would be improper.
    as_linf : bool
        Name the result ``Linf``, although Lmax is a bound where Linf is a mean.
    progress : bool or function, optional
        Whether to show a bar; or a function that is told of each stage.

    Returns
    -------
    fit
        ArviZ's container, whose ``posterior`` has ``Lmax``, or ``Linf``.

    Examples
    --------
    >>> bound = nm.fit_asymptote(nm.example(), seed=1)
    >>> bool(bound.posterior["Lmax"].min() > 78)  # the longest fish
    True"""

def tags_model(
    data: Frame | PathLike[str] | str,
    *,
    reporting: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    last_year: int | None = None,
    priors: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | str]
    | None = None,
    where: Mapping[str, Iterable[bool | float | str] | bool | float | str] | None = None,
    sheet: str | None = None,
    several_species: bool = False,
    date_format: str | None = None,
    tag_survival: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    shedding: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    m_changes: Iterable[float] | float | None = None,
    first_year_share: float | None = None,
) -> Model:
    """Build the model of tag returns in PyMC, to inspect or extend, and then give to ``fit_tags``.

    Its named nodes include ``M``, ``F`` by year, and ``mixing``. ``model.priors`` can be printed.

    Parameters
    ----------
    data : path or DataFrame
        As for ``fit_tags``.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import pymc as pm
    >>> stated = {"reporting": "0.6±0.15", "tag_survival": 0.95, "shedding": 0.05}
    >>> with nm.tags_model(nm.example("tag_returns.csv"), **stated) as model:
    ...     last_f = pm.LogNormal("last_f", pm.math.log(model["F"][-1]), 0.2, observed=0.1)
    >>> fit = nm.fit_tags(model, seed=1)"""

def telemetry_model(
    data: Frame | PathLike[str] | str,
    *,
    reporting: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    last_year: int | None = None,
    priors: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | str]
    | None = None,
    where: Mapping[str, Iterable[bool | float | str] | bool | float | str] | None = None,
    sheet: str | None = None,
    several_species: bool = False,
    date_format: str | None = None,
    corpses_found: bool = False,
    searches_per_year: float | None = None,
    detections: Frame | PathLike[str] | str | None = None,
    recaptures: Frame | PathLike[str] | str | None = None,
) -> Model:
    """Build the model of telemetry in PyMC, to inspect or extend, and give to ``fit_telemetry``.

    Parameters
    ----------
    data : path or DataFrame
        As for ``fit_telemetry``.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> histories = nm.example("telemetry.csv")
    >>> model = nm.telemetry_model(histories, searches_per_year=4, corpses_found=True)
    >>> list(model.priors)
    ['M', 'F', 'p', 'p_dead']"""

def fit_tags(
    data: Frame | Model | PathLike[str] | str,
    *,
    out: PathLike[str] | str | None = None,
    progress: Callable[[Progress], object] | bool | None = None,
    reporting: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    last_year: int | None = None,
    priors: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | str]
    | None = None,
    where: Mapping[str, Iterable[bool | float | str] | bool | float | str] | None = None,
    sheet: str | None = None,
    several_species: bool = False,
    date_format: str | None = None,
    tag_survival: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    shedding: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    m_changes: Iterable[float] | float | None = None,
    first_year_share: float | None = None,
    backend: Literal["auto", "tape", "pytensor"] = "auto",
    chains: int = 4,
    draws: int = 1000,
    tune: int = 400,
    seed: int | None = None,
) -> Fit:
    """Fit M, and F by year, to the returns of tags over several years.

    The returns cannot show ``reporting``, ``tag_survival`` or ``shedding``, so give all three.

    Parameters
    ----------
    data : path, DataFrame or pymc.Model
        A triangle of releases by years of recapture, a long table, or one row for each tag. A model
        is one from ``tags_model`` that you have extended.
    out, progress
        As for ``run``.

    Returns
    -------
    fit
        ArviZ's container, whose ``posterior`` has ``M`` and ``F``. Give it to ``recommend`` as
        ``direct_m``.

    Examples
    --------
    >>> stated = {"reporting": "0.6±0.05", "tag_survival": "0.95±0.02", "shedding": "0.05±0.02"}
    >>> fit = nm.fit_tags(nm.example("tag_returns.csv"), **stated, seed=1)
    >>> print(f"{fit.posterior['M'].median():.1f}")
    0.2"""

def fit_telemetry(
    data: Frame | Model | PathLike[str] | str,
    *,
    out: PathLike[str] | str | None = None,
    progress: Callable[[Progress], object] | bool | None = None,
    reporting: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    last_year: int | None = None,
    priors: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | str]
    | None = None,
    where: Mapping[str, Iterable[bool | float | str] | bool | float | str] | None = None,
    sheet: str | None = None,
    several_species: bool = False,
    date_format: str | None = None,
    corpses_found: bool = False,
    searches_per_year: float | None = None,
    detections: Frame | PathLike[str] | str | None = None,
    recaptures: Frame | PathLike[str] | str | None = None,
    backend: Literal["auto", "tape", "pytensor"] = "auto",
    chains: int = 4,
    draws: int = 1000,
    tune: int = 400,
    seed: int | None = None,
) -> Fit:
    """Fit M and F to fish with transmitters.

    Unless their fates are known, M needs ``corpses_found`` or ``reporting``. With neither, the fit
    has only total mortality, Z.

    Parameters
    ----------
    data : path, DataFrame or pymc.Model
        Each fish's entry, exit and fate; or its history; or, beside ``detections``, its release and
        the end of its battery. A model is one from ``telemetry_model`` that you have extended.
    out, progress
        As for ``run``.

    Returns
    -------
    fit
        ArviZ's container, whose ``posterior`` has ``M``, ``F`` and ``Z``. Give it to ``recommend``
        as ``direct_m``.

    Examples
    --------
    >>> histories = nm.example("telemetry.csv")
    >>> fit = nm.fit_telemetry(histories, searches_per_year=4, corpses_found=True, seed=1)
    >>> print(f"{fit.posterior['M'].median():.1f}")
    0.2"""

def published(
    *,
    correlations: Mapping[str | tuple[str, str], float] | Mapping[str, float] | None = None,
    curve: str | None = None,
    equivalent_k: str | None = None,
    n: int = 10000,
    seed: int | None = None,
    Linf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    K: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    t0: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    sigma: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    rho: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    skew: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    nu: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    L0: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    k_gompertz: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    k_logistic: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    k_richards: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    b_richards: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    t_inflection: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    Linf_vb: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    t0_vb: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    Lmax: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    largest_fish: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    Lmat: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    Lmat_width: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    tmat: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    tmat_width: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    lw_a: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    lw_b: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    total_ratio: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    fork_ratio: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    standard_ratio: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    tmax: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    GSI: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    temperature: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    length: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    age: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    weight: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    dry_weight: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    Winf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    body_energy: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    survival: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    peak_share: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    senescence: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    first_age: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    M_ref: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    L_ref: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    M_inf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    k: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    linf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    l0: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    lmat: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    gsi: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
) -> Dataset:
    """Draws from typed values, such as ``published(Linf="60±2", K="0.2±0.02", t0=-0.5)``.

    A value is a number; a mean ± SD; a 95% range, "15..25"; several published values, "18;20;25";
    one for each group, "F=18,M=13"; or a distribution, as for a prior. Positive quantities are
    lognormal. Lengths are in cm and weights in g, unless a unit follows: "600 mm". Beside fish
    with no stated unit, a bare length is in theirs. ``largest_fish`` can stand in for Linf.

    A Gompertz or logistic ``curve`` takes Linf, its own rate such as ``k_gompertz``, and L0 or
    ``t_inflection``. Von Bertalanffy's K, if it is not given, follows from Linf, L0, Lmat and tmat.

    Parameters
    ----------
    correlations : mapping, optional
        The correlation of each pair of values, as in ``{"Linf,K": -0.9}``.
    curve, equivalent_k : str, optional
        The growth curve, and how it gives von Bertalanffy's K.
    n : int
        The number of draws.
    seed : int, optional
        The same seed gives the same draws.
    **values
        Each trait, by its name.

    Returns
    -------
    xarray.Dataset
        The draws, which any step takes in place of a fit.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", correlations={"Linf,K": -0.9}, seed=1)
    >>> print(f"{draws['K'].mean():.3f}, SD {draws['K'].std():.3f}")
    0.200, SD 0.020"""

def m_at_length(
    draws: Dataset | Fit | HasDraws | Sequence[Dataset | Fit | HasDraws],
    lengths: Iterable[float] | float | None = None,
    *,
    estimators: Iterable[str] | str | None = None,
    combine: Literal["correlated", "mixture"] | None = None,
    weights: Mapping[str, float] | None = None,
    estimator: Callable[..., object] | str = "charnov",
    method_error: Literal["shared", "smooth", "independent", "off"] = "shared",
    method_sd: float | None = None,
    calibration: Fit | PathLike[str] | str | None = None,
    length_at_age: Literal["draws", "point"] = "draws",
    point_curve: Mapping[str, float] | None = None,
    at: Mapping[str, float] | None = None,
    taxon: str | None = None,
    tmax: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    scale_to: Callable[..., object] | float | str | None = None,
    scale_ages: Iterable[Literal["tmax"] | float] | float | None = None,
    scale_by: Literal["hazard", "points"] = "hazard",
    exploitation: Literal["none", "light", "moderate", "heavy"] | None = None,
    tmax_from_other_stock: bool = False,
    direct_m: Fit | Iterable[Fit | str] | Mapping[str, Fit | str] | str | None = None,
    seed: int | None = None,
) -> Dataset:
    """Charnov's M at lengths, in the draws' unit: Equation 10 of López Quintero et al. (2017).

    For the M to use in an assessment, see ``recommend``. This single step takes a fit or draws,
    and gives M per year for each draw, by Charnov's formula unless ``estimator`` names another.

    Parameters
    ----------
    draws : fit, xarray.Dataset, result, or a list of them
        The traits. A result or an M dataset keeps its own options, under any that are given.
    lengths : numbers, optional
        By default, round lengths that cover the fish.

    Returns
    -------
    xarray.Dataset
        ``M`` for each draw and length; ``M_adult``; ``M_trait``, which has no method error;
        ``trait_share``, the share of the variance of ln M that comes from the traits;
        ``extrapolated``; and the draws behind them.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", t0=-0.5, seed=1)
    >>> m = nm.m_at_length(draws, [15, 60], seed=1)
    >>> m["M_trait"].median(("chain", "draw")).values.round(1)
    array([1.6, 0.2])"""

def m_at_age(
    draws: Dataset | Fit | HasDraws | Sequence[Dataset | Fit | HasDraws],
    ages: Iterable[float] | float | None = None,
    *,
    estimators: Iterable[str] | str | None = None,
    combine: Literal["correlated", "mixture"] | None = None,
    weights: Mapping[str, float] | None = None,
    estimator: Callable[..., object] | str = "charnov",
    method_error: Literal["shared", "smooth", "independent", "off"] = "shared",
    method_sd: float | None = None,
    calibration: Fit | PathLike[str] | str | None = None,
    length_at_age: Literal["draws", "point"] = "draws",
    point_curve: Mapping[str, float] | None = None,
    at: Mapping[str, float] | None = None,
    taxon: str | None = None,
    tmax: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    scale_to: Callable[..., object] | float | str | None = None,
    scale_ages: Iterable[Literal["tmax"] | float] | float | None = None,
    scale_by: Literal["hazard", "points"] = "hazard",
    exploitation: Literal["none", "light", "moderate", "heavy"] | None = None,
    tmax_from_other_stock: bool = False,
    direct_m: Fit | Iterable[Fit | str] | Mapping[str, Fit | str] | str | None = None,
    seed: int | None = None,
    yearly: bool = False,
) -> Dataset:
    """Charnov's M at exact ages in years: Equation 11 of López Quintero et al. (2017).

    For the M to use in an assessment, see ``recommend``. This single step takes a fit or draws,
    and gives M per year for each draw, by Charnov's formula unless ``estimator`` names another.

    Parameters
    ----------
    draws : fit, xarray.Dataset, result, or a list of them
        The traits. A result or an M dataset keeps its own options, under any that are given.
    ages : numbers, optional
        By default, round ages that cover the fish.

    Returns
    -------
    xarray.Dataset
        ``M`` for each draw and age; ``M_adult``; ``M_trait``, which has no method error;
        ``trait_share``, the share of the variance of ln M that comes from the traits;
        ``extrapolated``; and the draws behind them.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", t0=-0.5, seed=1)
    >>> m = nm.m_at_age(draws, [1, 5, 10], seed=1)
    >>> m["M_trait"].median(("chain", "draw")).values.round(1)
    array([1.5, 0.4, 0.2])"""

def scale(
    m: Dataset | HasDraws | Iterable[float],
    scale_to: Callable[..., object] | float | str,
    *,
    ages: Iterable[float] | float | None = None,
    estimators: Iterable[str] | str | None = None,
    combine: Literal["correlated", "mixture"] | None = None,
    weights: Mapping[str, float] | None = None,
    estimator: Callable[..., object] | str = "charnov",
    method_error: Literal["shared", "smooth", "independent", "off"] = "shared",
    method_sd: float | None = None,
    calibration: Fit | PathLike[str] | str | None = None,
    length_at_age: Literal["draws", "point"] = "draws",
    point_curve: Mapping[str, float] | None = None,
    at: Mapping[str, float] | None = None,
    taxon: str | None = None,
    tmax: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    scale_ages: Iterable[Literal["tmax"] | float] | float | None = None,
    scale_by: Literal["hazard", "points"] = "hazard",
    exploitation: Literal["none", "light", "moderate", "heavy"] | None = None,
    tmax_from_other_stock: bool = False,
    direct_m: Fit | Iterable[Fit | str] | Mapping[str, Fit | str] | str | None = None,
    seed: int | None = None,
) -> Any:
    """M at the same ages or lengths, with each draw scaled so that it meets a target.

    Parameters
    ----------
    m : xarray.Dataset, result, or numbers
        M from ``m_at_age`` or ``m_at_length``. Or a plain vector of M at some ``ages``, which is
        integrated by the trapezoid rule, over all of them unless ``scale_ages`` is given.
    scale_to : number, str or function
        An estimator's id, "recommended" or "combined"; your own function, as of tmax; or a value,
        such as 0.2 or "0.2±0.05". That is adult M, or with ``scale_ages`` the plain mean over
        them. It can also be the share that survives those ages, such as "survival=0.01".
    ages : numbers, optional
        The ages of a plain vector.

    Returns
    -------
    xarray.Dataset or numbers
        M with the target's uncertainty. A plain vector meets the target's median.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", t0=-0.5, seed=1)
    >>> m = nm.m_at_age(draws, range(1, 21), seed=1)
    >>> scaled = nm.scale(m, "hamel_cope_tmax", tmax=20)  # which is 5.40 / 20
    >>> print(f"{scaled['M_adult'].median():.2f}")
    0.27"""

def survivorship(
    m: Dataset | Fit | HasDraws | Sequence[Dataset | Fit | HasDraws],
    *,
    first_age: float = 1.0,
    last_age: float | None = None,
    cohort: int | None = None,
    fecundity: Callable[[DataArray], DataArray] | None = None,
    fishing: Iterable[float] | float | None = None,
    selected_from: float | None = None,
    estimators: Iterable[str] | str | None = None,
    combine: Literal["correlated", "mixture"] | None = None,
    weights: Mapping[str, float] | None = None,
    estimator: Callable[..., object] | str = "charnov",
    method_error: Literal["shared", "smooth", "independent", "off"] = "shared",
    method_sd: float | None = None,
    calibration: Fit | PathLike[str] | str | None = None,
    length_at_age: Literal["draws", "point"] = "draws",
    point_curve: Mapping[str, float] | None = None,
    at: Mapping[str, float] | None = None,
    taxon: str | None = None,
    tmax: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    scale_to: Callable[..., object] | float | str | None = None,
    scale_ages: Iterable[Literal["tmax"] | float] | float | None = None,
    scale_by: Literal["hazard", "points"] = "hazard",
    exploitation: Literal["none", "light", "moderate", "heavy"] | None = None,
    tmax_from_other_stock: bool = False,
    direct_m: Fit | Iterable[Fit | str] | Mapping[str, Fit | str] | str | None = None,
    seed: int | None = None,
) -> Dataset:
    """Follow a cohort from ``first_age``, a year at a time, under each draw of M.

    Parameters
    ----------
    m : xarray.Dataset or result
        M; or draws, with the options of ``m_at_age``.
    first_age, last_age : float
        The last is tmax by default, or the greatest of the groups'. Beyond it, M stays as it is.
    cohort : int, optional
        A number of fish to simulate.
    fecundity : function, optional
        A fish's output, from its length in cm. By default it is its wet weight in g.
    fishing : numbers, optional
        Rates of fishing per year, for the yield per recruit.
    selected_from : float, optional
        The age from which fish are fully selected.

    Returns
    -------
    xarray.Dataset
        ``survival`` to each age, and the ``deaths`` in the year after it; the last age's deaths are
        all who reach it. ``mean_M`` from each age to the last: where it levels off, a constant M
        will do. ``mean_age_at_death``, ``survival_to_maturity`` and ``survival_to_tmax``. With a
        ``cohort``, the number ``alive``. With maturity, and weight or ``fecundity``,
        ``lifetime_fecundity``: the sum of survival times output over the mature ages. With
        ``fishing`` and weight, ``yield_per_recruit`` in g.

    Examples
    --------
    >>> life = nm.survivorship(nm.recommend(tmax=20, seed=1), first_age=0)
    >>> print(f"{life['survival'].sel(age=5).median():.0%}")
    26%"""

def score_estimators(
    population: Dataset,
    estimators: Sequence[str] | None = None,
    *,
    surveys: int | None = None,
    tmax: float | str | None = None,
    temperature: float | None = None,
    taxon: str | None = None,
    exploitation: Literal["none", "light", "moderate", "heavy"] | None = None,
    n: int = 1000,
    last_years: int = 1,
    selectivity: Iterable[float] | float | None = None,
    ageing_cv: float = 0.0,
    seed: int | None = None,
) -> Dataset:
    """Each estimator's M beside the true M of ``simulate_population``. ``summary`` scores them.

    Estimators get the stock's true growth, weight and age at maturity.

    Parameters
    ----------
    population : xarray.Dataset
        From ``simulate_population``.
    estimators : list of str, optional
        By default, the recommended M and every formula that suits the ``taxon``.
    surveys : int, optional
        How many of its runs are surveyed, once each: 30 by default.
    tmax : number or str, optional
        Years, or a rule such as "p99.9". Otherwise the formulas take the oldest fish, and the
        recommended M reads all the ages.
    temperature : float, optional
        In °C, for the estimators that need one.
    taxon, exploitation : str, optional
        What the analyst states, as for ``recommend``.

    Returns
    -------
    xarray.Dataset
        ``estimated_M`` with its 95% interval, ``low`` and ``high``, by estimator, run and age;
        ``true_M``; the same for adults; and each run's ``tmax``. Estimators that cannot run are
        in the attribute ``skipped``; it is an error if ``estimators`` names one.

    Examples
    --------
    >>> stock = nm.simulate_population(Linf=60, K=0.2, t0=-0.5, tmat=4, M=0.25, steepness=0.8)
    >>> scores = nm.score_estimators(stock, ["jensen_k"], seed=1)
    >>> nm.summary(scores)[["estimator", "adult_M", "true_adult_M"]].round(2)
      estimator  adult_M  true_adult_M
    0  jensen_k      0.3          0.25"""

def calibrate(
    table: Frame | PathLike[str] | str,
    *,
    progress: Callable[[Progress], object] | bool | None = None,
    backend: Literal["auto", "tape", "pytensor"] = "auto",
    seed: int | None = None,
) -> Fit:
    """Measure method error on your own table. Pass the fit to other functions as ``calibration``.

    With columns M, L, Linf and K, it fits Equation 4 of López Quintero et al. (2017),
    ln M = beta0 + beta1 ln(L / Linf) + beta2 ln K + Normal(0, sigma_eta); and, if several stocks
    have several rows, splits that error into ``sigma_stock`` and ``sigma_within``.

    With M, tmax, K and Linf, and optionally temperature, order, family and genus, it reruns Then
    et al. (2015) and measures each estimator's error. Its tables are in the attribute ``tables``.

    Parameters
    ----------
    table : path or DataFrame
        A row for each stock, or for each length of a stock.
    progress : bool or callable, optional
        Whether to show a bar; or a function that is told how far the sampler has got.

    Returns
    -------
    ArviZ fit
        The regressions' draws in ``posterior``, and the stocks in ``observed_data``.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(1)  # for 200 simulated stocks
    >>> Linf, K, share = rng.uniform([30, 0.1, 0.2], [120, 0.6, 1], (200, 3)).T
    >>> M = K * share**-1.5 * rng.lognormal(0, 0.5, 200)
    >>> stocks = pd.DataFrame({"M": M, "L": share * Linf, "Linf": Linf, "K": K})
    >>> print(f"{nm.calibrate(stocks, seed=1).posterior['sigma_eta'].median():.1f}")
    0.5"""

def run(
    data: Dataset
    | Fish
    | Fit
    | Frame
    | Model
    | PathLike[str]
    | Result
    | list[Dataset | Fit]
    | str
    | None = None,
    *,
    out: PathLike[str] | str | None = None,
    progress: Callable[[Progress], object] | bool | None = None,
    Linf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    K: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    t0: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    sigma: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    rho: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    skew: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    nu: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    L0: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    k_gompertz: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    k_logistic: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    k_richards: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    b_richards: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    t_inflection: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    Linf_vb: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    t0_vb: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    Lmax: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    largest_fish: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    Lmat: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    Lmat_width: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    tmat: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    tmat_width: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    lw_a: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    lw_b: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    total_ratio: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    fork_ratio: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    standard_ratio: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    GSI: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    temperature: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    length: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    age: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    weight: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    dry_weight: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    Winf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    body_energy: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    survival: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    peak_share: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    senescence: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    first_age: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    M_ref: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    L_ref: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    M_inf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    k: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    linf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    l0: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    lmat: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    gsi: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    format: int = 2,
    data_sha256: str | None = None,
    model: str | None = None,
    trust_ages: bool = False,
    where: Mapping[str, Iterable[bool | float | str] | bool | float | str] | None = None,
    sheet: str | None = None,
    several_species: bool = False,
    age_col: str | None = None,
    length_col: str | None = None,
    count_col: str | None = None,
    id_col: str | None = None,
    missing: Iterable[str]
    | Mapping[str, Iterable[bool | float | str] | bool | float | str]
    | str
    | None = None,
    length_unit: Literal["cm", "mm", "m", "in", "um"] | None = None,
    age_unit: Literal["years", "quarters", "months", "weeks", "days"] | None = None,
    plus_ages: Literal["drop", "keep"] = "drop",
    several_length_types: bool = False,
    curve: Literal["vb", "gompertz", "logistic", "richards", "somers"] = "vb",
    errors: Literal["log-skew-t", "log-t", "lognormal", "normal"] = "log-skew-t",
    spread: Literal["length", "age", "constant"] = "length",
    priors: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | str]
    | None = None,
    reference_length: float | None = None,
    bin_width: float | None = None,
    bin_label: Literal["middle", "lower"] = "middle",
    anchor: Literal["maturity"] | None = None,
    equivalent_k: Literal["projection", "maturity", "birth"] = "projection",
    maturity: Fit | PathLike[str] | str | None = None,
    per_fish: bool = False,
    by: str | None = None,
    pooling: Literal["separate", "partial", "random-walk"] = "separate",
    vary: Iterable[str] | str | None = None,
    cluster: str = "auto",
    unlabelled: Literal["share", "drop", "group"] | None = None,
    covariates: Mapping[str, Iterable[str] | str] | None = None,
    random_effects: Mapping[str, Iterable[str] | str] | None = None,
    effects: Mapping[str, Callable[..., object]] | None = None,
    design: Literal["auto", "random", "length-stratified"] = "auto",
    length_frequency: Frame | PathLike[str] | str | None = None,
    frequency_counts: Literal["all", "unaged"] = "all",
    ageing_cv: float | None = None,
    ageing_matrix: Frame | PathLike[str] | str | None = None,
    second_reader_col: str | None = None,
    min_length: float | None = None,
    max_length: float | None = None,
    selectivity: Frame | Iterable[float] | PathLike[str] | str | None = None,
    date_format: str | None = None,
    caught_at: float | None = None,
    month_col: str | None = None,
    date_col: str | None = None,
    birthday: str | None = None,
    increments: Frame | PathLike[str] | str | None = None,
    backend: Literal["auto", "tape", "pytensor"] = "auto",
    chains: int = 4,
    draws: int = 1000,
    tune: int = 400,
    seed: int | None = None,
    prior_only: bool = False,
    maturity_col: str | None = None,
    weight_col: str | None = None,
    weight_unit: Literal["g", "kg", "lb"] | None = None,
    total_col: str | None = None,
    fork_col: str | None = None,
    standard_col: str | None = None,
    naive: bool = False,
    parameters: Iterable[str] | str | None = None,
    copula: Literal["gaussian", "student"] = "gaussian",
    margins: Literal["empirical", "normal"] = "empirical",
    unjoined: Literal["drop", "median"] = "drop",
    draws_from: Literal["copula", "chains"] = "copula",
    copula_draws: int | None = None,
    values: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | float | str]
    | None = None,
    correlations: Mapping[str, float] | None = None,
    weights_at_age: Frame | PathLike[str] | str | None = None,
    smooth_years: int | None = None,
    assessment: Frame | PathLike[str] | str | None = None,
    model_data: PathLike[str] | str | None = None,
    steps_per_year: int | None = None,
    estimators: Iterable[str] | str | None = None,
    combine: Literal["correlated", "mixture"] | None = None,
    weights: Mapping[str, float] | None = None,
    estimator: Callable[..., object] | str = "recommended",
    method_error: Literal["shared", "smooth", "independent", "off"] = "shared",
    method_sd: float | None = None,
    calibration: Fit | PathLike[str] | str | None = None,
    length_at_age: Literal["draws", "point"] = "draws",
    point_curve: Mapping[str, float] | None = None,
    at: Mapping[str, float] | None = None,
    taxon: str | None = None,
    tmax: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    scale_to: Callable[..., object] | float | str | None = None,
    scale_ages: Iterable[Literal["tmax"] | float] | float | None = None,
    scale_by: Literal["hazard", "points"] = "hazard",
    exploitation: Literal["none", "light", "moderate", "heavy"] | None = None,
    tmax_from_other_stock: bool = False,
    direct_m: Fit | Iterable[Fit | str] | Mapping[str, Fit | str] | str | None = None,
    yearly: bool = False,
    lengths: Iterable[float] | float | None = None,
    ages: Iterable[float] | float | None = None,
) -> Result:
    """Run a whole analysis. M is the recommended one, unless you choose an estimator or a scaling.

    Parameters
    ----------
    data : path, table, fish, model, fit or result, optional
        A file of fish, a DataFrame, or fish from ``read``; a TOML spec; a PyMC model, or a fit; or
        an earlier result or its folder, for new M with no refit. Options override those of a spec
        or a result. With none, give typed values or ``weights_at_age``.
    out : path, optional
        The folder for its files.
    progress : bool or function, optional
        Whether to show a bar; or a function that is told of each stage, and can raise
        ``natmort.errors.Cancelled`` to stop the run. Nothing is written then.
    **traits
        Typed values, as for ``published``, such as ``K="0.2±0.02"``.

    Returns
    -------
    Result
        With ``adult_m``, ``at_age``, ``at_length``, ``fit``, ``warnings`` and ``notes``.

    Examples
    --------
    >>> result = nm.run(nm.example(), by="sex", ages=range(1, 16), seed=1, out="out")
    >>> result.converged, result.at_age["M"].dims
    (True, ('chain', 'draw', 'group', 'age'))"""

def recommend(
    data: Dataset
    | Fish
    | Fit
    | Frame
    | Model
    | PathLike[str]
    | Result
    | list[Dataset | Fit]
    | str
    | None = None,
    *,
    out: PathLike[str] | str | None = None,
    progress: Callable[[Progress], object] | bool | None = None,
    Linf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    K: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    t0: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    sigma: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    rho: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    skew: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    nu: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    L0: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    k_gompertz: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    k_logistic: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    k_richards: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    b_richards: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    t_inflection: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    Linf_vb: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    t0_vb: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    Lmax: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    largest_fish: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    Lmat: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    Lmat_width: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    tmat: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    tmat_width: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    lw_a: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    lw_b: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    total_ratio: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    fork_ratio: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    standard_ratio: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    GSI: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    temperature: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    length: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    age: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    weight: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    dry_weight: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    Winf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    body_energy: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    survival: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    peak_share: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    senescence: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    first_age: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    M_ref: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    L_ref: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    M_inf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    k: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    linf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    l0: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    lmat: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    gsi: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    format: int = 2,
    data_sha256: str | None = None,
    model: str | None = None,
    trust_ages: bool = False,
    where: Mapping[str, Iterable[bool | float | str] | bool | float | str] | None = None,
    sheet: str | None = None,
    several_species: bool = False,
    age_col: str | None = None,
    length_col: str | None = None,
    count_col: str | None = None,
    id_col: str | None = None,
    missing: Iterable[str]
    | Mapping[str, Iterable[bool | float | str] | bool | float | str]
    | str
    | None = None,
    length_unit: Literal["cm", "mm", "m", "in", "um"] | None = None,
    age_unit: Literal["years", "quarters", "months", "weeks", "days"] | None = None,
    plus_ages: Literal["drop", "keep"] = "drop",
    several_length_types: bool = False,
    curve: Literal["vb", "gompertz", "logistic", "richards", "somers"] = "vb",
    errors: Literal["log-skew-t", "log-t", "lognormal", "normal"] = "log-skew-t",
    spread: Literal["length", "age", "constant"] = "length",
    priors: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | str]
    | None = None,
    reference_length: float | None = None,
    bin_width: float | None = None,
    bin_label: Literal["middle", "lower"] = "middle",
    anchor: Literal["maturity"] | None = None,
    equivalent_k: Literal["projection", "maturity", "birth"] = "projection",
    maturity: Fit | PathLike[str] | str | None = None,
    per_fish: bool = False,
    by: str | None = None,
    pooling: Literal["separate", "partial", "random-walk"] = "separate",
    vary: Iterable[str] | str | None = None,
    cluster: str = "auto",
    unlabelled: Literal["share", "drop", "group"] | None = None,
    covariates: Mapping[str, Iterable[str] | str] | None = None,
    random_effects: Mapping[str, Iterable[str] | str] | None = None,
    effects: Mapping[str, Callable[..., object]] | None = None,
    design: Literal["auto", "random", "length-stratified"] = "auto",
    length_frequency: Frame | PathLike[str] | str | None = None,
    frequency_counts: Literal["all", "unaged"] = "all",
    ageing_cv: float | None = None,
    ageing_matrix: Frame | PathLike[str] | str | None = None,
    second_reader_col: str | None = None,
    min_length: float | None = None,
    max_length: float | None = None,
    selectivity: Frame | Iterable[float] | PathLike[str] | str | None = None,
    date_format: str | None = None,
    caught_at: float | None = None,
    month_col: str | None = None,
    date_col: str | None = None,
    birthday: str | None = None,
    increments: Frame | PathLike[str] | str | None = None,
    backend: Literal["auto", "tape", "pytensor"] = "auto",
    chains: int = 4,
    draws: int = 1000,
    tune: int = 400,
    seed: int | None = None,
    prior_only: bool = False,
    maturity_col: str | None = None,
    weight_col: str | None = None,
    weight_unit: Literal["g", "kg", "lb"] | None = None,
    total_col: str | None = None,
    fork_col: str | None = None,
    standard_col: str | None = None,
    naive: bool = False,
    parameters: Iterable[str] | str | None = None,
    copula: Literal["gaussian", "student"] = "gaussian",
    margins: Literal["empirical", "normal"] = "empirical",
    unjoined: Literal["drop", "median"] = "drop",
    draws_from: Literal["copula", "chains"] = "copula",
    copula_draws: int | None = None,
    values: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | float | str]
    | None = None,
    correlations: Mapping[str, float] | None = None,
    weights_at_age: Frame | PathLike[str] | str | None = None,
    smooth_years: int | None = None,
    assessment: Frame | PathLike[str] | str | None = None,
    model_data: PathLike[str] | str | None = None,
    steps_per_year: int | None = None,
    estimators: Iterable[str] | str | None = None,
    combine: Literal["correlated", "mixture"] | None = None,
    weights: Mapping[str, float] | None = None,
    estimator: Callable[..., object] | str = "recommended",
    method_error: Literal["shared", "smooth", "independent", "off"] = "shared",
    method_sd: float | None = None,
    calibration: Fit | PathLike[str] | str | None = None,
    length_at_age: Literal["draws", "point"] = "draws",
    point_curve: Mapping[str, float] | None = None,
    at: Mapping[str, float] | None = None,
    taxon: str | None = None,
    tmax: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    scale_to: Callable[..., object] | float | str | None = None,
    scale_ages: Iterable[Literal["tmax"] | float] | float | None = None,
    scale_by: Literal["hazard", "points"] = "hazard",
    exploitation: Literal["none", "light", "moderate", "heavy"] | None = None,
    tmax_from_other_stock: bool = False,
    direct_m: Fit | Iterable[Fit | str] | Mapping[str, Fit | str] | str | None = None,
    yearly: bool = False,
    lengths: Iterable[float] | float | None = None,
    ages: Iterable[float] | float | None = None,
) -> Result:
    """The one M to use: adult M with its interval, and M at length and age with that level.

    The level comes from the ages of the fish, or a typed ``tmax``; from growth; and from any
    ``direct_m``. State ``exploitation`` if you can, since that narrows the interval.

    Parameters
    ----------
    data, out, progress, **traits
        As for ``run``. With no data, give typed values, as in ``recommend(tmax=20, K="0.2±0.02")``.

    Returns
    -------
    Result
        Its ``adult_m`` is the table of the evidence, and its ``notes`` say what natmort did.

    Examples
    --------
    >>> result = nm.recommend(nm.example(), exploitation="light", seed=1)
    >>> result.adult_m.set_index("source").loc[["recommended"], ["median", "log_sd"]].round(2)
                 median  log_sd
    source
    recommended    0.22    0.35"""

def estimate(
    draws: Dataset
    | Fish
    | Fit
    | Frame
    | Model
    | PathLike[str]
    | Result
    | list[Dataset | Fit]
    | str
    | None = None,
    *,
    Linf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    K: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    t0: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    sigma: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    rho: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    skew: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    nu: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    L0: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    k_gompertz: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    k_logistic: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    k_richards: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    b_richards: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    t_inflection: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    Linf_vb: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    t0_vb: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    Lmax: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    largest_fish: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    Lmat: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    Lmat_width: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    tmat: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    tmat_width: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    lw_a: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    lw_b: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    total_ratio: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    fork_ratio: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    standard_ratio: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    GSI: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    temperature: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    length: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    age: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    weight: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    dry_weight: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    Winf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    body_energy: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    survival: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    peak_share: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    senescence: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    first_age: Distribution
    | Mapping[str, float | str]
    | Sequence[float]
    | float
    | str
    | None = None,
    M_ref: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    L_ref: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    M_inf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    k: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    linf: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    l0: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    lmat: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    gsi: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    format: int = 2,
    data: str | None = None,
    data_sha256: str | None = None,
    model: str | None = None,
    trust_ages: bool = False,
    where: Mapping[str, Iterable[bool | float | str] | bool | float | str] | None = None,
    sheet: str | None = None,
    several_species: bool = False,
    age_col: str | None = None,
    length_col: str | None = None,
    count_col: str | None = None,
    id_col: str | None = None,
    missing: Iterable[str]
    | Mapping[str, Iterable[bool | float | str] | bool | float | str]
    | str
    | None = None,
    length_unit: Literal["cm", "mm", "m", "in", "um"] | None = None,
    age_unit: Literal["years", "quarters", "months", "weeks", "days"] | None = None,
    plus_ages: Literal["drop", "keep"] = "drop",
    several_length_types: bool = False,
    curve: Literal["vb", "gompertz", "logistic", "richards", "somers"] = "vb",
    errors: Literal["log-skew-t", "log-t", "lognormal", "normal"] = "log-skew-t",
    spread: Literal["length", "age", "constant"] = "length",
    priors: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | str]
    | None = None,
    reference_length: float | None = None,
    bin_width: float | None = None,
    bin_label: Literal["middle", "lower"] = "middle",
    anchor: Literal["maturity"] | None = None,
    equivalent_k: Literal["projection", "maturity", "birth"] = "projection",
    maturity: Fit | PathLike[str] | str | None = None,
    per_fish: bool = False,
    by: str | None = None,
    pooling: Literal["separate", "partial", "random-walk"] = "separate",
    vary: Iterable[str] | str | None = None,
    cluster: str = "auto",
    unlabelled: Literal["share", "drop", "group"] | None = None,
    covariates: Mapping[str, Iterable[str] | str] | None = None,
    random_effects: Mapping[str, Iterable[str] | str] | None = None,
    effects: Mapping[str, Callable[..., object]] | None = None,
    design: Literal["auto", "random", "length-stratified"] = "auto",
    length_frequency: Frame | PathLike[str] | str | None = None,
    frequency_counts: Literal["all", "unaged"] = "all",
    ageing_cv: float | None = None,
    ageing_matrix: Frame | PathLike[str] | str | None = None,
    second_reader_col: str | None = None,
    min_length: float | None = None,
    max_length: float | None = None,
    selectivity: Frame | Iterable[float] | PathLike[str] | str | None = None,
    date_format: str | None = None,
    caught_at: float | None = None,
    month_col: str | None = None,
    date_col: str | None = None,
    birthday: str | None = None,
    increments: Frame | PathLike[str] | str | None = None,
    backend: Literal["auto", "tape", "pytensor"] = "auto",
    chains: int = 4,
    tune: int = 400,
    seed: int | None = None,
    prior_only: bool = False,
    maturity_col: str | None = None,
    weight_col: str | None = None,
    weight_unit: Literal["g", "kg", "lb"] | None = None,
    total_col: str | None = None,
    fork_col: str | None = None,
    standard_col: str | None = None,
    naive: bool = False,
    parameters: Iterable[str] | str | None = None,
    copula: Literal["gaussian", "student"] = "gaussian",
    margins: Literal["empirical", "normal"] = "empirical",
    unjoined: Literal["drop", "median"] = "drop",
    draws_from: Literal["copula", "chains"] = "copula",
    copula_draws: int | None = None,
    values: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | float | str]
    | None = None,
    correlations: Mapping[str, float] | None = None,
    weights_at_age: Frame | PathLike[str] | str | None = None,
    smooth_years: int | None = None,
    assessment: Frame | PathLike[str] | str | None = None,
    model_data: PathLike[str] | str | None = None,
    steps_per_year: int | None = None,
    estimators: Iterable[str] | str | None = None,
    combine: Literal["correlated", "mixture"] | None = None,
    weights: Mapping[str, float] | None = None,
    estimator: Callable[..., object] | str = "recommended",
    method_error: Literal["shared", "smooth", "independent", "off"] = "shared",
    method_sd: float | None = None,
    calibration: Fit | PathLike[str] | str | None = None,
    length_at_age: Literal["draws", "point"] = "draws",
    point_curve: Mapping[str, float] | None = None,
    at: Mapping[str, float] | None = None,
    taxon: str | None = None,
    tmax: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    scale_to: Callable[..., object] | float | str | None = None,
    scale_ages: Iterable[Literal["tmax"] | float] | float | None = None,
    scale_by: Literal["hazard", "points"] = "hazard",
    exploitation: Literal["none", "light", "moderate", "heavy"] | None = None,
    tmax_from_other_stock: bool = False,
    direct_m: Fit | Iterable[Fit | str] | Mapping[str, Fit | str] | str | None = None,
    yearly: bool = False,
    lengths: Iterable[float] | float | None = None,
    ages: Iterable[float] | float | None = None,
) -> Dataset:
    """M from each estimator that the inputs allow, with its own error.

    For the one M that the command ``estimate`` prints above this table, see ``recommend``.

    Parameters
    ----------
    draws : fit, draws or result; or any data that ``run`` takes, optional
        A result, an M dataset or a spec brings its own tmax and taxon.
    **traits
        Typed values, as for ``published``.

    Returns
    -------
    xarray.Dataset
        ``M`` along ``estimator``, and along ``age`` for weights at age. ``point`` is the formula at
        the inputs as typed, and ``taxon`` decides which estimators are ``in_prior``, the default
        for ``combine``. Those that cannot run are in the attribute ``skipped``; it is an error if
        ``estimators`` names one.

    Examples
    --------
    >>> estimates = nm.estimate(tmax=20, K=0.2, Linf=60, seed=1)
    >>> print(f"{estimates['point'].sel(estimator='then_nls'):.3f}")
    0.315"""

def compare(
    data: Fish | Frame | Mapping[str, Fit | Result] | PathLike[str] | Sequence[Fit | Result] | str,
    *,
    curve: Iterable[str] | str = ("vb", "gompertz", "logistic"),
    errors: Iterable[str] | str = ("log-skew-t", "log-t", "lognormal", "normal"),
    out: PathLike[str] | str | None = None,
    progress: Callable[[Progress], object] | bool | None = None,
    format: int = 2,
    data_sha256: str | None = None,
    model: str | None = None,
    trust_ages: bool = False,
    where: Mapping[str, Iterable[bool | float | str] | bool | float | str] | None = None,
    sheet: str | None = None,
    several_species: bool = False,
    age_col: str | None = None,
    length_col: str | None = None,
    count_col: str | None = None,
    id_col: str | None = None,
    missing: Iterable[str]
    | Mapping[str, Iterable[bool | float | str] | bool | float | str]
    | str
    | None = None,
    length_unit: Literal["cm", "mm", "m", "in", "um"] | None = None,
    age_unit: Literal["years", "quarters", "months", "weeks", "days"] | None = None,
    plus_ages: Literal["drop", "keep"] = "drop",
    several_length_types: bool = False,
    spread: Literal["length", "age", "constant"] = "length",
    priors: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | str]
    | None = None,
    reference_length: float | None = None,
    bin_width: float | None = None,
    bin_label: Literal["middle", "lower"] = "middle",
    anchor: Literal["maturity"] | None = None,
    equivalent_k: Literal["projection", "maturity", "birth"] = "projection",
    maturity: Fit | PathLike[str] | str | None = None,
    per_fish: bool = False,
    by: str | None = None,
    pooling: Literal["separate", "partial", "random-walk"] = "separate",
    vary: Iterable[str] | str | None = None,
    cluster: str = "auto",
    unlabelled: Literal["share", "drop", "group"] | None = None,
    covariates: Mapping[str, Iterable[str] | str] | None = None,
    random_effects: Mapping[str, Iterable[str] | str] | None = None,
    effects: Mapping[str, Callable[..., object]] | None = None,
    design: Literal["auto", "random", "length-stratified"] = "auto",
    length_frequency: Frame | PathLike[str] | str | None = None,
    frequency_counts: Literal["all", "unaged"] = "all",
    ageing_cv: float | None = None,
    ageing_matrix: Frame | PathLike[str] | str | None = None,
    second_reader_col: str | None = None,
    min_length: float | None = None,
    max_length: float | None = None,
    selectivity: Frame | Iterable[float] | PathLike[str] | str | None = None,
    date_format: str | None = None,
    caught_at: float | None = None,
    month_col: str | None = None,
    date_col: str | None = None,
    birthday: str | None = None,
    increments: Frame | PathLike[str] | str | None = None,
    backend: Literal["auto", "tape", "pytensor"] = "auto",
    chains: int = 4,
    draws: int = 1000,
    tune: int = 400,
    seed: int | None = None,
    prior_only: bool = False,
    maturity_col: str | None = None,
    weight_col: str | None = None,
    weight_unit: Literal["g", "kg", "lb"] | None = None,
    total_col: str | None = None,
    fork_col: str | None = None,
    standard_col: str | None = None,
    naive: bool = False,
    parameters: Iterable[str] | str | None = None,
    copula: Literal["gaussian", "student"] = "gaussian",
    margins: Literal["empirical", "normal"] = "empirical",
    unjoined: Literal["drop", "median"] = "drop",
    draws_from: Literal["copula", "chains"] = "copula",
    copula_draws: int | None = None,
    values: Mapping[str, Distribution | Mapping[str, float | str] | Sequence[float] | float | str]
    | None = None,
    correlations: Mapping[str, float] | None = None,
    weights_at_age: Frame | PathLike[str] | str | None = None,
    smooth_years: int | None = None,
    assessment: Frame | PathLike[str] | str | None = None,
    model_data: PathLike[str] | str | None = None,
    steps_per_year: int | None = None,
    estimators: Iterable[str] | str | None = None,
    combine: Literal["correlated", "mixture"] | None = None,
    weights: Mapping[str, float] | None = None,
    estimator: Callable[..., object] | str = "recommended",
    method_error: Literal["shared", "smooth", "independent", "off"] = "shared",
    method_sd: float | None = None,
    calibration: Fit | PathLike[str] | str | None = None,
    length_at_age: Literal["draws", "point"] = "draws",
    point_curve: Mapping[str, float] | None = None,
    at: Mapping[str, float] | None = None,
    taxon: str | None = None,
    tmax: Distribution | Mapping[str, float | str] | Sequence[float] | float | str | None = None,
    scale_to: Callable[..., object] | float | str | None = None,
    scale_ages: Iterable[Literal["tmax"] | float] | float | None = None,
    scale_by: Literal["hazard", "points"] = "hazard",
    exploitation: Literal["none", "light", "moderate", "heavy"] | None = None,
    tmax_from_other_stock: bool = False,
    direct_m: Fit | Iterable[Fit | str] | Mapping[str, Fit | str] | str | None = None,
    yearly: bool = False,
    lengths: Iterable[float] | float | None = None,
    ages: Iterable[float] | float | None = None,
) -> Comparison:
    """Fit each curve with each error law, rank them by PSIS-LOO, and average M by stacking.

    Parameters
    ----------
    data : path, table or fish; or a list or dict of fits
        The fish, or a spec that names them. Or fits of the same fish that you have made, with any
        groups, covariates or priors. A dict gives them their names.
    curve, errors : names
        The curves and the error laws to try. A prior goes to those that have its parameter.
    out, progress
        As for ``run``.

    Returns
    -------
    Comparison
        With ``table``, ``fits``, ``by_model``, and the averaged ``at_age`` and ``at_length``.

    Examples
    --------
    >>> ranked = nm.compare(nm.example(), curve=["vb", "logistic"], errors=["lognormal"], seed=1)
    >>> ranked.table["curve"].tolist()
    ['vb', 'logistic']"""
