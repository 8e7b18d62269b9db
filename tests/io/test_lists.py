import io

import numpy as np
import pandas as pd
import pytest

import dnsts


def file(text):
    return io.BytesIO(text.encode())


def test_a_list_of_dates_alone():
    assert dnsts.read_events(file("date\n2001-03-20\n2001-01-31\n")).index.day.tolist() == [31, 20]


def test_events_with_a_title_units_text_and_repeats():
    text = "Policy meetings\nMeeting date;Surprise (bp);After close;Chair\n"
    text += "13/01/2001;-3,5;yes;A\n13/01/2001;2;no;B\nSource: made up\n"
    events = dnsts.read_events(file(text))
    assert events.to_dict("list") == {"Surprise (bp)": [-0.035, 0.02], "after_close": [True, False]}


def test_recessions_as_cycles_or_as_an_indicator():
    cycles = dnsts.read_recessions(file("Peak month,Trough month\nMarch 2008,June 2009\nFebruary 2020,\n"))
    assert cycles["trough"].tolist() == [pd.Timestamp("2009-06"), pd.NaT]
    assert dnsts.read_recessions(file("DATE,GDP,REC\n2008-01-01,2.5,0\n2008-02-01,2.6,1\n")).tolist() == [0, 1]


def test_holdings():
    text = "ISIN,Maturity,Coupon,Face value,Clean price,Coupon frequency\n"
    text += 'X,2030-05-15,4.25%,"1,000,000",99.5,1\nY,5Y,0,-250,,\n'
    first, second = dnsts.read_holdings(file(text))
    assert first == dnsts.Holding(
        dnsts.Bond(4.25, pd.Timestamp("2030-05-15").date(), 99.5, frequency=1, label="X"), 1e6
    )
    assert (second.face, second.bond.maturity, np.isnan(second.bond.price)) == (-250, 60, True)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (dnsts.read_events, "date\n2001-01-03\nsoon\n", "row 3.*'soon'"),
        (dnsts.read_events, "date,after_close\n2001-01-03,perhaps\n", "neither yes nor no"),
        (dnsts.read_holdings, "maturity,coupon\n5Y,4\n", "one column for the face"),
        (dnsts.read_holdings, "maturity,coupon,face\n5Y,4,\n7Y,4,100\n", "gives no face"),
        (dnsts.read_holdings, "maturity,coupon,face\n5Y,0.0425,100\n7Y,0.03,100\n", "look like decimals"),
        (dnsts.read_recessions, "date,gdp\n2008-01-01,2.5\n2008-02-01,2.4\n", "peak and trough"),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(dnsts.ReadError, match=message):
        read(file(text))
