"""Grids, surveys, priors and marginal densities."""
