//! Unbiased Monte Carlo estimators: time averages, multilevel estimators and coupled MCMC.
