"""The canonical Gaussian affine model, by maximum likelihood."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, limits, timeline
from dnsts.core.diagnostics import warn_of
from dnsts.core.parallel import run_tasks
from dnsts.errors import EstimationError, InputError
from dnsts.io.formats.file_kinds import Source
from dnsts.io.reader import Yields, as_panel
from dnsts.io.surveys import read_surveys
from dnsts.models.affine._data import Preparation
from dnsts.models.affine._likelihood import Restriction, free_roots
from dnsts.models.affine._pricing import coefficients_of
from dnsts.models.affine.fit import AffineFit, likelihood_of
from dnsts.panel import YieldPanel, at_frequency, maturity_index
from dnsts.projection import real_time
from dnsts.projection.premium import TermPremium

ERRORS = ("white", "ar1")
_FEWEST_DATES, _FEWEST_IN_REAL_TIME = 24, 36
_STARTS_A_FACTOR = {2: 3, 3: 6, 4: 20, 5: 30}


class AffineModel:
    """The Gaussian affine term-structure model of Joslin, Singleton and Zhu, with free pricing roots.

    Some portfolios of yields are priced exactly and follow a free VAR(1). The other yields are linear in them, by no
    arbitrage, and have pricing errors. Nelson and Siegel's loadings are the case of the roots 1, φ and φ.

    Parameters
    ----------
    panel
        The yields. Daily or weekly ones are taken at month ends. The fit's summary says how par yields, averages and
        missing cells were treated.
    macro
        Variables by date that help to forecast the portfolios, but have no direct effect on prices.
    n_factors
        The number of factors, from 2 to 5. By default it is 3, or the number of `exact` maturities.
    exact
        The maturities in months whose yields are the portfolios. By default those are the first principal components.
    errors
        "white", or "ar1" for errors that persist as real ones do.

    Examples
    --------
    >>> import dnsts
    >>> panel = dnsts.theory.simulate(300, phi=0.9, measurement_sd=0.01).panel
    >>> AffineModel(panel).fit().roots.real.round(1).tolist()
    [1.0, 0.9, 0.9]

    References
    ----------
    Joslin, Singleton and Zhu (2011), Review of Financial Studies.

    Joslin, Priebsch and Singleton (2014), Journal of Finance.
    """

    def __init__(
        self,
        panel: Yields,
        macro: pd.DataFrame | None = None,
        *,
        n_factors: int | None = None,
        exact: Sequence[float] | None = None,
        errors: str = "white",
    ) -> None:
        checks.choice("errors", errors, ERRORS)
        self.exact = None if exact is None else np.unique(checks.months(exact, "exact")).tolist()
        usual = 3 if self.exact is None else len(self.exact)
        self.n_factors = checks.integer("n_factors", usual if n_factors is None else n_factors, 2, 5)
        if self.exact is not None and self.n_factors != usual:
            raise InputError(f"exact must name one maturity for each of the {self.n_factors} factors.")
        self.panel, self.macro, self.errors = at_frequency(as_panel(panel), "last"), macro, errors

    def fit(self, *, start: ArrayLike | None = None, effort: int = 1) -> AffineFit:
        """Maximise the likelihood, searching from a grid of real and complex roots. A doubtful fit gives a warning.

        Parameters
        ----------
        start
            Starting values for the roots. Only the optimum next to them is then found.
        effort
            A multiplier on the number of starts that are followed.
        """
        fit = self._fit(self.panel, start, checks.integer("effort", effort, 1, limits.EFFORT))
        warn_of(fit.diagnostics)
        return fit

    def _fit(self, panel: YieldPanel, start: ArrayLike | None = None, effort: int = 1) -> AffineFit:
        size, preparation = self.n_factors, Preparation.of(panel, self.n_factors, self.exact)
        likelihood, factors = likelihood_of(panel, preparation, self.macro)
        if len(likelihood.rows) < max(_FEWEST_DATES, 4 * factors.shape[1]):
            raise EstimationError(
                f"The affine model needs {max(_FEWEST_DATES, 4 * factors.shape[1])} dates that follow another with "
                f"{size + 1} yields and any macro variables; there are {len(likelihood.rows)}."
            )
        if start is not None and (
            np.shape(start) != (size,) or not np.isfinite(np.asarray(start, dtype=complex)).all()
        ):
            raise InputError(f"start must hold {size} roots, such as 0.99.")
        roots = (
            free_roots(size)
            if start is None
            else Restriction(np.asarray, coefficients_of(np.array([start], dtype=complex)))
        )
        try:
            estimate = likelihood.maximum(roots, self.errors == "ar1", effort * _STARTS_A_FACTOR[size])
        except np.linalg.LinAlgError:
            raise EstimationError(
                "The factors or the macro variables are collinear, so their VAR cannot be estimated; use fewer of them."
            ) from None
        return AffineFit(
            panel,
            self.errors,
            preparation,
            estimate,
            None if self.macro is None else factors.iloc[:, size:],
            len(panel.dates),
        )

    def _last_month(
        self, date: pd.Timestamp, months: pd.Index, bias_correction: bool, surveys: pd.DataFrame | None, seed: int
    ) -> real_time.Month:
        past = self.panel.select(end=date)
        known, enough = real_time.published_by(surveys, past.dates)
        if not enough:
            return real_time.TOO_FEW_SURVEYS
        try:
            fit = self._fit(past)
            var = fit._expectations.revised(bias_correction, known, 0, seed)[0]
            fitted = fit._zero_yields(months).iloc[-1:]
            expected = fit._rates(var, months.to_numpy(dtype=float), np.array([-1]))
        except EstimationError:
            return real_time.NOT_ESTIMATED
        if not np.isfinite(expected).all():
            return real_time.NOT_ESTIMATED
        zero = pd.DataFrame(fit._data[0].yields, fit.factors.index, maturity_index(fit._preparation.months))
        return real_time.judged(
            fitted, pd.DataFrame(expected, fitted.index, months), zero, var.transition, past.step_months
        )

    def real_time(
        self,
        start: Any = None,
        *,
        maturities: ArrayLike | None = None,
        bias_correction: bool = False,
        surveys: Source | None = None,
        seed: int = 0,
        n_jobs: int | None = None,
    ) -> TermPremium:
        """The term premia as they would have been estimated on each date from `start` on, as in `ACM.real_time`."""
        dates, months = self.panel.dates, maturity_index(self.panel.maturities if maturities is None else maturities)
        dates = dates[dates >= real_time.first_date(dates, start, _FEWEST_IN_REAL_TIME)]
        table = None if surveys is None else read_surveys(surveys)
        work = partial(self._last_month, months=months, bias_correction=bias_correction, surveys=table, seed=seed)
        estimates = dict(zip(dates, run_tasks(work, list(dates), description="Dates", n_jobs=n_jobs), strict=True))
        steps = timeline.evenly_spaced(self.panel.yields).loc[dates[0] :].index
        return real_time.real_time_split(estimates, steps, months, [self.panel.nature])._checked(self.panel, (), "")
