"""Panel (b) of Figure 12: the whole prior in place of the extensions."""

import xarray as xr

from extomo.paper.ablations.mean_field import mean_field_on_template
from extomo.paper.settings import Section


def full_space(
    synthetic: xr.Dataset, dictionary: xr.Dataset, *, bins: int, weighting: Section, seed: int
) -> xr.Dataset:
    """Each datum by Monte Carlo, on the rays that the extensions were built from."""
    return mean_field_on_template(synthetic, dictionary, bins, weighting, seed)
