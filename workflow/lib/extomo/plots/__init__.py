"""Figures, drawn from datasets."""
