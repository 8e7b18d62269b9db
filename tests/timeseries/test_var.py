"""The shared VAR pieces, against statsmodels and closed forms."""

import numpy as np
import pytest
from statsmodels.tsa.api import VAR as PeerVAR

from dnsts.core.polynomials import largest_root
from dnsts.timeseries.long_run import newey_west
from dnsts.timeseries.var.estimation import estimate_transition
from dnsts.timeseries.var.model import VAR, scaled_to, stable_share
from dnsts.timeseries.var.responses import orthogonal_responses, variance_shares
from dnsts.timeseries.wild import wild_bootstrap

SERIES = np.random.default_rng(0).standard_normal((150, 3)).cumsum(axis=0) @ [[1, 0.5, 0], [0, 1, 0.3], [0, 0, 1]]


def test_the_transition_and_the_responses_are_those_of_statsmodels():
    np.testing.assert_allclose(estimate_transition(SERIES), PeerVAR(SERIES).fit(1).coefs[0], atol=1e-10)
    peer = PeerVAR(SERIES).fit(2)
    ours = orthogonal_responses(VAR.companion(peer.params).transition, peer.sigma_u, 6)
    np.testing.assert_allclose(ours.transpose(1, 2, 0), peer.irf(6).orth_irfs, atol=1e-12)
    np.testing.assert_allclose(variance_shares(ours).transpose(2, 1, 0), peer.fevd(7).decomp, atol=1e-12)


def test_separate_autoregressions_are_each_series_own_regression():
    own = [np.polyfit(series[:-1], series[1:], 1)[0] for series in SERIES.T]
    np.testing.assert_allclose(estimate_transition(SERIES, np.eye(3, dtype=bool)), np.diag(own), atol=1e-10)


def test_shrinking_stops_where_the_model_is_stable():
    limits = np.array([2, 0.6, 0.3, 1e-9])
    np.testing.assert_array_equal(stable_share(lambda share: share <= limits), [1, 0.5, 0.25, 0])
    np.testing.assert_allclose(stable_share(lambda share: share <= limits, bisect=True), [1, 0.6, 0.3, 0], atol=0.002)
    assert largest_root(scaled_to(np.array([np.diag([2, 1]), np.diag([0.5, 0.2])]), 0.9)) == pytest.approx([0.9, 0.5])
    drawn = VAR(np.array([[1.0], [1.0]]), np.array([[[0.95]], [[1.05]]])).shrunk_to(VAR(np.zeros(1), np.array([[0.9]])))
    assert (drawn.intercept.ravel().tolist(), drawn.transition.ravel()) == ([1, 0.5], pytest.approx([0.95, 0.975]))


def test_wild_samples_keep_each_dates_shocks_together():
    rng = np.random.default_rng(0)
    by_date = wild_bootstrap(rng, SERIES, 200, dates="first") / SERIES[:, None]
    in_blocks = wild_bootstrap(rng, SERIES.T, 200, blocks=np.arange(150) // 10) / SERIES.T
    for signs in (by_date, in_blocks.reshape(200, 3, 15, 10).swapaxes(1, 2).reshape(200, 15, 30)):
        np.testing.assert_array_equal(signs * signs[..., :1], 1)
        assert abs(signs.mean()) < 0.05


def test_the_long_run_variance_is_newey_and_wests():
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    np.testing.assert_allclose(newey_west(SERIES.T, 4), S_hac_simple(SERIES, 4))
