import numpy as np
import pandas as pd
import pytest

import dnsts

NOMINAL, REAL = dnsts.NelsonSiegel(5, -2, 1, 2), dnsts.NelsonSiegel(2, -1, -1, 2)


def panel_of(curve, months, kind, frequency="MS"):
    rows = np.tile(getattr(curve, kind)(months), (6, 1))
    return dnsts.YieldPanel(pd.DataFrame(rows, pd.date_range("2020", periods=6, freq=frequency), months), kind=kind)


def test_the_federal_reserves_breakevens(data):
    real = dnsts.panel_from_params(data("gsw_tips_daily.csv"), [24, 60, 120, 240])
    result = dnsts.breakevens(dnsts.read_yields(data("gsw_sveny_daily.csv")), real)
    published = dnsts.read_series(data("gsw_tips_daily.csv"))
    np.testing.assert_allclose(result.spot, published.filter(regex=r"BKEVEN\d\d$"), rtol=0, atol=0.02)
    np.testing.assert_allclose(result.forward(), published["BKEVEN5F05"], rtol=0, atol=0.02)


def test_par_yields_at_other_maturities_give_the_true_breakevens_where_both_cover():
    nominal = panel_of(NOMINAL, [3, 12, 36, 84, 120], "par")
    result = dnsts.breakevens(nominal, panel_of(REAL, [24, 48, 96, 180, 240], "par", "ME"))
    months = result.spot.columns
    assert (months[0], months[-1], len(result.spot)) == (24, 120, 6)
    np.testing.assert_allclose(result.spot.iloc[0], NOMINAL.zero(months) - REAL.zero(months), atol=1e-3)
    np.testing.assert_allclose(result.forward(), NOMINAL.period_forward(60, 120) - REAL.period_forward(60, 120), 1e-3)


def test_a_fit_is_not_extrapolated_on_a_date_without_its_longest_yield():
    real = panel_of(REAL, [12, 24, 60, 84, 120], "zero").yields
    real.iloc[2, -1] = np.nan
    fit = dnsts.DNS(dnsts.YieldPanel(real), form="continuous").fit(lam=1 / 24)
    result = dnsts.breakevens(panel_of(NOMINAL, [12, 24, 60, 120], "zero"), fit)
    assert result.spot[120].isna().tolist() == [False, False, True, False, False, False]
    np.testing.assert_allclose(fit.period_forward(60, 120), REAL.period_forward(60, 120))


def test_panels_sampled_differently_are_refused():
    with pytest.raises(dnsts.InputError, match="sample both alike"):
        dnsts.breakevens(panel_of(NOMINAL, [60, 120], "zero", "B"), panel_of(REAL, [60, 120], "zero"))
