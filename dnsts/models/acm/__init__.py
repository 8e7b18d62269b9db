"""Term premia by regression, and breakeven inflation."""
