import numpy as np
import pytest
from statsmodels.tsa.vector_ar.vecm import VECM, select_coint_rank

import dnsts
from dnsts.theory import simulate


@pytest.fixture(scope="module")
def fit():
    return dnsts.DNS(simulate(500, phi=0.85, measurement_sd=0.01).panel).fit()


@pytest.mark.filterwarnings("ignore::numpy.exceptions.ComplexWarning:statsmodels")  # in the direct call of the peer
def test_dns_factors_have_one_trend_and_random_walks_have_three(fit):
    walks = np.random.default_rng(1).standard_normal((500, 3)).cumsum(axis=0)
    assert (dnsts.johansen_test(fit.factors).rank, dnsts.johansen_test(walks).rank) == (2, 0)
    assert (
        dnsts.johansen_test(fit.factors, lags=4, drift=True).rank
        == select_coint_rank(fit.factors.to_numpy(), 0, 3).rank
    )


@pytest.mark.parametrize(("lags", "rank"), [(1, None), (3, 1)])
def test_the_vecm_forecasts_as_statsmodels_does_and_is_saved(fit, tmp_path, lags, rank):
    theirs = VECM(fit.factors.to_numpy(), k_ar_diff=lags - 1, coint_rank=rank or 2, deterministic="ci").fit()
    dnsts.save_model(fit.dynamics("vecm", lags=lags, rank=rank), tmp_path / "model.json")
    ours = dnsts.load_model(tmp_path / "model.json")
    np.testing.assert_allclose(ours.forecast(6).factors, theirs.predict(6), atol=1e-8)
    assert (ours.loglik, ours.max_root) == pytest.approx((theirs.llf, 1))


def test_a_gap_is_not_closed_up(fit):
    holed = dnsts.DNS(dnsts.YieldPanel(fit.panel.yields.drop(fit.panel.dates[100]))).fit()
    with pytest.warns(dnsts.DataWarning, match="cannot span gaps"):
        assert holed.dynamics("vecm").nobs == 398


def test_the_critical_values_are_those_without_a_drift():
    """R's urca tabulates 31.52, 17.95 and 8.18 for a constant and no drift."""
    walks = np.random.default_rng(2).standard_normal((400, 3)).cumsum(axis=0)
    assert dnsts.johansen_test(walks).table["trace_5%"].iloc[0] == pytest.approx(31.52, rel=0.07)
    one_trend = simulate(400, phi=0.7, measurement_sd=0.01).factors
    assert dnsts.johansen_test(one_trend, reps=999).table["trace_5%"].iloc[2] == pytest.approx(8.18, rel=0.12)
