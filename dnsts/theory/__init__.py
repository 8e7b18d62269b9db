"""Alfaro's results as pure functions."""
