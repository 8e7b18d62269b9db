"""Unit roots, ARMA models and equal-root tests, on any series."""
