"""What the curve says about the economy."""
