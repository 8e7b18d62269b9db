"""The measurement equation: the way from factors to a panel's yields."""

from dataclasses import dataclass

import pandas as pd

from dnsts.core.checks import Array
from dnsts.panel import YieldPanel, nature_note, par_approximation
from dnsts.projection.loadings import FactorLoadings
from dnsts.projection.placement import Placement


@dataclass(frozen=True)
class Measurement:
    """How yields load on the factors, and what the factors have left unexplained.

    `par_remedy` tells the user how to make this model allow for par yields.
    """

    panel: YieldPanel
    shape: FactorLoadings
    placement: Placement
    residuals: pd.DataFrame
    par_remedy: str = 'kind="par" (--par) prices them as bonds'

    @classmethod
    def of_continuous(cls, panel: YieldPanel, shape: FactorLoadings, factors: pd.DataFrame) -> "Measurement":
        """Of factors that describe the continuous zero curve, on the dates that have them."""
        placement = Placement.of_kind(panel, panel.kind, continuous=True)
        fitted = pd.DataFrame(placement.yields_at(factors.to_numpy(), shape)[0], factors.index, panel.yields.columns)
        return cls(panel, shape, placement, panel.yields - fitted.reindex(panel.dates))

    @property
    def nature(self) -> str:
        """What the yields are, with a caution if par yields are taken as zero yields."""
        return nature_note(self.panel, as_zero=self.placement.rule == "maturities", remedy=self.par_remedy)

    @property
    def discounting_notes(self) -> list[str]:
        return [] if self.placement.rule == "par_bonds" else par_approximation(self.panel)

    def yields_at(self, states: Array) -> tuple[Array, Array]:
        """The yields (row, maturity) of states that start with the factors, and their derivatives by the factors."""
        return self.placement.yields_at(states[:, : len(self.shape.names)], self.shape)
