"""The Nelson-Siegel and Svensson curves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields

import numpy as np
import pandas as pd

from dnsts.core import checks
from dnsts.core.checks import Array
from dnsts.core.compounding import PERIODS_A_YEAR, to_continuous
from dnsts.core.results import Summary
from dnsts.curves.curve import Curve
from dnsts.curves.loadings import slope_and_curvature
from dnsts.errors import InputError

ABC_TO_BETAS = np.array([[1.0, 0, 0], [0, 1, 1], [0, 0, -1]])


def zero_basis(months: Array, taus_years: Array) -> Array:
    """What multiplies each beta in the zero rate, along a new last axis.

    The decays lie along the last axis of `taus_years`; the other axes broadcast with `months`.
    """
    slope, curvature = slope_and_curvature(months[..., None] / (12 * taus_years))
    return np.concatenate([np.ones_like(slope[..., :1]), slope[..., :1], curvature], axis=-1)


def forward_basis(months: Array, taus_years: Array) -> Array:
    """As `zero_basis`, for the instantaneous forward rate."""
    x = months[..., None] / (12 * taus_years)
    decay = np.exp(-x)
    return np.concatenate([np.ones_like(x[..., :1]), decay[..., :1], x * decay], axis=-1)


def check_compounding(compounding: str) -> None:
    checks.choice("compounding", compounding, ("continuous", *PERIODS_A_YEAR))


@dataclass(frozen=True, repr=False)
class _Parametric(Curve):
    _: KW_ONLY
    compounding: str = "continuous"

    def __post_init__(self) -> None:
        check_compounding(self.compounding)
        for name, value in self._named().items():
            checks.between(name, value, 0 if name.startswith("tau") else -np.inf)

    def _named(self, prefix: str = "") -> dict[str, float]:
        return {f.name: getattr(self, f.name) for f in fields(self)[1:] if f.name.startswith(prefix)}

    @property
    def params(self) -> pd.Series:
        """The betas in percent, and the decays in years."""
        return pd.Series(self._named(), dtype=float, name="value")

    def _formula(self, months: Array, *, forward: bool = False) -> Array:
        betas, taus = (np.array(list(self._named(prefix).values())) for prefix in ("beta", "tau"))
        return np.asarray((forward_basis if forward else zero_basis)(months, taus) @ betas)

    def _zero(self, months: Array) -> Array:
        return to_continuous(self._formula(months), months, self.compounding)

    def _forward(self, months: Array) -> Array:
        forward = self._formula(months, forward=True)
        if self.compounding == "continuous":
            return forward
        # The formula's forward less its zero rate is m R'(m); the chain rule does the rest.
        rate, scale = self._formula(months), 100 * PERIODS_A_YEAR[self.compounding]
        return np.asarray(self._zero(months) + (forward - rate) / (1 + rate / scale))

    def summary(self) -> Summary:
        note = f"The parameters describe zero rates under {self.compounding} compounding."
        tables = {"Parameters": self.params.to_frame().T, "Rates by maturity in months": self.table()}
        return Summary(f"{type(self).__name__.replace('NelsonSiegel', 'Nelson-Siegel')} curve", [note], tables)


@dataclass(frozen=True, repr=False)
class NelsonSiegel(_Parametric):
    """Nelson and Siegel's curve, with a level, a slope and one hump.

    The zero rate at maturity m is z(m) = β0 + β1 S(m/τ) + β2 C(m/τ), with S(x) = (1 − e^−x)/x and C(x) = S(x) − e^−x.

    Parameters
    ----------
    beta0, beta1, beta2
        The level, the slope and the curvature, in percent.
    tau_years
        The decay τ, in years.
    compounding
        The compounding of the zero rate that the formula describes.

    Examples
    --------
    >>> float(NelsonSiegel(5.0, -2.0, 1.0, tau_years=1.5).zero(0))
    3.0

    References
    ----------
    Nelson and Siegel (1987), Journal of Business.
    """

    beta0: float
    beta1: float
    beta2: float
    tau_years: float

    @classmethod
    def from_abc(cls, a: float, b: float, c: float, tau_years: float) -> NelsonSiegel:
        """The curve that Zúñiga and Soria write as A + B S(m/τ) + C e^(−m/τ), so that β1 = B + C and β2 = −C.

        The paper prints β1 = B − C and β2 = C, which contradicts its own equation 8.
        """
        beta0, beta1, beta2 = ABC_TO_BETAS @ [a, b, c]
        return cls(beta0, beta1, beta2, tau_years)


@dataclass(frozen=True, repr=False)
class Svensson(_Parametric):
    """Svensson's curve, which adds a second hump to `NelsonSiegel`.

    The zero rate at maturity m is z(m) = β0 + β1 S(m/τ1) + β2 C(m/τ1) + β3 C(m/τ2).

    Parameters
    ----------
    beta0, beta1, beta2, beta3
        The level, the slope and the two curvatures, in percent.
    tau1_years, tau2_years
        The decays τ1 and τ2, in years.
    compounding
        The compounding of the zero rate that the formula describes.

    Examples
    --------
    >>> Svensson(4.5, -1, 2, -3, tau1_years=1.2, tau2_years=9).par(120).round(3).item()
    3.871

    References
    ----------
    Svensson (1994), NBER working paper 4871.
    """

    beta0: float
    beta1: float
    beta2: float
    beta3: float
    tau1_years: float
    tau2_years: float


MODELS: dict[str, type[NelsonSiegel | Svensson]] = {"nelson_siegel": NelsonSiegel, "svensson": Svensson}


def parameter_names(model: str) -> list[str]:
    checks.choice("model", model, MODELS)
    return [field.name for field in fields(MODELS[model])[1:]]


def curve_from_params(params: Mapping[str, float], *, compounding: str = "continuous") -> NelsonSiegel | Svensson:
    """A curve from published BETA0 to BETA3, TAU1 and TAU2 (in years), in any letter case. Other keys are ignored.

    If BETA3 is zero or missing, the curve is a Nelson-Siegel one and TAU2 (often −999.99 then) is not used.

    Parameters
    ----------
    params
        The parameters by name, as a mapping or as a row of a frame.
    compounding
        The compounding of the rate that they describe. It is usually "continuous", but the Bundesbank's is "annual".

    Returns
    -------
    NelsonSiegel or Svensson

    Examples
    --------
    >>> curve_from_params({"BETA0": 4, "BETA1": -1, "BETA2": 2, "BETA3": 0, "TAU1": 1.5, "TAU2": -999.99}).tau_years
    1.5

    References
    ----------
    Gürkaynak, Sack and Wright (2007), Journal of Monetary Economics.
    """
    given = {str(key).lower().removesuffix("_years"): value for key, value in params.items()}
    given.setdefault("tau1", given.get("tau", np.nan))
    simple = pd.isna(given.get("beta3")) or given["beta3"] == 0
    names = ["beta0", "beta1", "beta2", *(["tau1"] if simple else ["beta3", "tau1", "tau2"])]
    if absent := [name.upper() for name in names if pd.isna(given.get(name))]:
        raise InputError(f"The parameters lack {', '.join(absent)}; they need BETA0 to BETA2 and TAU1 at least.")
    return (NelsonSiegel if simple else Svensson)(*(given[name] for name in names), compounding=compounding)
