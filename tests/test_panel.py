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
