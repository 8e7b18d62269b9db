"""Results as files: CSV tables, JSON and an HTML page."""
