"""P-values and confidence intervals, in one form for every estimated model."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import checks
from dnsts.core.results import Result
from dnsts.errors import InputError


@dataclass(frozen=True)
class Inference:
    """Estimates and their standard errors, as two Series or two frames. Their ratio has Student's t distribution."""

    estimates: Any
    std_errors: Any
    degrees: Any = np.inf

    @property
    def _degrees(self) -> Any:
        # scipy's t needs finite degrees of freedom, and at 10¹² it is the normal.
        return np.where(np.asarray(self.degrees) > 0, np.minimum(self.degrees, 1e12), np.nan)

    @property
    def pvalues(self) -> Any:
        from scipy.special import stdtr

        values = 2 * stdtr(self._degrees, -(self.estimates / self.std_errors).abs())
        return values.rename("pvalue") if isinstance(values, pd.Series) else values

    def limits(self, level: float) -> pd.DataFrame:
        from scipy.special import stdtrit

        margins = self.std_errors * stdtrit(self._degrees, (1 + level) / 2)
        return pd.DataFrame({"lower": flat(self.estimates - margins), "upper": flat(self.estimates + margins)})


def flat(values: pd.Series | pd.DataFrame) -> pd.Series:
    """A frame's cells as one Series, labelled by row and column."""
    if isinstance(values, pd.Series):
        return values
    return pd.Series(values.to_numpy().ravel(), pd.MultiIndex.from_product([values.index, values.columns]))


def confidence_level(level: float, alpha: float | None) -> float:
    if alpha is not None:
        return 1 - checks.between("alpha", alpha, 0, 1)
    if checks.between("level", level, 0, 1) < 0.5:
        raise InputError(f"level is the interval's coverage, such as 0.95; for statsmodels' form give alpha={level:g}.")
    return level


class Estimated(Result):
    """A result with estimates and standard errors."""

    @property
    @abstractmethod
    def _inference(self) -> Inference: ...

    @property
    def pvalues(self) -> Any:
        """The two-sided p-value of the null that each estimate is zero, or NaN where there is no standard error."""
        return self._inference.pvalues

    def conf_int(self, level: float = 0.95, *, alpha: float | None = None) -> pd.DataFrame:
        """The `lower` and `upper` limits of a confidence interval for each estimate.

        If the estimates form a table, the result has a row for each of its cells.

        Parameters
        ----------
        level, alpha
            The interval's coverage, such as 0.95. You may give `alpha`, which is one less the coverage, as in
            statsmodels.
        """
        return self._inference.limits(confidence_level(level, alpha))
