import json
import os
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import dnsts


@pytest.fixture(scope="module")
def analysis(us):
    yields = us.select("2005", maturities=[3, 12, 36, 60, 120]).yields
    return dnsts.analyze(dnsts.YieldPanel(yields, name="<script>alert(1)</script> 5% & $x_1$"), max_order=1, reps=3)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.draws
def test_the_files_hold_the_results_and_text_stays_text(analysis, tmp_path):
    page = dnsts.write_report(analysis, tmp_path).read_text(encoding="utf-8")
    assert "<script>alert" not in page
    assert "http" not in page.replace("base64", " ").split("<img")[0]
    assert page.count('src="data:image/png') == page.count("<img") == 4
    saved = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)
    assert (saved["format_version"], saved["phi"]) == (1, 0.95)
    assert saved["phi_refined"] > 0.95
    assert saved["tables"]["factors"]["rows"][0] == ["2005-01-01", *analysis.fit.factors.iloc[0]]
    factors = pd.read_csv(tmp_path / "factors.csv", index_col="date", parse_dates=True)
    pd.testing.assert_frame_equal(factors, analysis.fit.factors, check_index_type=False, check_freq=False)


def test_a_failure_half_way_leaves_the_earlier_output_whole(analysis, tmp_path, monkeypatch):
    for name in ("factors.csv", "report.html", "mine.txt"):
        (tmp_path / name).write_text("earlier")
    before, replace = contents(tmp_path), os.replace

    def failing(source, target):
        if target == tmp_path / "results.json":
            raise PermissionError("locked")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(dnsts.InputError, match="Cannot write"):
        dnsts.write_report(analysis, tmp_path)
    assert contents(tmp_path) == before


def test_every_result_prints_renders_exports_and_plots(analysis):
    a, test = analysis, analysis.equal_roots["3M", 2]
    results = [a, a.fit, a.fit.panel, a.fit.curve(), a.comparison, a.dynamics, a.restriction, a.forecast]
    results += [a.arima["3M"], a.arma["3M"], a.wald["3M"], test, test.restricted, test.profile()]
    for result in results:
        assert repr(result).startswith(result.summary().title)
        assert "<script" not in result._repr_html_()
        assert result.to_latex().isascii()
        assert result.plot().axes
    assert r"5\% \& \$x\_1\$" in a.fit.panel.to_latex()


@pytest.mark.draws
def test_a_report_needs_no_display_and_leaves_the_users_figures_as_they_were(analysis, tmp_path, monkeypatch):
    mine = plt.figure()
    monkeypatch.setattr(plt, "figure", pytest.fail)
    dnsts.write_report(analysis.outlook, tmp_path)
    assert plt.get_fignums() == [mine.number]


def test_the_page_is_in_words_and_the_workbook_holds_the_csv_files(analysis, tmp_path):
    page = dnsts.write_report(analysis, tmp_path, workbook=True).read_text(encoding="utf-8")
    headings = set(re.findall(r"<th[^>]*>([^<]*)</th>", page))
    assert {"Mean error, bp", "Dickey-Fuller, trend"} < headings
    assert [text for text in headings if "_" in text] == []
    assert ("&lt;0.001" in page, "p = 0.000" in page, re.search(r"\d{4}-\d\d-01\b", page)) == (True, False, None)
    sheets = pd.read_excel(tmp_path / "tables.xlsx", sheet_name=None)
    assert set(sheets) == {path.stem for path in tmp_path.glob("*.csv")}
    for name, sheet in sheets.items():
        numbers = pd.read_csv(tmp_path / f"{name}.csv").select_dtypes("number")
        np.testing.assert_allclose(sheet.rename(columns=str)[numbers.columns], numbers, rtol=1e-12)
    dnsts.write_report(analysis.outlook, tmp_path / "again", workbook=True)
    dnsts.write_report(analysis.outlook, tmp_path / "again")
    assert not (tmp_path / "again" / "tables.xlsx").exists()


def test_a_page_says_once_what_the_yields_are(us, tmp_path):
    page = dnsts.write_report(dnsts.outlook(us["2012":], 3), tmp_path).read_text(encoding="utf-8")
    assert page.count("compounded semiannually") == 1


@pytest.mark.examples
def test_a_page_of_countries_says_for_each_what_its_yields_are(tmp_path):
    world = dnsts.theory.simulate_countries(dict.fromkeys("ABC", 0.6), 48)
    page = dnsts.write_report(dnsts.analyze_countries(world, reps=19), tmp_path).read_text(encoding="utf-8")
    assert page.count("The data are zero yields") == 3
