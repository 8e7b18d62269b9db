"""The record of calibration is complete and is shown, and a small part of its study is run again."""

import inspect
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import dnsts
from benchmarks.calibration import designs
from benchmarks.calibration.rows import ROWS, UNMEASURED
from dnsts.core import calibration
from dnsts.hypotheses.arima import arima_in
from dnsts.hypotheses.null_bootstrap import NullBootstrap
from dnsts.hypotheses.shape import shape_in

ROOT = Path(__file__).parents[2]
INFERENCE = re.compile(
    r"conf_int|interval|_test$|^(forecast|term_premium|responses|quantiles)$|confidence|_checks$|^chi2_p"
)


def public_inference():
    for name in dnsts.__all__:
        thing = getattr(dnsts, name)
        if inspect.isfunction(thing) and (INFERENCE.search(name) or "level" in inspect.signature(thing).parameters):
            yield name
        elif inspect.isclass(thing):
            yield from (f"{name}.{part}" for part in dir(thing) if part[0] != "_" and INFERENCE.search(part))


def test_every_public_test_interval_and_band_is_listed():
    listed = {name for row in ROWS.values() for name in row.names.split()} | set(UNMEASURED)
    assert sorted(set(public_inference()) - listed) == []


def test_every_row_is_measured_on_enough_samples_and_is_in_the_manual():
    record, page = calibration.record(), (ROOT / "docs" / "calibration.md").read_text(encoding="utf-8")
    assert record[["what", "remedy"]].to_dict("index") == {
        key: {"what": row.what, "remedy": row.remedy} for key, row in ROWS.items()
    }
    assert record["samples"].min() >= 90
    assert [what for what in record["what"] if f"| {what} |" not in page] == []


def test_a_row_outside_its_limit_is_flagged_in_the_summary(monkeypatch):
    panel = replace(designs.sample("white", 1, 0).panel.select("1993"), compounding="continuous")
    estimate = dnsts.estimate_phi(panel)
    var = estimate.fit.dynamics("var")
    results = {
        "phi": lambda: estimate,
        "factors": lambda: estimate.fit,
        "var_least_squares": lambda: var,
        "two_stage_forecast": var.forecast,
        "two_stage_responses": lambda: var.responses(2, reps=19),
        "two_stage_premium": lambda: var.term_premium(level=0.9, reps=19),
        "shape": lambda: dnsts.shape_test(estimate, reps=19),
        "adf": lambda: dnsts.unit_root_test(panel.yields[120], "adf"),
        "johansen": lambda: dnsts.johansen_test(estimate.factors, reps=19),
        "prices_of_risk": lambda: dnsts.ACM(panel, n_factors=3).fit(),
    }
    failing = calibration.record().assign(real=50.0)
    monkeypatch.setattr(calibration, "record", lambda: failing)
    for key, result in results.items():
        assert any(ROWS[key].what in note and "% of the time" in note for note in result().summary().notes), key


def test_no_row_is_left_without_a_summary_that_could_flag_it():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "dnsts").rglob("*.py"))
    built = r"_(least_squares|instruments|responses|variance_shares|premium)$|^kalman_(white|ar1)_|_bootstrap_"
    assert [key for key in ROWS if f'"{key}"' not in source and not re.search(built, key)] == []


def test_a_small_study_on_means_with_long_lived_errors():
    """A null without the data's residuals fails on the shape, and one without their averaging on the ARIMA."""
    rejected = []
    for number in range(40):
        sample = designs.sample("two_part", 7, number)
        bootstrap = NullBootstrap.of(sample.panel, 39, number, 1)
        rejected.append({"shape": shape_in(bootstrap).rejected, "arima": arima_in(bootstrap).rejected})
    counts = pd.DataFrame(rejected).sum()
    assert (counts <= 7).all(), counts  # a right test passes 7 of 40 once in 1,400 studies


def test_the_interval_for_phi_and_the_test_of_its_stability_allow_for_long_lived_errors():
    samples = [designs.sample("two_part", 8, number) for number in range(40)]
    estimates = [dnsts.estimate_phi(sample.panel) for sample in samples]
    assert sum(estimate.stability_test(reps=39).rejected for estimate in estimates) <= 7
    assert np.sum([e.interval[0] <= s.phi <= e.interval[1] for e, s in zip(estimates, samples, strict=True)]) >= 31
