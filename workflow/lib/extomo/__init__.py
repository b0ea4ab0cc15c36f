"""Uncertainty in travel-time tomography, after Zhao & Curtis (arXiv:2507.16353)."""

__version__ = "0.1.0"
