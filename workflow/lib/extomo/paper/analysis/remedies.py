"""What share of its error each of the paper's two cures removes, and at what cost."""

from collections.abc import Mapping

from extomo.io.tables import Record, Report, Table, flagged, footnotes
from extomo.paper.analysis.distances import measure_effect
from extomo.paper.analysis.error_sources import Results, with_noise
from extomo.paper.panels import CURES, PANELS, warnings_of


def remedies_report(results: Mapping[str, Results]) -> Report:
    """From `results[scenario][name]`."""
    records = [
        _measure(scenario, name, each) for name in CURES for scenario, each in results.items()
    ]
    rows = [
        {
            "Cure": flagged(PANELS[row["remedy"]].label, row["warning"]),
            "Scenario": row["scenario"],
            "Error before": with_noise(row["before"], row["before_noise"]),
            "Error after": with_noise(row["after"], row["after_noise"]),
            "Removed": f"{100 * row['removed']:.0f} %",
            "Solves before": f"{row['solves_before']:,}",
            "Solves after": f"{row['solves_after']:,}",
            "Solves of its reference": f"{row['solves_of_reference']:,}",
        }
        for row in records
    ]
    notes = [
        "An error is a mean distance between marginals, in s/km, with its noise in brackets. The "
        "informed proposal starts from panel (a), and is measured against the exact posterior. The "
        "mixtures replace the marginals of panel (d), and are measured against panel (e), "
        "which has "
        "the same rays. Noise is not subtracted, so even a perfect cure removes under 100 %.",
        *footnotes([f"{row['scenario']}: {row['warning']}" for row in records if row["warning"]]),
    ]
    tables = [
        Table("What the two cures remove", rows, notes),
        _steps(results),
        _components(results),
    ]
    return Report(records, tables)


def _measure(scenario: str, name: str, results: Results) -> Record:
    ailing, cured = (results[each] for each in CURES[name])
    before, after = measure_effect(ailing, cured), measure_effect(results[name], cured)
    return {
        "remedy": name,
        "scenario": scenario,
        "before": before.distance,
        "before_noise": before.noise,
        "after": after.distance,
        "after_noise": after.noise,
        "removed": 1 - after.distance / before.distance,
        "to_exact": measure_effect(results[name], results["exact"]).distance,
        "solves_before": int(ailing.attrs["forward_solves"]),
        "solves_after": int(results[name].attrs["forward_solves"]),
        "solves_of_reference": int(cured.attrs["forward_solves"]),
        "warning": "; ".join(warnings_of({each: results[each] for each in (name, *CURES[name])})),
    }


def _steps(results: Mapping[str, Results]) -> Table:
    rows = []
    for scenario, each in results.items():
        run = each["informed_proposal"]
        for kind in run["chains"].values:
            one = run.sel(chains=kind)
            distances = zip(
                one["step"].values,
                one["distance"].values,
                one["distance_noise"].values,
                strict=True,
            )
            steps = ", ".join(f"{step:,}" for step in one["step"].values)
            rows.append(
                {
                    "Scenario": scenario,
                    "From the extensions": str(kind),
                    "Steps": steps,
                    "Distance to exact": ", ".join(with_noise(*pair) for _, *pair in distances),
                    "Accepted": f"{100 * float(one['acceptance']):.0f} %",
                    "Last residual": f"{float(one['residual'][-1]):.1f} σ",
                }
            )
    note = (
        "Every step is one true solve. The first two kinds of chain change one cell at a time, "
        "blindly. The others propose by Hamiltonian moves on the least time over known rays."
    )
    return Table("The informed proposal, step by step", rows, [note])


def _components(results: Mapping[str, Results]) -> Table:
    rows = [
        {
            "Scenario": scenario,
            "Gaussians for a datum": str(int(one["components"])),
            "Distance to (e)": f"{float(one['distance']):.3f}",
            "Residual of one mixture": f"{float(one['own_residual']):.1f} σ",
            "Residual of the product": f"{float(one['residual']):.1f} σ",
        }
        for scenario, each in results.items()
        for one in (
            each["gaussian_mixture"].sel(components=count)
            for count in each["gaussian_mixture"]["components"]
        )
    ]
    note = (
        "A residual is the rms by which models drawn from a mixture, or from the product, miss the "
        "times. Draws from a true posterior miss them by about 1 σ."
    )
    return Table("The mixtures, by their size", rows, [note])
