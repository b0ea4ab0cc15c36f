"""The figures of a result from picks. `inversion/figures.py` lists and saves them."""
