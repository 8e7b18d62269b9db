"""Loadings, curve shapes, and their fits to yields and trades."""
