"""Distances between posteriors, and the tables made from them."""
