"""Tables as people read them."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dnsts
from dnsts.core.tables import digits, workbook
from dnsts.core.tables.markup import table_html
from dnsts.core.tables.shown import shown

FRAME = pd.DataFrame(
    {"mean_bp": [1.234, -0.01], "pvalue": [1e-9, 0.2], "nobs": [12.0, np.nan], "my_rate": [4.56789, 0.1]},
    pd.DatetimeIndex(["2020-01-01", "2020-02-01"], name="date"),
)


def cells(frame, decimals=None):
    table = shown(frame, decimals)
    return {column.heading: list(column.cells) for column in (*table.stubs, *table.columns)}


def test_headings_are_words_and_digits_suit_the_quantity():
    assert cells(FRAME) == {
        "Date": ["2020-01", "2020-02"],
        "Mean error, bp": ["1.2", "0.0"],
        "p-value": ["<0.001", "0.200"],
        "Obs.": ["12", ""],
        "my_rate": ["4.568", "0.100"],
    }
    assert [column[0] for column in cells(FRAME, 2).values()] == ["2020-01", "1.23", "<0.01", "12", "4.57"]
    assert cells(FRAME.set_axis(pd.to_datetime(["2020-01-31", "2020-02-03"])))[""] == ["2020-01-31", "2020-02-03"]


def test_a_users_own_frame_loses_nothing_to_our_rules():
    frame = pd.DataFrame({"count": [0.25]}, pd.to_datetime(["2020-01-01 09:30"], utc=True))
    assert cells(frame) == {"": ["2020-01-01 09:30:00+00:00"], "Obs.": ["0.250"]}


def test_only_rejections_are_marked():
    page = table_html(shown(FRAME))
    assert (page.count("rejected"), '"rejected">&lt;0.001' in page) == (1, True)


@given(st.lists(st.floats(-1e12, 1e12).filter(lambda value: abs(value) > 1e-12), min_size=1, max_size=5))
def test_every_estimate_keeps_two_digits(values):
    np.testing.assert_allclose([float(cell) for cell in digits.formatted(values, "estimate", None)], values, rtol=0.051)


def test_a_wide_and_long_table_loses_no_cell():
    frame = pd.DataFrame(np.arange(100_000, 103_000).reshape(100, 30)).rename_axis("row")
    for text in (dnsts.to_latex(frame, "All", "tab:all"), table_html(shown(frame), 100)):
        assert all(text.count(str(value)) == 1 for value in frame.to_numpy().ravel())
    assert dnsts.to_latex(frame, "All", "tab:all").count(r"\label{tab:all}") == 1


def test_text_stays_text_in_a_workbook(tmp_path):
    texts = ["=1+1", "007", "#N/A", "@A1", "1e5", "2020-01"]
    tables = {"a/b: " + "x" * 40 + end: pd.DataFrame({"=SUM(A1)": texts, "value": np.pi}) for end in "12"}
    book = openpyxl.load_workbook(dnsts.to_excel(tables, tmp_path / "t.xlsx"))
    assert len(book.sheetnames) == 2
    assert [(cell.value, cell.data_type) for cell in book.active["A"]] == [(text, "s") for text in ["=SUM(A1)", *texts]]
    assert book.active["B2"].value == pytest.approx(np.pi, rel=1e-15)


def test_rows_past_a_sheets_end_go_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 4)
    sheets = pd.read_excel(dnsts.to_excel(pd.Series(range(10)), tmp_path / "t.xlsx"), sheet_name=None)
    assert pd.concat(sheets)["value"].tolist() == list(range(10))


def test_only_an_unedited_workbook_of_ours_is_replaced(tmp_path):
    path = tmp_path / "t.xlsx"
    dnsts.to_excel(FRAME, dnsts.to_excel(FRAME, path))
    book = openpyxl.load_workbook(path)
    book.active["H1"] = "mine"
    book.save(path)
    with pytest.warns(dnsts.OutputWarning):
        dnsts.to_excel(FRAME, path)
    (kept,) = tmp_path.glob("dnsts-kept/*/t.xlsx")
    assert openpyxl.load_workbook(kept).active["H1"].value == "mine"


def test_latex_has_every_greek_letter_and_subscripts():
    table = dnsts.Summary("Roots", ["Θ Π ϕ Λ Ρ β₁ xₜ₋₁ e⁻¹"]).to_latex()
    assert table.isascii()
    assert all(part in table for part in (r"\Theta", r"\Pi", r"\phi", r"\Lambda", "_{1}", "_{t}", "^{-}"))


def test_a_workbook_keeps_the_time_of_day(tmp_path):
    times = pd.to_datetime(["2024-01-02 00:00", "2024-01-02 14:30"])
    dnsts.Summary("Trades", tables={"Times": pd.DataFrame({"rate": [1, 2]}, times)}).to_excel(tmp_path / "a.xlsx")
    assert pd.read_excel(tmp_path / "a.xlsx", index_col=0).index.tolist() == times.tolist()
