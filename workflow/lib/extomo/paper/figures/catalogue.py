"""Every figure of a scenario. Its caption is workflow/report/figures/NAME.rst.

A figure's function is named as text, since planning imports no matplotlib. It takes `look`, and
any of its group's `INPUTS` by their names, or all of them as `results`.
"""

from extomo.paper.panels import ABLATIONS, DEFAULT_PANELS

# One job draws each group, since starting Python costs more than most figures do.
GROUPS = {
    "method": {
        "fig01_extension_concept": "method.extension_concept",
        "fig02_ray_extensions": "method.ray_extensions",
        "fig03_ray_dictionary": "method.ray_dictionary",
        "fig04_optimal_sample": "method.optimal_sample",
        "fig05_prior_marginals": "marginals.prior_marginals",
        "fig06_analytic_check": "marginals.analytic_check",
        "fig07_single_datum": "marginals.single_datum_marginals",
        "fig08_template_placement": "method.template_placement",
        "fig09_six_data_geometry": "method.six_data_geometry",
        "fig10_six_data": "marginals.six_data_marginals",
    },
    "synthetic": {
        "fig11_true_model": "synthetic.true_model",
        "fig12_ablations": "synthetic.ablations",
        "fig13_marginals": "marginals.synthetic_marginals",
    },
    "exact": {
        "ablations_and_exact": "synthetic.beside_the_truth",
        "error_against_solves": "synthetic.error_against_solves",
        "correlations": "synthetic.lost_correlations",
        "traces_and_ranks": "synthetic.traces_and_ranks",
    },
}
INPUTS = {
    "method": ("extensions", "single_datum", "six_data"),
    "synthetic": ("synthetic", *ABLATIONS, "fmm_converged"),
    "exact": ("synthetic", *DEFAULT_PANELS),
}
FIGURES = {name: function for group in GROUPS.values() for name, function in group.items()}
