import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

import dnsts


@pytest.fixture(scope="module")
def paper_grids(paper_series):
    return {name: dnsts.arma_grid(series) for name, series in paper_series.items()}


def test_alfaro_table_8(paper_grids, published):
    ours = pd.concat({name: grid.table for name, grid in paper_grids.items()}, names=["series"]).reset_index()
    table = published("alfaro_table8.csv").merge(ours, on=["series", "p", "q", "nobs"])
    assert len(table) == 112
    assert (table["loglik"] >= table["paper_loglik"] - 0.02).all()
    assert (table["loglik"] >= table["best_known_loglik"] - 0.02)[table["best_known_max_root"] < 0.99].sum() >= 83
    simplest = table.query("p == 1 and q == 1")
    np.testing.assert_allclose(simplest[["aic", "bic"]], simplest[["paper_aic", "paper_bic"]], atol=0.01)


def test_statsmodels_confirms_every_likelihood_of_table_8(paper_grids):
    for fit in (fit for grid in paper_grids.values() for fit in grid.fits.values()):
        assert fit.to_statsmodels("none").llf == pytest.approx(fit.loglik, abs=1e-4)


def test_the_coefficients_and_robust_t_statistics_of_alfaro_tables_a1_to_a7(paper_series, published):
    table = published("alfaro_tables_a1_a7.csv").query("term != 'loglik'")
    legible = [group for group in table.groupby(["series", "p", "q"]) if "damaged" not in group[1].to_numpy()]
    for (name, p, q), rows in legible:
        estimates, t = rows[["estimate", "abs_t"]].to_numpy(dtype=float).T
        ours = dnsts.fit_arima(paper_series[name], (p, 1, q), start=estimates[1:]).table()[:-1]
        np.testing.assert_allclose(ours["estimate"], estimates, atol=0.001)
        # Beside GS30's gap, its two sharply peaked fits agree only to 1%.
        np.testing.assert_allclose(ours["t"].abs(), t, atol=0.02, rtol=0.01 * (name == "GS30" and p == 2))
    assert len(legible) == 22


def test_robust_errors_at_a_unit_ma_root_do_not_depend_on_the_search(paper_series, paper_grids):
    printed = [59.4, 65.73, 9.90, 7.68, 9.21]  # Table A4, column 2
    searched = paper_grids["GS5"].fits[2, 3]
    for fit in (
        searched,
        dnsts.fit_arima(paper_series["GS5"], (2, 1, 3), start=np.r_[searched.ar, searched.ma].round(3)),
    ):
        np.testing.assert_allclose(fit.table()["t"].abs()[1:-1], printed, atol=0.02)
        assert fit.table("opg")["std_error"].isna().all()


@pytest.mark.parametrize(
    ("kind", "peers", "factor"), [("robust", "robust_approx", 1), ("oim", "approx", 0), ("opg", "opg", 0)]
)
def test_covariances_are_statsmodels_away_from_the_unit_circle(us, kind, peers, factor):
    fit = dnsts.fit_arima(us.yields[120], (1, 1, 1))
    expected = fit.to_statsmodels(peers).cov_params() * (fit.nobs / (fit.nobs - 1)) ** factor
    np.testing.assert_allclose(np.diag(fit.covariance(kind)), np.diag(expected), rtol=1e-4)


def test_a_start_is_polished_to_the_papers_local_optimum(paper_series, paper_grids):
    printed = [-0.8635, -0.8602, 1.2681, 1.1195, 0.2312, -0.1398]  # Table A5, column 3
    local = dnsts.fit_arima(paper_series["GS10"], (2, 1, 4), start=printed)
    assert local.loglik == pytest.approx(-31.96, abs=0.01)
    assert paper_grids["GS10"].fits[2, 4].loglik > local.loglik + 1


@given(st.integers(0, 10**6), st.integers(0, 6), st.integers(0, 6), st.sampled_from([0, 0.1]))
def test_the_likelihood_is_statsmodels_at_any_order_and_with_any_gaps(seed, p, q, missing):
    rng = np.random.default_rng(seed)
    y = 3 + lfilter([1, 0.4], [1, -0.5], rng.normal(size=150))
    y[1:-1][rng.random(148) < missing] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dnsts.ConvergenceWarning)
        fit = dnsts.fit_arima(y, (p, 0, q), start=np.zeros(p + q))
    assert fit.to_statsmodels("none").llf == pytest.approx(fit.loglik, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_on_other_series_the_search_nests_and_is_no_worse_than_statsmodels(seed):
    levels = dnsts.theory.simulate(300, [24], phi=0.85, days_per_month=5, seed=seed).panel.yields[24]
    grid = dnsts.arma_grid(levels, 3, 3, min_p=0, min_q=0)
    logliks = grid.table.pivot(index="p", columns="q", values="loglik").to_numpy()
    assert min(np.diff(logliks, axis=0).min(), np.diff(logliks, axis=1).min()) > -1e-6
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for p, q in [(1, 1), (2, 2), (3, 2), (3, 3)]:
            assert logliks[p, q] > ARIMA(np.diff(levels), order=(p, 0, q)).fit().llf - 0.02


def test_units_do_not_matter(us):
    percent, decimal = (dnsts.fit_arima(us.yields[60] / scale, (1, 1, 1)) for scale in (1, 100))
    np.testing.assert_allclose(decimal.table()["t"], percent.table()["t"], rtol=1e-3)
    assert decimal.loglik == pytest.approx(percent.loglik + percent.nobs * np.log(100))


def test_overdifferencing_is_flagged_and_the_choice_is_shown_both_ways():
    grid = dnsts.arma_grid(np.random.default_rng(0).normal(size=400), 1, 1, min_p=0, min_q=0)
    assert grid.fits[0, 1].near_unit_root
    assert grid.choices[["bic", "bic_unflagged"]].tolist() == ["(0,1)", "(1,0)"]


def test_distinct_optima_are_listed_best_first(us):
    fit = dnsts.fit_arima(us.yields[120])
    assert len(fit.optima) > 1
    assert fit.optima["loglik"].is_monotonic_decreasing
    second = fit.optima.iloc[1]
    again = dnsts.fit_arima(us.yields[120], start=second[["ar1", "ar2", "ma1", "ma2"]])
    assert again.loglik == pytest.approx(second["loglik"], abs=1e-3)


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        (np.arange(99.0), {}, "constant"),
        ([1.0, 3, 2], {}, "needs 18"),
        (np.sin(np.arange(99.0) ** 2), {"start": [1.5, 0.9, 0, 0]}, "not stationary"),
        (np.sin(np.arange(99.0)), {"order": (2, 2)}, "order must be"),
    ],
)
def test_bad_input_is_named(series, options, message):
    with pytest.raises(dnsts.DnstsError, match=message):
        dnsts.fit_arima(series, **options)


@pytest.mark.parametrize("order", [(2, 1, 3), (3, 1, 0), (0, 1, 0)])
def test_the_residuals_are_those_of_statsmodels_also_after_a_gap(us, order):
    fit = dnsts.fit_arima(us.yields[240]["1980":"2000"], order)
    assert fit.residuals.isna().sum() > 80
    np.testing.assert_allclose(fit.residuals, fit.to_statsmodels("none").resid, atol=1e-6)
