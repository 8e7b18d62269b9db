"""Svensson fits of 655 ECB curves, beside the default calibration of nelson-siegel-svensson (the bench extra)."""

from common import data_file, timed  # isort: skip

import warnings

import numpy as np
from nelson_siegel_svensson.calibrate import calibrate_nss_ols

import dnsts

panel = dnsts.read_yields(data_file("ecb_aaa_spot_2006_2009.csv"))
years = panel.maturities / 12


def peer_rmse_bp(yields: np.ndarray) -> float:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return 100 * np.sqrt(np.mean((calibrate_nss_ols(years, yields)[0](years) - yields) ** 2))
    except np.linalg.LinAlgError:
        return np.inf


runs = {
    "dnsts": timed(lambda: dnsts.fit_curves(panel).diagnostics["rmse_bp"].to_numpy(), repeats=3),
    "nelson-siegel-svensson": timed(lambda: np.array([peer_rmse_bp(row) for row in panel.yields.to_numpy()])),
}
for name, (seconds, errors) in runs.items():
    print(
        f"{name}: {seconds:.2f} s; {(errors < 0.01).sum()} of {len(errors)} days under 0.01 bp; "
        f"median RMSE {np.median(errors):.4f} bp; {np.isinf(errors).sum()} failures"
    )
print(f"time ratio: {runs['dnsts'][0] / runs['nelson-siegel-svensson'][0]:.3f}")
