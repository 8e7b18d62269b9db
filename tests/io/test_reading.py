"""Small made-up samples in the layouts that publishers serve and the forms in which people save them."""

import contextlib
import datetime as dt
import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import dnsts
from dnsts.cli import main
from dnsts.io.formats import cell_grid

EXPECTED = pd.DataFrame({3: [0.0, np.nan], 120: [4.5, -0.25]}, pd.to_datetime(["2020-01-14", "2020-01-15"]))
PLAIN = "date,3M,10Y\n2020-01-14,0,4.5\n2020-01-15,,-0.25\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "sample"

    def from_content(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return dnsts.read_yields(path, **options)

    return from_content


def assert_same(panel, expected=EXPECTED):
    assert (panel.dates.tolist(), panel.maturities.tolist()) == (expected.index.tolist(), expected.columns.tolist())
    np.testing.assert_array_equal(panel.yields, expected)


def workbook(number_format=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet.iter_rows(min_col=2) for cell in row if number_format):
            cell.number_format = number_format
    book.save(stream := io.BytesIO())
    return stream.getvalue()


ROWS = [[dt.date(2020, 1, 14), 0, 4.5], [dt.date(2020, 1, 15), None, -0.25]]
ENTRY = (
    "<entry><p><Id>{}</Id><NEW_DATE>2020-01-{}T00:00:00</NEW_DATE><BC_3MONTH>{}</BC_3MONTH><BC_10YEAR>{}</BC_10YEAR>"
)
ENTRY += "<BC_30YEARDISPLAY>0</BC_30YEARDISPLAY></p></entry>"
LAYOUTS = {
    "fred": "observation_date,DFF,DGS3MO,DGS10\n2020-01-14,1,0.00,4.5\n2020-01-15,1,.,-0.25\n",
    "federal reserve": '"Series Description","3-month bill","Bond, ten year"\n"Unit:","Percent","Percent"\n'
    '"Multiplier:","1","1"\n"Time Period","RIFLGFCM03_N.B","RIFLGFCY10_N.B"\n2020-01-14,0,4.5\n2020-01-15,ND,-.25\n',
    "treasury csv": 'Date,"3 Mo","10 Yr"\n01/15/2020,N/A,-0.25\n01/14/2020,0.00,4.50\n',
    "treasury xml": f"<?xml version='1.0'?><feed>{ENTRY.format(1, 14, 0, 4.5)}{ENTRY.format(2, 15, '', -0.25)}</feed>",
    "ecb csv": "KEY,FREQ,TIME_PERIOD,OBS_VALUE,UNIT_MULT\nYC.B.SR_3M,B,2020-01-14,0,0\n"
    "YC.B.SR_10Y,B,2020-01-14,4.5,0\nYC.B.SR_10Y,B,2020-01-15,-0.25,0\n",
    "ecb xml": '<?xml version="1.0"?><D><Series T="SR_3M"><Obs TIME_PERIOD="2020-01-14" OBS_VALUE="0"/></Series>'
    '<Series T="SR_10Y"><Obs TIME_PERIOD="2020-01-14" OBS_VALUE="4.5"/><Obs TIME_PERIOD="2020-01-15" '
    'OBS_VALUE="-0.25"/></Series></D>',
    "japan": "Interest Rate,,(Unit : %)\nDate,3M,10Y\n2020/1/14,0,4.5\n2020/1/15,-,-0.25\n,,\nA footnote,,\n",
    "japan in japanese": "基準日,0.25年,10年\nR2.1.14,0,4.5\nR2.1.15,-,-0.25\n".encode("cp932"),
    "chile": "Tasas\n\nPeriodo;1. a 90 días;2. a 10 años\n14.ene.2020;0,0%;4,5%\n15.ene.2020;;-0,25%\n".encode("cp850"),
    "bank of england": workbook(
        info=[["Notes"]], spot=[[None, "Spot"], ["years:", 0.24999999, 10], ["#VALUE!"], *ROWS]
    ),
    "percent cells": workbook("0.00%", s=[["date", "3M", "10Y"], [43844, 0, 0.045], [43845, None, -0.0025]]),
    "long": "date,maturity_years,yield\n20200114,0.25,0\n20200114,10,4.5\n20200115,10,-0.25\n",
    "across": "Maturity\t14-Jan-20\t15-Jan-20\n3 months\t0\t\nten years\t4.5\t−0.25\n".encode("utf-16"),
    "spaces": "As of 2020\n\nDATE        3 Mo   10 Yr\n2020-01-14  0.00   4.50\n2020-01-15    NA  -0.25\n",
    "date parts": "Year,Month,Day,3M,10Y\n2020,1,14,0,4.5\n2020,1,15,,-0.25\n",
    "dated title and summary": "2021-03-01,,\n" + PLAIN + "Average,0,2.125\n",
    "basis points": "date,3M (bp),10Y (bp)\n2020-01-14,0,450\n2020-01-15,,-25\n",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_reads_without_options(read, name):
    assert_same(read(LAYOUTS[name]))


def test_freds_text_names_its_series_above_the_table(read):
    text = "Title:    A Rate\nSeries ID:    GS10\n\nDATE        VALUE\n2020-01-14   4.50\n2020-01-15  -0.25\n"
    assert_same(read(text), EXPECTED[[120]])


def test_stata_parquet_xls_and_frames(read):
    frame = EXPECTED.set_axis(["m3", "y10"], axis=1).rename_axis("date")
    frame.astype("float32").to_stata(stata := io.BytesIO(), convert_dates={"date": "td"})
    sheet = (book := xlwt.Workbook()).add_sheet("s")
    for i, row in enumerate([["date", "3M", "10Y"], *ROWS]):
        for j, value in enumerate(row):
            sheet.write(i, j, value, xlwt.easyxf(num_format_str="General" if j else "yyyy-mm-dd"))
    book.save(xls := io.BytesIO())
    for content in (stata.getvalue(), frame.to_parquet(), xls.getvalue()):
        assert_same(read(content))
    for source in (
        EXPECTED,
        EXPECTED.T,
        EXPECTED.reset_index(),
        EXPECTED.to_period("D"),
        [EXPECTED[[3]], frame[["y10"]].set_axis(["GS10"], axis=1)],
    ):
        assert_same(dnsts.read_yields(source))


@pytest.mark.parametrize(
    "cell", ["Apr-53", "195304", "1953m4", "abr.1953", "1953-04", "4/1953", "1953Q2", "19450", "April 1, 1953"]
)
def test_spellings_of_a_date(read, cell):
    assert read(f"date;10Y\n{cell};2,8\n").dates.tolist() == [pd.Timestamp("1953-04-01")]


AMBIGUOUS = [
    ("date,3M,10Y\n01/02/2020,0,4.5\n01/03/2020,,-0.25\n", "--date-order", {"date_order": "dmy"}),
    (PLAIN.replace("3M,10Y", "0.25,10"), "--maturity-unit", {"maturity_unit": "years"}),
    (PLAIN.replace("4.5", "0.045").replace("0.25", "0.0025"), "--unit", {"unit": "decimal"}),
    ("date,TB3MS,GS3M,GS10\n2020-01-14,9,0,4.5\n2020-01-15,9,,-0.25\n", "--columns GS3M,GS10", {"columns": "GS*"}),
    (PLAIN + "2020-01-15,,1\n", "row 3.* row 4.*--duplicates", {"duplicates": "first"}),
    (workbook(a=[["date", "1Y", "2Y"], *ROWS], b=[["date", "3M", "10Y"], *ROWS]), "--sheet", {"sheet": "b"}),
    (PLAIN.replace("3M,10Y", "bill,bond"), "--columns", {"columns": {"bill": 3, "bond": "10Y"}}),
]


@pytest.mark.parametrize(("content", "message", "options"), AMBIGUOUS, ids=[case[1] for case in AMBIGUOUS])
def test_an_ambiguity_names_the_option_that_settles_it(read, content, message, options):
    with pytest.raises(dnsts.ReadError, match=message):
        read(content)
    panel = read(content, **options)
    assert_same(
        panel, EXPECTED.set_axis(pd.to_datetime(["2020-02-01", "2020-03-01"])) if "date_order" in options else EXPECTED
    )


FAULTS = {
    "row 2, column 3.*'4.5x'": PLAIN.replace("4.5", "4.5x"),
    "row 3, column 1.*not a possible date": PLAIN.replace("01-15", "02-30"),
    "row 2, column 1.*not a date": PLAIN.replace("2020-01-14", "2O20-01-14"),
    "row 2 has more cells": PLAIN.replace("4.5", "4,5"),
    "second table": PLAIN + "date,1Y,2Y\n2021-01-04,1,2\n",
    "quotation mark": PLAIN.replace("4.5", '"4.5') + "2020-01-16,1,2\n",
    "never calculated": workbook(s=[["date", "3M"], [dt.date(2020, 1, 1), "=1+1"]]),
    "web page": "<!DOCTYPE html><html>Sorry</html>",
    "entities": '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>',
    "empty": "",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_located(read, message):
    with pytest.raises(dnsts.ReadError, match=message):
        read(FAULTS[message])


def test_limits_apply_to_bytes_unpacked_bytes_and_cells(read, monkeypatch):
    monkeypatch.setattr(cell_grid, "MAX_BYTES", 10_000)
    monkeypatch.setattr(cell_grid, "MAX_CELLS", 100)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.xml", " " * 20_000)
    for content in (" " * 20_000, packed.getvalue(), PLAIN * 20):
        with pytest.raises(dnsts.ReadError, match="over the limit"):
            read(content)


def test_an_outlier_is_warned_of_and_kept(us):
    yields = us.yields.copy()
    yields.loc["2005-06-01", 120] = 40.0
    with pytest.warns(dnsts.DataWarning, match="1 possible outlier.*40 at 10Y on 2005-06-01"):
        assert_same(dnsts.read_yields(yields), yields)


def test_files_continue_each_other_but_frequencies_do_not_mix(us):
    assert_same(dnsts.read_yields([us.yields[:"1999"], us.yields["1999":]]), us.yields)
    with pytest.raises(dnsts.ReadError, match="differ in frequency"):
        dnsts.read_yields([us.yields[[12]], us.yields[[120]].resample("D").ffill()["2022":]])


def test_the_command_prints_the_panel_and_how_it_was_read(tmp_path, capsys):
    (tmp_path / "f.csv").write_text(LAYOUTS["fred"])
    with pytest.raises(SystemExit, match="0"):
        main(["read", str(tmp_path / "f.csv")])
    out, error = capsys.readouterr()
    assert out == "date,3,120\n2020-01-14,0.0,4.5\n2020-01-15,,-0.25\n"
    assert "'DGS10' as 10Y" in error
    assert "Left out 'DFF'" in error


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10**6),
    dates=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y%m", "%b-%y", "%Ym%m", "%d %B %Y"]),
    headings=st.sampled_from([("3M", "2Y"), ("3 Mo", "2 Yr"), ("90 días", "2 años"), ("GS3M", "GS2")]),
    layout=st.sampled_from(["wide", "long", "across"]),
    form=st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("|", "."), "xlsx"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman"]),
    missing=st.sampled_from(["", "NA", ".", "#N/A", "ND", "-"]),
    title=st.booleans(),
)
def test_a_panel_written_in_any_form_reads_back_equal(
    read, seed, dates, headings, layout, form, encoding, missing, title
):
    rng = np.random.default_rng(seed)
    index = pd.date_range(f"{rng.integers(1950, 2020)}-01", periods=26, freq="MS")
    expected = pd.DataFrame(rng.uniform(-1, 2, (26, 2)).round(3), index, [3, 24]).mask(rng.random((26, 2)) < 0.1)
    table = expected.set_axis(index.strftime(dates).rename("date")).set_axis(pd.Index(headings, name="tenor"), axis=1)
    table = table[:: rng.choice([1, -1])]
    table = {"wide": table, "across": table.T, "long": table.melt(value_name="yield", ignore_index=False)}[layout]
    if form == "xlsx":
        flat = table.reset_index()
        rows = [list(flat), *flat.astype(object).where(flat.notna(), missing).to_numpy().tolist()]
        content = workbook(s=[["Simulated"], []] * title + rows)
    else:
        text = table.to_csv(sep=form[0], decimal=form[1], na_rep=missing)
        content = (f"Simulated yields\n\n{text}\nSource: a seed\n" if title else text).encode(encoding)
    assert_same(read(content), expected)


@settings(max_examples=600)
@given(
    st.sampled_from([b"", *LAYOUTS.values()]),
    st.integers(0, 400),
    st.integers(0, 30),
    st.binary(max_size=60) | st.text('0123456789,;-./\n"MY% ').map(str.encode),
)
def test_any_bytes_give_a_panel_or_a_dnsts_error(read, sample, at, cut, noise):
    sample = sample.encode() if isinstance(sample, str) else sample
    at %= len(sample) + 1
    with contextlib.suppress(dnsts.DnstsError), warnings.catch_warnings():
        warnings.simplefilter("ignore", dnsts.DataWarning)
        assert read(sample[:at] + noise + sample[at + cut :]).yields.notna().any(axis=None)
