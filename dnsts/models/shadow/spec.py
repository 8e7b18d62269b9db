"""The shadow-rate model as a family: its options, and its way back from a saved file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from dnsts.core import checks
from dnsts.core.diagnostics import Diagnostic
from dnsts.curves.zero_curves import ZeroCurves
from dnsts.errors import InputError
from dnsts.models.contract import Entries, ModelSpec, require_monthly, typed_entries
from dnsts.models.shadow._data import HORIZONS
from dnsts.models.shadow.fit import ShadowRateFit, ShadowSample
from dnsts.models.shadow.model import ShadowRate
from dnsts.panel import YieldPanel


@dataclass(frozen=True, kw_only=True)
class ShadowRateSpec(ModelSpec):
    """Yields are priced as par bonds if the panel or `par` says so. Averages are taken as point values."""

    lower_bound: float | pd.Series | None = None
    unit_root: bool = False
    par: bool = False
    estimation_start: Any = None

    refit_every = 12

    def __post_init__(self) -> None:
        if not isinstance(self.lower_bound, pd.Series | None):
            checks.between("lower_bound", self.lower_bound)

    def check(self, panel: YieldPanel) -> Sequence[Diagnostic]:
        require_monthly(panel, '"shadow"')
        return ()

    def fit(self, panel: YieldPanel) -> ShadowRateFit:
        sample = (replace(panel, kind="par") if self.par else panel).select(self.estimation_start)
        return ShadowRate(sample, lower_bound=self.lower_bound, unit_root=self.unit_root)._fit()

    @classmethod
    def restore(cls, entries: Entries, panel: YieldPanel) -> ShadowRateFit:
        entry = typed_entries(entries["shadow"], lower_bound=int | float | pd.DataFrame | None, unit_root=bool)
        typed_entries(entry, curves=dict | None, lowest=float, forwards=pd.DataFrame, converged=bool, notes=list)
        bound, forwards = entry["lower_bound"], entry["forwards"].rename_axis(index="date", columns="months_ahead")
        point = checks.numbers("point", entry["point"])
        if point.shape != (22 - 2 * entry["unit_root"] + (bound is None),) or not forwards.columns.isin(HORIZONS).all():
            raise InputError("its parameters or its forward rates are not those of its model.")
        sample = ShadowSample(
            bound["bound"] if isinstance(bound, pd.DataFrame) else bound,
            entry["unit_root"],
            entry["curves"] and ZeroCurves(**entry["curves"]),
            entry["lowest"],
            checks.between("least_error_sd", entry["least_error_sd"], 0),
            checks.integer("estimated_on", entry["estimated_on"], 1, len(forwards)),
        )
        fit = ShadowRateFit(panel, forwards, entry["converged"], tuple(entry["notes"]), sample, point)
        checks.between("its log-likelihood", fit.loglik, -1e12)
        return fit
