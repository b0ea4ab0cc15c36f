"""Monte Carlo: Metropolis, weighted prior draws, and the exact sampler."""
