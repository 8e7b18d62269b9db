"""Cubic-spline forward curves fitted to quotes: with a roughness penalty, or with the best of many sets of knots."""

from itertools import product

import numpy as np

from dnsts.core import checks
from dnsts.core.checks import Array
from dnsts.curves.splines import SplineCurve, b_splines, zero_basis
from dnsts.quotes._equations import MANY_INSTRUMENTS, Equations

# Reppa's Table 10, in months: one knot from each row, between 0 and the longest maturity.
_KNOT_GRID = ((3, 6, 9, 12, 15, 18), (24, 30, 36, 42, 48, 54), (60, 72, 84, 96, 108, 120))
_PROMISING = 3
_CV_PENALTIES = np.logspace(-6, 4, 21)


def _roughness(knots: tuple[float, ...], anderson_sleath: bool) -> Array:
    """The matrix of ∫ λ(t) f″(t)² dt over t in years; λ is 1, or exp(L − (L − S) e^(−t/μ)) with (2, −10, 2)."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    halves = np.diff(knots)[:, None] / 2
    months, weights = (np.array(knots[:-1])[:, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel() / 12
    if anderson_sleath:
        weights = weights * np.exp(2 - 12 * np.exp(-months / 24))
    second = 144 * b_splines(knots, 3)[0](months, nu=2)
    return np.asarray(second.T @ (weights[:, None] * second))


def _gauss_newton(
    equations: Equations, row: int, bases: Array, penalties: Array, start: Array
) -> tuple[Array, Array, Array, Array]:
    """For each candidate basis or penalty: coefficients, the objective, the leave-one-out score and convergence."""
    root = np.sqrt(equations.weights[row])
    coefficients = start[..., None]
    for _ in range(40):
        values, design = equations.observe((bases @ coefficients)[..., 0], bases)
        errors, design = (equations.yields[row] - values) * root, design * root[:, None]
        normal = design.swapaxes(1, 2) @ design + penalties
        # A spline that no quote depends on stays where it started.
        normal += (1e-14 * np.einsum("pii->p", normal) + 1e-100)[:, None, None] * np.eye(bases.shape[-1])
        descent = design.swapaxes(1, 2) @ errors[..., None] - penalties @ coefficients
        step = np.linalg.solve(normal, descent)
        objective = (errors**2).sum(axis=1) + (coefficients * (penalties @ coefficients)).sum(axis=(1, 2))
        gain = (step * descent).sum(axis=(1, 2))
        converged = gain <= 1e-10 * objective + 1e-16
        if converged[np.argmin(objective)] and (converged | (objective - 4 * gain > objective.min())).all():
            break
        coefficients = coefficients + step
    if not penalties.any() or len(bases) == 1:
        return coefficients[..., 0], objective, objective, converged
    leverage = np.einsum("pmk,pkm->pm", design, np.linalg.solve(normal, design.swapaxes(1, 2)))
    # The shortest and the longest instrument would be extrapolations, so they are not scored.
    inner = (equations.months > equations.months.min()) & (equations.months < equations.months.max())
    return coefficients[..., 0], objective, (errors / np.maximum(1 - leverage, 1e-9)) ** 2 @ inner, converged


def _promising(equations: Equations, bases: Array, coefficients: Array) -> Array:
    """(scenario, rank): the sets of knots that would fit best if prices were linear about the first scenario's fits."""
    values, designs = equations.observe((bases @ coefficients[..., None])[..., 0], bases)
    weights, objectives = equations.weights, []
    for fitted, design in zip(values, designs, strict=True):
        errors, size = equations.yields - fitted, design.shape[1]
        normal = (weights @ (design[:, :, None] * design[:, None]).reshape(len(design), -1)).reshape(-1, size, size)
        normal += (1e-14 * np.einsum("sii->s", normal) + 1e-100)[:, None, None] * np.eye(size)
        descent = (weights * errors) @ design
        gains = (descent * np.linalg.solve(normal, descent[..., None])[..., 0]).sum(axis=1)
        objectives.append((weights * errors**2).sum(axis=1) - gains)
    return np.argsort(np.transpose(objectives), axis=1)[:, :_PROMISING]


def fit_splines(
    equations: Equations, maturities: Array, penalty: str | float | None
) -> list[tuple[SplineCurve, float, bool]]:
    """Each scenario's curve, objective and convergence. Without a `penalty`, the best of the variable knots."""
    longest = float(np.ceil(maturities.max() - 0.2) or 1)  # whole months, so that days share their bases
    longest += longest < maturities.max()
    if penalty is None:
        shrink = 1 if longest > _KNOT_GRID[-1][-1] else longest / 240
        candidates = [(0.0, *(shrink * knot for knot in inner), longest) for inner in product(*_KNOT_GRID)]
        penalties = np.zeros((1, 7, 7))
    else:
        knots = (0.0, *np.unique(maturities)[2:-1:3].tolist(), longest)
        if isinstance(penalty, str):
            checks.choice("penalty, unless a number,", penalty, ("anderson_sleath", "cv"))
            sizes = _CV_PENALTIES if penalty == "cv" else np.ones(1)
        else:
            sizes = np.array([checks.between("penalty", penalty, 0)])
        candidates = [knots] * len(sizes)
        penalties = sizes[:, None, None] * _roughness(knots, penalty == "anderson_sleath")
    bases = np.array([zero_basis(knots, 3, equations.times) for knots in candidates])
    start = np.full((len(bases), bases.shape[-1]), equations.level)  # B-splines sum to one
    tried, fits = np.tile(np.arange(len(bases)), (len(equations.yields), 1)), []
    for row in range(len(tried)):
        own = tried[row] if tried.shape[1] < len(bases) else slice(None)
        coefficients, objective, score, converged = _gauss_newton(equations, row, bases[own], penalties, start[own])
        best = int(np.argmin(score))
        curve = SplineCurve(candidates[tried[row, best]], coefficients[best])
        fits.append((curve, float(objective[best]), bool(converged[best])))
        if row == 0 and len(tried) > 1 and len(maturities) > MANY_INSTRUMENTS:
            start = coefficients
            tried = _promising(equations, bases, start) if penalty is None else tried
    return fits
