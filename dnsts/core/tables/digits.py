"""Numbers as text, with the digits that suit their quantity."""

import math
import re
from collections.abc import Sequence
from statistics import median_high
from typing import Any

import pandas as pd

from dnsts.core.tables.words import UNIT_ROOT_TEST

PVALUE, BASIS_POINTS = "pvalue", "error_bp"
_PVALUES = re.compile(rf".*pvalue|(ljung_box|arch_lm)_p|{UNIT_ROOT_TEST.pattern}")
_DECIMALS = {
    r".*_bp": 1,
    r"t|loglik|aic|bic|chi2|adf|ljung_box|arch_lm|trace.*|max_eigenvalue.*": 2,
    r"nobs|count|n_\w+|f_fail_\d+|(.*_)?lags|df": 0,
    r"phi(_low|_high|_lower|_upper)?|low|high|implied_phi": 4,
    r"max_root|modulus|(median|iqr)_r2|discount|estimate|.*std_error": 4,
}


def holding(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """The table, marked as holding one quantity throughout, for when its headings do not say which."""
    table = table.copy(deep=False)
    table.attrs = {"quantity": quantity}
    return table


def is_pvalue(quantity: Any) -> bool:
    return bool(_PVALUES.fullmatch(str(quantity)))


def pvalue(value: float, decimals: int = 3) -> str:
    decimals = max(decimals, 2)
    return f"<{10**-decimals:.{decimals}f}" if value < 10**-decimals else f"{value:.{decimals}f}"


def p_equals(value: float) -> str:
    """For a sentence: "p = 0.012" or "p < 0.001"."""
    return "p < 0.001" if value < 0.001 else f"p = {pvalue(value)}"


def _decimals(quantity: Any, typical: float) -> int:
    for pattern, decimals in _DECIMALS.items():
        if re.fullmatch(pattern, str(quantity)):
            return decimals
    magnitude = math.floor(math.log10(typical))
    return max(3 - magnitude, 1) if magnitude >= 0 else max(1 - magnitude, 3)


def fixed(value: float, decimals: int) -> str:
    return f"{value:.2e}" if abs(value) >= 1e7 else f"{value:z.{decimals}f}"


def _visible(value: float, decimals: int) -> str:
    """Two digits of an estimate that would else round to almost nothing."""
    if not value or abs(value) >= 10 ** (1 - decimals):
        return fixed(value, decimals)
    return f"{value:.1e}" if abs(value) < 1e-5 else fixed(value, 1 - math.floor(math.log10(abs(value))))


def formatted(values: Sequence[float], quantity: Any, digits: int | None) -> list[str]:
    """One column's numbers, none of them missing. `digits` fixes the decimals of all but counts."""
    if is_pvalue(quantity) and all(0 <= value <= 1 for value in values):
        return [pvalue(value, 3 if digits is None else digits) for value in values]
    sizes = [abs(value) for value in values if 0 < abs(value) < math.inf]
    typical = median_high(sizes) if sizes else 1
    decimals = _decimals(quantity, typical)
    if not decimals and any(size % 1 for size in sizes):  # it has the name of a count, but is none
        decimals = _decimals(None, typical)
    if digits is not None and decimals:
        return [fixed(value, digits) for value in values]
    if decimals > 6:
        return [f"{value:z.1e}" for value in values]
    write = _visible if str(quantity).endswith(("estimate", "std_error")) else fixed
    return [write(value, decimals) for value in values]
