"""Break each core formula in turn, in a copy of the project, and check that its own tests notice without market data.

python scripts/mutations.py [WORD...]    all mutations, or those whose file names hold one of the words
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]

# By the tests that should notice: a module, a piece of its code, and what to put in its place.
MUTATIONS = {
    "models/shadow/test_pricing.py": [
        ("models/shadow/_filter", "-= of_bond**2 / 2400", "+= of_bond**2 / 2400"),
        ("models/shadow/_filter", "math.sqrt(variance)", "math.sqrt(variance + 0.1)"),
        ("models/shadow/_filter", "rho2 * b[2] + b[1]", "rho2 * (b[2] + b[1])"),
        ("models/shadow/_pricing", "z * ndtr(z) + np.exp", "z * ndtr(z) - np.exp"),
    ],
    "models/acm/test_prices.py": [
        ("models/acm/_regressions", "+ slopes @ self.covariance / 2", "- slopes @ self.covariance / 2"),
        ("models/acm/_regressions", "expected[:, 0] += (", "expected[:, 0] -= ("),
        ("models/acm/_regressions", "self.transition - self.risk[:, 1:]", "self.transition + self.risk[:, 1:]"),
    ],
    "models/two_stage/test_null_model.py": [
        ("models/two_stage/null_model", "_AVERAGING_WEIGHT if sampling", "0.0 if sampling"),
        ("models/two_stage/null_model", "slope[1:] += coupling", "slope[1:] -= coupling"),
        ("models/two_stage/null_model", "(weight**2 + (1 - weight) ** 2)", "1"),
    ],
    "hypotheses/test_calibration.py": [
        ("models/two_stage/null_model", "_AVERAGING_WEIGHT if sampling", "0.0 if sampling"),
        (
            "models/two_stage/null_model",
            "factors.T).T + residuals",
            "factors.T).T + 0.05 * np.random.default_rng(0).standard_normal((len(factors), *residuals.shape))",
        ),
    ],
    "models/two_stage/test_dynamics.py": [
        ("models/two_stage/_estimation", "_TIGHTNESS = 0.1", "_TIGHTNESS = 1.0"),
        ("models/two_stage/_estimation", "np.where(np.eye(count), 1, 0.5)", "np.where(np.eye(count), 1, 1.0)"),
        ("models/two_stage/_estimation", "unscaled * squares / degrees", "unscaled * squares / len(y)"),
    ],
    "models/two_stage/test_stage_one.py": [
        ("models/two_stage/cross_section", "1 / gg + h_on_g**2 / hh", "1 / gg"),
        ("models/two_stage/phi_grid", "fdtri(2, dofs", "fdtri(3, dofs"),
    ],
    "timeseries/test_var.py": [
        ("timeseries/var/responses", "state = transition @ state", "state = transition.swapaxes(-1, -2) @ state"),
        ("timeseries/var/responses", "(responses**2).cumsum(axis=-2)", "responses**2"),
        ("timeseries/var/estimation", "earlier - earlier.mean(axis=-2, keepdims=True)", "earlier"),
        ("timeseries/var/model", "(bisect | (share == 0))", "(share == 0)"),
        ("timeseries/wild", "signs[..., blocks] * shocks", "np.abs(signs[..., blocks]) * shocks"),
        ("timeseries/long_run", "/ np.sqrt(lags + 1)", "/ np.sqrt(lags)"),
    ],
    "models/acm/test_acm.py -k correction": [
        ("timeseries/var/bootstrap", "transition - average", "average - transition"),
    ],
    "projection/test_scenarios_and_options.py": [
        ("projection/forecaster", "VOLATILITY_MEMORY = 6.0", "VOLATILITY_MEMORY = 12.0"),
        ("projection/forecaster", "_VOLATILITY_FADES = 24.0", "_VOLATILITY_FADES = 240.0"),
        ("projection/forecaster", "rho**2 * variance + innovation_variance", "innovation_variance"),
        ("projection/scenario", "gaps = (given - drawn) / sd", "gaps = (given - mean) / sd + 0 * drawn"),
    ],
    "projection/test_premia.py -k 'fixed or cover'": [
        ("projection/expectations", "weights.append(weights[-1] @ monthly)", "weights.append(weights[-1])"),
    ],
    "models/combined/test_combined.py -k 'not bundled'": [
        ("models/combined/_history", "_THETA = 2 - 3**0.5", "_THETA = 0.0"),
    ],
    "evaluation/test_scores.py -k 'crps or clark'": [
        ("evaluation/_densities", "- np.pi**-0.5)", "+ np.pi**-0.5)"),
        ("evaluation/comparisons", "+ (nested - ours) ** 2", "- (nested - ours) ** 2"),
    ],
    "models/statespace/test_state_space.py -k collapsed": [
        ("models/statespace/_kalman", "-(log_noises + log_det + squares) / 2", "-(log_noises + squares) / 2"),
    ],
    "theory/test_theory.py": [
        ("theory/afns", "np.asarray(-integrals", "np.asarray(integrals"),
        ("theory/implied", "(1 - phi) * g - (1 + phi) * h", "(1 - phi) * g + (1 + phi) * h"),
    ],
    "curves/test_loadings.py": [
        ("curves/loadings", "slope - np.exp(-x)", "slope + np.exp(-x)"),
        ("curves/durations", "growth = np.log1p(rate)", "growth = rate"),
    ],
}


def survivors(copy: Path, words: list[str]) -> list[str]:
    environment = {name: value for name, value in os.environ.items() if name != "DNSTS_DATA"}
    found = []
    for tests, mutations in MUTATIONS.items():
        for module, old, new in (one for one in mutations if not words or any(word in one[0] for word in words)):
            path = copy / "dnsts" / f"{module}.py"
            source = path.read_text(encoding="utf-8")
            if old not in source:
                sys.exit(f"{module} no longer holds {old!r}; update this script.")
            path.write_text(source.replace(old, new, 1), encoding="utf-8")
            command = [sys.executable, "-B", "-m", "pytest", "-x", *shlex.split(f"tests/{tests}")]
            noticed = subprocess.run(command, cwd=copy, env=environment, capture_output=True).returncode == 1
            path.write_text(source, encoding="utf-8")
            print(f"{'noticed' if noticed else 'SURVIVED'}: {module}: {new}", flush=True)
            found += [] if noticed else [module]
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        project = Path(shutil.copytree(ROOT, Path(scratch, "project"), ignore=shutil.ignore_patterns(".*", "*.pyc")))
        sys.exit(bool(survivors(project, sys.argv[1:])))
