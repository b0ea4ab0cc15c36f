"""The posteriors of the synthetic test, as Figure 12 letters them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from extomo.io.warning import warning_of

# The workflow reads this file at every start, and xarray is slow to import.
if TYPE_CHECKING:
    import xarray as xr


class Panel(NamedTuple):
    letter: str
    title: str

    @property
    def label(self) -> str:
        return f"({self.letter}) {self.title}"


PANELS = {
    "extension_only": Panel("a", "Extensions"),
    "full_space": Panel("b", "Full space"),
    "rays_5000": Panel("c", "Traced rays"),
    "grid_7x7": Panel("d", "Fixed grid"),
    "joint_posterior": Panel("e", "Joint"),
    "fmm_mcmc": Panel("f", "FMM McMC"),
    "exact": Panel("g", "Exact"),
    "fmm_converged": Panel("h", "FMM, long run"),
}


def warnings_of(results: Mapping[str, xr.Dataset]) -> list[str]:
    """One line for each flagged result. A panel goes by its label, anything else by its key."""
    return [
        f"{PANELS[name].label if name in PANELS else name}: {warning}"
        for name, dataset in results.items()
        if (warning := warning_of(dataset))
    ]
