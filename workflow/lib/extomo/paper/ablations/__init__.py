"""The posteriors of the synthetic test. Each is a function, which a rule `compute_NAME` calls."""
