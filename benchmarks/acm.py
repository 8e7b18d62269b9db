"""ACM on the Federal Reserve's month-end curves, beside pyacm (the bench extra)."""

from common import data_file, timed  # isort: skip

import warnings

from pyacm import NominalACM

import dnsts

panel = dnsts.panel_from_params(data_file("gsw_params_monthly.csv"))
curve = (panel.yields / 100).resample("ME").last()


def peer() -> object:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return 100 * NominalACM(curve, n_factors=5, selected_maturities=[6, *range(12, 121, 12)]).tp


ours, premia = timed(lambda: dnsts.ACM(panel).fit().term_premium().premium, repeats=5)
theirs, peer_premia = timed(peer, repeats=5)
gap = 100 * abs(premia[120].to_numpy() - peer_premia[120].to_numpy()).max()
print(f"dnsts: {ours:.3f} s; pyacm: {theirs:.3f} s; ratio {ours / theirs:.2f}; 10-year premia within {gap:.2f} bp")
