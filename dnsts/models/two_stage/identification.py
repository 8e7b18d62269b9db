"""Whether a date's maturities can tell the three factors apart."""

import numpy as np

from dnsts.core.checks import Array
from dnsts.models.two_stage.cross_section import CrossSections

# A date has no factors if an error of one basis point in its yields would move a factor by more than one point.
LARGEST_AMPLIFICATION = 100.0
_USUAL_PHI = 0.95
_OTHER_PHIS = 1 - np.geomspace(0.7, 0.003, 12)


def amplification(unscaled_variances: Array) -> Array:
    """The largest standard error of a date's factors, for errors of standard deviation 1; infinite if singular."""
    return np.nan_to_num(np.sqrt(unscaled_variances.max(axis=1)), nan=np.inf)


def unidentified(sections: CrossSections) -> Array:
    """The cross-sections that have three yields or more, but too close together in maturity.

    They are judged once, at the usual φ, so that every φ of a grid is scored on the same dates. A panel that holds
    only a part of the curve, such as the money market, is judged at the φ that suits its fullest dates.
    """

    def at(phi: float) -> Array:
        return amplification(sections.solve(phi, "discrete").unscaled_variances)

    fullest, sizes = sections.nobs == sections.nobs.max(), at(_USUAL_PHI)
    if sizes[fullest].min() > LARGEST_AMPLIFICATION:
        sizes = min(map(at, _OTHER_PHIS), key=lambda candidate: candidate[fullest].min())
    limit = max(LARGEST_AMPLIFICATION, 2 * sizes[fullest].min())
    return np.asarray((sections.nobs >= 3) & (sizes > limit))
