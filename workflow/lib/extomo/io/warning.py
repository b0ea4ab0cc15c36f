"""Whether a result may be trusted, as its file says."""

from __future__ import annotations

from typing import TYPE_CHECKING

# The workflow reads this file at every start, and xarray is slow to import.
if TYPE_CHECKING:
    import xarray as xr


def warning_of(dataset: xr.Dataset) -> str:
    """Why a result should not be trusted, or nothing."""
    unconverged = "" if dataset.attrs.get("converged", 1) else "NOT CONVERGED"
    return str(dataset.attrs.get("warning", unconverged))
