"""From a site to a prior, a noise model and the best fit of each structure of ground."""
