"""Every real panel of yields in DNSTS_DATA, by month."""

from common import data_file  # isort: skip

import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd

import dnsts

ZERO: dict[str, Any] = {"kind": "zero", "sampling": "point"}
IN_MONTHS: dict[str, Any] = {"maturity_unit": "months"}
FILES: dict[str, tuple[str, dict[str, Any]]] = {
    "US, H.15 month ends": ("h15_daily_cmt.csv", {"kind": "par"}),
    "US, H.15 of 2017": ("h15_monthly_vintage2017.csv", {"columns": "GS*", "sampling": "average"}),
    "US, Diebold and Li": ("fama_bliss_diebold_li_1970_2000.csv", ZERO),
    "US, Diebold, Rudebusch and Aruoba": ("dra_yields_macro_1972_2000.csv", ZERO),
    "US, Christensen, Diebold and Rudebusch": ("cdr_fama_bliss_1987_2002.csv", ZERO | IN_MONTHS),
    "US, van Dijk and others": ("vandijk_fama_bliss_1970_2009.csv", ZERO | IN_MONTHS),
    "US, Fama and Bliss": ("fama_bliss_1_5y.csv", ZERO | IN_MONTHS | {"columns": "y*"}),
    "US, Gürkaynak, Sack and Wright": ("gsw_sveny_daily.csv", ZERO),
    "US, Liu and Wu": ("liu_wu_zero_monthly_1961_2022.csv", ZERO | IN_MONTHS),
    "US, Joslin, Singleton and Zhu": ("jsz_sample_zeros_1990_2007.csv", ZERO | IN_MONTHS),
    "US, Bauer and Rudebusch": ("br2017_yields_macro_1985_2007.csv", ZERO | IN_MONTHS),
    "US, Bauer and Rudebusch, quarterly": ("br2020_yields_stars_quarterly.csv", ZERO | IN_MONTHS),
    "US, swaps": ("us_h15_deposits_swaps_daily.csv", {"columns": "SWAP*", "kind": "par"}),
    "US, real": ("gsw_tips_yields_monthly_mean.csv", {"columns": "TIPSY*", "kind": "zero", "sampling": "average"}),
    "Chile, swaps of 2005 to 2010": ("cl_monthly_2005_2010.csv", {"columns": "SPC*", "sampling": "average"}),
    "Canada, zero yields": ("canada_zero_monthly_1991_2015.csv", ZERO | IN_MONTHS),
    "Chile, pesos": ("cl_bcp_bcu_daily.csv", {"columns": "BCP*"}),
    "Chile, indexed": ("cl_bcp_bcu_daily.csv", {"columns": "BCU*"}),
    "euro area, AAA": ("ecb_aaa_spot_monthly.csv", ZERO | IN_MONTHS),
    "Japan, Ministry of Finance": ("layouts/jgbcme_all.csv", {}),
}
FILES |= {
    f"five countries, {code}": (
        "five_countries_1995_2017.csv",
        IN_MONTHS | {"columns": f"{code}*", "sampling": "point"},
    )
    for code in ("US", "CA", "JP", "DE", "UK")
}


def bundesbank() -> dnsts.YieldPanel:
    """Each day's zero yields, from the published Svensson parameters."""
    params = pd.read_csv(data_file("bundesbank_svensson_daily.csv"), index_col=0, parse_dates=True).dropna()
    months = [6, 12, 24, 36, 60, 84, 120, 180]
    rows = [dnsts.curve_from_params(row).zero(months) for row in params.to_dict("records")]
    return dnsts.YieldPanel(pd.DataFrame(rows, params.index, months), **ZERO)


def real_panels() -> Iterator[tuple[str, dnsts.YieldPanel]]:
    """Daily data are taken at month ends."""
    countries = {
        f"countries/{path.stem}": (f"countries/{path.name}", IN_MONTHS | {"sampling": "point"})
        for path in sorted(data_file("countries").glob("*.csv"))
    }
    yield "US, bundled means", dnsts.datasets.us_monthly()
    yield "Germany, Bundesbank", bundesbank().to_monthly("last")
    for name, (file, options) in (FILES | countries).items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dnsts.DataWarning)  # about outliers in the publishers' files
            panel = dnsts.read_yields(data_file(file), **options)
        yield name, panel.to_monthly("last") if panel.step_months < 1 else panel
