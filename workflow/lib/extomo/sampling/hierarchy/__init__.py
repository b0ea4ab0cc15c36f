"""The sampler for surveys, where the prior's scales, the noise and the picks' faults are unknown.

- `target` joins a prior, `effects`, `noise` and a solver, and `density` holds its kernels;
- `laplace` fits it with a `gaussian`, and `selection` weighs which effects the picks call for;
- `moves` advance a chain along a `trajectory`, `tuning` adapts them, and `driver` runs them;
- `pooling` mixes the draws of several structures.

docs/error-bars.md describes the method. A point is the ground's coefficients, then the effects'.
"""
