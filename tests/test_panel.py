import numpy as np
import pandas as pd
import pytest

import dnsts


def panel_on(dates):
    return dnsts.YieldPanel(pd.DataFrame({3: np.arange(len(dates), dtype=float)}, pd.DatetimeIndex(dates)))


@pytest.mark.parametrize(
    ("code", "name", "step"),
    [
        ("B", "daily", 1 / 21),
        ("W-FRI", "weekly", 0.22998),
        ("BME", "monthly", 1),
        ("QS", "quarterly", 3),
        ("YE", "annual", 12),
    ],
)
def test_frequency_is_found_despite_gaps(code, name, step):
    panel = panel_on(pd.date_range("2000", periods=40, freq=code).delete([5, 6, 20]))
    assert (panel.frequency, panel.step_months) == (name, pytest.approx(step, rel=1e-4))


def test_daily_to_monthly_keeps_an_empty_month():
    panel = panel_on(["2020-01-02", "2020-01-03", "2020-01-06", "2020-03-02", "2020-03-03"])
    np.testing.assert_array_equal(panel.to_monthly().yields[3], [1, np.nan, 3.5])
    np.testing.assert_array_equal(panel.to_monthly("last").yields[3], [2, np.nan, 4])


def test_a_month_as_a_limit_includes_its_last_day():
    assert len(panel_on(pd.date_range("2020", periods=6, freq="ME")).select("2020-02", "2020-04").dates) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [({"start": "2031"}, "data run from"), ({"end": "soon"}, "must be a date"), ({"maturities": [5]}, "choose among")],
)
def test_a_bad_selection_names_the_remedy(us, options, message):
    with pytest.raises(dnsts.InputError, match=message):
        us.select(**options)


def test_kind_and_sampling_follow_the_panel_and_every_summary_states_them(us, tmp_path):
    panel = us.select("2015", maturities=[3, 12, 36, 120])
    fit = dnsts.DNS(panel).fit()
    dnsts.save_model(fit, tmp_path / "model.json")
    loaded = dnsts.load_model(tmp_path / "model.json").panel
    assert (loaded.kind, loaded.sampling) == ("par", "average")
    as_zero = [fit, fit.dynamics(), fit.dynamics().forecast(), fit.dynamics().term_premium(), fit.compare_dynamics()]
    as_zero += [dnsts.StateSpaceDNS(panel, "rw").fit(), dnsts.fit_curves(panel.select("2022"), "nelson_siegel")]
    as_zero += [dnsts.backtest(panel, ["rw"], [1], "2022")]
    as_par = [panel, dnsts.DNS(panel, durations="par").fit(), dnsts.estimate_phi(panel), dnsts.transition_test(panel)]
    for result in as_zero + as_par:
        notes = " ".join(result.summary().notes)
        assert "par yields, and each is an average" in notes
        assert ("taken as zero yields" in notes) == any(result is other for other in as_zero)


@pytest.mark.parametrize(
    ("headings", "step", "expected"),
    [
        (["GS1", "GS10"], "MS", ("par", "average")),
        (["DGS1", "DGS10"], "B", ("par", "point")),
        (["DGS1", "DGS10"], "MS", ("par", None)),
        (["SVENY01", "SVENY10"], "B", ("zero", "point")),
        (["1Y zero-coupon yield, end of month", "10Y zero-coupon yield, end of month"], "ME", ("zero", "point")),
        (["SVENY01", "GS10"], "MS", (None, None)),
        (["1Y", "10Y"], "MS", (None, None)),
    ],
)
def test_the_reader_says_what_the_publisher_does_and_the_user_has_the_last_word(headings, step, expected):
    frame = pd.DataFrame(2.0, pd.date_range("2020-01-01", periods=40, freq=step), headings)
    panel = dnsts.read_yields(frame)
    assert (panel.kind, panel.sampling) == expected
    told = dnsts.read_yields(frame, kind="zero", sampling="average")
    assert (told.kind, told.sampling) == ("zero", "average")
    assert [panel.to_monthly(how).sampling for how in ("mean", "last")] == (
        ["average", "point"] if step == "B" else [expected[1]] * 2
    )


def test_a_hole_is_reported_and_drawn_and_recessions_can_be_shaded(us):
    whole = us.select("2002", maturities=[3, 120]).yields
    panel = dnsts.YieldPanel(whole.drop(whole["2005":"2011"].index))
    assert "168 missing cells. There are no yields for 84 months, 2005-01 to 2011-12." in panel.summary().notes[0]
    axis = dnsts.shade(panel.plot("heatmap")).axes[0]
    assert axis.collections[0].get_array().mask.sum() == 168
    assert len(axis.patches) == 2
    with pytest.raises(dnsts.InputError, match="ends before"):
        dnsts.shade(panel.plot(), [("2009", "2008")])


def test_a_slice_keeps_what_the_panel_knows(us):
    panel = dnsts.YieldPanel(us.yields, kind="par", sampling="average", compounding="annual", coupons_a_year=1)
    parts = panel[-120:], panel["2012-10":], panel[panel.dates >= "2012-10"], panel[pd.Timestamp("2012-10-01") : None]
    for part in parts:
        assert part.yields.equals(us.yields.tail(120))
        assert (len(part), part._facts()) == (120, panel._facts())
    assert (len(panel["2008"]), panel["2008":"2009":3].frequency) == (12, "quarterly")


@pytest.mark.parametrize("rows", [120, slice(2000, 2007), [3, 120]])
def test_rows_that_could_mean_something_else_are_refused(us, rows):
    with pytest.raises(dnsts.InputError, match="maturity|as text"):
        us[rows]


def test_numpy_and_pandas_still_take_a_panel_as_one_object(us):
    assert np.array([us, us], dtype=object).shape == pd.Series({"a": us, "b": us}).shape == (2,)


@pytest.mark.parametrize(
    "facts", [{}, {"kind": "par", "sampling": "average", "compounding": "annual", "coupons_a_year": 1}]
)
def test_a_csv_file_reads_back_whole(us, tmp_path, facts):
    panel = dnsts.YieldPanel(us.yields.tail(30).rename(columns={1: 0.5}) / 100, **facts)
    for _ in range(2):  # its own file is replaced without a warning
        panel.to_csv(tmp_path / "zero_yields.csv")
    again = dnsts.read_yields(tmp_path / "zero_yields.csv")
    np.testing.assert_allclose(again.yields, panel.yields, rtol=1e-14)
    assert (again._facts(), again.maturities.tolist()) == (panel._facts(), panel.maturities.tolist())
    (tmp_path / "mine.csv").write_text("a user's")
    with pytest.warns(dnsts.OutputWarning):
        panel.to_csv(tmp_path / "mine.csv")
