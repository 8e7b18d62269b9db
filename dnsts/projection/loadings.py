"""The zero curve as a linear function of the factors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core.checks import Array
from dnsts.curves.loadings import FACTORS, SVENSSON_FACTORS, loading_array
from dnsts.panel import maturity_index
from dnsts.theory.afns import adjustment_weights


@dataclass(frozen=True)
class Shape:
    """Nelson-Siegel loadings at `phi`; with Svensson's second hump at `second_phi`, or AFNS's adjustment, if given."""

    phi: float
    form: str
    second_phi: float | None = None
    diffusion: Array | None = None

    @property
    def names(self) -> list[str]:
        return FACTORS if self.second_phi is None else SVENSSON_FACTORS

    def loadings(self, months: Array) -> Array:
        """Along a new last axis."""
        first = loading_array(months, self.phi, self.form)
        if self.second_phi is None:
            return first
        return np.concatenate([first, loading_array(months, self.second_phi, "continuous")[..., 2:]], axis=-1)

    def offsets(self, months: Array) -> Array:
        if self.diffusion is None:
            return np.zeros(len(months))
        return np.asarray((adjustment_weights(months, np.array([self.phi]))[0] * self.diffusion).sum(axis=(1, 2)))

    def zero_yields(self, states: pd.DataFrame, maturities: ArrayLike) -> pd.DataFrame:
        """By date and maturity. The factors are the first `states`."""
        index = maturity_index(maturities)
        months, factors = np.maximum(index.to_numpy(dtype=float), 1e-9), states.to_numpy()[:, : len(self.names)]
        return pd.DataFrame(self.offsets(months) + factors @ self.loadings(months).T, states.index, index)

    def short_rate(self, size: int) -> Array:
        """What multiplies (1, states) in the one-month rate, if there are `size` states."""
        month = np.ones(1)
        return np.r_[self.offsets(month), self.loadings(month)[0], np.zeros(size - len(self.names))]
