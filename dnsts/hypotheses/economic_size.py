"""How much each part of the DNS model misses by, in basis points. A p-value cannot say whether that matters."""

from typing import NamedTuple

import numpy as np

from dnsts.core.checks import Array
from dnsts.hypotheses.null_bootstrap import FEWEST_DATES, NullBootstrap, demeaned, lagged, on_complete_dates, regression
from dnsts.hypotheses.panel_test import PanelTest
from dnsts.panel import maturity_words, nearest_maturities, well_covered
from dnsts.theory.transition import transition_matrix


class Size(NamedTuple):
    basis_points: float = np.nan
    sentence: str = ""


def of_shape(test: PanelTest) -> Size:
    ours, best = np.sqrt((test.table[["nelson_siegel_bp", "components_bp"]] ** 2).mean())
    return Size(
        ours - best,
        f"The curves fit {ours - best:.1f} basis points worse than three principal components do ({ours:.1f} against "
        f"{best:.1f}, with errors taken about each yield's mean).",
    )


def of_dynamics(bootstrap: NullBootstrap) -> Size:
    """The RMSE that the model's forecasts of a year ahead lose to a regression on the slope and curvature."""
    null = bootstrap.null
    steps, factors = max(1, round(12 / null.step)), null.observed.factors
    if factors.shape[-1] < steps + FEWEST_DATES:
        return Size()
    errors = lagged(factors, -steps) - transition_matrix(null.phi, months=steps * null.step) @ factors
    complete, errors, known = on_complete_dates(errors, factors[:, 1:])
    if complete.sum() < FEWEST_DATES:
        return Size()
    errors, known = demeaned(errors, complete), demeaned(known, complete)
    loadings = null.loadings[0][well_covered(bootstrap.yields)]

    def rmse(of_factors: Array) -> float:
        return float(100 * np.sqrt(np.mean((loadings @ of_factors[0][:, complete]) ** 2)))

    ours, best = rmse(errors), rmse(regression(errors, known)[1])
    return Size(
        ours - best,
        f"The model's forecasts of a year ahead miss by {ours - best:.0f} basis points more than those of a regression "
        f"fitted with hindsight ({ours:.0f} against {best:.0f}).",
    )


def of_premia(bootstrap: NullBootstrap) -> Size:
    """Without premia, the curve is flat on average."""
    yields = bootstrap.yields.loc[:, well_covered(bootstrap.yields)]
    short, long = yields.columns[0], nearest_maturities(yields.columns, [120])[0]
    long = yields.columns[-1] if long == short else long
    spread = 100 * (yields[long] - yields[short]).mean()
    if long == short or np.isnan(spread):
        return Size()
    return Size(
        spread,
        f"The {maturity_words(long)} yield averages {abs(spread):.0f} basis points "
        f"{'above' if spread >= 0 else 'below'} the {maturity_words(short)} yield; without premia they would be equal.",
    )
