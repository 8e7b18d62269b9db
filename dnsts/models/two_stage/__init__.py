"""The paper's two stages: factors on a φ grid, then their dynamics."""

DYNAMICS = ("rw", "ar", "var", "alfaro", "vecm")
