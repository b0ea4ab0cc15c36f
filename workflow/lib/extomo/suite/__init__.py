"""Scenarios and jobs: the only layer that knows of Snakemake."""
