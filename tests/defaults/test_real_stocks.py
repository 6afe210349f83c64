"""The recommended M against the M of real stocks' assessments and studies."""

import numpy as np
import pandas as pd
import pytest
from helpers import answer, quiet, real

import natmort as nm


def scores(folder):
    """A row for each stock, with fishing stated and not."""
    rows = []
    for stock in pd.read_csv(real(f"{folder}/stocks.csv")).to_dict("records"):
        with quiet():
            unstated = answer(
                real(f"{folder}/{stock['file']}"),
                chains=2,
                ages=[9],
                lengths=[30],
                age_unit="years",
            )
            stated = nm.recommend(unstated, exploitation=stock.get("exploitation", "light"))
        by_source = unstated.adult_m.set_index("source")
        t1000 = 5.4 * np.exp(-0.25) / by_source.loc["ages", "median"]
        assert t1000 == pytest.approx(stock["t1000"], abs=0.006), stock["file"]
        for is_stated, result in enumerate((unstated, stated)):
            M = result.adult_m.set_index("source").loc["recommended"]
            error = np.log(M["median"] / stock["M"])
            rows.append((is_stated, error, M["low"] < stock["M"] < M["high"]))
    table = pd.DataFrame(rows, columns=["is_stated", "error", "covered"]).groupby("is_stated")
    return table.agg(
        rmse=("error", lambda error: np.sqrt((error**2).mean())),
        bias=("error", "mean"),
        covered=("covered", "sum"),
    ).itertuples()


@pytest.mark.slow
def test_fished_stocks_from_outside_alaska():
    unstated, stated = scores("known_m_wider")
    assert unstated.rmse <= 0.43 and abs(unstated.bias) <= 0.15 and unstated.covered >= 35
    assert stated.rmse <= 0.28 and stated.covered >= 36


@pytest.mark.slow
def test_lightly_fished_alaskan_stocks():
    unstated, light = scores("known_m")
    assert max(unstated.rmse, light.rmse) <= 0.33
