"""The wild bootstrap, in which each shock keeps its date and size and takes a random sign."""

from typing import Literal

import numpy as np

from dnsts.core.checks import Array


def wild_bootstrap(
    rng: np.random.Generator,
    shocks: Array,
    count: int,
    *,
    dates: Literal["first", "last"] = "last",
    blocks: Array | None = None,
) -> Array:
    """`count` samples of the shocks, in which a date's series share their sign, as do the dates of each of `blocks`.

    With the `dates` last, (..., date) gives (sample, ..., date). With them first, (date, ...) gives (date, sample,
    ...).
    """
    if dates == "first":
        return np.asarray(rng.choice([-1.0, 1.0], (len(shocks), count, *[1] * (shocks.ndim - 1))) * shocks[:, None])
    blocks = np.arange(shocks.shape[-1]) if blocks is None else blocks
    signs = rng.choice([-1.0, 1.0], (count, *[1] * (shocks.ndim - 1), blocks.max() + 1))
    return np.asarray(signs[..., blocks] * shocks)
