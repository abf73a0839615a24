"""The prediction-error estimator, for logs and relay tests alike. See docs/estimator.md."""
