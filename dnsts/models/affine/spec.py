"""The affine model as a family: its options, and its way back from a saved file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from dnsts.core import checks
from dnsts.core.diagnostics import Diagnostic
from dnsts.models.affine._data import Preparation
from dnsts.models.affine._likelihood import Estimate
from dnsts.models.affine.fit import AffineFit
from dnsts.models.affine.model import ERRORS, AffineModel
from dnsts.models.contract import Entries, ModelSpec, require_months_or_more, typed_entries
from dnsts.panel import YieldPanel
from dnsts.timeseries.var.model import VAR


@dataclass(frozen=True, kw_only=True)
class AffineSpec(ModelSpec):
    """Yields are turned into zero yields if the panel or `par` says that they are par yields."""

    n_factors: int | None = None
    exact: Sequence[float] | None = None
    errors: str = "white"
    macro: pd.DataFrame | None = None
    par: bool = False
    estimation_start: Any = None

    forecast_options = ("volatility", "carry_errors")

    def __post_init__(self) -> None:
        checks.choice("errors", self.errors, ERRORS)

    def check(self, panel: YieldPanel) -> Sequence[Diagnostic]:
        require_months_or_more(panel, '"affine"')
        return ()

    def fit(self, panel: YieldPanel) -> AffineFit:
        self.check(panel)
        sample = (replace(panel, kind="par") if self.par else panel).select(self.estimation_start)
        return AffineModel(sample, self.macro, n_factors=self.n_factors, exact=self.exact, errors=self.errors)._fit(
            sample
        )

    @classmethod
    def restore(cls, entries: Entries, panel: YieldPanel) -> AffineFit:
        entry = typed_entries(entries["affine"], preparation=dict, estimate=dict, macro=pd.DataFrame | None)
        checks.choice("errors", entry["errors"], ERRORS)

        def with_arrays(stored: Entries, **others: Any) -> Entries:
            numbers = {name: value for name, value in stored.items() if name not in others}
            return {
                name: checks.numbers(name, one) if isinstance(one, list) else one for name, one in numbers.items()
            } | others

        preparation = Preparation(**with_arrays(entry["preparation"], names=tuple(entry["preparation"]["names"])))
        estimate = Estimate(**with_arrays(entry["estimate"], var=VAR(**with_arrays(entry["estimate"]["var"]))))
        estimated_on = checks.integer("estimated_on", entry["estimated_on"], 1, len(panel.dates))
        fit = AffineFit(panel, entry["errors"], preparation, estimate, entry["macro"], estimated_on)
        checks.between("its fit", fit.rmse + fit.prices_of_risk.sum().sum())
        return fit
