"""Models estimated in one step, by the Kalman filter."""
