"""Small made-up files in the layouts of real ones, which once gave a wrong panel or wrong advice."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata
from scipy.io import savemat

import dnsts

CASES = Path(__file__).parent / "cases"


def read(text, **options):
    return dnsts.read_yields(io.StringIO(text), **options)


@pytest.mark.parametrize(
    ("name", "options", "months"),
    [
        ("r_names.csv", {}, [1, 3, 6, 12, 24, 60, 120]),
        ("hint_loop.csv", {"columns": "*ynote", "maturity_unit": "years"}, [24, 120]),
        ("numbered_columns.csv", {"maturity_unit": "years"}, list(range(6, 49, 6))),
        ("matlab_object.mat", {}, [3, 12, 24, 60, 120]),
    ],
)
def test_the_maturities_are_those_that_were_meant(name, options, months):
    assert dnsts.read_yields(CASES / name, **options).maturities.tolist() == months


@pytest.mark.parametrize(
    ("name", "months", "first_row"),
    [
        ("bill_hint.csv", [0.9199, 3, 12], [5.69, 5.81, 6.41]),
        ("padded_code.csv", [3, 6, 12, 24, 36, 60, 120], [3.27, 3.51, 3.88, 4.44, 4.76, 5.19, 5.57]),
        ("hint_loop.csv", [24, 120], [3.25, 3.85]),
    ],
)
def test_a_hint_leads_to_the_right_panel(name, months, first_row, followed_hints):
    with pytest.raises(dnsts.ReadError, match="this reads"):
        dnsts.read_yields(CASES / name)
    assert followed_hints[0].yields.iloc[0].to_dict() == dict(zip(months, first_row, strict=True))


def test_a_hint_keeps_the_maturities_that_another_family_adds_and_takes_every_filter_that_it_needs(followed_hints):
    rows = [
        f"2021-03-01,{land},{kind},{years}Y,{years + len(land + kind)}"
        for land in ("DE", "USA")
        for kind in ("par", "zero")
        for years in (1, 2)
    ]
    for text in (
        "date,bill 3M,bid 2Y,bid 5Y,mid 2Y,mid 5Y\n2021-03-01,1,2.1,3.1,2,3",
        "\n".join(["date,land,kind,tenor,yield", *rows]),
    ):
        with pytest.raises(dnsts.ReadError):
            read(text)
    assert [panel.yields.iloc[0].to_dict() for panel in followed_hints] == [{3: 1, 24: 2, 60: 3}, {12: 6, 24: 7}]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("credit_index_codes.csv", "ranges of maturities"),
        ("prefixed_params.csv", "parameters of curves"),
        ("numbered_columns.csv", "such as 't1' seem to hold the maturities"),
    ],
)
def test_a_refusal_names_what_the_file_holds(name, message):
    with pytest.raises(dnsts.ReadError, match=message):
        dnsts.read_yields(CASES / name)


def test_stated_years_may_run_for_centuries_unless_they_look_like_months():
    panel = dnsts.read_yields(CASES / "extrapolated_250y.csv", maturity_unit="years")
    assert (panel.yields[12].iloc[0], panel.maturities[-1]) == (2.193, 3000)
    with pytest.raises(dnsts.ReadError, match="360 years"):
        read("date,3,12,60,120,360\n2021-03-01,1,2,3,3.5,4", maturity_unit="years")


def test_the_worst_outlier_comes_first_and_all_can_be_dropped():
    with pytest.warns(dnsts.OutlierWarning, match="4 possible .*: 1875.4 at 3Y.*--outliers drop"):
        dnsts.read_yields(CASES / "hidden_outlier.csv")
    panel = dnsts.read_yields(CASES / "hidden_outlier.csv", outliers="drop")
    assert (panel.yields.isna().sum().sum(), panel.yields.max(axis=None) < 10) == (4, True)


def test_a_jagged_curve_and_a_shifted_week_warn_but_a_hump_and_calendar_days_do_not():
    with pytest.warns(dnsts.DataWarning, match="jagged: the 6Y yield"):
        dnsts.read_yields(CASES / "padded_code.csv", columns=["SW_06Y", "SW_?Y", "SW_10Y"])
    days = pd.bdate_range("2021-03-01", periods=30)
    frame = pd.DataFrame({"1M": 3.7, "6M": 4.8, "2Y": 4.2, "10Y": 3.5, "20Y": 3.9}, days)
    for shift, message in ((-1, "6 dates fall on a Sunday"), (1, "a day late")):
        with pytest.warns(dnsts.DataWarning, match=message):
            dnsts.read_yields(frame.set_axis(days + pd.Timedelta(days=shift)))
    assert dnsts.read_yields(frame.asfreq("D").ffill()).history == ()


def test_years_and_months_carry_down():
    dates = dnsts.read_yields(CASES / "split_dates.csv").dates
    assert dates.strftime("%y%m%d").tolist() == ["211228", "211229", "211230", "211231", "220103", "220104"]
    assert read("Year,Month,1Y,2Y\n2020,11,1,2\n,12,1,2\n2021,1,1,2").dates[1] == pd.Timestamp("2020-12-01")


@pytest.mark.parametrize("form", [b"%12.0g", b"%-td\0\0", b"%tbnys"])
def test_stata_counts_days_from_1960_unless_it_follows_a_business_calendar(form):
    content = io.BytesIO((CASES / "stata_plain_days.dta").read_bytes().replace(b"%12.0g", form))
    if form.startswith(b"%tb"):
        with pytest.raises(dnsts.ReadError, match="business calendar"):
            dnsts.read_yields(content)
    else:
        assert dnsts.read_yields(content).dates[0] == pd.Timestamp("2020-01-01")


def test_a_matlab_file_with_only_an_object_gets_advice():
    content = (CASES / "matlab_object.mat").read_bytes().replace(b"yields", b"__ield")
    with pytest.raises(dnsts.ReadError, match="writetable"):
        dnsts.read_yields(io.BytesIO(content))


def test_matlab_4_ascii_r_and_strict_workbooks_are_read(tmp_path):
    frame = pd.DataFrame({"date": ["2021-03-01", "2021-03-02"], "1Y": [1.5, 1.6], "10Y": [2.5, 2.6]})
    arrays = {"dates": [738216.0, 738217.0], "maturities": [12.0, 120.0], "yields": frame[["1Y", "10Y"]].to_numpy()}
    savemat(tmp_path / "old.mat", arrays, format="4")
    rdata.write_rds(tmp_path / "text.rds", frame.astype({"date": object}), file_format="ascii", compression=None)
    frame.to_excel(tmp_path / "usual.xlsx", index=False)
    with zipfile.ZipFile(tmp_path / "usual.xlsx") as usual, zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as strict:
        for name in usual.namelist():
            part = usual.read(name).decode()
            for area in ("spreadsheetml", "officeDocument"):
                part = part.replace(f"schemas.openxmlformats.org/{area}/2006/", f"purl.oclc.org/ooxml/{area}/")
            strict.writestr(name, part)
    for name in ("old.mat", "text.rds", "strict.xlsx"):
        assert dnsts.read_yields(tmp_path / name).yields.equals(dnsts.read_yields(frame).yields), name


def test_parameters_may_have_a_prefix_and_be_decimals():
    percent = dnsts.panel_from_params(CASES / "prefixed_params.csv", [120]).yields
    assert percent.iloc[0, 0] == pytest.approx(dnsts.Svensson(7.129, -1.855, 1.013, 0.347, 1.8, 6.5).zero(120))
    decimals = pd.read_csv(CASES / "prefixed_params.csv")
    decimals.iloc[:, 1:5] /= 100
    with pytest.warns(dnsts.DataWarning, match="could be decimals"):
        dnsts.panel_from_params(decimals)
    np.testing.assert_allclose(dnsts.panel_from_params(decimals, [120], unit="decimal").yields, percent)


def test_surveys_may_be_decimals():
    table = pd.DataFrame({"date": ["2020-02-14"], "12M": 0.015, "5Y-10Y": 0.024})
    with pytest.warns(dnsts.DataWarning, match="unit="):
        dnsts.read_surveys(table)
    assert dnsts.read_surveys(table, unit="decimal")["rate"].tolist() == pytest.approx([1.5, 2.4])


@pytest.mark.parametrize("filler", ["Transform:,2,6", ",Percent,Index 2015=100", "Unit,(bn),(%)", ",%,%"])
def test_the_other_readers_pass_over_filler_rows(filler):
    text = (CASES / "macro_transform_row.csv").read_text().replace("Transform:,2,6", filler)
    assert dnsts.read_series(io.StringIO(text), date_order="mdy").columns.tolist() == ["OUTPUT", "PRICES"]
    with pytest.warns(dnsts.DataWarning, match="'Why'"):
        scenario = dnsts.read_series(io.StringIO(f"My view\nstep,3M,10Y,Why\n{filler}\n6,2.5,3,cuts\nSource: made up"))
    assert scenario.to_dict() == {"3M": {6: 2.5}, "10Y": {6: 3.0}}


def test_the_bank_of_englands_monthly_codes_are_averages():
    assert read("DATE,IUMASNZC,IUMAMNZC\n31 Jan 2020,1,2\n29 Feb 2020,1,2\n31 Mar 2020,1,2").sampling == "average"
