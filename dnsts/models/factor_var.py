"""What follows from factors that obey a VAR: their responses to shocks, and term premia."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, limits
from dnsts.core.checks import Array
from dnsts.core.diagnostics import Diagnostic, messages
from dnsts.core.results import Result
from dnsts.io.formats.file_kinds import Source
from dnsts.projection.expectations import Expectations
from dnsts.projection.premium import TermPremium
from dnsts.timeseries.var.responses import orthogonal_responses, variance_shares


class VARFit(Result):
    """A fitted model whose factors follow a VAR."""

    if TYPE_CHECKING:  # every such fit has these, as fields or as properties

        @property
        def covariance(self) -> pd.DataFrame: ...
        @property
        def diagnostics(self) -> Sequence[Diagnostic]: ...

    @property
    @abstractmethod
    def _expectations(self) -> Expectations: ...

    def _responses(self, steps: int) -> Array:
        return orthogonal_responses(self._expectations.estimate.transition, self.covariance.to_numpy(), steps)

    def _by_shock_and_step(self, values: Array, first_step: int) -> pd.DataFrame:
        names, steps = self.covariance.columns, range(first_step, first_step + values.shape[1])
        index = pd.MultiIndex.from_product([names, steps], names=["shock", "step"])
        return pd.DataFrame(values.reshape(len(index), -1), index, names)

    def impulse_responses(self, steps: int = 24) -> pd.DataFrame:
        """Responses (columns) by shock and step, to one standard deviation, orthogonalised in column order."""
        return self._by_shock_and_step(self._responses(checks.integer("steps", steps, 0, limits.STEPS)), 0)

    def variance_decomposition(self, steps: int = 24) -> pd.DataFrame:
        """The share of each variable's forecast variance (columns) that is due to each shock, by horizon."""
        responses = self._responses(checks.integer("steps", steps, 1, limits.STEPS) - 1)
        return self._by_shock_and_step(variance_shares(responses), 1)


class ExpectationsFit(VARFit):
    """One whose term premium is its zero yield less the mean short rate that the VAR expects."""

    @abstractmethod
    def _zero_yields(self, maturities: ArrayLike | None) -> pd.DataFrame: ...

    @property
    @abstractmethod
    def _data_notes(self) -> Sequence[str]: ...

    def _check_bias_correction(self) -> None:
        """An error if the estimate is not one whose bias the bootstrap can correct."""

    def term_premium(
        self,
        maturities: ArrayLike | None = None,
        *,
        level: float | None = None,
        bias_correction: bool = False,
        surveys: Source | None = None,
        reps: int = 499,
        seed: int = 0,
        n_jobs: int | None = None,
    ) -> TermPremium:
        """Split the fitted zero yields into expected short rates and premia.

        Parameters
        ----------
        maturities
            In months; by default the panel's, as far as the model was fitted.
        level, reps, seed, n_jobs
            Add bootstrap bands for the uncertainty about the dynamics, with the factors taken as observed. They allow
            for the bias of least squares whether or not the estimate does, so it may lie off their centre.
        bias_correction
            Correct the VAR for that bias, and keep it stationary (Bauer, Rudebusch and Wu, 2012).
        surveys
            Anchor the expectations to survey forecasts of the short rate, given as `read_surveys` takes them.
        """
        if bias_correction:
            self._check_bias_correction()
        yields, notes = self._zero_yields(maturities), [*messages(self.diagnostics), *self._data_notes]
        return self._expectations.split(yields, notes, level, bias_correction, surveys, reps, seed, n_jobs)
