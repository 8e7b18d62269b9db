"""The DNS model with stochastic volatility, by Gibbs sampling."""
