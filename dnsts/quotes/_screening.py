"""A day's bonds against a robust curve, which those of another kind cannot pull towards themselves.

Each bond counts as a zero-coupon bond with its yield and duration. That is rough, by a few basis points, but quick, and
it is used only to find bonds that lie very far off. The fit starts from Rousseeuw's least trimmed squares.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dnsts.core.checks import Array
from dnsts.curves.parametric import zero_basis
from dnsts.quotes._equations import Schedule

_FEWEST_BONDS, _SHORTEST_MONTHS = 8, 1.0
_LEAST_GAP, _LEAST_PRICE_GAP, _SDS = 0.5, 0.4, 6  # in points of yield, per 100 of face value, and in robust sds
_STARTS, _TAUS_YEARS = 60, np.array([1.5, 6.0])


def _yields_and_durations(bonds: Sequence[Schedule]) -> tuple[Array, Array]:
    """Continuously compounded, and in months."""
    times = np.concatenate([bond.times for bond in bonds])
    payments = np.concatenate([bond.payments for bond in bonds if bond.payments is not None])
    owner = np.repeat(np.arange(len(bonds)), [len(bond.times) for bond in bonds])
    prices, yields = np.array([bond.price for bond in bonds]), np.zeros(len(bonds))
    for _ in range(8):
        values = payments * np.exp(-(yields[owner] * times / 1200).clip(-30, 30))
        totals = np.bincount(owner, values)
        durations = np.bincount(owner, values * times) / totals
        yields += 1200 * np.log(totals / prices) / durations
    return yields, durations


def _fitted(design: Array, yields: Array, used: Array) -> Array:
    """For each row of `used`. A slight ridge keeps a curve through few bonds from swinging."""
    weighted = design.T * used[:, None]
    ridge = np.diag([0.0, *[1e-4] * (design.shape[1] - 1)])
    return np.asarray((design @ np.linalg.solve(weighted @ design + ridge, (weighted @ yields)[..., None]))[..., 0])


def _closest_half(design: Array, yields: Array) -> Array:
    """The bonds that a curve can pass nearest to. A start takes one bond from each part of the range."""
    order, rng = np.argsort(design[:, 1]), np.random.default_rng(0)
    used, half = np.zeros((_STARTS, len(yields)), dtype=bool), (len(yields) + design.shape[1] + 1) // 2
    for part in np.array_split(order, design.shape[1]):
        used[np.arange(_STARTS), rng.choice(part, _STARTS)] = True
    for _ in range(4):
        squares = (yields - _fitted(design, yields, used)) ** 2
        used = squares <= np.partition(squares, half - 1)[:, half - 1, None]
    return np.asarray(used[(squares * used).sum(axis=1).argmin()])


@dataclass(frozen=True)
class Screening:
    """By instrument: its yield less the robust curve's (NaN if it was not judged), and whether it is a stray."""

    gaps: Array
    strays: Array

    @classmethod
    def of(cls, schedules: Sequence[Schedule]) -> Screening:
        gaps, strays = np.full(len(schedules), np.nan), np.zeros(len(schedules), dtype=bool)
        rows = [at for at, one in enumerate(schedules) if one.kind == "bond" and one.end >= _SHORTEST_MONTHS]
        if len(rows) < _FEWEST_BONDS:
            return cls(gaps, strays)
        yields, durations = _yields_and_durations([schedules[row] for row in rows])
        design = zero_basis(durations, _TAUS_YEARS)
        near = _closest_half(design[:, :3], yields)
        for _ in range(20):  # the other bonds join as the curve comes within their reach
            fitted = _fitted(design, yields, near[None])[0]
            # Away from the bonds that hold it, the curve is only known to be near their yields.
            distances = np.abs(np.log(durations[:, None] / durations[near]))
            neighbour, distance = distances.argmin(axis=1), distances.min(axis=1)
            outside = (durations < durations[near].min()) | (durations > durations[near].max())
            own = yields - np.where(outside, fitted[near][neighbour], fitted)
            limit = max(_LEAST_GAP, _SDS * 1.4826 * np.median(np.abs(own)))
            reach = limit + np.where(outside, 2, 0.5) * distance * max(1, np.median(yields) / 5)
            before, near = near, np.abs(own) <= np.maximum(reach, 12 * _LEAST_PRICE_GAP / durations)
            if (near == before).all():
                break
        gaps[rows], strays[rows] = own, ~near
        return cls(gaps, strays)

    @property
    def group(self) -> Array:
        """The strays that lie on one side with another, as bonds of another kind do. One alone may be a slip."""
        sides = [self.strays & (self.gaps < 0), self.strays & (self.gaps > 0)]
        return np.logical_or.reduce([side & (side.sum() > 1) for side in sides])

    @property
    def scatter_bp(self) -> float:
        """A robust standard deviation of the gaps."""
        known = self.gaps[np.isfinite(self.gaps)]
        return float(148.26 * np.median(np.abs(known))) if len(known) else 0.0
