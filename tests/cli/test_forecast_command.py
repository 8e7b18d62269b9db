"""`dnsts forecast` with scenarios and new dates, on simulated yields."""

import numpy as np
import pandas as pd
import pytest

import dnsts
from dnsts.cli import main


@pytest.fixture
def yields(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = dnsts.theory.simulate(50, [3, 12, 36, 60, 120], phi=0.9, measurement_sd=0.03).panel.yields
    frame = frame.rename(columns="{}M".format)
    frame.iloc[:-1].to_csv("old.csv")
    frame.iloc[-1:].to_csv("new.csv")
    return frame


def run(arguments, status="0"):
    with pytest.raises(SystemExit, match=status):
        main(["forecast", *arguments.split(), "--out", "out"])


def table(name):
    return pd.read_csv(f"out/{name}.csv", index_col=[0, 1], parse_dates=[0])


@pytest.mark.parametrize("model", ["var", "kalman_ar"])
def test_a_saved_model_is_updated_with_one_new_month(yields, model):
    run(f"old.csv --model {model} --phi 0.9 --save m.json")
    run("new.csv --load m.json --save next.json")
    expected = dnsts.load_model("m.json").update(dnsts.read_yields("new.csv")).forecast()
    assert expected.mean.index[0] == yields.index[-1] + pd.DateOffset(months=1)
    np.testing.assert_allclose(table("forecast"), expected.to_frame())
    np.testing.assert_allclose(dnsts.load_model("next.json").forecast().mean, expected.mean)
    np.testing.assert_allclose(table("combined_forecast"), dnsts.forecast_yields(expected.panel).to_frame())
    run("new.csv --load m.json --save m.json", "2")


@pytest.mark.filterwarnings("ignore:The forecast yield")  # 900 monthly shocks in as many days
def test_new_days_are_sampled_as_the_saved_model_was(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = dnsts.theory.simulate(900, [3, 12, 36, 120], measurement_sd=0.03).panel.yields.rename(columns="{}M".format)
    days.index = pd.bdate_range(end="2019-12-31", periods=900, name="date")
    days[:"2019-10"].to_csv("old.csv")
    days["2019-11":].to_csv("new.csv")
    run("old.csv --frequency last --phi 0.95 --save m.json")
    run("new.csv --load m.json --save next.json")
    np.testing.assert_allclose(dnsts.load_model("next.json").forecast().panel.yields.iloc[-1], days.iloc[-1])


def test_the_page_leads_with_the_recommended_forecast_and_draws_a_scenario(yields, tmp_path):
    value = round(yields["3M"].iloc[-2], 2)
    (tmp_path / "scenario.csv").write_text(f"step,3M,10Y\n6,{value},\n")
    run("old.csv --phi 0.9 --scenario scenario.csv")
    assert table("scenario_forecast").xs(3, level=1)["mean"].iloc[5] == pytest.approx(value)
    page = (tmp_path / "out" / "report.html").read_text()
    assert page.index("The scenario fixes") < page.index("Its past record") < page.index("the forecast of one model")


def test_the_combined_forecast_takes_no_options_of_other_models(yields, capsys):
    run("old.csv --model combined")
    pd.testing.assert_frame_equal(table("forecast"), table("combined_forecast"))
    run("old.csv --model combined --phi 0.9", "2")
    assert "--phi does not apply to combined" in capsys.readouterr().err
