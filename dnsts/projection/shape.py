"""The zero curve as a linear function of the factors."""

from dataclasses import dataclass

import numpy as np

from dnsts._checks import Array
from dnsts.curves.loadings import FACTORS, SVENSSON_FACTORS, loading_array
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
