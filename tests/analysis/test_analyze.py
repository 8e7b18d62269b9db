import pandas as pd
import pytest


def test_a_short_sample_says_what_it_skipped_and_clears_stale_tables(run, tmp_path):
    run("analyze", "--start", "2019", "--maturities", "3,12,60,120", "--reps", 0, "--max-order", 1, "--out", tmp_path)
    assert (tmp_path / "arma.csv").exists()
    status, out, _ = run("analyze", "--start", "2022-07", "--out", tmp_path)
    assert (status, "too few" in out) == (0, True)
    assert not (tmp_path / "arma.csv").exists()


@pytest.mark.parametrize(("frequency", "rows"), [("mean", 4), ("last", 4), ("pooled", 4), ("native", 80)])
def test_a_daily_file_is_analysed_by_month_unless_told_otherwise(us, run, tmp_path, frequency, rows):
    days = us.yields.iloc[-80:, 3:8].set_axis(pd.bdate_range("2020-01-01", periods=80, name="date"))
    days.add_suffix("M").to_csv(tmp_path / "days.csv")
    options = ["--frequency", frequency, "--reps", 0, "--max-order", 0, "--out", tmp_path]
    assert run("analyze", tmp_path / "days.csv", *options)[0] == 0
    assert len(pd.read_csv(tmp_path / "factors.csv")) == rows
