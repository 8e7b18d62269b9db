"""No impossible number goes out in silence."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dnsts
from dnsts.theory import simulate


def codes(result):
    return {one.code for one in result.diagnostics}


def test_explosive_dynamics_and_their_forecast_warn():
    truth = simulate(80, measurement_sd=0.02)
    panel = replace(truth.panel, yields=truth.panel.yields.add(0.1 * 1.06 ** np.arange(80), axis=0))
    with pytest.warns(dnsts.ConvergenceWarning, match="explosive"):
        model = dnsts.DNS(panel).fit(phi=truth.phi).dynamics("ar")
    with pytest.warns(dnsts.DataWarning, match="far outside"):
        assert codes(model.forecast(60)) == {"explosive", "implausible_rates"}


def test_a_short_rate_from_long_maturities_warns_in_python_the_terminal_the_page_and_the_json(tmp_path, run):
    panel = simulate(90, [60, 84, 120, 180, 240, 360], phi=0.98, measurement_sd=0.01).panel
    with pytest.warns(dnsts.DataWarning) as caught:
        dnsts.ACM(panel, n_factors=3).fit()
    assert "extrapolated" in " ".join(str(one.message) for one in caught)
    panel.yields.rename(columns="{:g}M".format).to_csv(tmp_path / "long.csv")
    printed = run("premia", tmp_path / "long.csv", "--out", tmp_path, "--reps", "19")
    assert "extrapolated" in " ".join(printed[-1].split())
    assert "extrapolated_short_rate" in [
        w["code"] for w in json.loads((tmp_path / "results.json").read_text())["warnings"]
    ]
    assert "so the short rate is extrapolated" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_one_yield_that_moves_phi_is_named():
    yields = simulate(60, measurement_sd=0.02).panel.yields
    assert not dnsts.estimate_phi(dnsts.YieldPanel(yields)).diagnostics
    yields.loc["1999-03-01", 3] *= 10
    with pytest.warns(dnsts.DataWarning, match="In 1999-03 the 3M yield"):
        assert "influential_outlier" in codes(dnsts.estimate_phi(dnsts.YieldPanel(yields)))


@pytest.mark.filterwarnings("ignore::dnsts.DnstsWarning")
def test_brazils_bands_imply_possible_short_rates(data):
    panel = dnsts.read_yields(data("countries/brazil_benchmark.csv"), maturity_unit="months")
    split = dnsts.ACM(panel).fit().term_premium(level=0.9, reps=99)
    assert (split.yields - split.upper).min(axis=None) > -2.01


@pytest.mark.filterwarnings("ignore::dnsts.OutlierWarning")
@pytest.mark.parametrize("name", ["gsw_params_monthly.csv", "liu_wu_zero_monthly_1961_2022.csv"])
def test_a_real_time_series_omits_its_bad_months_and_goes_on(data, name):
    read = dnsts.panel_from_params if "params" in name else lambda path: dnsts.read_yields(path, kind="zero")
    with pytest.warns(dnsts.DnstsWarning):
        split = dnsts.ACM(read(data(name)).select(end="1982")).real_time("1979", maturities=[120], n_jobs=1)
    assert codes(split) & {"months_omitted", "explosive"}
    assert split.premium[120].count() > 30
    assert split.premium[120].abs().max() < 12


def test_a_real_time_series_takes_the_surveys_published_by_then():
    panel = simulate(100, measurement_sd=0.02, seed=3).panel
    surveys = pd.DataFrame({"date": panel.dates[::3], "1Y-10Y": 5.0})
    later_changed = surveys.assign(**{"1Y-10Y": np.where(surveys["date"] > "2000-10-31", 7.0, 5.0)})
    model = dnsts.ACM(panel, n_factors=3)
    first, second = (
        model.real_time("2000-09", surveys=one, n_jobs=1).expected[120] for one in (surveys, later_changed)
    )
    assert first[:"2000-10"].equals(second[:"2000-10"])
    assert second.iloc[-1] > first.iloc[-1]
