"""Quote files as desks have them. Those in `cases/` are made up, and priced on a flat curve of 4%."""

import datetime as dt
import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dnsts

CASES = Path(__file__).parent / "cases"
FLAT = {
    "ex_dividend.csv": {"price_column": "dirty"},
    "short_first_coupon.csv": {"price_column": "dirty"},
    "decimal_coupon.csv": {},
    "full_price.csv": {},
    "issue_date_first.csv": {},
    "settlement_column.csv": {},
    "type_word.csv": {"where": {"type": "Conventional"}},
    "no_quote_date.csv": {"date": "2025-03-03"},
    "end_of_day.csv": {"price_column": "end of day"},
    "bill_discount.csv": {},
}


def worst_bp(day, model="SPL"):
    curve = dnsts.fama_bliss(day).curve if model is None else dnsts.fit_quotes(day, model).curve
    assert day.settlement == dt.date(2025, 3, 3)
    return 100 * np.abs(curve.zero(day.table()["end"]) - 4).max()


def case(name, **options):
    return dnsts.read_quotes(CASES / name, **options)[0]


@pytest.mark.parametrize("name", FLAT)
def test_a_case_gives_the_flat_curve(name):
    assert worst_bp(case(name, **FLAT[name])) < 0.01


def test_a_sofr_swap_is_an_ois():
    assert worst_bp(case("sofr_swap_heading.csv"), None) < 0.01


@pytest.mark.parametrize("model", ["SV_FB", "SPL_FB", "SPLV_FB"])
def test_a_one_day_forward_counts_for_one_day(model):
    zero = dnsts.fit_quotes(case("close_maturities.csv"), model).curve.zero([6, 12, 18, 24])
    assert 3.995 < zero.min() < zero.max() < 4.025


@pytest.mark.parametrize(
    ("name", "options", "left_out"),
    [
        ("linkers_in_type.csv", {}, "inflation-linked: ZZ20"),
        ("linkers_security_type.csv", {}, "inflation-linked: ZZ20"),
        ("matures_at_settlement.csv", {"settlement_days": 1}, "matured by settlement: ZZ00"),
    ],
)
def test_what_does_not_belong_is_left_out_and_listed(name, options, left_out):
    with pytest.warns(dnsts.DataWarning, match=left_out):
        day = case(name, **options)
    assert worst_bp(day) < 0.01
    assert left_out in " ".join(day.summary().notes)


def test_the_linkers_can_be_read_alone():
    assert case("linkers_security_type.csv", real=True).table()["id"].tolist() == ["ZZ20"]


def test_prices_that_could_be_32nds_are_asked_about_or_settled_by_the_yields():
    with pytest.raises(dnsts.ReadError, match="--price-unit 32nds"):
        case("thirty_seconds.csv")
    assert worst_bp(case("thirty_seconds.csv", price_unit="32nds")) < 0.3
    frame = pd.read_csv(CASES / "thirty_seconds.csv").assign(ytm=4.04)
    assert worst_bp(dnsts.read_quotes(frame)[0]) < 0.3
    frame = frame[:4].assign(price=["99-16", "101-04+", "99:162", "106-21 3/4"]).drop(columns="ytm")
    prices = [bond.price for bond in dnsts.read_quotes(frame)[0].instruments]
    assert prices == [99.5, 101 + 4.5 / 32, 99 + 16.25 / 32, 106 + 21.75 / 32]


def test_nothing_is_written_past_a_days_last_instrument(run, tmp_path):
    assert run("compare", CASES / "short_day.csv", "--fits-only", "--jobs", 1, "--out", tmp_path)[0] == 0
    zero = dnsts.read_yields(tmp_path / "zero_yields_SPL.csv").yields
    assert zero.apply(pd.Series.last_valid_index, axis=1).tolist() == [360, 24, 360]


def test_cash_flows_must_end_at_maturity():
    with pytest.raises(dnsts.ReadError, match="ZZ01.*10 days after"):
        case("wrong_flow_dates.csv", cash_flows=CASES / "wrong_flow_dates_flows.csv")


def test_grouped_sizes():
    assert dnsts.read_trades(CASES / "grouped_sizes.csv")["size"].tolist() == [1250, 48300, 3100000, 720, 15000]


def test_a_file_without_its_date_asks_for_it():
    with pytest.raises(dnsts.ReadError, match="--date"):
        case("no_quote_date.csv")


def test_the_files_yields_stop_a_wrong_reading():
    frame = pd.read_csv(CASES / "full_price.csv").rename(columns={"full price": "price"}).assign(ytm=4.04)
    with pytest.raises(dnsts.ReadError, match="do not have the file's own yields.*clean or dirty"):
        dnsts.read_quotes(frame)
    assert worst_bp(dnsts.read_quotes(frame, fields={"price": "dirty"})[0]) < 0.01


def test_the_files_accrued_interest_shows_its_settlement():
    frame = pd.read_csv(CASES / "ex_dividend.csv").assign(date="2025-02-27")
    assert worst_bp(dnsts.read_quotes(frame, price_column="dirty")[0]) < 0.01
    with pytest.raises(dnsts.ReadError, match="--settlement-days 2"):
        dnsts.read_quotes(frame, settlement_days=1)


def test_any_headings_words_and_units_can_be_named(run, tmp_path):
    frame = pd.read_csv(CASES / "type_word.csv").drop(columns="date").assign(type="OLO")
    frame["price"] = [f"{10 * price:,.5f}".translate(str.maketrans(",.", ".,")) for price in frame["price"]]
    frame.loc[0, "id"] = "=1+1"
    frame.to_csv(tmp_path / "q.csv", sep=";", header=False, index=False)
    options = [tmp_path / "q.csv", "--date", "2025-03-03", "--models", "NS", "--fits-only", "--out", tmp_path / "out"]
    for remedy in (
        ["--names", "id,type,Frist,coupon,price"],
        ["--field", "Frist=maturity"],
        ["--instrument", "OLO=bond"],
    ):
        status, _, message = run("compare", *options)
        assert (status, remedy[0] in message) == (2, True), message
        options += remedy
    assert "--price-unit 1000" in run("compare", *options)[2]
    assert run("compare", *options, "--price-unit", 1000, "--exclude", "ZZ03", "--longest", 100)[0] == 0
    tables = {name: pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in ("errors", "excluded", "params")}
    assert tables["errors"]["id"].tolist() == ["'=1+1", "ZZ02", "ZZ04", "ZZ05", "ZZ06"]
    assert tables["excluded"]["id"].tolist() == ["ZZ03", "ZZ07"]
    assert tables["params"].set_index("parameter").loc["beta0", "value"] == pytest.approx(4, abs=0.01)
    assert "params" in json.loads((tmp_path / "out" / "results.json").read_text(encoding="utf-8"))["tables"]


@pytest.fixture(scope="module")
def many():
    """120 simulated bonds with errors of 2 basis points."""
    rng, curve = np.random.default_rng(0), dnsts.Svensson(4.5, -1.5, 2, -2, 1.2, 6)
    bonds = [dnsts.Bond(rng.uniform(1, 6), int(months), 100, label=f"B{months}") for months in range(2, 242, 2)]
    exact = dnsts.Quotes("2025-03-03", bonds).priced_by(curve)
    noisy = [replace(b, price=b.price * (1 + rng.normal(0, 2e-4) * b.maturity / 12)) for b in exact.instruments]
    return replace(exact, instruments=noisy), curve


def test_a_mispriced_bond_is_the_cheapest_and_hubers_loss_ignores_it(many):
    day, curve = many
    day = replace(day, instruments=[replace(b, price=b.price - 6 * (b.label == "B36")) for b in day.instruments])
    with pytest.warns(dnsts.DataWarning, match="1 bond yields 2.. basis points above the curve of the others: B36"):
        squares = dnsts.fit_quotes(day, "SV", weights="duration")
    huber = dnsts.fit_quotes(day, "SV", weights="duration", loss="huber")
    assert abs(huber.curve.zero(36) - curve.zero(36)) < 0.02 < abs(squares.curve.zero(36) - curve.zero(36)) / 3
    cheapest = huber.rich_and_cheap().iloc[-1]
    assert (cheapest.name, cheapest["side"], 190 < cheapest["spread_bp"] < 240) == ("B36", "cheap", True)
    assert "B36" in [text.get_text() for text in huber.plot("bonds").axes[1].texts]


@pytest.mark.parametrize("model", ["SV", "SPLV", "SPLV_FB"])
def test_a_large_days_quick_refits_are_the_full_ones(many, model):
    day = many[0]
    errors = dnsts.compare_curves(day, [model], weights="duration", perturbations=1).errors.set_index("id")
    for name in ("B4", "B60", "B200"):
        curve = dnsts.fit_quotes(day.select(exclude=[name]), model, weights="duration").curve
        expected = day.table(curve).set_index("id").loc[name, "error_bp"]
        assert errors.loc[name, "left_out_bp"] == pytest.approx(expected, abs=0.02)


FEDINVEST = {
    "date": "2023-01-03",
    "names": ["id", "type", "coupon", "maturity", "call", "buy", "sell", "price"],
    "unit": "decimal",
}
pytestmark = pytest.mark.filterwarnings("ignore:.*Left out as:dnsts.DataWarning")


def test_all_six_models_give_the_treasurys_par_yields(data):
    (day,) = dnsts.read_quotes(data("quotes/fedinvest_2023-01-03.csv"), conventions="us_treasuries", **FEDINVEST)
    published = dnsts.read_yields(data("h15_daily_cmt.csv")).yields.loc["2023-01-03", 12:120]
    for model in ("SV", "SV_FB", "SPL", "SPL_FB", "SPLV", "SPLV_FB"):
        np.testing.assert_allclose(
            dnsts.fit_quotes(day, model).curve.par(published.index), published, atol=0.15, err_msg=model
        )
    assert "poorly held" in repr(dnsts.fit_quotes(day, "SV", weights="price"))


@pytest.mark.parametrize("price", ["Clean Price", "Dirty Price"])
def test_the_gilts_have_the_files_yields(data, price):
    path = data("quotes/gilts_2023-12-01.csv")
    options = {"where": {"Type": "Conventional"}, "conventions": "gilts", "date_order": "dmy"}
    (day,) = dnsts.read_quotes(path, price_column=price, **options)
    theirs = pd.read_csv(path).set_index("ISIN")
    ours = day.bond_yields(dnsts.NelsonSiegel(4, 0, 0, 1)).query("end > 12")["yield"]
    assert len(ours) == 59
    np.testing.assert_allclose(ours, theirs["Yield"][ours.index], atol=0.005)
    assert sum(bond.accrued_interest is not None for bond in day.instruments) == 2  # the rule gives all the others


def test_brazils_bonds_have_anbimas_rates(data):
    path = data("quotes/tpf_20260206.txt")
    (day,) = dnsts.read_quotes(path, conventions="brazil")
    theirs = pd.read_csv(path, sep="@", skiprows=2, decimal=",", encoding="cp1252").query("Titulo in ('LTN', 'NTN-F')")
    ours = [bond.yield_to_maturity(day.settlement) for bond in day.instruments]
    np.testing.assert_allclose(ours, theirs["Tx. Indicativas"], atol=0.005)


def test_the_sterling_swaps_run_as_they_are(data):
    (day,) = dnsts.read_quotes(data("quotes/GBP_OIS_20120919.csv"), conventions="sonia", unit="decimal")
    assert day.table()["type"].value_counts().to_dict() == {"swap": 19, "FRA": 12, "deposit": 1}
    assert dnsts.fama_bliss(day).table["error_bp"].abs().max() < 1e-6


def test_text_in_memory_is_read_too():
    text = "Prices of 3 March 2025\n\n" + (CASES / "no_quote_date.csv").read_text()
    assert worst_bp(dnsts.read_quotes(io.StringIO(text))[0]) < 0.01


def test_a_quote_date_that_reads_both_ways_does_not_decide_the_order_of_the_maturities():
    text = "date,maturity,coupon,price\n3/3/2025,{},4,100\n"
    assert dnsts.read_quotes(io.StringIO(text.format("5/15/2030")))[0].instruments[0].maturity.month == 5
    with pytest.raises(dnsts.ReadError, match="--date-order"):
        dnsts.read_quotes(io.StringIO(text.format("5/1/2030")))
