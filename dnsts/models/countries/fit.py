"""The global model's estimates, and each country's forecast."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from dnsts.core import checks, limits, plotting, timeline
from dnsts.core.calibration import cautions
from dnsts.core.diagnostics import Diagnostic, messages
from dnsts.core.inference import Estimated, Inference
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.core.wording import counted, in_a_list
from dnsts.curves.loadings import FACTORS
from dnsts.errors import DataWarning
from dnsts.io.panels import by_month
from dnsts.models.countries._one_factor import OneFactorFit
from dnsts.models.countries.factors import CountryFactors
from dnsts.panel import YieldPanel
from dnsts.projection.forecast import Forecast
from dnsts.projection.forecaster import from_observed_states
from dnsts.projection.loadings import NelsonSiegelLoadings
from dnsts.projection.measurement import Measurement
from dnsts.timeseries.var.model import VAR

_DOMINANT_SHARE, _FEWEST_SHARED = 0.98, 12


@dataclass(frozen=True, eq=False, repr=False)
class GlobalFit(Estimated):
    """The result of `GlobalDNS.fit`. Its `pvalues` and `conf_int` are those of the `loadings`.

    Attributes
    ----------
    panels
        The yields by country.
    """

    panels: Mapping[str, YieldPanel]
    _factors: CountryFactors
    _fits: Mapping[str, OneFactorFit]

    @property
    def phi(self) -> float:
        """The decay that all countries' factors were fitted at."""
        return self._factors.phi

    @property
    def factors(self) -> pd.DataFrame:
        """Each country's own factors, by month. ``fit.factors["level"]`` has a column for each country."""
        return self._factors.frame.copy()

    @property
    def _names(self) -> pd.Index:
        return self._factors.frame["level"].columns

    def _by_country(self, name: str) -> pd.DataFrame:
        columns = {
            factor: getattr(fit if hasattr(fit, name) else fit.parameters, name) for factor, fit in self._fits.items()
        }
        return pd.DataFrame(columns, self._names)

    @property
    def global_factors(self) -> pd.DataFrame:
        """The global factors given all months, in units of the standard deviation of their own shocks."""
        return pd.DataFrame({factor: fit.path for factor, fit in self._fits.items()}, self._factors.frame.index)

    @property
    def loadings(self) -> pd.DataFrame:
        """How many points each country's factor moves after a typical global shock."""
        return self._by_country("loadings")

    @property
    def std_errors(self) -> pd.DataFrame:
        """The standard errors of the `loadings`, which allow for changing volatility."""
        return self._by_country("loading_errors")

    @property
    def _inference(self) -> Inference:
        return Inference(self.loadings, self.std_errors, self._by_country("degrees").to_numpy())

    @property
    def shares(self) -> pd.DataFrame:
        """The global part of the variance of each country's shocks, from 0 to 1.

        Fitting errors would otherwise count as the country's own shocks. So their variance is taken out, but never more
        than half of the variance of those shocks.
        """
        roots, own, factors = self._by_country("roots"), self._by_country("sds") ** 2, self._factors
        noise = factors.noise * (1 + roots**2 - 2 * roots.mul(factors.noise_ar, axis=0))
        return (
            (self.loadings**2 / (self.loadings**2 + np.maximum(own - noise, own / 2)))
            .loc[self._names, FACTORS]
            .rename_axis("name")
        )

    @property
    def persistence(self) -> pd.DataFrame:
        """The monthly roots of the global factors, and then of each country's own part."""
        roots = {factor: fit.parameters.global_root for factor, fit in self._fits.items()}
        return pd.concat([pd.DataFrame(roots, ["(global)"]), self._by_country("roots")]).rename_axis("name")

    @property
    def converged(self) -> bool:
        """Whether the search for each factor ended at a maximum."""
        return all(fit.converged for fit in self._fits.values())

    def _faults(self) -> Iterator[Diagnostic]:
        for name, reason in self._factors.left_out.items():
            yield Diagnostic("left_out", f"The global model leaves out {name}. {reason}", DataWarning)
        if not self.converged:
            yield Diagnostic("not_converged", "The global model did not converge; leave out the shortest panels.")
        seen = self._factors.frame["level"].diff().notna()
        if len(alone := self._names[seen[seen.sum(axis=1) > 1].sum() < _FEWEST_SHARED]):
            message = (
                f"The global shares of {in_a_list(alone)} mean nothing, since under 12 of their months are shared."
            )
            yield Diagnostic("no_overlap", message, DataWarning)
        for factor, shares in self._by_country("shares").items():
            if shares.max() > _DOMINANT_SHARE:
                message = (
                    f"The global {factor} is in effect that of {shares.idxmax()}. That happens with few countries or "
                    "months, or if two panels are of one market."
                )
                yield Diagnostic("dominated", message, DataWarning)

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The reasons to doubt the fit, such as a global factor that is one country's own."""
        return tuple(self._faults())

    def country(self, name: str) -> CountryFit:
        """One country as a model of its own yields, which forecasts them."""
        checks.choice("name", name, self._names)
        return CountryFit(by_month(self.panels[name]), name, self)

    def forecast(self, name: str, steps: int = 12, *, level: float = 0.95, seed: int = 0) -> Forecast:
        """Forecast one `country`'s yields, from its own last month."""
        return self.country(name).forecast(steps, level=level, seed=seed)

    @property
    def _headline(self) -> str:
        shares = self.shares
        return (
            f"In the median country, {shares['level'].median():.0%} of the shocks to the level of yields are global, "
            f"{shares['slope'].median():.0%} of those to the slope, and {shares['curvature'].median():.0%} of those to "
            f"the curvature. The level is most global in {shares['level'].idxmax()}, and least in "
            f"{shares['level'].idxmin()}."
        )

    @property
    def _details(self) -> list[str]:
        notes = [
            f"The factors of {counted(len(self._names), 'country', 'countries')} were fitted at φ = {self.phi:.3f}, "
            f"{timeline.span(self._factors.frame.index)}. A loading is the move, in points, after a typical global "
            "shock."
        ]
        pair = (
            "Two countries cannot tell whose shocks are the more global, so their shares are taken to be nearly equal."
        )
        return [*notes, *[pair] * (len(self._names) == 2), *cautions("global_loadings")]

    @property
    def _loadings_table(self) -> pd.DataFrame:
        table = self.conf_int().rename_axis(["name", "factor"])
        table.insert(0, "loading", self.loadings.to_numpy().ravel())
        return table

    def summary(self) -> Summary:
        tables = {
            "The global share of each country's shocks": self.shares,
            "Loadings, with 95% intervals": self._loadings_table,
        }
        return Summary(
            "Global and country factors", [self._headline, *messages(self.diagnostics), *self._details], tables
        )

    def plot(self, kind: str = "shares", *, ax: Ax = None) -> Figure:
        """Draw each country's global "shares", or the global "factors" with their bands."""
        checks.choice("kind", kind, ("shares", "factors"))
        if kind == "factors":
            paths = self.global_factors
            margins = 1.645 * pd.DataFrame({factor: fit.path_sd for factor, fit in self._fits.items()}, paths.index)
            return plotting.paths_with_bands(paths, paths - margins, paths + margins, "global factors", "90% band", ax)
        shares = self.shares.sort_values("level", ascending=False)
        figure, (axis,) = plotting.subplots(ax=ax, height=1.6 + 0.22 * len(shares))
        for (factor, values), marker in zip(shares.items(), "os^", strict=True):
            axis.plot(100 * values.to_numpy(), range(len(shares)), marker, ms=5, label=factor)
        plotting.name_rows(axis, shares.index)
        axis.set(xlabel="global share of the shocks, percent", xlim=(-2, 102))
        plotting.side_legend(axis)
        return figure


@dataclass(frozen=True, eq=False, repr=False)
class CountryFit(Result):
    """One country of a `GlobalFit`.

    Attributes
    ----------
    panel, country, model
        Its yields by month, its name, and the model of all countries.
    """

    panel: YieldPanel
    country: str
    model: GlobalFit

    @property
    def name(self) -> str:
        """The model's name, with the country's."""
        return f"Global DNS, {self.country}"

    @property
    def converged(self) -> bool:
        """Whether the model of all countries converged."""
        return self.model.converged

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The reasons to doubt the model of all countries."""
        return self.model.diagnostics

    @property
    def factors(self) -> pd.DataFrame:
        """The country's level, slope and curvature."""
        return self.model.factors.xs(self.country, level="name", axis=1).loc[
            self.panel.dates[0] : self.panel.dates[-1], FACTORS
        ]

    @property
    def _var(self) -> VAR:
        """Of the country's factors and then the global ones."""
        constants, roots, loadings = (
            self.model._by_country(part).loc[self.country] for part in ("constants", "roots", "loadings")
        )
        of_world = self.model.persistence.iloc[0]
        transition = np.diag(np.r_[roots, of_world]) + np.diag(loadings * (of_world - roots), 3)
        return VAR(np.r_[constants, 0, 0, 0], transition)

    def forecast(self, steps: int = 12, *, level: float = 0.95, seed: int = 0) -> Forecast:
        """Forecast the country's yields. The last fitting errors carry on, and shocks have their recent covariance."""
        checks.integer("steps", steps, 1, limits.STEPS)
        factors, shape = self.factors, NelsonSiegelLoadings(self.model.phi, "discrete")
        states = factors.join(self.model.global_factors.add_prefix("global_"))
        measurement = Measurement.of_continuous(self.panel, shape, states.dropna()[FACTORS])
        with_global = from_observed_states(states, self._var, np.zeros((6, 6)), measurement, steps, "ewma", carry=True)
        forecaster = replace(with_global, variables=slice(3))
        return forecaster.forecast(self.name, factors, level, seed)._checked(self.diagnostics, "global_forecast")

    def summary(self) -> Summary:
        table = self.model._loadings_table.loc[self.country].assign(share=self.model.shares.loc[self.country])
        shares = in_a_list(f"{share:.0%} of those to the {name}" for name, share in table["share"].items())
        answer = f"In {self.country}, global shocks make up {shares.replace('those', 'the shocks', 1)}."
        return Summary(self.name, [answer, *self.model._details], {"Loadings on the global factors": table})

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw each factor beside its global part, which is shifted to have the same mean."""
        factors = self.factors
        parts = (self.model.global_factors * self.model.loadings.loc[self.country]).loc[factors.index]
        figure, axes = plotting.subplots(3, ax=ax, height=2, sharex=True)
        for axis, name in zip(axes * 3, FACTORS, strict=False):
            axis.plot(factors[name], label=name)
            axis.plot(parts[name] + (factors[name] - parts[name]).mean(), ls="--", label=f"{name}, global part")
            axis.legend(frameon=False)
        return figure
