"""Priors on slowness, as maps from independent Gaussian coefficients, with their derivatives.

- `ground` holds the map's kernels, and `expansion` joins it to the coefficients' variances;
- `adaptive` is the default prior of a survey, and builds its `fields`;
- `fixed` has the priors whose scales are given.
"""
