"""The paper's two stages: factors on a φ grid, then their dynamics."""
