"""Reppa's comparison of curve models over many days of quotes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, limits, plotting, timeline
from dnsts.core.diagnostics import Diagnostic, messages, warn_of
from dnsts.core.parallel import run_tasks
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.core.tables.digits import BASIS_POINTS, holding
from dnsts.core.wording import counted, in_a_list
from dnsts.curves.curve import Curve
from dnsts.curves.sampling import sampled
from dnsts.errors import EstimationError
from dnsts.panel import YieldPanel
from dnsts.quotes import _money_market, _plots, bond_screens
from dnsts.quotes._equations import MANY_INSTRUMENTS
from dnsts.quotes._refits import DayFit, Plan, fit_day
from dnsts.quotes.fitting import QUOTE_MODELS, REPPA_MODELS, Method, model_in_words, parameters_of, usual_weights
from dnsts.quotes.misfit import first_of_each, misfit
from dnsts.quotes.quotes import Quotes, in_order, listed

SCORE_RULE = (
    "On each criterion a model scores 1 if its loss is close to the lowest (at most 1.5 times it, plus 0.5), −1 if it "
    "is far worse (over 5 times, plus 5), and 0 otherwise. The total is the sum of these scores. Stability is how far "
    "the forward curve moves when the quotes change slightly; the other losses are RMSEs in basis points."
)
_GAP_LIMITS = (0, 1, 2, 5, 10, 25, np.inf)


def _rmse(errors: pd.DataFrame, column: str, keys: list[str]) -> pd.Series:
    return (errors[column] ** 2).groupby([errors[key] for key in keys], sort=False).mean() ** 0.5


@dataclass(frozen=True, eq=False, repr=False)
class CurveComparison(Result):
    """The result of `compare_curves`.

    Attributes
    ----------
    quotes, options
        Each day's quotes, and the arguments that were used.
    curves
        The fitted curves, by model and date.
    errors
        A row for each model, date and instrument: the residual, and the error when it is left out of the fit.
    fits
        A row for each model and date: the objective, convergence, flags and condition numbers.
    failures
        The model, date and reason of each fit that could not be made.
    consistency
        How well the deposits agree with the FRAs. Like the next two, it is empty where the data cannot give it.
    forecasts
        How well each model's forward rates forecast later rates.
    start_sensitivity
        How much Svensson's fit depends on starting values. It is the share of forward rates from local searches that
        lie at each distance from those of the global fit.
    diagnostics
        The reasons to doubt the fits, as on a `QuoteFit`.
    """

    quotes: Sequence[Quotes]
    curves: Mapping[str, Mapping[pd.Timestamp, Curve]]
    errors: pd.DataFrame
    fits: pd.DataFrame
    failures: pd.DataFrame
    consistency: pd.DataFrame
    forecasts: pd.DataFrame
    start_sensitivity: pd.DataFrame
    options: Mapping[str, Any]
    diagnostics: tuple[Diagnostic, ...] = ()

    def error_table(self, *, by_maturity: bool = False, left_out: bool = False) -> pd.DataFrame:
        """RMSE in basis points by type of instrument, of the residuals or of the errors when `left_out`."""
        keys = ["type", "term"] if by_maturity else ["type"]
        errors = self.errors.sort_values(["type", "end"], kind="stable")
        table = _rmse(errors, "left_out_bp" if left_out else "error_bp", [*keys, "model"]).unstack(sort=False)
        return table[self.errors["model"].unique()].dropna(how="all")

    @property
    def condition_numbers(self) -> pd.DataFrame:
        """How strongly each curve reacts to small changes in the quotes, as percentiles over days.

        The changes are random ones in all quotes, and changes in one long swap rate.
        """
        shares = {"median": 0.5, "90%": 0.9, "95%": 0.95, "97.5%": 0.975, "maximum": 1.0}
        groups = self.fits.groupby("model", sort=False)
        rows = {
            (name, label): groups[name].quantile(share)
            for name in self.fits.filter(regex="^(random|long_swaps)_")
            for label, share in shares.items()
        }
        return (
            pd.DataFrame(rows).T.dropna(how="all").rename_axis(["experiment", "percentile"]) if rows else pd.DataFrame()
        )

    @property
    def losses(self) -> pd.DataFrame:
        """Each model's figure on each criterion, from which the `scorecard` is made."""
        errors = self.errors
        shortest = errors[errors["end"] == errors.groupby("date")["end"].transform("min")]
        rows = {
            "residuals": _rmse(errors, "error_bp", ["model"]),
            "out of sample": _rmse(errors, "left_out_bp", ["model"]),
            "forecasts": (self.forecasts["rmse_bp"] ** 2).groupby("model").mean() ** 0.5,
            "short rate": _rmse(shortest, "error_bp", ["model"]),
        }
        if "random_max" in self.fits:
            rows["stability"] = self.fits.groupby("model")["random_max"].quantile(0.975)
        table = pd.DataFrame(rows, errors["model"].unique(), dtype=float).T
        return table.dropna(how="all").rename_axis("criterion")

    @property
    def scorecard(self) -> pd.DataFrame:
        """Each model's score on each criterion: 1 (preferred), 0 or −1 (unacceptable). `summary` states the rule."""
        losses = self.losses
        best = losses.min(axis=1)
        scores = losses.le(1.5 * best + 0.5, axis=0).astype("Int64") - losses.gt(5 * best + 5, axis=0).astype("Int64")
        return scores.mask(losses.isna())

    @property
    def params(self) -> pd.DataFrame:
        """Each curve's parameters, as in `QuoteFit.params`, with a row for each model, date and parameter."""
        curves = {(model, date): curve for model, by_date in self.curves.items() for date, curve in by_date.items()}
        values = {key: parameters_of(curve) for key, curve in curves.items()}
        return pd.concat(values, names=["model", "date", "parameter"]).to_frame()

    def _latest(self, model: str | None) -> tuple[str, Quotes, Curve]:
        """A model's last day and curve. By default Svensson's, which no single bond can bend."""
        fitted = [name for name, curves in self.curves.items() if curves]
        model = model or next((name for name in ("SV", "NS", "SPLV") if name in fitted), fitted[0])
        checks.choice("model", model, fitted)
        day = next(day for day in self.quotes[::-1] if pd.Timestamp(day.date) in self.curves[model])
        return model, day, self.curves[model][pd.Timestamp(day.date)]

    def rich_and_cheap(self, count: int = 5, model: str | None = None) -> pd.DataFrame:
        """As `QuoteFit.rich_and_cheap`, on the last day; by default against Svensson's curve."""
        _, day, curve = self._latest(model)
        return bond_screens.extremes(day.bond_yields(curve), count)

    def to_panel(
        self, maturities: ArrayLike, model: str = "SPL", *, rate: str = "zero", extrapolate: bool = True
    ) -> YieldPanel:
        """A model's continuous "zero" or "forward" rates, or semiannual "par" yields, at maturities in months.

        A day that failed is missing. So is a maturity past a day's last instrument, unless it may `extrapolate`.
        """
        checks.choice("model", model, self.curves)
        dates = pd.DatetimeIndex([day.date for day in self.quotes])
        return sampled(self.curves[model], dates, maturities, rate, extrapolate, f"{model} {rate} curves")

    @property
    def _ranking(self) -> pd.DataFrame:
        table = pd.DataFrame({"total_score": self.scorecard.sum(), "rmse_bp": self.losses.loc["residuals"]})
        table.insert(0, "description", table.index.map(model_in_words))
        return table.sort_values(["total_score", "rmse_bp"], ascending=[False, True]).rename_axis("model")

    @property
    def _answer(self) -> list[str]:
        table, dates = self._ranking, timeline.span(pd.DatetimeIndex([day.date for day in self.quotes]))
        when = f"on {len(self.quotes):,} days, {dates}" if len(self.quotes) > 1 else f"on {dates}"
        best, ties = table.iloc[0], table.index[table["total_score"] == table["total_score"].max()][1:]
        return [
            f"{counted(len(self.curves), 'model was', 'models were')} fitted {when}.",
            f"The best is {best.name} ({best['description']}), with a total score of {best['total_score']} out of "
            f"{len(self.scorecard)} and a typical error of {best['rmse_bp']:.1f} basis points."
            + (f" The same score goes to {in_a_list(ties)}, with errors no smaller." if len(ties) else ""),
        ]

    @property
    def _doubts(self) -> list[str]:
        notes = [caution] if (caution := bond_screens.short_end_caution(self.errors)) else []
        notes += listed(pair for day in self.quotes for pair in day.left_out)
        for (model, reason), count in self.failures.value_counts(["model", "reason"]).head(6).items():
            notes.append(f"{model} failed on {counted(count, 'day')}: {reason}")
        if stalled := (~self.fits["converged"]).sum():
            notes.append(f"{counted(stalled, 'fit')} did not converge.")
        if flagged := len(doubtful := self.fits.loc[self.fits["flags"] != "", "model"]):
            notes.append(
                f"In {counted(flagged, 'fit')} of {in_a_list(doubtful.unique())}, a decay is on a limit or the two "
                "decays have merged, so the parameters mean little."
            )
        return notes

    def summary(self) -> Summary:
        return Summary(
            "Curve models compared",
            [
                *self._answer,
                *messages(self.diagnostics),
                *self._doubts,
                self.quotes[-1]._assumed,
                SCORE_RULE,
                "One curve both discounts and projects the cash flows.",
            ],
            {"Ranking": self._ranking, "Scorecard": self.scorecard, "Losses": holding(self.losses, BASIS_POINTS)},
        )

    def plot(self, kind: str = "forward", *, ax: Ax = None) -> Figure:
        """Draw each model's "forward" curves, the "short_rates" that it expected, or the last day's "bonds"."""
        checks.choice("kind", kind, ("forward", "short_rates", "bonds"))
        if kind == "bonds":
            return bond_screens.around_curve(*self._latest(None)[1:], ax)
        figure, axes = plotting.panels(len(self.curves), ax=ax, height=2.5, sharex=True)
        if kind == "forward":
            _plots.forward_curves(axes, self.curves, self.errors["end"].max())
        else:
            _plots.expected_short_rates(axes, self.curves, self._shortest_deposits())
        return figure

    def _shortest_deposits(self) -> pd.DataFrame:
        """By date, the `end` of the shortest deposit and its continuous `rate`."""
        rows = {}
        for day in self.quotes:
            market = day._market
            if len(deposits := np.flatnonzero(market.kinds == "deposit")):
                shortest = deposits[market.ends[deposits].argmin()]
                rows[pd.Timestamp(day.date)] = market.ends[shortest], market.targets[shortest]
        return pd.DataFrame.from_dict(rows, orient="index", columns=["end", "rate"])


def compare_curves(
    quotes: Quotes | Sequence[Quotes],
    models: Sequence[str] = REPPA_MODELS,
    *,
    robustness: bool = True,
    weights: str | None = None,
    penalty: str | float = "anderson_sleath",
    loss: str = "squares",
    perturbations: int = 10,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> CurveComparison:
    """Fit each model to each day's quotes, and compare them. A fit that fails is reported, and the rest go on.

    Parameters
    ----------
    quotes
        One day's `Quotes`, or a list of them.
    models, weights, penalty, loss
        As in `fit_quotes`.
    robustness
        Also refit without each instrument, with slightly changed quotes, and from other starting values.
        This is most of the work.
    perturbations
        The number of random changes to each day's quotes. Each has a Euclidean length of half a basis point.
    seed, n_jobs, progress
        The seed of those changes, the number of worker processes, and whether to show a progress bar.

    Returns
    -------
    CurveComparison

    Examples
    --------
    >>> import dnsts
    >>> swaps = [dnsts.Swap(3 + years / 10, f"{years}Y") for years in (1, 2, 3, 5, 7, 10)]  # made up
    >>> quotes = dnsts.Quotes("2024-01-15", swaps)
    >>> dnsts.compare_curves(quotes, ["NS", "SPL"], robustness=False).scorecard.columns.tolist()
    ['NS', 'SPL']

    References
    ----------
    Reppa (2008), Estimating yield curves from swap, BUBOR and FRA data, MNB Occasional Papers 73.
    """
    days = in_order(quotes)
    names = tuple(dict.fromkeys([models] if isinstance(models, str) else models))
    for name in names or [None]:
        checks.choice("each of models", name, QUOTE_MODELS)
    plan = Plan(
        Method(weights or usual_weights(days[0]), penalty, loss),
        robustness,
        checks.integer("perturbations", perturbations, 1, limits.DRAWS),
        checks.integer("seed", seed),
    )
    large = max(len(day.instruments) for day in days) > MANY_INSTRUMENTS
    tasks = [(day, group) for day in days for group in ([(name,) for name in names] if large else [names])]
    work, description = partial(fit_day, plan=plan), "Models and days" if large else "Days"
    results = run_tasks(work, tasks, description=description, n_jobs=n_jobs if len(tasks) > 1 else 1, progress=progress)
    by_task = {
        (name, day.date): fit for (day, _), fits in zip(tasks, results, strict=True) for name, fit in fits.items()
    }
    outcomes = {(name, pd.Timestamp(day.date)): by_task[name, day.date] for name in names for day in days}
    done = {key: fit for key, fit in outcomes.items() if isinstance(fit, DayFit)}
    failures = [(*key, reason) for key, reason in outcomes.items() if isinstance(reason, str)]
    if not done:
        raise EstimationError(f"No curve could be fitted. {failures[0][2]}")
    by_date = {pd.Timestamp(day.date): day for day in days}
    doubts = first_of_each(
        [
            one
            for (model, date), fit in done.items()
            for one in misfit(by_date[date], fit.errors, model, loss == "huber")
        ]
    )
    warn_of(doubts)
    curves = {
        name: {
            date: fit.outcome.curve._fitted_to(by_date[date]._reach)
            for (model, date), fit in done.items()
            if model == name
        }
        for name in names
    }
    fits = [
        {"model": model, "date": date, "objective": fit.outcome.objective, "converged": fit.outcome.converged}
        | {"flags": " ".join(fit.outcome.flags), **fit.conditions}
        for (model, date), fit in done.items()
    ]
    gaps = {
        name: np.concatenate([[], *(fit.start_gaps_bp for (model, _), fit in done.items() if model == name)])
        for name in names
    }
    shares = {name: np.histogram(values, _GAP_LIMITS)[0] / len(values) for name, values in gaps.items() if len(values)}
    rates = _money_market.rates(days)
    return CurveComparison(
        quotes=days,
        curves=curves,
        errors=pd.concat({key: fit.errors for key, fit in done.items()}, names=["model", "date"])
        .droplevel(-1)
        .reset_index(),
        fits=pd.DataFrame(fits),
        failures=pd.DataFrame(failures, columns=["model", "date", "reason"]),
        consistency=_money_market.consistency(rates),
        forecasts=_money_market.forecast_errors(rates, curves),
        start_sensitivity=pd.DataFrame(
            shares, pd.Index([f"from {limit}" for limit in _GAP_LIMITS[:-1]], name="distance_bp")
        ),
        options={"models": names, **asdict(plan.method), "robustness": robustness, "perturbations": perturbations}
        | {"seed": seed, "conventions": days[0].conventions},
        diagnostics=doubts,
    )
