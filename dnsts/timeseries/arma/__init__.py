"""ARMA models by exact maximum likelihood, and the tests of equal roots."""
