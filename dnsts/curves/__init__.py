"""Loadings and curves on one date."""
