"""The summary's lines, from results that are made for them."""

import xarray as xr

from extomo.survey.assess.summary import _structure


def test_a_strong_wide_field_is_described_without_exponents():
    draws = {"field_amplitude": ("draw", [1.38, 1.42]), "field_length": ("draw", [4500.0, 4520.0])}
    [(_, words)] = _structure(xr.Dataset(draws, attrs={"length_unit": "m"}))
    assert words == "a rough field of 140% rms, over 4510 m"
