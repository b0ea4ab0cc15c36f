"""One module for each posterior of the synthetic test, and the parts that they share."""
