"""Alfaro, the DNS model for Chile: Tables 1 to 4 and Figures 1 to 4."""

import dnsts
from replication.common import STAND_IN, beside, published

# The paper's prime deposit rates are not public. The policy rate, swaps and a bond stand in for them.
MARKETS = {
    "pesos": (1, {"TPM": "1M"} | dict.fromkeys(["SPC_3M", "SPC_6M", "SPC_1Y", "BCP_2Y", "BCP_5Y", "BCP_10Y"])),
    "UF": (3, dict.fromkeys(["BCU_1Y", "BCU_2Y", "BCU_5Y", "BCU_10Y", "BCU_20Y"])),
}


def run(page):
    path = page.data("cl_monthly_2005_2010.csv", "every table and figure is skipped")
    for market, (number, columns) in MARKETS.items() if path else ():
        moments, errors = (published(f"alfaro_table{n}", index_col=0) for n in (number, number + 1))
        panel = dnsts.read_yields(path, columns=columns).select("2005-01", "2010-04")
        fit = dnsts.DNS(panel, durations="par").fit(error_maturities=map(int, errors.columns[:-1]))
        label = f"{STAND_IN}: {', '.join(columns)}, at par durations; the median R² chooses φ = {fit.phi:g}"
        page.table(f"Table {number}", label, beside(moments, fit.grid))
        page.table(
            f"Table {number + 1}",
            label,
            beside(errors, fit.worst_errors.rename(columns=str).join(fit.grid["worst_error"])),
        )
        page.figure(f"Figures {number} and {number + 1} {market}", fit.plot("grid"))
