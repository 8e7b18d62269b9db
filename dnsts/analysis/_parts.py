"""The estimates and tests that an analysis is made of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dnsts.evaluation.outlook import Outlook
from dnsts.hypotheses.check import DNSCheck
from dnsts.models.two_stage.dynamics import Dynamics, DynamicsComparison
from dnsts.models.two_stage.fit import DNSFit
from dnsts.models.two_stage.phi import PhiEstimate
from dnsts.models.two_stage.restriction import RestrictionTest
from dnsts.projection.forecast import Forecast
from dnsts.timeseries.arma.arima import ArimaFit
from dnsts.timeseries.arma.equal_roots import EqualRootTest
from dnsts.timeseries.arma.grid import ArmaGrid
from dnsts.timeseries.arma.profile import PhiProfile
from dnsts.timeseries.hypothesis import HypothesisTest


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
    _why_no_verdict: str = ""
