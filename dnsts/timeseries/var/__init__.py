"""Vector autoregressions: the estimator, its bootstrap, shrinkage to stability, and responses."""
