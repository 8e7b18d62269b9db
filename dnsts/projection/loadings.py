"""The zero curve as a linear function of the factors."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core.checks import Array
from dnsts.curves.loadings import FACTORS, SVENSSON_FACTORS, loading_array
from dnsts.panel import maturity_index
from dnsts.theory.afns import adjustment_weights


class FactorLoadings(ABC):
    """zero yields = offsets + loadings × factors, at any maturities in months."""

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """Of the factors."""

    @abstractmethod
    def loadings(self, months: Array) -> Array:
        """Along a new last axis."""

    @abstractmethod
    def offsets(self, months: Array) -> Array: ...

    def zero_yields(self, states: pd.DataFrame, maturities: ArrayLike) -> pd.DataFrame:
        """By date and maturity. The factors are the first `states`."""
        index = maturity_index(maturities)
        months, factors = np.maximum(index.to_numpy(dtype=float), 1e-9), states.to_numpy()[:, : len(self.names)]
        return pd.DataFrame(self.offsets(months) + factors @ self.loadings(months).T, states.index, index)

    def short_rate(self, size: int) -> Array:
        """What multiplies (1, states) in the one-month rate, if there are `size` states."""
        month = np.ones(1)
        return np.r_[self.offsets(month), self.loadings(month)[0], np.zeros(size - len(self.names))]


@dataclass(frozen=True)
class NelsonSiegelLoadings(FactorLoadings):
    """Nelson-Siegel loadings at `phi`; with Svensson's second hump at `second_phi`, or AFNS's adjustment, if given."""

    phi: float
    form: str
    second_phi: float | None = None
    diffusion: Array | None = None

    @property
    def names(self) -> list[str]:
        return FACTORS if self.second_phi is None else SVENSSON_FACTORS

    def loadings(self, months: Array) -> Array:
        first = loading_array(months, self.phi, self.form)
        if self.second_phi is None:
            return first
        return np.concatenate([first, loading_array(months, self.second_phi, "continuous")[..., 2:]], axis=-1)

    def offsets(self, months: Array) -> Array:
        if self.diffusion is None:
            return np.zeros(len(months))
        return np.asarray((adjustment_weights(months, np.array([self.phi]))[0] * self.diffusion).sum(axis=(1, 2)))


@dataclass(frozen=True)
class TabulatedLoadings(FactorLoadings):
    """`table` (month, 1 + factor) has the offset and the loadings from one month on. Beyond its end they stay flat."""

    table: Array
    factor_names: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return list(self.factor_names)

    def _interpolated(self, months: Array) -> Array:
        return np.stack([np.interp(months, np.arange(1, len(self.table) + 1), one) for one in self.table.T], axis=-1)

    def loadings(self, months: Array) -> Array:
        return self._interpolated(months)[..., 1:]

    def offsets(self, months: Array) -> Array:
        return self._interpolated(months)[..., 0]
