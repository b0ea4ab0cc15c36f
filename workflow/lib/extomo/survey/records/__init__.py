"""Shot records to picks. `run.py` has the steps in order. Lengths are in m, and times in ms."""
