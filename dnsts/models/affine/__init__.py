"""The Gaussian affine model in the canonical form of Joslin, Singleton and Zhu."""
