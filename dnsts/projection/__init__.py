"""What every dynamic model returns: forecasts, term premia, and the way from factors to yields."""
