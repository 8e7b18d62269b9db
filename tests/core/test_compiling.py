"""Compiled code is never stale, and survives a damaged cache, a read-only one and a change in numba's internals."""

import json
import subprocess
import sys

import numpy as np
import pytest

import dnsts

CALLER = """
import callee
from numba import types
from dnsts.core.compiling import compiled, compiled_apart

@compiled
def twice():
    return 2 * callee.value()

def thrice():
    return 3 * callee.value()

print(twice(), compiled_apart(thrice, types.int64()).ctypes(), sum(twice.stats.cache_hits.values()))
"""
CALLEE = "from dnsts.core.compiling import compiled_with_caller\nvalue = compiled_with_caller(lambda: {})\n"


def printed(script, folder=None):
    done = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True, cwd=folder)
    assert done.stderr == ""
    return done.stdout.strip()


@pytest.mark.examples
def test_the_cache_is_used_follows_a_change_in_another_file_and_recovers_from_damage(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert [printed("import caller", tmp_path) for _ in range(2)] == ["2 3 0", "2 3 1"]
    (tmp_path / "callee.py").write_text(CALLEE.format(5))
    assert printed("import caller", tmp_path) == "10 15 0"
    for pattern in ("*.nbi", "*.nbc"):
        paths = list(tmp_path.rglob(pattern))
        for path in paths:
            path.write_bytes(path.read_bytes()[:40])
        assert paths
        assert printed("import caller", tmp_path) == "10 15 0"


@pytest.mark.examples
def test_without_a_cache_folder_or_the_vector_type_an_arma_fit_is_the_same():
    script = """
import numba.core.caching, numpy, dnsts
def denied(*arguments, **options):
    raise PermissionError("read-only")
numba.core.caching._CacheLocator.ensure_cache_path = denied
from dnsts.timeseries.arma import _vector_lanes
assert _vector_lanes.passes_self_test()
_vector_lanes.cgutils = None  # as if numba had moved it
series = numpy.random.default_rng(0).normal(size=90).cumsum()
series[40] = numpy.nan
fit = dnsts.fit_arima(series, (1, 1, 1))
from dnsts.timeseries.arma import _lanes
print([_lanes.WIDTH, fit.loglik, *fit.params.tolist()])
"""
    width, *numbers = json.loads(printed(script))
    series = np.random.default_rng(0).normal(size=90).cumsum()
    series[40] = np.nan
    fit = dnsts.fit_arima(series, (1, 1, 1))
    assert width == 1
    assert numbers == pytest.approx([fit.loglik, *fit.params], abs=1e-5)
