"""The paper's method: optimal samples, their boxes, and analytic marginals."""
