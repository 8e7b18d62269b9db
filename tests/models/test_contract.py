"""Every registered model does all that it declares, and a new one needs only its own code and one row."""

import inspect
import json
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import dnsts
from dnsts.models import contract, registry

pytestmark = pytest.mark.filterwarnings("ignore:These data say very little")  # short samples give wide bands

MATURITIES = [3, 6, 12, 24, 60, 84, 120]
# Quicker settings for the searches; each model takes those that apply to it.
OPTIONS = {"variances": "common", "lower_bound": 0.0, "unit_root": True}
OPTIONS |= {"stochastic_volatility": False, "chains": 2, "draws": 200, "thin": 4, "warmup": 400}
OPTIONS |= {"priors": dnsts.Priors(error_sd=0.04, error_weight=100)}


@cache
def whole():
    return dnsts.theory.simulate(84, MATURITIES, phi=0.9, measurement_sd=0.04, seed=11).panel


@cache
def fitted(name):
    return registry.specification(name, OPTIONS).fit(whole().select(end="2000-06"))


def forecasts(name, fit, _):
    forecast = fit.forecast(3, level=0.8, seed=1)
    assert forecast.mean.index.tolist() == list(pd.date_range("2000-07", periods=3, freq="MS"))
    assert forecast.mean.columns.tolist() == MATURITIES
    assert ((forecast.lower < forecast.mean) & (forecast.mean < forecast.upper)).all(axis=None)
    assert (forecast.mean.iloc[0] - fit.panel.yields.iloc[-1]).abs().max() < 0.6
    assert forecast.given({"3M": {2: forecast.mean[3].iloc[1] + 0.2}}).mean[6].iloc[1] > forecast.mean[6].iloc[1]
    assert set(registry.specification(name).forecast_options) <= set(inspect.signature(fit.forecast).parameters)


def updates(_, fit, __):
    updated = fit.update(whole().select("2000-07"))
    assert updated.panel.yields.equals(whole().yields)
    assert (updated.forecast(1).mean.iloc[0] - whole().yields.iloc[-1]).abs().max() < 0.6
    if hasattr(fit, "params"):
        assert updated.params.equals(fit.params)


def gives_premia(_, fit, __):
    split = fit.term_premium([24, 120], level=0.9, reps=19)
    assert (split.yields - fit.panel.yields[[24, 120]]).abs().max(axis=None) < 0.3
    np.testing.assert_allclose(split.expected + split.premium, split.yields)
    assert (split.lower <= split.upper).all(axis=None)


def gives_responses(_, fit, __):
    impact = fit.impulse_responses(2).xs(0, level="step").to_numpy()
    np.testing.assert_allclose(impact.T @ impact, fit.covariance, atol=1e-12)
    np.testing.assert_allclose(fit.variance_decomposition(3).groupby("step").sum(), 1)
    banded = fit.responses(2, reps=19)
    assert banded.estimate.equals(fit.impulse_responses(2))
    assert banded.yields.estimate.columns.tolist() == MATURITIES
    assert (banded.lower <= banded.upper).all(axis=None)


def stores(_, fit, folder):
    for model in (fit, fit.update(whole().select("2000-07"))):
        dnsts.save_model(model, folder / "model.json")
        loaded = dnsts.load_model(folder / "model.json")
        assert (type(loaded), loaded.name, loaded.panel.nature) == (type(model), model.name, model.panel.nature)
        np.testing.assert_allclose(loaded.forecast(2).to_frame(), model.forecast(2).to_frame(), rtol=1e-9)


CHECKS = {
    contract.Forecasts: forecasts,
    contract.Updates: updates,
    contract.GivesPremia: gives_premia,
    contract.GivesResponses: gives_responses,
    contract.Stores: stores,
}


@pytest.mark.parametrize("name", registry.names())
def test_a_registered_model_does_all_that_it_declares(name, tmp_path):
    fit = fitted(name)
    assert fit.name
    assert fit.converged
    assert all(isinstance(one, dnsts.Diagnostic) for one in fit.diagnostics)
    declared = [check for capability, check in CHECKS.items() if isinstance(fit, capability)]
    assert len(declared) == (3 if name == registry.RECOMMENDED else len(CHECKS))
    for check in declared:
        check(name, fit, tmp_path)


@pytest.mark.parametrize("name", [family.names[0] for family in registry.FAMILIES])
def test_a_backtest_forecasts_as_the_model_itself_does(name):
    options = {key: value for key, value in OPTIONS.items() if key in registry.options_of(name)}
    result = dnsts.backtest(whole(), [name], [1], "2000-07", end="2000-08", model_options=options)
    ours = result.forecasts.query("model == @name")["forecast"].to_numpy().reshape(2, -1)
    np.testing.assert_allclose(ours[0], fitted(name).forecast(1).mean.iloc[0])
    assert result.failures.empty


@dataclass(frozen=True)
class DriftFit:
    panel: dnsts.YieldPanel
    drift: float
    name, converged, diagnostics = "Drift", True, ()

    def forecast(self, steps=12, *, level=0.95, seed=0):
        walk = dnsts.DNS(self.panel).fit().dynamics("rw").forecast(steps, level=level, carry_errors=True)
        return replace(walk, model=self.name, mean=walk.mean.add(self.drift * np.arange(1, steps + 1), axis=0))

    def to_state(self):
        return contract.State(self.panel, {"drift": self.drift})


@dataclass(frozen=True, kw_only=True)
class DriftSpec(contract.ModelSpec):
    months: int = 12

    def fit(self, panel):
        return DriftFit(panel, float(panel.yields.diff().tail(self.months).mean(axis=None)))

    @classmethod
    def restore(cls, entries, panel):
        return DriftFit(panel, entries["drift"])


def test_a_new_family_is_backtested_saved_and_run_from_the_command_line(run, tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "FAMILIES", [*registry.FAMILIES, registry.Family("drift", DriftSpec, "a toy trend")])
    monkeypatch.chdir(tmp_path)
    panel = whole().select("1998")
    panel.yields.add_suffix("M").to_csv("yields.csv")
    assert dnsts.backtest(panel, ["drift"], [1], "2000-10").overall.index.tolist() == [("drift", 1)]
    assert "a toy trend" in run("forecast", "--help")[1]
    assert run("forecast", "yields.csv", "--model", "drift", "--option", "months=6", "--save", "toy.json")[0] == 0
    expected = DriftSpec(months=6).fit(panel)
    assert dnsts.load_model("toy.json").drift == pytest.approx(expected.drift)
    np.testing.assert_allclose(pd.read_csv("dnsts-output/forecast.csv")["mean"], expected.forecast().mean.stack())
    assert "--lags does not apply to drift" in run("forecast", "yields.csv", "--model", "drift", "--lags", 2)[2]
    monkeypatch.undo()
    with pytest.raises(dnsts.ReadError, match="no model of a kind"):
        dnsts.load_model(tmp_path / "toy.json")


@pytest.mark.parametrize("flags", [["--sampling", "average"], ["--par"]])
@pytest.mark.examples
def test_the_two_commands_fit_one_state_space_model_to_the_same_data(run, tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("dnsts.report.output.Report.write", lambda _, result: results.append(result))
    whole().select("1998").yields.add_suffix("M").to_csv("yields.csv")
    results, shared = [], ["yields.csv", "--variances", "common", *flags]
    run("forecast", *shared, "--model", "kalman_ar", "--end", "2000-11", "--horizon", 1)
    run("backtest", *shared, "--models", "kalman_ar", "--start", "2000-12", "--horizons", 1, "--jobs", 1)
    assert results[0].model.model.endswith(("period means", "par yields"))
    np.testing.assert_allclose(results[1].forecasts["forecast"][:7], results[0].model.mean.iloc[0])


def test_a_backtest_keeps_every_function_and_records_only_the_options_that_had_an_effect():
    shifts = [lambda past, steps, shift=shift: past.yields.iloc[[-1] * steps] + shift for shift in (1, 2)]
    with pytest.warns(dnsts.DataWarning, match="none of the models: method, prior"):
        result = dnsts.backtest(whole(), [*shifts, "vecm"], [1], "2000-11", method="direct", prior="minnesota")
    means = result.forecasts.groupby("model")["forecast"].mean()
    assert (means[["<lambda>", "<lambda> 2"]] - means["no_change"]).tolist() == pytest.approx([1, 2])
    assert (result.options["method"], result.options["prior"]) == ("iterated", None)
    by_model = dnsts.backtest(whole(), ["var", "vecm"], [1], "2000-11", prior="minnesota").options["by_model"]
    assert (by_model["var"]["prior"], "prior" in by_model["vecm"]) == ("minnesota", False)


def test_month_ends_survive_copying_saving_and_updating(tmp_path):
    days = whole().yields.resample("B").interpolate()
    days = dnsts.YieldPanel(days + np.random.default_rng(0).normal(0, 0.1, (len(days), 1))).select(end="2000-11")
    panel, early = days.to_monthly(), days.select(end="2000-06").to_monthly()
    expected = dnsts.forecast_yields(panel, 1).mean
    without = dnsts.YieldPanel(panel.yields, sampling="average")
    assert (dnsts.forecast_yields(without, 1).mean - expected).abs().max(axis=None) > 0.02
    panels = [replace(panel, kind="par")]
    for model in (dnsts.DNS(panel).fit(), dnsts.DNS(early).fit().dynamics().update(panel.select("2000-07"))):
        dnsts.save_model(model, tmp_path / "model.json")
        assert json.loads((tmp_path / "model.json").read_text())["format_version"] == 3
        panels.append(dnsts.load_model(tmp_path / "model.json").panel)
    for same in panels:
        np.testing.assert_allclose(dnsts.forecast_yields(same, 1).mean, expected)
    assert replace(panel, yields=panel.yields + 1).month_ends is None


def test_acm_with_surveys_is_saved_whole(tmp_path):
    surveys = pd.DataFrame({"12M": whole().yields[3].iloc[::6] + 0.2})
    fit = dnsts.ACM(whole()).fit(surveys=surveys, bias_correction=True)
    dnsts.save_model(fit, tmp_path / "model.json")
    before, after = (
        one.term_premium([60], level=0.9, reps=19) for one in (fit, dnsts.load_model(tmp_path / "model.json"))
    )
    np.testing.assert_allclose(after.to_frame(), before.to_frame(), atol=1e-4)  # rounding moves the search's end
