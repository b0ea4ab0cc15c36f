"""The errors of the paper's method: its Table 1 in numbers, and each panel against the exact one.

A source of error is one change between two panels. Its *effect* is the distance between them, and
its *verdict* is the word that a `VerdictScale` gives to that distance.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import xarray as xr

from extomo.io.warning import warning_of
from extomo.paper import distances
from extomo.paper.distances import measure_effect
from extomo.paper.panels import PANELS, PRIOR, SOURCES, Change, Results, label_of, warnings_of
from extomo.paper.posteriors import Cost
from extomo.paper.tables import writing
from extomo.paper.tables.writing import Record, Report, TextTable, flagged, footnotes, with_noise

SIZES = ("negligible", "small", "medium", "large")
UNRESOLVED = "unresolved"
DEFINITION = (
    "An effect is the 1-Wasserstein distance between two panels' marginals, averaged over cells, "
    "in s/km. Its noise, in brackets, is the distance that sampling error alone would give, from "
    "independent chains or batches. Panels (b) and (c) weigh the same draws, so theirs is small."
)
BY_CONSTRUCTION = (
    "Selected rays are chosen to give the traced rays' times, so a negligible effect of the rays "
    "follows largely by construction. It shows that 61 rays can be enough, not that any 61 are."
)
BASELINE = (
    "The prior ignores the data, so a method that is further from the exact posterior than the "
    "prior is does worse than no inversion."
)
COSTS = (
    "A solve traces rays through one model. A product finds a model's times on stored rays, as "
    "each step on a surrogate does."
)
# Besides all cells: where the paper finds agreement, where the rays are, and where they end.
REGIONS = {
    "centre": ("Central cells", distances.central_cells),
    "inside": ("Inside the array", distances.inside_array),
    "stations": ("Stations' cells", distances.at_stations),
}
# For a row of Table 1, the forward model of its later panel, as `mesh_error` names it.
_FORWARD = {
    "rays": "template_rays",
    "grid": "grid_rays",
    "marginals": "grid_rays_own",
    "solver": "fmm_own",
}
# Table 1's last row, split: each part's title, and the panels before and after it.
_SPLIT = {
    "By chains of the paper's length": ("joint_posterior", "fmm_mcmc"),
    "The solver alone: the row of Table 1": ("joint_posterior", "fmm_converged"),
    "The shortness of those chains alone": ("fmm_converged", "fmm_mcmc"),
    "Fast marching against the exact posterior": ("fmm_converged", "exact"),
    "The traced rays against the exact posterior": ("joint_posterior", "exact"),
}


class VerdictScale(NamedTuple):
    """Where each of the paper's words ends, as a share of the prior's standard deviation.

    An effect within `noise_margin` times its noise is unresolved.
    """

    negligible: float
    small: float
    medium: float
    noise_margin: float

    @property
    def limits(self) -> dict[str, float]:
        """The upper end of each size but the largest."""
        return dict(zip(SIZES, self[:3], strict=False))

    def is_within_noise(self, share: float, noise_share: float) -> bool:
        """Whether sampling error could account for an effect."""
        return noise_share > 0 and share <= self.noise_margin * noise_share

    def verdict(self, share: float, noise_share: float) -> str:
        """One of the `SIZES`, or `UNRESOLVED`. Noise can have hidden no more than itself."""
        if self.is_within_noise(share, noise_share) and share + noise_share >= self.negligible:
            return UNRESOLVED
        return SIZES[sum(share >= limit for limit in self.limits.values())]

    @property
    def explanation(self) -> str:
        """The scale, as a note below a table."""
        limits = ", ".join(f"under {100 * end:g} % {size}" for size, end in self.limits.items())
        return (
            f"As a share of the prior's standard deviation, an effect is: {limits}, else large. "
            f"Within {self.noise_margin:g} times its noise it is {UNRESOLVED}, unless the two "
            "together are negligible."
        )


def measure_source(source: Change, results: Results, scale: VerdictScale) -> dict[str, Any]:
    """A source's effect over all cells and inside the array, and the verdict on one of those."""
    before, after = results[source.before], results[source.after]
    overall = measure_effect(before, after)
    inside = measure_effect(before, after, distances.inside_array(before))
    judged, unit = inside if source.judged_inside else overall, distances.prior_std(before)
    share, noise_share = judged.distance / unit, judged.noise / unit
    return {
        "source": source.title,
        "before": source.before,
        "after": source.after,
        **overall._asdict(),
        **{f"{key}_inside": value for key, value in inside._asdict().items()},
        "judged_on": "inside" if source.judged_inside else "all",
        "effect": judged.distance,
        "effect_noise": judged.noise,
        "share": share,
        "noise_share": noise_share,
        "verdict": scale.verdict(share, noise_share),
        "warning": "; ".join(warnings_of(results, [source.before, source.after])),
        "within_noise": int(scale.is_within_noise(share, noise_share)),
    }


def measure_against(posteriors: Results, exact: xr.Dataset) -> dict[str, Record]:
    """Mean distances from `exact`, in s/km: of the bare prior, and then of each posterior.

    `over_prior` is the distance over the prior's, so a method helps only where it is under 1.
    """
    measured: dict[str, Any] = {}
    for name, each in {PRIOR: distances.bare_prior(exact), **posteriors}.items():
        distance, noise, *_ = measure_effect(each, exact)
        measured[name] = {"distance": distance, "noise": noise}
        measured[name]["over_prior"] = distance / measured[PRIOR]["distance"]
    return measured


def panels_in(results: Results) -> Results:
    """Those of the results that are posteriors of the synthetic test, in the order of `PANELS`."""
    return {name: results[name] for name in PANELS if name in results}


def verdict_in_words(row: Record) -> str:
    """It says so if a source is negligible only because its noise is too."""
    is_bounded = row["within_noise"] and row["verdict"] != UNRESOLVED
    return f"{row['verdict']} (within noise)" if is_bounded else row["verdict"]


def error_sources(results: Results, scale: VerdictScale, paper: Mapping[str, str]) -> Report:
    """Table 1, from the default panels, `mesh_error` and `dictionary`. `paper` has its words."""
    exact, mesh, rays = results["exact"], results["mesh_error"], results["dictionary"]
    fmm_error, lateness = float(mesh["fmm_rms"]), float(rays["lateness"])
    chains, sigma = _measure_split(results, scale)[0], float(exact["sigma"].mean())
    of_solver = {"fmm_mesh_error": fmm_error}
    of_solver |= {f"paper_chains_{key}": chains[key] for key in ("distance", "noise", "warning")}
    by_chains = flagged(with_noise(chains["distance"], chains["noise"]), chains["warning"])
    records, rows = [], []
    for key, source in SOURCES.items():
        record = measure_source(source, results, scale) | {"paper_verdict": paper.get(key, "")}
        for side in ("before", "after"):
            panel = results[record[side]]
            distance, noise, *_ = measure_effect(panel, exact)
            record |= {f"{side}_to_exact": distance, f"{side}_to_exact_noise": noise}
            record |= _own_statistics(panel, f"{side}_noise", f"{side}_")
        record["exact_warning"] = warning_of(exact)
        record |= of_solver if key == "solver" else dict.fromkeys(of_solver)
        error = float(mesh[f"{_FORWARD[key]}_rms"]) / sigma if key in _FORWARD else None
        record["forward_error"] = error
        records.append(record | {"lateness": lateness if key == "rays" else None})
        rows.append(_effect_row(record) | {"Paper's": record["paper_verdict"]})
        rows[-1]["Forward error"] = writing.if_known(error, "{:.1f} σ")
        rows[-1]["By the short chains (e, f)"] = by_chains if key == "solver" else ""
    on_rays = f"The template's rays are {lateness:+.2f} s from the traced ones on average. "
    on_rays = warning_of(rays) or on_rays + (BY_CONSTRUCTION if rays.attrs["selected"] else "")
    on_mesh = (
        "A forward error is how far the later panel's times are from the cells' first arrivals, "
        "in σ rms, on draws from the prior or, for (e) and (h), on their own. It comes from the "
        f"mesh of fast marching, which has {mesh.attrs['fmm_intervals']} intervals a cell and by "
        "default traces the rays too, so another mesh would move those rows. The solver of (g) is "
        f"off by {float(mesh['graph_rms']) / sigma:.2f} σ. The forward modellers are compared on "
        "panel (h), the posterior that the chains of (f) aim at."
    )
    warnings = warnings_of(results, [name for name in panels_in(results) if name != "exact"])
    notes = [DEFINITION, scale.explanation, on_rays, on_mesh, *footnotes(warnings)]
    return Report(records, [TextTable("Sources of error, and their measured effects", rows, notes)])


def solver_or_chains(results: Results, scale: VerdictScale) -> Report:
    """Table 1's last row by chains of the paper's length, (f), split at the converged ones, (h)."""
    records = _measure_split(results, scale)
    note = (
        "(f) and (h) sample one posterior, so all of the distance between them is sampling error, "
        "and a verdict of unresolved there means that the chains' own scatter accounts for it. "
        "Distances do not add: the second and third rows together are at least the first."
    )
    notes = [note, DEFINITION, scale.explanation, *footnotes(warnings_of(results))]
    title = "Different forward modellers: the solver, or the chains?"
    return Report(records, [TextTable(title, list(map(_effect_row, records)), notes)])


def against_exact(results: Results) -> Report:
    """The bare prior and each panel: its distance from the exact posterior, its noise and cost."""
    panels, exact = panels_in(results), results["exact"]
    records, errors, costs = [], [], []
    for name, found in measure_against(panels, exact).items():
        panel = panels[name] if name in panels else distances.bare_prior(exact)
        own, warning, cost = _own_statistics(panel, "own_noise"), warning_of(panel), Cost.of(panel)
        rhat, ess = panel.attrs.get("rhat_max"), panel.attrs.get("ess_min")
        record = {"posterior": name, **found, **own, "rhat": rhat, "ess": ess, "warning": warning}
        label = {"Panel": flagged(label_of(name), warning)}
        row = label | {"All cells": with_noise(found["distance"], found["noise"])}
        for key, (title, cells) in REGIONS.items():
            distance, noise, *_ = measure_effect(panel, exact, cells(exact))
            record |= {f"distance_{key}": distance, f"noise_{key}": noise}
            row[title] = with_noise(distance, noise)
        records.append(record | dict(list(cost._asdict().items())[1:]))
        if panel is not exact:
            errors.append(row | {"Over the prior's, in all": f"{found['over_prior']:.1f}"})
        spent = {
            "Solves": f"{cost.forward_solves:,}",
            "Pairs in a solve": f"{cost.pairs_per_solve:,}" if cost.forward_solves else "",
            "Products": f"{cost.ray_products:,}",
            "Processor seconds": f"{cost.processor_seconds:,.0f}",
            "Own noise": writing.rounded(*[own["own_noise"]] * 2) if own["own_noise"] else "",
            "Asymmetry": writing.if_known(own["asymmetry"], "{:.2f}"),
            "Worst R-hat": writing.if_known(rhat, "{:.3f}"),
            "Least ESS": writing.if_known(ess, "{:,.0f}"),
        }
        costs.append(label | spent)
    of_errors = (
        "A distance is the 1-Wasserstein distance between marginals, averaged over the cells, in "
        f"s/km. Its noise is in brackets. {BASELINE}"
    )
    of_costs = (
        f"{COSTS} The time includes the tracing of a panel's rays, and no compiling. Asymmetry is "
        "the rms departure of the mean map from any symmetries of the test, which every panel but "
        "(f) is given. The ESS is the least in the bulk or in a tail."
    )
    first = TextTable("Each panel's distance from the exact posterior", errors, [of_errors])
    notes = [of_costs, *footnotes(warnings_of(panels))]
    return Report(records, [first, TextTable("What each cost", costs, notes)])


def against_others(results: Results, subject: str, scale: VerdictScale) -> Report:
    """The distance of the posterior `subject` from the bare prior, and from the other `results`."""
    own, records, rows = results[subject], [], []
    others = {name: each for name, each in results.items() if "pdf" in each and each is not own}
    for name, other in ({PRIOR: distances.bare_prior(own)} | others).items():
        effect = measure_effect(*distances.on_common_cells(own, other))
        verdict = scale.verdict(*(each / distances.prior_std(own) for each in effect[:2]))
        warning = warning_of(own) or warning_of(other)
        records.append(
            {"against": name, **effect._asdict(), "verdict": verdict, "warning": warning}
        )
        row = {"Against": label_of(name), "Distance": with_noise(*effect[:2])}
        rows.append(row | {"Verdict": flagged(verdict, warning)})
    notes = [DEFINITION, scale.explanation, *footnotes(warnings_of(results))]
    return Report(records, [TextTable(f"{label_of(subject)}, beside others", rows, notes)])


def sampler_checks(results: Results) -> Report:
    """The checks of the exact sampler, from results that have one entry for each check."""
    checks = [row for each in results.values() for row in each.to_dataframe().to_dict("records")]
    for row in checks:
        row["outcome"] = "UNEXPECTED" if row["passed"] != row["should_pass"] else "as expected"
    rows = [
        {"Check": check["name"], "Sampler": check["variant"], "Statistic": check["statistic"]}
        | {"Value": f"{check['value']:.3g}", "p": f"{check['p_value']:.2g}"}
        | {"Result": "passes" if check["passed"] else "fails", "Outcome": check["outcome"]}
        for check in checks
    ]
    notes = [
        "A check fails if its p-value, adjusted for the number of quantities, is "
        f"{results['small_problems'].attrs['level']:g} or less. A control must fail.",
        *filter(None, map(warning_of, results.values())),
    ]
    return Report(checks, [TextTable("Checks of the exact sampler", rows, notes)])


def _measure_split(results: Results, scale: VerdictScale) -> Sequence[Record]:
    parts = (Change("", title, before, after=after) for title, (before, after) in _SPLIT.items())
    return [measure_source(part, results, scale) for part in parts]


def _own_statistics(posterior: xr.Dataset, noise_key: str, prefix: str = "") -> Record:
    return {
        noise_key: float(distances.cell_noise(posterior).mean()),
        f"{prefix}asymmetry": distances.asymmetry(posterior),
        f"{prefix}solves": int(posterior.attrs["forward_solves"]),
    }


def _effect_row(row: Record) -> dict[str, str]:
    where = " inside" if row["judged_on"] == "inside" else ""
    return {
        "Source of error": row["source"],
        "Panels": f"{PANELS[row['before']].letter}, {PANELS[row['after']].letter}",
        "Effect, all cells": with_noise(row["distance"], row["noise"]),
        "Inside the array": with_noise(row["distance_inside"], row["noise_inside"]),
        "Rms change of mean, std": f"{row['rms_mean']:.2f}, {row['rms_std']:.2f}",
        "Share": f"{writing.per_cent(row['share'], row['noise_share'])} %{where}",
        "Our verdict": flagged(verdict_in_words(row), row["warning"]),
    }
