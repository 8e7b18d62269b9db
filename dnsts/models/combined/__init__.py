"""The recommended forecast, which is an average of four simple models."""
