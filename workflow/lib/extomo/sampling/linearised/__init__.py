"""A Gaussian approximation to a large survey's posterior, about its most probable model.

- `problem` gives times and their sparse derivatives, on bent rays;
- `gaussian` is the posterior for one set of rays, and `noise` the law of the errors;
- `fit` alternates Gauss-Newton steps with new scales of the prior and the noise.

docs/large-surveys.md describes the method. A point is the field's cells, the trend, then effects.
"""
