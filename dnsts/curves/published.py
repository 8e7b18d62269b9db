"""A panel of zero yields from a central bank's published curve parameters."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts import _checks, _time
from dnsts.curves.curve import PERIODS_A_YEAR
from dnsts.curves.parametric import check_compounding, zero_basis
from dnsts.errors import ReadError
from dnsts.io._formats import Source, files_among
from dnsts.io.series import read_series
from dnsts.panel import YieldPanel, maturity_index

_NEEDED = ["BETA0", "BETA1", "BETA2", "TAU1"]


def _parameters(table: pd.DataFrame) -> pd.DataFrame:
    """Svensson's six, with no second hump where BETA3 is zero or missing."""
    table = table.rename(columns=lambda name: name.upper().removesuffix("_YEARS")).rename(columns={"TAU": "TAU1"})
    absent = [name for name in _NEEDED if name not in table]
    if absent or not isinstance(table.index, pd.DatetimeIndex):
        raise ReadError(
            f"The table lacks {', '.join(absent) or 'dates'}; it needs dates, BETA0 to BETA2 and TAU1 at least."
        )
    table = table.reindex(columns=["BETA0", "BETA1", "BETA2", "BETA3", "TAU1", "TAU2"])
    simple = table["BETA3"].isna() | (table["BETA3"] == 0)
    table = table.assign(BETA3=table["BETA3"].mask(simple, 0), TAU2=table["TAU2"].mask(simple, 1))
    faulty = table[_NEEDED].notna().any(axis=1) & ~(table.notna().all(axis=1) & (table.iloc[:, 4:] > 0).all(axis=1))
    if faulty.any():
        raise ReadError(
            f"On {faulty.sum()} date(s), first {_time.label(faulty.idxmax())}, a parameter is missing or a TAU is not "
            "positive; correct or delete those rows."
        )
    return table


def panel_from_params(
    source: Source,
    maturities: ArrayLike | None = None,
    *,
    compounding: str = "continuous",
    sheet: str | int | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> YieldPanel:
    """Continuously compounded zero yields from a table of published Nelson-Siegel or Svensson parameters.

    Parameters
    ----------
    source
        A file or frame with dates and the columns of `curve_from_params`, such as the Federal Reserve's
        feds200628.csv. Its other numbers are not used.
    maturities
        In months; by default every month from 1 to 120.
    compounding
        Of the rate that the parameters describe: "continuous" for the Federal Reserve and the ECB, and "annual" for
        the Bundesbank.
    sheet, date_order, encoding
        As in `read_yields`.

    Examples
    --------
    >>> params = pd.DataFrame({"date": ["2024-01-31"], "BETA0": 4, "BETA1": -1, "BETA2": 0, "TAU1": 1})
    >>> round(panel_from_params(params).yields[12].item(), 4)
    3.3679
    """
    check_compounding(compounding)
    table = _parameters(read_series(source, sheet=sheet, date_order=date_order, encoding=encoding))
    index, values = maturity_index(range(1, 121) if maturities is None else maturities), table.to_numpy()
    rates = (zero_basis(_checks.months(index), values[:, None, 4:]) @ values[:, :4, None])[..., 0]
    if compounding != "continuous":
        scale = 100 * PERIODS_A_YEAR[compounding]
        rates = scale * np.log1p(rates / scale)
    files = files_among(source)
    return YieldPanel(
        pd.DataFrame(rates, table.index, index),
        Path(files[0]).name if files else "Yields from curve parameters",
        (f"Computed from published curve parameters, under {compounding} compounding.",),
        kind="zero",
        sampling="point",
        files=files,
    )
