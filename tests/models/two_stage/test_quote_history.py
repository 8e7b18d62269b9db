"""Factors from the prices of many days."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dnsts

HISTORY = Path(__file__).parents[2] / "quotes" / "cases" / "history.csv"
PHI = 0.955


def simulated(count, noise_bp, second_hump=0.0, seed=0):
    """Month starts, with bonds that roll down and two money-market rates. Each bond stays a little rich or cheap."""
    rng, factors = (
        np.random.default_rng(seed),
        dnsts.theory.simulate(count, phi=PHI, initial=[7, -2, 1], seed=seed).factors,
    )
    ends = factors.index[0] + pd.to_timedelta(np.linspace(150, 9000, 30).round(), "D")
    bonds, own, days = [dnsts.Bond(rng.uniform(2, 9), end.date(), 100) for end in ends], rng.normal(size=30), []
    for date, betas in dnsts.convert_factors(factors, PHI, to="continuous").iterrows():
        curve = dnsts.Svensson(*betas, second_hump, dnsts.phi_to_tau(PHI) / 12, 9)
        errors = noise_bp / 100 * (own + rng.normal(size=30)) / 2**0.5
        priced = [
            dnsts.Quotes(date, [bond]).priced_by(replace(curve, beta0=curve.beta0 + error)).instruments[0]
            for bond, error in zip(bonds, errors, strict=True)
            if bond.maturity > date.date()
        ]
        rates = dnsts.Quotes(date, [dnsts.Deposit(3, "3M"), dnsts.Swap(3, "2Y")]).priced_by(curve).instruments
        days.append(dnsts.Quotes(date, [*priced, *rates]))
    return days, factors


@pytest.fixture(scope="module")
def noisy():
    days, factors = simulated(40, 3)
    return dnsts.fit_quote_history(days), days, factors


def test_exact_prices_give_back_the_decays_and_the_factors():
    days, factors = simulated(4, 0)
    history = dnsts.fit_quote_history(days)
    assert history.phi == pytest.approx(PHI, abs=1e-5)
    np.testing.assert_allclose(history.factors, factors, atol=2e-3)
    np.testing.assert_allclose(history.curve().zero(60), history.zero([60]).iloc[-1])
    svensson = dnsts.fit_quote_history(simulated(4, 0, second_hump=3.0)[0], "svensson")
    assert svensson.phis == pytest.approx((PHI, dnsts.tau_to_phi(108)), abs=1e-3)
    np.testing.assert_allclose(svensson.factors["curvature2"], 3, atol=0.15)


def test_noisy_prices_give_them_within_their_standard_errors(noisy):
    history, _, factors = noisy
    assert abs(history.phi - PHI) < 3 * history.phi_std_errors[0] < 0.01
    assert np.ptp(history.interval) == pytest.approx(4.1 * history.phi_std_errors[0], rel=0.05)
    ratios = (history.factors - factors) / history.std_errors
    assert 0.4 < (ratios**2).mean(axis=None) ** 0.5 < 1.5
    assert 2 < history.rmse_bp < 3.5


def test_it_goes_on_like_any_stage_one(noisy, tmp_path):
    history = noisy[0]
    np.testing.assert_allclose(history.fit.factors, history.factors, atol=1e-9)
    assert history.dynamics("rw").forecast(2).mean.columns.equals(history.panel.yields.columns)
    assert 0 < dnsts.shape_test(history, reps=19).pvalue <= 1
    dnsts.save_model(history, tmp_path / "model.json")
    np.testing.assert_allclose(dnsts.load_model(tmp_path / "model.json").factors, history.factors, atol=1e-9)


def test_an_error_has_the_sign_of_the_yield_and_hubers_loss_resists_it(noisy):
    days = noisy[1][:3]
    wrong = [
        replace(
            day,
            instruments=[
                replace(one, price=one.price - 4) if at == 8 else one for at, one in enumerate(day.instruments)
            ],
        )
        for day in days
    ]
    clean, robust = dnsts.fit_quote_history(days, phi=PHI), dnsts.fit_quote_history(wrong, phi=PHI, loss="huber")
    with pytest.warns(dnsts.DataWarning, match="1 bond yields .* above"):
        pulled = dnsts.fit_quote_history(wrong, phi=PHI)
    assert robust.errors["error_bp"].iloc[8] > 50
    assert (robust.factors - clean.factors).abs().max(axis=None) < (pulled.factors - clean.factors).abs().max(
        axis=None
    ) / 3


def test_a_thin_day_is_reported_and_far_maturities_warn(noisy):
    days = noisy[1][:3]
    with pytest.warns(dnsts.DataWarning, match="1 day has too few quotes"):
        history = dnsts.fit_quote_history([days[0], replace(days[1], instruments=days[1].instruments[:2]), days[2]])
    assert history.factors["level"].isna().tolist() == [False, True, False]
    with pytest.warns(dnsts.DataWarning, match="at 50 years"):
        history.par([600])


def test_the_canadian_factors_are_steady(data):
    history = dnsts.fit_quote_history(dnsts.read_quotes(data("quotes/canada_wide.csv")))
    assert len(history.factors) == 11
    assert history.factors.diff().abs().max(axis=None) < 0.5


def test_the_command_writes_the_factors_and_the_rates_that_were_asked_for(run, tmp_path):
    flags = "--fits-only", "--models", "SPL", "--jobs", 1, "--maturities", "24,60,100,120", "--rate", "par"
    assert "Factors through time" in run("compare", HISTORY, *flags, "--out", tmp_path)[1]
    assert pd.read_csv(tmp_path / "factors.csv", index_col=0).diff().abs().max(axis=None) < 0.1
    for model in ("SPL", "DNS"):
        par = dnsts.read_yields(tmp_path / f"par_yields_{model}.csv")
        assert par.maturities.tolist() == [24, 60, 100, 120]
        np.testing.assert_allclose(par.yields[120], 4.42, atol=0.03)
    _, output, messages = run("analyze", tmp_path / "zero_yields_SPL.csv", "--jobs", 1, "--out", tmp_path / "next")
    assert "--frequency native" in " ".join((output + messages).split())


def test_bonds_without_a_short_end_are_fitted():
    bonds = [dnsts.Bond(3, f"{years}Y", 100) for years in range(5, 17)]
    curve = dnsts.NelsonSiegel(5, -2, 1, 2)
    history = dnsts.fit_quote_history([dnsts.Quotes(f"2018-01-{day}", bonds).priced_by(curve) for day in (15, 16, 17)])
    assert history.rmse_bp < 0.1
