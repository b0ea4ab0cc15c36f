"""Every figure of a scenario. Its caption is workflow/report/figures/NAME.rst."""

from typing import NamedTuple

from extomo.paper.panels import ABLATIONS, DEFAULT_PANELS


class Entry(NamedTuple):
    """`function`, in this package, takes the results named by `inputs`, and a `Look`."""

    function: str
    inputs: tuple[str, ...]

    @property
    def module(self) -> str:
        return f"extomo.paper.figures.{self.function.partition('.')[0]}"


# One job draws each group, since starting Python costs more than most figures do.
GROUPS = {
    "method": {
        "fig01_extension_concept": Entry("schematics.extension_concept", ()),
        "fig02_ray_extensions": Entry("schematics.ray_extensions", ("extensions",)),
        "fig03_ray_dictionary": Entry("setups.ray_dictionary", ("extensions",)),
        "fig04_optimal_sample": Entry("setups.optimal_sample", ("extensions",)),
        "fig05_prior_marginals": Entry("marginals.prior_marginals", ("single_datum",)),
        "fig06_analytic_check": Entry("marginals.analytic_check", ("single_datum",)),
        "fig07_single_datum": Entry("marginals.single_datum", ("single_datum",)),
        "fig08_template_placement": Entry("schematics.template_placement", ("extensions",)),
        "fig09_six_data_geometry": Entry("setups.six_data_geometry", ("six_data",)),
        "fig10_six_data": Entry("marginals.six_data", ("six_data",)),
    },
    "synthetic": {
        "fig11_true_model": Entry("setups.true_model", ("synthetic", "extension_only")),
        "fig12_ablations": Entry("maps.mean_and_std", ABLATIONS),
        "fig13_marginals": Entry(
            "marginals.synthetic_test", ("extension_only", "fmm_mcmc", "fmm_converged")
        ),
    },
    "exact": {
        "ablations_and_exact": Entry("maps.beside_the_truth", ("synthetic", *DEFAULT_PANELS)),
        "error_against_solves": Entry("chains.error_against_solves", DEFAULT_PANELS),
        "correlations": Entry("chains.lost_correlations", ("exact",)),
        "traces_and_ranks": Entry("chains.traces_and_ranks", DEFAULT_PANELS),
    },
}
FIGURES = {name: entry for group in GROUPS.values() for name, entry in group.items()}
