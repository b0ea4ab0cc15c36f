"""The methods that are set against the ring test's exact posterior. Planning imports this."""

LABELS = {
    "mean-field": "mean-field ADVI",
    "full-rank": "full-rank ADVI",
    "structured": "structured Gaussian (PSVI)",
    "boosting": "boosting",
    "stein": "Stein's method (SVGD)",
    "ensemble": "our ensemble of fits",
    "chains": "our exact chains",
    "learned": "our learned rays",
}
