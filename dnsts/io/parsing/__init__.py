"""From cells to dates, numbers, maturities and publishers' codes."""
