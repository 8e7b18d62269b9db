"""Stage one: the factors of each date by least squares, for a φ chosen on a grid."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts import _checks, _limits
from dnsts.curves.loadings import FACTORS, FORMS
from dnsts.dns import _grid
from dnsts.dns._cross_section import CrossSections
from dnsts.dns.fit import DNSFit
from dnsts.errors import EstimationError, InputError
from dnsts.panel import YieldPanel, known_maturities, require_panel
from dnsts.projection.placement import Durations, Placement


class DNS:
    """z(n, t) = level(t) + G(n) slope(t) + H(n) curvature(t), fitted date by date.

    Parameters
    ----------
    panel
        The yields.
    durations
        Where each yield sits on the zero curve. None: at its maturity. "par": at the Macaulay duration
        of a par bond with semiannual coupons. A frame shaped like ``panel.yields``: at those months.
    form
        "discrete" (Alfaro) or "continuous" (Diebold-Li) loadings. Both give the same fitted yields.
    pool
        "month" runs one regression on all days of each month, in place of one a date.

    Examples
    --------
    >>> import dnsts
    >>> panel = dnsts.datasets.us_monthly().select("2006-02", "2010-03")
    >>> fit = dnsts.DNS(panel, durations="par").fit()
    >>> fit.phi, fit.on_edge
    (0.95, True)
    """

    def __init__(
        self,
        panel: YieldPanel,
        *,
        durations: Durations = None,
        form: str = "discrete",
        pool: str | None = None,
    ) -> None:
        _checks.choice("form", form, FORMS)
        _checks.choice("pool", pool, (None, "month"))
        self.panel, self.form = require_panel(panel), form
        self._placement = Placement.of(panel, durations)
        given = self._placement.months if isinstance(durations, pd.DataFrame) else durations
        self._options = {"durations": given, "form": form, "pool": pool}
        groups, self._dates = np.arange(len(panel.dates)), panel.dates
        if pool:
            groups, months = pd.factorize(panel.dates.to_period("M"))
            self._dates = months.to_timestamp().rename("date")
        self._sections = CrossSections(panel.yields.to_numpy(), self._placement.months.to_numpy(), groups)

    def fit(
        self,
        *,
        phi: float | None = None,
        grid: ArrayLike | None = None,
        criterion: str = "median_r2",
        refine: bool = False,
        error_maturities: Iterable[float] | None = None,
    ) -> DNSFit:
        """Estimate the factors.

        Parameters
        ----------
        phi
            Fixes φ (per month) in place of choosing it.
        grid
            The values to choose among; 0.05, 0.10, ..., 0.95 by default.
        criterion
            "median_r2", "iqr_r2", "f_fail_5", "f_fail_10", "worst_error" or "rmse": columns of ``grid``.
        refine
            Continue from the best grid point to the best φ near it, beyond the grid's edge if need be.
        error_maturities
            The maturities whose worst errors "worst_error" averages; all by default.
        """
        _checks.choice("criterion", criterion, _grid.CRITERIA)
        if phi is not None and (grid is not None or refine):
            raise InputError("phi fixes φ, so there is nothing to choose; drop either phi or grid and refine.")
        candidates = self._candidates(phi, grid)
        sections, columns = self._sections, self.panel.yields.columns
        scored = columns.isin(known_maturities(columns, columns if error_maturities is None else error_maturities))

        def statistics(value: float) -> tuple[dict[str, float], _checks.Array]:
            return _grid.statistics(sections, sections.solve(value, self.form), scored)

        rows, worst = zip(*map(statistics, candidates), strict=True)
        table = pd.DataFrame(rows, pd.Index(candidates, name="phi"))
        if not table["n_fitted"].any():
            raise EstimationError(
                "No date could be fitted: at this φ the loadings are collinear at these maturities. "
                "Use a larger φ, and check that maturities are in months."
            )
        grid_phi = _grid.best_phi(table, criterion)
        chosen = grid_phi
        if refine:
            chosen = _grid.refined_phi(lambda value: statistics(value)[0], candidates, grid_phi, criterion)
        solution = sections.solve(chosen, self.form)
        variance = solution.sse / np.where(sections.nobs > 3, sections.nobs - 3, np.nan)
        residuals = pd.DataFrame(solution.residuals, self.panel.dates, columns)
        choices = {
            "phi": phi,
            "grid": candidates if phi is None else None,
            "criterion": criterion,
            "refine": refine,
            "error_maturities": columns[scored].tolist(),
        }
        return DNSFit(
            panel=self.panel,
            form=self.form,
            phi=chosen,
            grid_phi=grid_phi,
            criterion=criterion if phi is None else None,
            refined=refine,
            grid=table,
            worst_errors=pd.DataFrame(worst, table.index, columns),
            factors=pd.DataFrame(solution.factors, self._dates, FACTORS),
            std_errors=pd.DataFrame(np.sqrt(solution.unscaled_variances * variance[:, None]), self._dates, FACTORS),
            r_squared=pd.Series(_grid.r_squared(sections, solution), self._dates, name="r_squared"),
            nobs=pd.Series(sections.nobs, self._dates, name="nobs"),
            fitted=self.panel.yields - residuals,
            residuals=residuals,
            _placement=self._placement,
            _recipe={"model": self._options, "fit": choices},
        )

    def _candidates(self, phi: float | None, grid: ArrayLike | None) -> _checks.Array:
        most = self._sections.nobs.max()
        if most < 3:
            raise EstimationError(f"Three factors need three maturities on a date; no date has over {most}.")
        if phi is not None:
            return np.array([_checks.between("phi", phi, 0, 1)])
        if most == 3:
            raise EstimationError("Three maturities fit exactly at every φ; fix it (phi=0.95) or add a fourth.")
        values = np.unique(_checks.numbers("grid", _grid.DEFAULT_GRID if grid is None else grid))
        if not len(values) or values[0] <= 0 or values[-1] >= 1:
            raise InputError("grid must hold values of φ above 0 and below 1.")
        _checks.at_most("The size of grid", len(values), _limits.GRID_POINTS)
        return values
