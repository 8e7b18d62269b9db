import numpy as np
import pytest
from scipy.signal import lfilter

from dnsts.core.polynomials import autoregression


@pytest.mark.parametrize("ar", [[], [0.9], [1.2, -0.4]])
@pytest.mark.parametrize(("shape", "axis"), [((1,), 0), ((50,), 0), ((30, 4), 0), ((3, 2, 40), -1), ((0, 2), 0)])
def test_an_autoregression_is_scipys_recursive_filter(ar, shape, axis):
    shocks = np.random.default_rng(0).standard_normal(shape)
    expected = lfilter([1], np.r_[1, np.negative(ar)], shocks, axis=axis) if shocks.size else shocks
    np.testing.assert_allclose(autoregression(ar, shocks, axis), expected, atol=1e-12)
