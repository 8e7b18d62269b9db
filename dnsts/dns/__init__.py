"""The dynamic Nelson-Siegel model: factors, dynamics and forecasts."""
