"""Backtests, their scores, and models side by side."""
