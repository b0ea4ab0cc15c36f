"""Panel (c) of Figure 12: traced rays in place of the 61."""

import xarray as xr

from extomo.paper.ablations.mean_field import mean_field_on_template
from extomo.paper.settings import Section


def rays_5000(
    synthetic: xr.Dataset, template_rays: xr.Dataset, *, bins: int, weighting: Section, seed: int
) -> xr.Dataset:
    """As panel (b), on the rays traced in draws from the prior."""
    return mean_field_on_template(synthetic, template_rays, bins, weighting, seed)
