"""Simulated paths made to pass through given values."""

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from dnsts.core import checks, timeline
from dnsts.core.checks import Array
from dnsts.errors import DataWarning, InputError
from dnsts.io.parsing.maturities import named_maturity
from dnsts.panel import known_maturities, maturity_label

Scenario: TypeAlias = pd.DataFrame | Mapping[Any, Mapping[Any, float] | pd.Series]
_LARGEST_DECIMAL = 0.25
_SURPRISING = 4.0  # standard deviations


def _step_of(when: Any, dates: pd.DatetimeIndex, past: pd.DatetimeIndex) -> int:
    """From 0. A whole number counts steps from 1; a date stands for the period that it falls in."""
    if isinstance(when, int | np.integer):
        position = int(when) - 1
    else:
        period = timeline.frequency_of(past).period
        position = dates.to_period(period).get_indexer(
            [timeline.date_limit("A scenario's date", when).to_period(period)]
        )[0]
    if not 0 <= position < len(dates):
        raise InputError(
            f"The scenario's {timeline.label(when)} is not among the forecast's {len(dates)} steps, "
            f"{timeline.span(dates)}; correct it, or forecast further."
        )
    return position


def _series_of(name: Any, maturities: pd.Index, macro: pd.Index) -> int:
    """Its position among the yields and then the macro variables."""
    if name in macro:
        return len(maturities) + int(macro.get_loc(name))
    months = name
    if isinstance(name, str):
        months = float(name) if name.replace(".", "", 1).isdecimal() else named_maturity(name)
    if months is None:
        known = ", ".join([*map(maturity_label, maturities), *macro])
        raise InputError(f"The scenario names {name!r}, which the forecast does not have; choose among {known}.")
    return int(maturities.get_loc(known_maturities(maturities, [months])[0]))


def conditions(scenario: Scenario, mean: pd.DataFrame, macro: pd.Index, past: pd.DatetimeIndex) -> pd.DataFrame:
    """The scenario by the forecast's dates and series, with NaN wherever it says nothing."""
    if not isinstance(scenario, pd.DataFrame | Mapping) or not all(hasattr(v, "items") for _, v in scenario.items()):
        raise InputError('A scenario maps each series to values by step or date, as in {"3M": {12: 2.0}}.')
    values = np.full((len(mean), mean.shape[1] + len(macro)), np.nan)
    for name, path in scenario.items():
        for when, value in path.items():
            if not pd.isna(value):
                place = _step_of(when, mean.index, past), _series_of(name, mean.columns, macro)
                if not np.isnan(values[place]):
                    raise InputError(f"The scenario gives {name} twice for {timeline.label(mean.index[place[0]])}.")
                values[place] = checks.between(f"The scenario's {name}", value)
    if np.isnan(values).all():
        raise InputError("The scenario holds no values.")
    return pd.DataFrame(values, mean.index, [*mean.columns, *macro])


def conditioned(arrays: list[Array], drawn: Array, given: Array) -> list[Array]:
    """Each array (path, ...) moved by its regression on the `drawn` values, until those equal the `given` ones.

    For Gaussian paths that is their conditional distribution (Waggoner and Zha, 1999).
    """
    if len(given) > len(drawn) / 20:
        raise InputError(f"A scenario may fix up to {len(drawn) // 20} values; this one fixes {len(given)}.")
    mean, sd = drawn.mean(axis=0), drawn.std(axis=0)
    inverse = np.linalg.pinv((drawn - mean) / sd, 1e-9)
    gaps = (given - drawn) / sd
    return [array + (gaps @ (inverse @ array.reshape(len(array), -1))).reshape(array.shape) for array in arrays]


def warn_if_implausible(yields: pd.DataFrame, mean: pd.DataFrame, floor: float, drawn: Array, given: Array) -> None:
    """`yields` are those that the scenario fixes, beside the baseline's `mean`; `given` has its macro values too."""
    fixed = yields.notna().to_numpy()
    values, expected = yields.to_numpy()[fixed], mean.to_numpy()[fixed]
    distance = (np.abs(given - drawn.mean(axis=0)) / drawn.std(axis=0)).max()
    # A zero is the same in any unit, and where rates are that low a small number is plausible as it stands.
    if values.any() and np.abs(values).max() < _LARGEST_DECIMAL and np.abs(expected).max() > 2 * _LARGEST_DECIMAL:
        example = values[np.abs(values).argmax()]
        message = (
            f"The scenario's yields are taken in percent, so {example:g} means {example:g}%. If you meant "
            f"{100 * example:g}%, write {100 * example:g}."
        )
    elif len(values) and values.min() < floor:
        message = (
            f"The scenario's {values.min():g}% is under the forecast's lower bound of {floor:.2f}%, so the bound is "
            "lowered to it. The data say little about such rates."
        )
    elif distance > _SURPRISING:
        message = (
            f"A value of the scenario is {distance:.0f} standard deviations from the baseline, further than the data "
            "can speak to. Check that it is in percent."
        )
    else:
        return
    warnings.warn(message, DataWarning, stacklevel=3)
