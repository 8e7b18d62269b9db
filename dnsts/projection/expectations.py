"""What a dynamic model expects of the short rate, and the term premia that follow, with bands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.linalg import fractional_matrix_power

from dnsts.core import checks, limits
from dnsts.core.checks import Array
from dnsts.core.diagnostics import Diagnostic
from dnsts.core.parallel import run_tasks
from dnsts.core.polynomials import largest_root
from dnsts.core.wording import counted
from dnsts.errors import DataWarning, EstimationError
from dnsts.io.formats.file_kinds import Source
from dnsts.io.surveys import read_surveys
from dnsts.panel import maturity_words
from dnsts.projection.anchoring import MeanRates, anchored
from dnsts.projection.plausibility import possible_range
from dnsts.projection.premium import TermPremium
from dnsts.timeseries.var.bootstrap import VARBootstrap
from dnsts.timeseries.var.model import VAR

_ANCHORING_DRAWS = 499
_NOTICEABLE_CUT = 0.5
_WORRYING_SHARE, _WORRYING_CUT = 0.25, 3.0  # of the dates; and in points
_CELLS_AT_ONCE = 10_000_000


def month_shares(months: Array) -> Array:
    """(maturity, month): the weights that average one-month rates. A part of a month counts in part."""
    months = np.maximum(months, 1e-9)[:, None]
    checks.at_most("The longest maturity", months.max(), limits.MONTHS)
    return np.asarray((months - np.arange(np.ceil(months.max()))).clip(0, 1) / months)


@dataclass(frozen=True)
class LinearRates:
    """The `MeanRates` of a short rate that is `short_rate` @ (1, states), where a step of the VAR is `step` months."""

    states: Array
    short_rate: Array
    step: float = 1.0

    def monthly(self, var: VAR) -> Array:
        """What takes (1, states) a month on."""
        size = var.transition.shape[-1] + 1
        matrices = np.zeros((*var.intercept.shape[:-1], size, size))
        matrices[..., 0, 0], matrices[..., 1:, 0], matrices[..., 1:, 1:] = 1, *var
        if self.step == 1:
            return matrices
        powers = np.array([fractional_matrix_power(one, 1 / self.step) for one in matrices.reshape(-1, size, size)])
        if matrices.ndim == 2 and not np.abs(powers.imag).max() < 1e-6:
            raise EstimationError("These dynamics have no monthly equivalent; use monthly data or one lag.")
        return powers.real.reshape(matrices.shape)

    def __call__(self, var: VAR, months: Array, rows: Array) -> Array:
        monthly, shares = self.monthly(var), month_shares(months)
        weights = [np.broadcast_to(self.short_rate, monthly.shape[:-1])[..., None, :]]
        for _ in range(shares.shape[1] - 1):
            weights.append(weights[-1] @ monthly)
        loadings = shares @ np.concatenate(weights, axis=-2)
        return np.asarray(np.insert(self.states[rows], 0, 1.0, axis=1) @ loadings.swapaxes(-1, -2))


def with_bands(
    split: TermPremium,
    sample: pd.DataFrame,
    expected: Callable[[Array], Array],
    level: float,
    count: int,
    n_jobs: int | None,
) -> TermPremium:
    """`expected` gives (draw, date, maturity) for some rows of the split's dates, from `count` draws.

    Where the data hardly bound the factors' means, draws imply rates that nobody expects. The band is cut off there.
    """
    tail, yields = (1 - checks.between("level", level, 0, 1)) / 2, split.yields
    parts = np.array_split(np.arange(len(yields)), min(len(yields), 1 + count * yields.size // _CELLS_AT_ONCE))
    work = partial(_quantiles, expected=expected, probabilities=[1 - tail, tail])
    high, low = np.concatenate(run_tasks(work, parts, description="Bands", n_jobs=n_jobs, threads=True), axis=1)
    floor, ceiling = possible_range(sample)
    cut_low, cut_high = (
        np.maximum(low, np.minimum(floor, split.expected)),
        np.minimum(high, np.maximum(ceiling, split.expected)),
    )
    banded = replace(split, lower=yields - cut_high, upper=yields - cut_low, level=level)
    cuts = np.nan_to_num(cut_low - low + high - cut_high).max(axis=1)
    if not (count := int((cuts > _NOTICEABLE_CUT).sum())):
        return banded
    cut = (
        f"On {counted(count, 'date')} the term premium's band is cut off where it would imply expected short rates "
        f"{f'under {floor:.1f}%' if np.nanmax(cut_low - low) > _NOTICEABLE_CUT else f'over {ceiling:.1f}%'}."
    )
    if count < _WORRYING_SHARE * len(cuts) and cuts.max() < _WORRYING_CUT:
        return replace(banded, notes=(*split.notes, cut))
    message = f"These data say very little about the rates that investors expect. {cut} Surveys would narrow it."
    return replace(banded, diagnostics=(*split.diagnostics, Diagnostic("bands_cut", message, DataWarning)))


def _quantiles(rows: Array, expected: Callable[[Array], Array], probabilities: list[float]) -> Array:
    return np.asarray(np.quantile(expected(rows), probabilities, axis=0))


@dataclass(frozen=True)
class Expectations:
    """A model's `states`, their `estimate`d VAR, and the `mean_rates` that any VAR would imply.

    `uncertainty` is a bootstrap if the model leaves its roots free. If it fixes the largest at 1, it is a function of a
    random generator and a count that draws the other coefficients around their estimates.
    """

    states: pd.DataFrame
    estimate: VAR
    mean_rates: MeanRates
    uncertainty: VARBootstrap | Callable[[np.random.Generator, int], VAR]

    def draws(self, count: int, seed: int) -> VAR:
        if isinstance(self.uncertainty, VARBootstrap):
            return self.uncertainty.draws(count, seed)
        return self.uncertainty(np.random.default_rng(seed), count)

    def transition_draws(self, count: int, seed: int) -> Array:
        """For impulse responses, which unlike long-run means have no need of stationary draws."""
        if isinstance(self.uncertainty, VARBootstrap):
            return self.uncertainty.transition_draws(count, seed)
        return self.draws(count, seed).transition

    def revised(
        self, bias_correction: bool, surveys: Source | None, reps: int, seed: int
    ) -> tuple[VAR, VAR, list[str]]:
        """The VAR to use, `reps` draws around it, and sentences on what was done to it."""
        var, notes, bootstrap = self.estimate, [], self.uncertainty
        checks.integer("seed", seed)
        if bias_correction and isinstance(bootstrap, VARBootstrap):
            var = bootstrap.corrected(seed)
            before, after = (largest_root(one.transition) for one in (self.estimate, var))
            notes.append(f"The correction for bias takes the VAR's largest root from {before:.4f} to {after:.4f}.")
        elif bias_correction:
            notes.append("The model fixes its largest root at 1, so there is no bias in that root to correct.")
        if surveys is None:
            return var, self.draws(reps, seed) if reps else var, notes
        limit = bootstrap.root_limit if isinstance(bootstrap, VARBootstrap) else 1 + 1e-9
        draws, table = self.draws(max(reps, _ANCHORING_DRAWS), seed), read_surveys(surveys)
        var, draws, note = anchored(var, draws, limit, self.mean_rates, self.states, table, seed)
        return var, VAR(draws.intercept[:reps], draws.transition[:reps]), [*notes, note]

    def split(
        self,
        yields: pd.DataFrame,
        sample: pd.DataFrame,
        notes: Sequence[str],
        level: float | None,
        bias_correction: bool,
        surveys: Source | None,
        reps: int,
        seed: int,
        n_jobs: int | None,
    ) -> TermPremium:
        """The model's zero `yields`, on the dates of the states, as expectations and premia of the `sample`."""
        count = 0 if level is None else checks.integer("reps", reps, 19, limits.DRAWS)
        var, draws, done = self.revised(bias_correction, surveys, count, seed)
        months = yields.columns.to_numpy(dtype=float)
        expected = pd.DataFrame(self.mean_rates(var, months, np.arange(len(yields))), yields.index, yields.columns)
        sensitivity = partial(self._sensitivity, expected[yields.columns.max()])
        result = TermPremium(yields, expected, (*notes, *done), sensitivity=sensitivity)
        if level is None:
            return result
        return with_bands(result, sample, partial(self.mean_rates, draws, months), level, count, n_jobs)

    def _sensitivity(self, expected: pd.Series) -> str:
        size, months = len(self.estimate.intercept), np.array([float(expected.name)])
        others = {"if the factors were random walks": VAR(np.zeros(size), np.eye(size))}
        if isinstance(self.uncertainty, VARBootstrap) and (later := self.uncertainty.on_later_half()):
            others["with a VAR from the later half of the sample"] = later
        changes = {}
        for name, var in others.items():
            stacked = VAR(var.intercept[None], var.transition[None])
            changes[name] = self.mean_rates(stacked, months, np.arange(len(expected)))[0, :, 0] - expected
        return sensitivity_sentence(months[0], changes)


def sensitivity_sentence(months: float, changes: dict[str, pd.Series]) -> str:
    sizes = [f"by {100 * (change**2).mean() ** 0.5:.0f} basis points {name}" for name, change in changes.items()]
    return f"The {maturity_words(months)} premium would typically move {' and '.join(sizes)}."
