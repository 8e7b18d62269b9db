import pandas as pd

import dnsts


def test_the_bundled_sample_is_close_to_an_older_vintage(data):
    old = pd.read_csv(data("h15_monthly_vintage2017.csv"), index_col=0, parse_dates=True)
    new = dnsts.datasets.us_series()
    assert ((new - old).abs() < 0.005).sum().sum() / old.count().sum() > 0.99
    assert new.loc["2002-03":"2006-01", "GS30"].notna().all()
