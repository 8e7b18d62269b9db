"""Files as publishers served them, against pandas told by hand where each table is."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import dnsts

CMT = [1, 3, 6, 12, 24, 36, 60, 84, 120, 240, 360]
YEARS = [12 * year for year in range(1, 31)]
# File: options for dnsts, options for pandas, the date format, the columns to keep, and their months.
FILES = {
    "FRB_H15_daily_2025-01.csv": ({}, {"skiprows": 5}, None, "", CMT),
    "FRB_H15_monthly_2026-02.csv": ({"columns": "RIFLGFC???_N.M"}, {"skiprows": 5}, None, r"GFC..._N", CMT),
    "FRB_H15_swaps.csv": ({}, {"skiprows": 5}, None, "", [12, 24, 36, 48, 60, 84, 120, 360, 1, 3, 6]),
    "TB3MS_excel_dd-mm-yyyy.csv": ({}, {}, "%d-%m-%Y", "", [3]),
    "daily-treasury-rates_2025.csv": ({}, {}, "%m/%d/%Y", "", sorted([1.5, 2, 4, *CMT])),
    "ecb_portal_10Y.csv": ({}, {}, None, "SR_", [120]),
    "fred_old_DGS30.csv": ({}, {}, None, "", [360]),
    "fredgraph.csv": ({}, {}, None, "DGS", [120, 3, 60]),
    "fred_GS20.txt": ({}, {"skiprows": 18, "sep": r"\s+"}, None, "", [240]),
    "jgbcme_all.csv": ({}, {"skiprows": 1}, None, "", [*YEARS[:10], 180, 240, 300, 360, 480]),
    "../gsw_feds200628_excerpt.csv": ({}, {"skiprows": 9}, None, "SVENY", YEARS),
    "fred_DGS10.xlsx": ({}, {"sheet_name": "Daily"}, None, "", [120]),
    "bcch_bcp_bcu_monthly.xlsx": ({"sheet": "BCP"}, {"sheet_name": "BCP", "skiprows": 2}, None, "", [12, 24, 60, 120]),
    "boe_nominal_current_month.xlsx": (
        {"sheet": "4. spot curve"},
        {"sheet_name": 4, "skiprows": 4},
        None,
        "",
        range(6, 481, 6),
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_dates_maturities_and_values(data, name):
    ours, theirs, date_format, keep, months = FILES[name]
    path = data(f"layouts/{name}")
    read = partial(pd.read_excel, engine="openpyxl") if name.endswith("xlsx") else pd.read_csv
    expected = read(path, index_col=0, na_values=["ND", "NC", ".", "-"], **theirs)
    expected = (expected.filter(regex=keep) if keep else expected).set_axis(list(months), axis=1)
    expected = expected.set_axis(pd.to_datetime(expected.index, format=date_format)).sort_index().sort_index(axis=1)
    panel = dnsts.read_yields(path, **ours)
    assert (panel.dates.tolist(), panel.maturities.tolist()) == (expected.index.tolist(), expected.columns.tolist())
    np.testing.assert_allclose(panel.yields, expected, rtol=1e-14)


def test_the_treasurys_xml_is_the_federal_reserves_daily_series(data):
    ours = dnsts.read_yields(data("layouts/treasury_2008.xml")).yields
    daily = pd.read_csv(data("h15_daily_cmt.csv"), index_col=0, parse_dates=True).loc["2008"]
    assert ours.index.tolist() == daily.index.tolist()
    assert np.isclose(ours, daily).mean() > 0.99


@pytest.mark.parametrize("pattern", ["fred/*.csv", "*Apr-53.csv"])
def test_monthly_files_match_the_bundled_sample(data, us, pattern):
    ours = dnsts.read_yields(sorted(data("layouts").glob(pattern))).yields[:"2019"]
    differences = (ours - us.yields.loc[ours.index, ours.columns]).abs()
    assert (differences < 0.005).sum().sum() > 0.99 * ours.count().sum()


@pytest.mark.parametrize(("name", "shape"), [("Data_DNS.mat", (1960, 60)), ("FedYieldCurve.rda", (372, 8))])
def test_matlab_and_r_files_are_read(data, name, shape):
    assert dnsts.read_yields(data(f"layouts/{name}")).yields.shape == shape


def test_a_series_of_curve_parameters_is_no_yield(data):
    with pytest.raises(dnsts.ReadError):
        dnsts.read_yields(data("layouts/bbk_beta0.csv"))


def test_new_zealands_workbook_is_read_and_its_1985_spike_is_kept(data):
    with pytest.warns(dnsts.DataWarning, match="31.55 at 1M"):
        panel = dnsts.read_yields(data("layouts/rbnz_hb2-monthly.xlsx"))
    assert (len(panel.dates), panel.maturities.tolist()) == (448, [1, 2, 3, 12, 24, 60, 120])
