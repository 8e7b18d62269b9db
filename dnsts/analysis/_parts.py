"""The estimates and tests that an analysis is made of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dnsts.dns.dynamics import Dynamics, DynamicsComparison
from dnsts.dns.fit import DNSFit
from dnsts.dns.phi import PhiEstimate
from dnsts.dns.restriction import RestrictionTest
from dnsts.forecasting.outlook import Outlook
from dnsts.hypotheses.check import DNSCheck
from dnsts.projection.forecast import Forecast
from dnsts.timeseries.arima import ArimaFit
from dnsts.timeseries.equal_roots import EqualRootTest
from dnsts.timeseries.grid import ArmaGrid
from dnsts.timeseries.hypothesis import HypothesisTest
from dnsts.timeseries.profile import PhiProfile


@dataclass(frozen=True, eq=False, repr=False)
class Parts:
    """What the findings and the tables are drawn from. `Analysis` describes them."""

    fit: DNSFit
    refined: DNSFit | None
    comparison: DynamicsComparison | None
    dynamics: Dynamics | None
    residual_checks: pd.DataFrame | None
    restriction: RestrictionTest | None
    forecast: Forecast | None
    unit_roots: pd.DataFrame
    unit_roots_differences: pd.DataFrame
    arima: Mapping[str, ArimaFit]
    arma: Mapping[str, ArmaGrid]
    wald: Mapping[str, EqualRootTest]
    equal_roots: Mapping[tuple[str, int], EqualRootTest]
    profiles: Mapping[tuple[str, int], PhiProfile]
    options: Mapping[str, Any]
    skipped: Sequence[str]
    phi_estimate: PhiEstimate | None = None
    phi_stability: HypothesisTest | None = None
    check: DNSCheck | None = None
    hints: Sequence[str] = ()
    outlook: Outlook | None = None
