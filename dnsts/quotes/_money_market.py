"""Deposits against FRAs, and forward rates against the deposit rates that followed. Rates are continuous here."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from dnsts.curves.curve import Curve
from dnsts.quotes.quotes import Quotes

_HORIZONS = range(1, 13)


def rates(days: Sequence[Quotes]) -> pd.DataFrame:
    """A row for each deposit or FRA whose start and end are whole months; and `length`, its true months."""
    rows = [
        (pd.Timestamp(day.date), round(start), round(end), end - start, rate)
        for day in days
        for market in [day._market]
        for start, end, rate, simple in zip(market.starts, market.ends, market.targets, market.is_rate, strict=True)
        if simple and max(abs(start - round(start)), abs(end - round(end))) < 0.15 and round(end) > round(start)
    ]
    return pd.DataFrame(rows, columns=["date", "start", "end", "length", "rate"])


def consistency(table: pd.DataFrame) -> pd.DataFrame:
    """Percentiles, by maturity, of every chain of a deposit and FRAs less the deposit that it replicates, in bp."""
    gaps: dict[int, list[float]] = {}
    for _, day in table.groupby("date"):
        chains: dict[int, list[float]] = {}
        for row in day.sort_values(["end", "start"], ascending=[True, False]).itertuples():
            interest = row.rate * row.length
            if not row.start and row.end in chains:  # the FRAs that end here have all been chained
                gaps.setdefault(row.end, []).extend(100 * (total / row.length - row.rate) for total in chains[row.end])
            earlier = chains.get(row.start, []) if row.start else [0.0]
            if earlier:
                chains.setdefault(row.end, []).extend(total + interest for total in earlier)
    shares = [0.025, 0.25, 0.5, 0.75, 0.975]
    rows = [np.quantile(gaps[end], shares) for end in sorted(gaps)]
    return pd.DataFrame(rows, pd.Index(sorted(gaps), name="months"), [f"{share:.1%}" for share in shares])


def _scores(errors: pd.Series, horizon: int) -> dict[str, float]:
    from statsmodels.regression.linear_model import OLS

    # Forecasts overlap for as many dates as fit in the horizon.
    lags = int((errors.index < errors.index[0] + pd.DateOffset(months=horizon)).sum())
    error = np.nan
    if len(errors) > lags + 1:
        error = OLS(errors.to_numpy(), np.ones(len(errors))).fit(cov_type="HAC", cov_kwds={"maxlags": lags}).bse[0]
    rmse = float(np.sqrt((errors**2).mean()))
    return {"nobs": len(errors), "lags": lags, "bias_bp": errors.mean(), "bias_se_bp": error, "rmse_bp": rmse}


def forecast_errors(table: pd.DataFrame, curves: Mapping[str, Mapping[pd.Timestamp, Curve]]) -> pd.DataFrame:
    """The 3-month deposit rate less its forward rate of 1 to 12 months before, from each model and from FRAs."""
    three = table[table["end"] - table["start"] == 3].drop_duplicates(["date", "start"]).set_index("date")
    realised, ahead, rows = three["rate"][three["start"] == 0], np.array(_HORIZONS), {}
    forwards = {
        model: pd.DataFrame(
            [curve._fitted_to(np.inf).period_forward(ahead, ahead + 3) for curve in by_date.values()],
            list(by_date),
            ahead,
        )
        for model, by_date in curves.items()
        if by_date
    } | {"FRA": three.pivot(columns="start", values="rate")}
    for model, frame in forwards.items() if len(realised) else ():
        for horizon in frame.columns.intersection(ahead):
            due = frame.index + pd.DateOffset(months=horizon)
            outcome = realised.reindex(due, method="bfill", tolerance=pd.Timedelta(days=5)).to_numpy()
            if len(errors := (100 * (outcome - frame[horizon])).dropna()):
                rows[model, horizon] = _scores(errors, horizon)
    index = pd.MultiIndex.from_tuples(list(rows), names=["model", "months_ahead"])
    return pd.DataFrame(list(rows.values()), index, ["nobs", "lags", "bias_bp", "bias_se_bp", "rmse_bp"])
