"""The result of the main job."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from dnsts.analysis import _tables, findings
from dnsts.analysis._parts import Parts
from dnsts.core.diagnostics import Diagnostic, messages, of_parts
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Parts, Result):
    """The result of `analyze`. Series are keyed by labels such as "10Y".

    Attributes
    ----------
    check
        The tests of what DNS implies, from `check_dns`.
    phi_estimate, phi_stability
        The least-squares φ that those tests use, and the test that it is constant through time.
    fit
        The factors at the φ that the paper's procedure chooses on its grid.
    refined
        If that φ was on the edge of the grid, the fit at the best φ near it or beyond it.
    dynamics, residual_checks
        The chosen time-series model of the factors, and tests of its shocks.
    comparison
        All the time-series models of the factors, estimated on one sample.
    restriction
        The likelihood-ratio test of Alfaro's transition against a free VAR.
    outlook, forecast
        The recommended forecast with its record, and the forecast of the factors' `dynamics`.
    unit_roots, unit_roots_differences
        Unit-root tests of the yields and of their changes, as `unit_root_details` gives them.
    arima, arma, wald
        Each series' ARIMA(2,1,2), its table of ARMA orders, and the paper's Wald test.
    equal_roots, profiles
        The bootstrap tests and the profiles of φ, by series and MA order.
    options, hints
        The arguments that were used, and advice on them.
    skipped
        Why each part that the data could not support is None or empty.
    """

    @property
    def verdict(self) -> str:
        """Whether the DNS model holds, in two or three sentences."""
        return findings.verdict(self)

    @property
    def findings(self) -> list[str]:
        """The verdict, and then the main results in plain sentences."""
        return findings.findings(self)

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The reasons to doubt any of its estimates or forecasts."""
        return of_parts(self.fit, self.phi_estimate, self.dynamics, self.outlook)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its CSV file."""
        return _tables.tables(self)

    def summary(self) -> Summary:
        tables = {} if self.check is None else self.check.summary().tables
        return Summary(f"DNS analysis of {self.fit.panel.name}", [*self.findings, *messages(self.diagnostics)], tables)

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the factors through time."""
        return self.fit.plot(ax=ax)
