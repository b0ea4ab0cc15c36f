"""The one list of posteriors of the synthetic test. Figures, tables and targets follow it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from extomo.io.warning import warning_of

# The workflow reads this file at every start, and xarray is slow to import.
if TYPE_CHECKING:
    import xarray as xr

Results = Mapping[str, "xr.Dataset"]  # by their names
PRIOR = "prior"  # the baseline that ignores the data: no panel, but a row beside them


class Change(NamedTuple):
    """A row of the error table: the one thing in which a panel differs from that `before` it.

    `key` names the row. With `judged_inside`, only the cells inside the array decide its verdict.
    `after` is the panel itself, which `SOURCES` fills in.
    """

    key: str
    title: str
    before: str
    judged_inside: bool = False
    after: str = ""


class Panel(NamedTuple):
    """An `ablation` is shown in Figure 12. An `optional` posterior is made only when asked for."""

    letter: str
    title: str
    change: Change | None = None
    ablation: bool = True
    optional: bool = False

    @property
    def label(self) -> str:
        """As in "(g) Exact"."""
        return f"({self.letter}) {self.title}"


# Each is computed by the rule compute_NAME.
PANELS = {
    "extension_only": Panel("a", "Extensions"),
    "full_space": Panel(
        "b", "Full space", Change("volume", "Limited extensions hypervolume", "extension_only")
    ),
    "rays_5000": Panel(
        "c",
        "Traced rays",
        Change("rays", "Limited number of rays", "full_space", judged_inside=True),
    ),
    "grid_7x7": Panel(
        "d", "Fixed grid", Change("grid", "Limited imaging region parametrisation", "rays_5000")
    ),
    "joint_posterior": Panel(
        "e", "Joint", Change("marginals", "Posterior built from marginals", "grid_7x7")
    ),
    "fmm_mcmc": Panel("f", "FMM McMC"),
    "exact": Panel("g", "Exact", ablation=False),
    # Chains of the paper's length, (f), do not converge, so its last row is measured on these.
    "fmm_converged": Panel(
        "h",
        "FMM, long run",
        Change("solver", "Different forward modellers", "joint_posterior"),
        ablation=False,
    ),
    "learned_rays": Panel("m", "Learned rays", ablation=False),
    "informed_proposal": Panel("i", "Joint chains", ablation=False, optional=True),
    "gaussian_mixture": Panel("j", "Fitted mixtures", ablation=False, optional=True),
    "datum_chains": Panel("k", "Chains for each datum", ablation=False, optional=True),
    "boosted_mixture": Panel("l", "Boosted mixtures", ablation=False, optional=True),
}
ABLATIONS = tuple(name for name, panel in PANELS.items() if panel.ablation)
DEFAULT_PANELS = tuple(name for name, panel in PANELS.items() if not panel.optional)
# The sources of error, which are the rows of the paper's Table 1, and the panels that they compare.
SOURCES = {p.change.key: p.change._replace(after=name) for name, p in PANELS.items() if p.change}
COMPARED = tuple(dict.fromkeys(end for row in SOURCES.values() for end in (row.before, row.after)))
# The posterior that each cure starts from, and the one that it would give if it were perfect.
CURES = {
    "datum_chains": ("extension_only", "full_space"),
    "informed_proposal": ("extension_only", "exact"),
    "boosted_mixture": ("grid_7x7", "joint_posterior"),
    "gaussian_mixture": ("grid_7x7", "joint_posterior"),
}


def label_of(name: str) -> str:
    """A panel and the prior go by their labels, and anything else by its name."""
    return PANELS[name].label if name in PANELS else "The bare prior" if name == PRIOR else name


def warnings_of(results: Results, names: Iterable[str] | None = None) -> list[str]:
    """One line for each result that is not to be trusted, among the `names` or else all."""
    warnings = {name: warning_of(results[name]) for name in (results if names is None else names)}
    return [f"{label_of(name)}: {warning}" for name, warning in warnings.items() if warning]


def captions_of(results: Results, names: Iterable[str] | None = None) -> list[str]:
    """The same for a figure: a plain sentence stands for a sampler's verdict."""
    words = "its chains have not converged, so do not rely on it"
    return [re.sub("NOT CONVERGED[^;]*", words, line) for line in warnings_of(results, names)]
