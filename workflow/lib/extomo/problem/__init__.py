"""One definition of an inverse problem, which every method of `inference` takes.

A `problem` maps a *point* to predicted data, and holds the data with their `noise`. A point is the
prior's coefficients, then those of the `effects`. `jacobian` has the map's derivatives for the
fit, and `density` the likelihood's gradient for the chains. What is `known` adds further data.
"""
