import numpy as np
import pytest

import dnsts
from dnsts.theory import simulate


def test_a_random_walk_repeats_the_last_par_curve(us):
    par = dnsts.DNS(us, durations="par").fit(phi=0.95)
    last = par.dynamics("rw").forecast(3).mean.iloc[-1]
    np.testing.assert_allclose(last, par.zero(dnsts.par_duration(us.maturities, last)).iloc[-1])


@pytest.mark.examples
def test_intervals_cover_at_their_level():
    hits = []
    for seed in range(150):
        yields = simulate(206, measurement_sd=0.03, seed=seed).panel.yields
        forecast = (
            dnsts.DNS(dnsts.YieldPanel(yields.iloc[:200])).fit(phi=0.95).dynamics("alfaro").forecast(6, level=0.8)
        )
        hits.append(((forecast.lower < yields.iloc[200:]) & (yields.iloc[200:] < forecast.upper)).mean(axis=None))
    assert np.mean(hits) == pytest.approx(0.8, abs=0.05)
