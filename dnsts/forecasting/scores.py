"""The scores of a backtest."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dnsts import _checks, _limits, _plotting, _time
from dnsts.errors import EstimationError
from dnsts.panel import YieldPanel, nature_note
from dnsts.results import Result, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BENCHMARK = "no_change"


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """`forecasts` has a row for each model, origin, horizon and maturity; `failures` lists the fits that failed.

    An error is the actual yield less its forecast, in percentage points.
    """

    panel: YieldPanel
    forecasts: pd.DataFrame
    failures: pd.DataFrame
    options: Mapping[str, Any]

    @cached_property
    def table(self) -> pd.DataFrame:
        """By model, horizon and maturity: the errors' moments, and the intervals' coverage.

        The RMSE ratio and the Diebold-Mariano p-value (squared errors, with Harvey's correction) are against
        no change, on the dates that both forecast.
        """
        from statsmodels.tsa.stattools import diebold_mariano_test

        keys = ["horizon", "maturity", "target"]
        benchmark = self.forecasts[self.forecasts["model"] == BENCHMARK][[*keys, "error"]]
        scored = self.forecasts.merge(benchmark, "left", keys, suffixes=("", "_benchmark")).dropna(subset="error")
        rows = {}
        for (model, horizon, maturity), group in scored.groupby(["model", "horizon", "maturity"]):
            errors, bounded = group["error"], group.dropna(subset="lower")
            ours, theirs = group[["error", "error_benchmark"]].dropna().to_numpy().T
            pvalue = np.nan
            if len(ours) > max(2 * horizon, 10) and np.ptp(ours**2 - theirs**2) > 1e-12:
                pvalue = diebold_mariano_test(0 * ours, ours, theirs, horizon=horizon, harvey_adj=True).pvalue
            rows[model, horizon, maturity] = {
                "nobs": len(errors),
                "mean": errors.mean(),
                "sd": errors.std(),
                "rmse": np.sqrt((errors**2).mean()),
                "rmse_ratio": np.sqrt(ours @ ours / (theirs @ theirs)) if theirs.any() else np.nan,
                "dm_pvalue": pvalue,
                "coverage": bounded["actual"].between(bounded["lower"], bounded["upper"]).mean(),
            }
        if not rows:
            raise EstimationError("No forecast met an observed yield; choose dates that have data.")
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["model", "horizon", "maturity"])

    def confidence_set(self, *, maturity: float | None = None, reps: int = 1000, seed: int = 0) -> pd.DataFrame:
        """P-values of the model confidence set, by model and horizon: the 90% set holds those above 0.1.

        The loss is the squared error at `maturity`, or its mean over maturities, where every model has a forecast.
        A horizon with under 20 such dates is NaN.
        """
        from arch.bootstrap import MCS

        forecasts = self.forecasts
        if maturity is not None:
            _checks.choice("maturity", maturity, self.panel.yields.columns.tolist())
            forecasts = forecasts[forecasts["maturity"] == maturity]
        columns = {}
        for horizon, group in forecasts.groupby("horizon"):
            losses = (
                (group.pivot(index=["target", "maturity"], columns="model", values="error").dropna() ** 2)
                .groupby("target")
                .mean()
            )
            columns[horizon] = pd.Series(np.nan, losses.columns)
            # Models with the same losses cannot be told apart, so one stands for them all.
            twin = {
                name: next(other for other in losses if np.allclose(losses[name], losses[other], 1e-9, 0))
                for name in losses
            }
            distinct = losses[list(dict.fromkeys(twin.values()))]
            if len(losses) >= 20 and distinct.shape[1] > 1:
                block = max(horizon, int(len(losses) ** 0.5))
                test = MCS(
                    distinct,
                    0.1,
                    _checks.integer("reps", reps, 1, _limits.DRAWS),
                    block,
                    seed=_checks.integer("seed", seed),
                )
                test.compute()
                columns[horizon] = pd.Series(twin).map(test.pvalues["Pvalue"])
        return pd.DataFrame(columns).rename_axis(index="model", columns="horizon")

    def summary(self) -> Summary:
        ratios = self.table["rmse_ratio"].groupby(["model", "horizon"]).mean().unstack()
        window = self.options["window"]
        notes = [
            f"Forecasts of {_time.span(pd.DatetimeIndex(self.forecasts['target']).sort_values())}, "
            f"from {f'a rolling window of {window} dates' if window else 'an expanding window'}."
        ]
        for horizon, column in ratios.dropna(axis=1, how="all").items():
            verdict = (
                "no model beats no change" if column.min() >= 1 else f"{column.idxmin()} does best ({column.min():.3f})"
            )
            notes.append(f"At {horizon} step(s), on the mean RMSE ratio over maturities, {verdict}.")
        for (model, reason), count in self.failures.value_counts(["model", "reason"]).head(5).items():
            notes.append(f"{model} made no forecast from {count} origin(s): {reason}")
        notes.append(nature_note(self.panel, as_zero=not self.options["durations"]))
        coverage = self.table["coverage"].groupby(["model", "horizon"]).mean().unstack().dropna(how="all")
        tables = {"RMSE over that of no change, by horizon": ratios}
        if len(coverage):
            tables[f"Coverage of the {self.options['level']:.0%} intervals"] = coverage
        return Summary(f"Backtest on {self.panel.name}", notes, tables)

    def plot(self) -> Figure:
        """The RMSE ratios by maturity, one panel a horizon."""
        by_horizon = self.table["rmse_ratio"].groupby("horizon")
        figure, axes = _plotting.subplots(1, by_horizon.ngroups, sharey=True)
        for axis, (horizon, ratios) in zip(axes, by_horizon, strict=True):
            for model, line in ratios.droplevel("horizon").unstack("model").items():
                style = {"color": "0.3", "ls": "--"} if model == BENCHMARK else {"marker": "."}
                axis.plot(line.index / 12, line, label=_plotting.plain(model), **style)
            axis.set(xlabel="maturity in years")
            axis.set_title(f"{horizon} step(s) ahead", fontsize=10)
        axes[0].set(ylabel="RMSE over that of no change")
        _plotting.side_legend(axes[-1])
        return figure
