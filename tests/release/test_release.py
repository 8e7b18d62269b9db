"""All that commit 1bee8cc offered is still there, with the same numbers. Additions pass."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import snapshot

HERE = Path(__file__).parent / "v0_1"

# Released results that were wrong: a pattern of their facts, and why.
CORRECTED = {
    r"analyze/transition_test.csv: pvalue": "It took the grid's φ as true, and ignored averaging and fitting errors.",
    r"backtest/scores.csv: dm_pvalue": "The test rejected equal forecasts too often when they overlapped.",
    r"backtest/confidence_set.csv: \d+": "The 90% set dropped an equally good model far more often than 10%.",
}
# Defaults that are now None, which means what they were unless one of the named markets is asked for.
NOW_NONE = {"weights", "settlement_days", "swap_frequency", "swap_day_count", "bond_frequency"}
# With an MA root on the unit circle, rounding decides the third digit of these, and so the machine does.
UNSTEADY = r"analyze/arima_coefficients.csv: (std_error|t|pvalue)|analyze/arima.csv: wald_pvalue"
# One of this p-value's four draws has two optima. In the release too, a change of 1e-13 in the yields decides.
UNSTEADY += r"|analyze/equal_roots.csv: pvalue"
# Closed forms repeat to rounding. What an optimiser finds repeats only to its own tolerance.
SEARCHED = re.compile(r"kalman[ /]|arima|arma|equal_roots|^curve/|^trades/|^compare/|svensson")


def recorded(part):
    return json.loads((HERE / "recorded" / f"{part}.json").read_text())


def same_calls_work(before, now):
    """Released parameters keep their names, defaults and positions, and new ones are optional."""
    positional = [parameter for parameter in before if parameter[1] != "KEYWORD_ONLY"]
    added = [parameter for parameter in now if parameter not in before]
    kept = now[: len(positional)] == positional and all(parameter in now for parameter in before)
    return kept and all(default != "required" for _, _, default in added)


def holds(key, before, now):
    if key in ("dnsts.read_quotes()", "dnsts.fit_quotes()", "dnsts.compare_curves()"):
        before = [[name, kind, "None" if name in NOW_NONE else default] for name, kind, default in before]
    if key.endswith("()"):
        return same_calls_work(before, now)
    if key.endswith(" columns"):
        return now[: len(before)] == before
    if isinstance(before, dict) and "numbers" in before:
        tolerance = 2e-3 if SEARCHED.search(key) else 1e-6
        shaped = (before["count"], len(before["numbers"])) == (now["count"], len(now["numbers"]))
        size = max(map(abs, before["numbers"]), default=0)
        return shaped and np.allclose(now["numbers"], before["numbers"], rtol=0, atol=tolerance * size + 1e-9)
    return before == now


def broken(before, now):
    return {
        key: (value, now.get(key, "removed"))
        for key, value in before.items()
        if not any(re.fullmatch(pattern, key) for pattern in (*CORRECTED, UNSTEADY))
        if key not in now or not holds(key, value, now[key])
    }


@pytest.mark.parametrize("part", ["names", "flags", "outputs", "numbers"])
def test_nothing_released_is_removed_or_changed(part):
    assert broken(recorded(part), getattr(snapshot, part)()) == {}


def test_what_the_release_stored_opens_with_the_same_numbers():
    assert broken(recorded("stored"), snapshot.stored(HERE / "stored")) == {}


PANEL, PHI = ["panel", "POSITIONAL_OR_KEYWORD", "required"], ["phi", "KEYWORD_ONLY", "None"]
RELEASED = {"fit()": [PANEL, PHI], "a.csv columns": ["date", "level"], "phi": {"count": 1, "numbers": [0.95]}}


@pytest.mark.parametrize(
    ("change", "breaks"),
    [
        ({"new()": []}, False),
        ({"fit()": [PANEL, ["lam", "KEYWORD_ONLY", "None"], PHI]}, False),
        ({"a.csv columns": ["date", "level", "slope"]}, False),
        ({"fit()": [PANEL]}, True),
        ({"fit()": [PANEL, ["phi", "KEYWORD_ONLY", "0.9"]]}, True),
        ({"fit()": [PANEL, PHI, ["lam", "KEYWORD_ONLY", "required"]]}, True),
        ({"fit()": [["lam", "POSITIONAL_OR_KEYWORD", "None"], PANEL, PHI]}, True),
        ({"a.csv columns": ["date", "slope", "level"]}, True),
        ({"phi": {"count": 1, "numbers": [0.9501]}}, True),
    ],
)
def test_the_comparison_passes_additions_and_fails_changes(change, breaks):
    assert bool(broken(RELEASED, RELEASED | change)) == breaks
    assert broken(RELEASED, {}).keys() == RELEASED.keys()
