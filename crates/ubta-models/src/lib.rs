//! Queues, volatility models and other chains for ubta's unbiased estimators.
