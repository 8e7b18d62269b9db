"""The bundled sample: monthly averages of US Treasury yields.

Source: Board of Governors of the Federal Reserve System, release H.15 (public domain), as FRED
served it in October 2022 and Debian's gretl-data package ships it.
"""

from importlib.resources import files

import pandas as pd

from dnsts.core.shading import US_RECESSIONS
from dnsts.panel import YieldPanel

__all__ = ["us_monthly", "us_recessions", "us_series", "us_term_spread"]

_MATURITIES = {"GS1M": 1, "GS3M": 3, "GS6M": 6} | {f"GS{y}": 12 * y for y in (1, 2, 3, 5, 7, 10, 20, 30)}


def us_series() -> pd.DataFrame:
    """The series under their FRED names, 1934-01 to 2022-09, in percent.

    TB3MS is the 3-month bill rate on a discount basis; GS1M to GS30 are constant-maturity par yields.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> us_series()["GS10"]["1953-04"].item()
    2.83
    """
    with files(__name__).joinpath("us_h15_monthly.csv").open("rb") as stream:
        return pd.read_csv(stream, index_col="date", parse_dates=True)


def us_monthly() -> YieldPanel:
    """The 11 constant-maturity par yields, from 1 month to 30 years, 1953-04 to 2022-09.

    Returns
    -------
    YieldPanel

    Examples
    --------
    >>> us_monthly().yields.shape
    (834, 11)
    """
    frame = us_series()[list(_MATURITIES)].rename(columns=_MATURITIES).dropna(how="all")
    return YieldPanel(
        frame,
        name="US Treasury constant-maturity yields (Federal Reserve H.15, bundled)",
        kind="par",
        sampling="average",
        compounding="semiannual",
    )


def us_recessions() -> pd.DataFrame:
    """The months of each `peak` and `trough` since 1937, from the NBER's US Business Cycle Expansions and Contractions.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> us_recessions().iloc[-1].dt.strftime("%Y-%m").tolist()
    ['2020-02', '2020-04']
    """
    return pd.DataFrame(US_RECESSIONS, columns=["peak", "trough"]).apply(pd.to_datetime)


def us_term_spread() -> pd.Series:
    """The New York Fed's spread: the 10-year yield less the 3-month bill rate on a bond basis, as monthly means.

    Returns
    -------
    pandas.Series

    Examples
    --------
    >>> round(us_term_spread()["1959-01"].item(), 2)
    1.14
    """
    series = us_series()
    return (series["GS10"] - 365 * series["TB3MS"] / (360 - 0.91 * series["TB3MS"])).dropna().rename("term_spread")
