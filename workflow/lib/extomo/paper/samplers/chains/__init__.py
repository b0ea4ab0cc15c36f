"""Markov chains for the exact posterior, over the coefficients, the scales and the noise.

`moves` advance a chain along a `trajectory`, with the mass of a `gaussian`. `tuning` adapts them,
`driver` runs them, and `pooling` mixes and tests the chains of several structures.
"""
