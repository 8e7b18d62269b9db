"""The default state-space search beside the best of 50 local fits from random starts, on real panels.

python benchmarks/state_space_search.py [STARTS]
"""

from common import data_file, timed  # isort: skip

import sys
import warnings

import numpy as np
import pandas as pd

import dnsts

warnings.simplefilter("ignore")


def read(name: str, **options: object) -> dnsts.YieldPanel:
    return dnsts.read_yields(data_file(name), **options)


def weekly(panel: dnsts.YieldPanel) -> dnsts.YieldPanel:
    return dnsts.YieldPanel(panel.yields.resample("W").last())


def cases() -> list[tuple[str, dnsts.YieldPanel, str, dict[str, str]]]:
    us, ecb, japan = dnsts.datasets.us_monthly(), read("ecb_aaa_spot_2006_2009.csv"), read("layouts/jgbcme_all.csv")
    pesos, uf = (read("cl_bcp_bcu_daily.csv", columns=columns) for columns in ("BCP*", "BCU*"))
    ar1, smooth = {"errors": "ar1"}, {"variances": "smooth"}
    panels = {
        "US, monthly": (us, ["var", "alfaro", "afns"]),
        "US, monthly, 2002-2021": (us.select("2002", "2021"), ["var", "afns", "afns_correlated", ("ar", ar1)]),
        "US, daily, from 2023": (read("h15_daily_cmt.csv").select("2023"), ["ar"]),
        "Fama-Bliss, 1970-2000": (read("fama_bliss_diebold_li_1970_2000.csv"), ["var", "rw", "afns"]),
        "Fama-Bliss, 1987-2002": (
            read("cdr_fama_bliss_1987_2002.csv"),
            ["independent", "afns_correlated", ("var", ar1)],
        ),
        "Gürkaynak-Sack-Wright, month ends": (
            read("gsw_sveny_daily.csv").select("1990").to_monthly("last"),
            ["var", "afns"],
        ),
        "euro area, monthly": (read("ecb_aaa_spot_monthly.csv"), ["var", "alfaro", ("var", smooth)]),
        "euro area, weekly": (weekly(ecb), ["var", "afns", ("var", smooth)]),
        "Japan, monthly, from 2000": (japan.select("2000").to_monthly(), ["var", "alfaro", "afns"]),
        "Japan, daily, from 2022": (japan.select("2022"), ["ar"]),
        "Chile, pesos, monthly": (pesos.to_monthly(), ["var", "afns", ("var", {"variances": "common"})]),
        "Chile, UF, monthly": (uf.to_monthly(), ["var", "alfaro"]),
        "Chile, UF, daily, from 2022": (uf.select("2022"), ["ar"]),
        "New Zealand, monthly": (read("layouts/rbnz_hb2-monthly.xlsx"), ["var", "afns", ("alfaro", ar1)]),
    }
    return [
        (name, panel, *((model, {}) if isinstance(model, str) else model))
        for name, (panel, models) in panels.items()
        for model in models
    ]


def random_start(model: dnsts.StateSpaceDNS, rng: np.random.Generator) -> dict[str, float]:
    """φ, each error's size and each factor's persistence are drawn; the rest is from two stages at that φ."""
    start = {"phi": 1 - np.exp(rng.uniform(np.log(0.007), np.log(0.2)))}
    start |= {f"measurement_sd.{m:g}": np.exp(rng.uniform(np.log(0.005), np.log(0.3))) for m in model.panel.maturities}
    for factor in ("level", "slope", "curvature") if model.dynamics in ("ar", "independent", "afns") else ():
        rate = np.exp(rng.uniform(np.log(0.005), np.log(0.3)))
        if model.dynamics == "afns":
            start[f"mean_reversion.{factor}.{factor}"] = rate
        else:
            start[f"transition.{factor}.{factor}"] = np.exp(-rate * model.panel.step_months)
    return start


def compare(
    name: str, panel: dnsts.YieldPanel, dynamics: str, options: dict[str, str], starts: int
) -> dict[str, object]:
    model, rng, best = dnsts.StateSpaceDNS(panel, dynamics, **options), np.random.default_rng(14), -np.inf
    for _ in range(starts):
        try:
            best = max(best, model.fit(start=random_start(model, rng)).loglik)
        except dnsts.EstimationError:
            continue
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        seconds, fit = timed(model.fit)
    row = {
        "case": f"{name}; {' '.join([dynamics, *options.values()])}",
        "loglik": fit.loglik,
        "short": best - fit.loglik,
    }
    row |= {"seconds": seconds, "phi": fit.phi, "rmse_bp": 100 * fit.rmse, "converged": fit.converged}
    return row | {"finite": bool(np.isfinite(fit.std_errors.drop(fit.on_bound)).all()), "warns": bool(caught)}


if __name__ == "__main__":
    rows = []
    for case in cases():
        rows.append(compare(*case, starts=int(sys.argv[1]) if len(sys.argv) > 1 else 50))
        print(
            *(
                f"{key} {value:.3f}" if isinstance(value, float) else f"{key} {value}"
                for key, value in rows[-1].items()
            ),
            flush=True,
        )
    table = pd.DataFrame(rows)
    print(f"within 0.5 of the best random start: {(table['short'] <= 0.5).sum()} of {len(table)}")
    print(f"finite standard errors or a warning: {(table['finite'] | table['warns']).sum()} of {len(table)}")
