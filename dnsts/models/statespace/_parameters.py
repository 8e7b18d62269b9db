"""The parameters as people read them: by name, to a point and back, and with standard errors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dnsts.core import checks
from dnsts.core.checks import Array
from dnsts.errors import InputError
from dnsts.models.statespace._ascent import outer_product_information
from dnsts.models.statespace._likelihood import Likelihood
from dnsts.models.statespace._matrices import one_step
from dnsts.models.statespace._starts import in_model_terms
from dnsts.models.statespace._structure import LARGEST_ERROR_AR, PHI_RANGE, Parts, Structure
from dnsts.timeseries.long_run import cosine_count, cosine_covariance

DECAYS = ("phi", "transition_phi", "second_phi")


def _places(structure: Structure) -> dict[str, tuple[str, tuple[int, ...]]]:
    """For each name, its part and its position there."""
    names, (free, roots) = structure.names, structure.free_entries
    places: dict[str, tuple[str, tuple[int, ...]]] = {}
    for decay in DECAYS:
        if structure.positions[decay].stop > structure.positions[decay].start:
            places[decay] = decay, ()
    places |= {f"mean.{names[i]}": ("mean", (int(i),)) for i in np.flatnonzero(structure.free_means)}
    labels = ("mean_reversion", "diffusion") if structure.arbitrage_free else ("transition", "covariance")
    for label, part, mask in zip(labels, ("matrix", "covariance"), (free, roots), strict=True):
        places |= {f"{label}.{names[i]}.{names[j]}": (part, (i, j)) for i, j in np.argwhere(mask)}
    if structure.errors == "ar1":
        places |= {f"error_ar.{months:g}": ("error_ar", (i,)) for i, months in enumerate(structure.months)}
    return places | {f"measurement_sd.{m:g}": ("measurement_sd", (i,)) for i, m in enumerate(structure.months)}


def _readable(structure: Structure, points: Array) -> dict[str, Array]:
    """The parts, with one step's matrices in place of K unless the model is AFNS."""
    parts = structure.parts(points)
    values = parts._asdict() | {"measurement_sd": np.sqrt(parts.innovation_variance / (1 - parts.error_ar**2))}
    if structure.averaged and not structure.arbitrage_free:
        values["matrix"], values["covariance"] = one_step(structure, parts)
    return values


def named(structure: Structure, points: Array) -> pd.DataFrame:
    """A row for each point."""
    values, places = _readable(structure, points), _places(structure)
    return pd.DataFrame(
        np.column_stack([np.moveaxis(values[part], 0, -1)[at] for part, at in places.values()]), columns=list(places)
    )


def point_from(structure: Structure, given: Mapping[str, float], default: Array) -> Array:
    """The point with the `given` parameters, and the `default` point's for the rest."""
    values = {part: np.array(array[0]) for part, array in _readable(structure, default[None]).items()}
    places = _places(structure)
    for name, value in given.items():
        if name not in places:
            raise InputError(f"start names {name!r}, which this model does not have; its params are {list(places)}.")
        part, at = places[name]
        low, high = (0, 1) if part in DECAYS else (-1, 1) if part == "error_ar" else (-np.inf, np.inf)
        values[part][at] = checks.between(f"start[{name!r}]", value, low, high)
        if part == "covariance":
            values[part][at[::-1]] = values[part][at]
    values["innovation_variance"] = values.pop("measurement_sd") ** 2 * (1 - values["error_ar"] ** 2)
    size = structure.n_variables
    parts = Parts(**values)._replace(
        matrix=values["matrix"][:size, :size], covariance=values["covariance"][:size, :size]
    )
    if structure.averaged and not structure.arbitrage_free:
        parts = in_model_terms(structure, parts._replace(covariance=parts.covariance / 1.5))
    try:
        return structure.point(parts)
    except np.linalg.LinAlgError:
        raise InputError("The shocks' covariance in start is not positive definite; give all of it, or none.") from None


def without_error(structure: Structure, point: Array) -> Array:
    """Which yields have an error variance on its floor."""
    margin = 1.01 if structure.moving_decay else 1.5  # a moving decay's floor is far from zero
    return np.asarray(structure.parts_at(point).innovation_variance < (margin * structure.floor) ** 2)


def on_bound(structure: Structure, point: Array) -> list[str]:
    params = named(structure, point[None]).iloc[0]
    phis = params[params.index.isin(["phi", "transition_phi"])]
    names = list(phis.index[(phis < PHI_RANGE[0] + 1e-4) | (phis > PHI_RANGE[1] - 1e-4)])
    if structure.svensson and abs(point[structure.positions["second_phi"]][0]) > 8:
        names.append("second_phi")
    autocorrelations = structure.parts_at(point).error_ar
    for months, no_error, error_ar in zip(
        structure.months, without_error(structure, point), autocorrelations, strict=True
    ):
        if no_error:
            names.append(f"measurement_sd.{months:g}")
        if structure.errors == "ar1" and (no_error or abs(error_ar) > LARGEST_ERROR_AR - 2e-5):
            names.append(f"error_ar.{months:g}")
    return names


@dataclass(frozen=True)
class Uncertainty:
    """`influence` (named parameter, date) is each date's share of an estimate's error."""

    observed: Array
    influence: Array
    step: float
    point_covariance: Array

    @classmethod
    def of(cls, likelihood: Likelihood, point: Array) -> "Uncertainty":
        structure, scales = likelihood.structure, np.diag(outer_product_information(likelihood, point)) ** -0.5
        moved = named(structure, point + 1e-7 * np.eye(len(point) + 1, len(point), -1)).to_numpy()
        jacobian, inverse = (moved[1:] - moved[0]).T / 1e-7, np.full((len(point), len(point)), np.nan)
        hessian = (likelihood.hessian(point, scales) + likelihood.hessian(point, -scales)) / 2
        if np.isfinite(hessian).all():
            curvatures, axes = np.linalg.eigh(-hessian * np.outer(scales, scales))
            # A flat direction, such as the autocorrelation of an error that is zero, matters only to itself.
            if curvatures[0] > -0.05:
                axes = axes * scales[:, None]
                inverse = axes / np.maximum(np.abs(curvatures), 1e-7) @ axes.T
        observed = np.sqrt(np.einsum("ni,ij,nj->n", jacobian, inverse, jacobian))
        return cls(observed, jacobian @ inverse @ likelihood.scores(point), structure.step, inverse)

    def robust(self, influence: Array) -> tuple[float, int]:
        """A sandwich standard error that allows for serial correlation, and its degrees of freedom."""
        if not np.isfinite(influence).all():
            return np.nan, 1
        degrees = cosine_count(influence, self.step)
        return float(np.sqrt(cosine_covariance(influence[None], degrees).item())), degrees
