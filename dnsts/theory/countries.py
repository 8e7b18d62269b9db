"""Simulated countries whose factors share global shocks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dnsts.core import checks, limits
from dnsts.core.polynomials import autoregression
from dnsts.curves.loadings import loading_array
from dnsts.panel import YieldPanel

_MATURITIES = np.array([3, 6, 12, 24, 36, 60, 84, 120])
_MEANS, _SHOCK_SDS = np.array([5, -1.5, 0]), np.array([0.25, 0.3, 0.6])
_GLOBAL_ROOTS, _OWN_ROOTS = (0.99, 0.97, 0.92), (0.96, 0.93, 0.85)


def simulate_countries(
    shares: Mapping[str, float], months: int = 240, *, phi: float = 0.95, measurement_sd: float = 0.02, seed: int = 0
) -> dict[str, YieldPanel]:
    """Monthly zero yields whose level, slope and curvature are each a global AR(1) plus one of the country's own.

    Parameters
    ----------
    shares
        For each country's name, the global share of the variance of its factors' shocks.
    months, phi, measurement_sd, seed
        The length of the panels, the loadings' decay, the size of the white errors, and the seed of the draws.

    Returns
    -------
    dict
        A `YieldPanel` for each name.

    Examples
    --------
    >>> len(simulate_countries({"North": 0.7, "South": 0.3}, 120)["South"])
    120

    References
    ----------
    Diebold, Li and Yue (2008), Journal of Econometrics.
    """
    rng, loadings = np.random.default_rng(checks.integer("seed", seed)), loading_array(_MATURITIES, phi)
    dates = pd.date_range("2000", periods=checks.integer("months", months, 2, limits.STEPS // 8), freq="MS")

    def paths(roots: tuple[float, ...]) -> np.ndarray:
        return _SHOCK_SDS * np.column_stack([autoregression(root, rng.standard_normal(months)) for root in roots])

    world, panels, error_sd = paths(_GLOBAL_ROOTS), {}, checks.between("measurement_sd", measurement_sd, -1e-300)
    for name, share in shares.items():
        checks.between("each share", share, -1e-300, 1)
        factors = _MEANS + share**0.5 * world + (1 - share) ** 0.5 * paths(_OWN_ROOTS)
        yields = pd.DataFrame(rng.normal(factors @ loadings.T, error_sd), dates, _MATURITIES)
        panels[name] = YieldPanel(
            yields, f"{name} (simulated)", kind="zero", sampling="point", compounding="continuous"
        )
    return panels
