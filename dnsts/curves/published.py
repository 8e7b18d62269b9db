"""A panel of zero yields from a central bank's published curve parameters."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks
from dnsts.core.compounding import to_continuous
from dnsts.curves.parametric import check_compounding, zero_basis
from dnsts.io.formats.file_kinds import Source, files_among, is_source
from dnsts.io.parameters import parameter_table, read_parameters
from dnsts.io.parsing import numerals
from dnsts.panel import YieldPanel, maturity_index


def panel_from_params(
    source: Source | Sequence[Source],
    maturities: ArrayLike | None = None,
    *,
    compounding: str | None = None,
    unit: str | None = None,
    sheet: str | int | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> YieldPanel:
    """Continuously compounded zero yields from a table of published Nelson-Siegel or Svensson parameters.

    Parameters
    ----------
    source
        A file or frame with dates and the columns of `curve_from_params`, such as the Federal Reserve's
        feds200628.csv, whose other numbers are not used; the ECB's long table; or a list of files, such as the
        Bundesbank's one for each parameter.
    maturities
        The maturities, in months. By default they are every month from 1 to 120.
    compounding
        The compounding of the rate that the parameters describe. The Federal Reserve's and the ECB's is "continuous",
        and the Bundesbank's is "annual". By default it is annual for files with the Bundesbank's codes, and otherwise
        continuous.
    unit
        The unit of the betas: "percent", "decimal" or "bp". By default they are taken as percent, with a warning if
        they look otherwise.
    sheet, date_order, encoding
        As in `read_yields`.

    Returns
    -------
    YieldPanel

    Examples
    --------
    >>> params = pd.DataFrame({"date": ["2024-01-31"], "BETA0": 4, "BETA1": -1, "BETA2": 0, "TAU1": 1})
    >>> round(panel_from_params(params).yields[12].item(), 4)
    3.3679

    References
    ----------
    Gürkaynak, Sack and Wright (2007), Journal of Monetary Economics.
    """
    sources = list(source) if isinstance(source, Sequence) and not is_source(source) else [source]
    found = read_parameters(sources, sheet, date_order, encoding)
    table = parameter_table(found)
    compounding = compounding or ("annual" if found[0].attrs["bundesbank"] else "continuous")
    check_compounding(compounding)
    index, values = maturity_index(range(1, 121) if maturities is None else maturities), table.to_numpy()
    rates = (zero_basis(checks.months(index), values[:, None, 4:]) @ values[:, :4, None])[..., 0]
    checks.choice("unit", unit, (None, *numerals.TO_PERCENT))
    if unit is None:
        numerals.check_looks_like_percent(rates, refuse=False)
    rates *= numerals.TO_PERCENT[unit or "percent"]
    rates = to_continuous(rates, checks.months(index), compounding)
    files = files_among(*sources)
    return YieldPanel(
        pd.DataFrame(rates, table.index, index),
        Path(files[0]).name if files else "Yields from curve parameters",
        (f"Computed from published curve parameters, under {compounding} compounding.",),
        kind="zero",
        sampling="point",
        compounding="continuous",
        files=files,
    )
