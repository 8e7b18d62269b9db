"""Yields to factors and back, as a scikit-learn transformer. It needs ``pip install "dnsts[sklearn]"``."""

from __future__ import annotations

import warnings
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dnsts.core import checks
from dnsts.core.checks import Array
from dnsts.curves.loadings import FACTORS, loading_array
from dnsts.errors import DataWarning, InputError
from dnsts.io.parsing.maturities import named_maturity
from dnsts.models.par_yields import sections_by_date
from dnsts.models.two_stage import phi_search
from dnsts.panel import YieldPanel

__all__ = ["DNSTransformer"]

try:
    from sklearn.base import BaseEstimator, TransformerMixin
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError:
    raise ImportError('dnsts.transformers needs scikit-learn 1.6 or later; pip install "dnsts[sklearn]".') from None

_USUAL_PHI = 0.95


def _in_headings(table: Any) -> Array | None:
    """The months that all of a frame's headings state. The numbers from zero are only pandas' own."""
    labels = list(getattr(table, "columns", ()))
    months = [label if isinstance(label, Real) else named_maturity(str(label)) for label in labels]
    return None if None in months or months == list(range(len(months))) else np.array(months, dtype=float)


class DNSTransformer(TransformerMixin, BaseEstimator):
    """Each row of zero yields as its level, slope and curvature. φ comes from the training rows alone.

    Parameters
    ----------
    maturities
        Of the columns, in months. By default they are a frame's headings, such as 120 or "10Y".
    phi
        Per month; by default the one of least squares.

    Attributes
    ----------
    phi_, maturities_
        Those that `fit` found.

    Examples
    --------
    >>> import dnsts
    >>> yields = dnsts.theory.simulate(120, phi=0.9, measurement_sd=0.02).panel.yields
    >>> transformer = DNSTransformer().fit(yields[:60])
    >>> round(transformer.phi_, 2), transformer.transform(yields[60:]).shape
    (0.9, (60, 3))
    """

    def __init__(self, maturities: ArrayLike | None = None, phi: float | None = None) -> None:
        self.maturities, self.phi = maturities, phi

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _yields(self, table: Any, reset: bool) -> tuple[Array, Array | None]:
        table = table.yields if isinstance(table, YieldPanel) else table
        return validate_data(self, table, reset=reset, dtype=float, ensure_all_finite="allow-nan"), _in_headings(table)

    def fit(self, X: Any, y: Any = None) -> DNSTransformer:
        """Find φ from the yields `X`, which have a row for each date. Missing ones are NaN."""
        yields, months = self._yields(X, reset=True)
        months = months if self.maturities is None else checks.months(self.maturities)
        if months is None:
            warnings.warn(
                "The columns are taken as 1, 2, 3... years; give their maturities.", DataWarning, stacklevel=2
            )
            months = 12.0 * np.arange(1, yields.shape[1] + 1)
        if months.shape != yields.shape[1:]:
            raise InputError(f"There are {months.size} maturities for {yields.shape[1]} columns; give one for each.")
        self.maturities_, telling = months, np.isfinite(yields).sum(axis=1) > 3
        self.phi_ = _USUAL_PHI if self.phi is None else checks.between("phi", self.phi, 0, 1)
        if self.phi is None and telling.any():
            errors = phi_search.SquaredErrors(yields[telling], months, None)
            self.phi_ = phi_search.to_phi(phi_search.minimum(errors, errors.scan()))
        return self

    @property
    def _loadings(self) -> Array:
        """Under three maturities give as many factors."""
        return loading_array(self.maturities_, self.phi_)[:, : self.n_features_in_]

    def transform(self, X: Any) -> Array:
        """The factors, which are NaN for a row with too few yields."""
        check_is_fitted(self)
        yields, months = self._yields(X, reset=False)
        if self.maturities is None and months is not None and not np.array_equal(months, self.maturities_):
            raise InputError("The columns are not the maturities that were fitted; put them in the same order.")
        if self.n_features_in_ < 3:
            return np.asarray(yields @ np.linalg.pinv(self._loadings).T)
        return np.asarray(sections_by_date(yields, self.maturities_).solve(self.phi_, "discrete").factors)

    def inverse_transform(self, X: Any) -> Array:
        """The yields that these factors give."""
        check_is_fitted(self)
        return np.asarray(check_array(X, ensure_all_finite="allow-nan") @ self._loadings.T)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Those of the factors."""
        check_is_fitted(self)
        return np.array(FACTORS[: self.n_features_in_], dtype=object)
