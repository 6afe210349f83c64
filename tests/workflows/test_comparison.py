import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import STANDARD, cli, pointwise, quiet, real

import natmort as nm
from natmort.core.draws import import_arviz, make_fit
from natmort.growth.loo import stacking_weights
from natmort.growth.model import GrowthModel
from natmort.growth.options import GrowthOptions
from natmort.growth.setup import Setup

SHAPES = {
    "vb": STANDARD,
    "gompertz": {"Linf": 60, "k_gompertz": 0.35, "t_inflection": 2},
    "logistic": {"Linf": 60, "k_logistic": 0.5, "t_inflection": 3},
}


@pytest.mark.slow
@pytest.mark.parametrize("curve", SHAPES)
def test_the_true_curve_ranks_first_and_m_is_the_mixture(curve, tmp_path):
    model = {"errors": "lognormal", "spread": "constant"}
    truth = SHAPES[curve] | {"sigma": 0.1}
    fish = nm.simulate(truth, range(1, 17), n=2000, curve=curve, round_to=1, seed=1, **model)
    with quiet():
        nm.compare(fish, seed=1, out=tmp_path, **model)
    found = nm.load(tmp_path)
    table = found.table.set_index("curve")
    assert table["elpd_diff"][curve] <= 2 * table["dse"][curve] and table[
        "weight"
    ].sum() == pytest.approx(1)
    means = found.by_model["M_trait"].mean(("chain", "draw"))
    np.testing.assert_allclose(
        found.at_age["M_trait"].mean(("chain", "draw")),
        table["weight"].values @ means.values,
        rtol=0.02,
    )


@pytest.mark.slow
def test_loo_by_pairs_is_arviz_loo_by_fish():
    setup = Setup(real("fish/hake_chile.csv"), GrowthOptions())
    ours, count = nm.fit_growth(setup.fish, seed=1), setup.rows["count"].to_numpy()
    posterior = getattr(ours.posterior, "dataset", ours.posterior)
    model = GrowthModel(setup)
    elpd, se = nm.loo(ours)[["elpd_loo", "se"]]
    by_fish = np.repeat(pointwise(model, posterior), count, axis=-1)
    log_likelihood = xr.Dataset({"length": (("chain", "draw", "fish"), by_fish)})
    fit = make_fit({"posterior": posterior.copy(), "log_likelihood": log_likelihood})
    theirs = import_arviz().loo(fit, reff=1.0)
    assert elpd == pytest.approx(getattr(theirs, "elpd", None) or theirs.elpd_loo, abs=0.01)
    assert se == pytest.approx(theirs.se, rel=1e-3)


def test_stacking_weights_follow_the_counts():
    elpd = np.log([[1, 1e-9], [1e-9, 1]])
    np.testing.assert_allclose(stacking_weights(elpd, np.array([30, 10])), [0.75, 0.25], atol=1e-4)


@pytest.mark.slow
def test_the_command_ranks_the_laws_and_warns_of_an_outlier(capsys, fish_file, tmp_path):
    (tmp_path / "f.csv").write_text(fish_file.read_text() + "1,58\n")
    options = ["--curve", "vb", "--errors", "normal,log-t", "--seed", 1]
    status, out, err = cli(capsys, "compare", tmp_path / "f.csv", "--out", tmp_path, *options)
    assert status == 0 and "elpd_loo" in out and "Pareto k" in err
    assert list(pd.read_csv(tmp_path / "comparison.csv")["errors"]) == ["log-t", "normal"]
