"""The paper's claims, as config/paper_claims.yaml records them, beside our results.

Each claim has a key, and the second half of this module measures one quantity for each key.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from extomo.paper import distances
from extomo.paper.distances import cell_distances, response, wasserstein
from extomo.paper.panels import SOURCES, Results, warnings_of
from extomo.paper.tables.errors import VerdictScale, measure_source
from extomo.paper.tables.writing import Record, Report, TextTable, flagged, footnotes, grouped
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError

Value = float | int | str
# For the key of each claim, our value, and the sampled results whose warnings it inherits.
Evidence = dict[str, tuple[Value, tuple[str, ...]]]

# A change in a marginal of less than this share of the prior's standard deviation is rounding.
_UNCHANGED = 1e-3
# The rows that the paper ranks.
_TABLE_1 = ("volume", "rays", "grid", "marginals", "solver")
_LEGEND = (
    "Agrees: our result passes the test. Differs: it does not, which includes a result lost in "
    "its noise. Fitted: the number guided our rays or our stations, which the paper does not "
    "give, so agreement is no evidence. Control is the same quantity for the control dictionary, "
    "whose rays follow a simple rule.",
    "A distance is the 1-Wasserstein distance between two marginals. The limits that stand for "
    "the paper's words are ours. This is one setting of the choices that the paper leaves "
    "open: the target `sensitivity` says which verdicts hold under the others.",
)
_OTHER_TEST = (
    "This scenario's synthetic test is not the paper's, so claims about that are left out."
)


class Claim(NamedTuple):
    """One entry of config/paper_claims.yaml, which explains the fields."""

    key: str
    where: str
    claim: str
    measure: str = ""
    unit: str = ""
    value: Value | None = None
    within: float = 0
    below: float | None = None
    above: float | None = None
    fitted: str = ""

    def holds(self, ours: Any) -> bool:
        """Whether our value passes the claim's test. NaN passes none."""
        if isinstance(ours, str) or isinstance(self.value, str):
            return ours == self.value
        if self.value is not None:
            return abs(ours - self.value) <= max(self.within, 1e-9) * abs(self.value)
        return ours < self.below if self.below is not None else ours > self.above

    def verdict(self, ours: Value, rays_fitted: bool) -> str:
        """Agrees, differs, or fitted if the claim guided a choice of ours that is in use."""
        if self.fitted == "stations" or (self.fitted == "rays" and rays_fitted):
            return "fitted"
        return "agrees" if self.holds(ours) else "differs"

    @property
    def test(self) -> str:
        """The test in words."""
        if self.value is not None:
            return f"within {100 * self.within:g} %" if self.within else "equal"
        side, limit = ("below", self.below) if self.below is not None else ("above", self.above)
        return f"{side} {shown(limit, self.unit)}"


def read_claims(printed: Mapping[str, Any], limits: Mapping[str, float]) -> Iterator[Claim]:
    """The `printed` claims, and then the words of Table 1.

    `limits` gives the distance, in s/km, that each word of the scale stands for.
    """
    for where, section in printed["claims"].items():
        for key, entry in section.items():
            side = "below" if "below" in entry else "above"
            named = {side: limits[entry[side]], "unit": "s/km"} if entry.get(side) in limits else {}
            yield Claim(key, where, **entry | named)
    for key, word in printed["table_1"].items():
        yield Claim(f"table_1_{key}", "Table 1", SOURCES[key].title, value=word)


def measure_claims(
    results: Results, printed: Mapping[str, Any], scale: VerdictScale, rays_fitted: bool
) -> Iterator[dict[str, Any]]:
    """A record for each claim. `rays_fitted` says that the dictionary was fitted to the paper.

    The workflow runs the controls only for the paper's test. Without them among the `results`, the
    claims about that test are left out.
    """
    unit, is_papers_test = distances.prior_std(results["extensions"]), "exact_on_uniform" in results
    evidence = _resting_on(**dictionary_values(results["extensions"], results["volumes"]))
    evidence |= _single_datum(results) | _six_data(results["six_data"])
    if is_papers_test:
        evidence |= _synthetic_test(results, scale) | _sources_of_error(results, scale)
    for claim in read_claims(printed, {word: end * unit for word, end in scale.limits.items()}):
        if claim.key in evidence:
            ours, sampled = evidence[claim.key]
            yield {
                "key": claim.key,
                "where": claim.where,
                "claim": claim.claim,
                "measure": claim.measure,
                "unit": claim.unit,
                "paper": claim.value,
                "ours": "undefined in this scenario" if ours != ours else ours,  # NaN
                "control": None,
                "test": claim.test,
                "passes": claim.holds(ours),
                "verdict": claim.verdict(ours, rays_fitted),
                "warning": "; ".join(warnings_of(results, sampled)),
            }
        elif is_papers_test:
            raise InputError(f"paper_claims.yaml: nothing measures the claim {claim.key!r}")


def paper_claims(
    results: Results, printed: Record, scale: VerdictScale, rays_fitted: bool
) -> Report:
    """The findings by section, with the control dictionary's values."""
    control = dictionary_values(results["control_extensions"], results["control_volumes"])
    records = list(measure_claims(results, printed, scale, rays_fitted))
    for finding in records:
        finding["control"], unit = control.get(finding["key"]), finding["unit"]
        finding["paper_in_words"] = shown(finding["paper"], unit) or finding["test"]
        finding["ours_in_words"] = shown(finding["ours"], unit)
    counts = Counter(row["verdict"].capitalize() for row in records)
    summary = [{word: str(counts[word]) for word in ("Agrees", "Differs", "Fitted")}]
    warnings = dict.fromkeys(line for row in records for line in row["warning"].split("; ") if line)
    notes = _LEGEND if "exact_on_uniform" in results else (*_LEGEND, _OTHER_TEST)
    tables = [TextTable("The paper's claims beside ours", summary, [*notes, *footnotes(warnings)])]
    for (section,), own in grouped(records, ["where"]).items():
        tables.append(TextTable(section, list(map(_row, own))))
    return Report(records, tables)


def claim_in_words(record: Record) -> str:
    """The claim, and after it what was measured, if that needs saying."""
    return record["claim"] + (f" ({record['measure']})" if record["measure"] else "")


def shown(value: Value | None, unit: str = "") -> str:
    """A count in full, or any other number to three digits, with its unit."""
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:{',' if isinstance(value, int) else '.3g'}} {unit}".strip()


def _row(record: Record) -> dict[str, str]:
    missed = record["verdict"] == "fitted" and not record["passes"]
    return {
        "Claim": claim_in_words(record),
        **{key.title(): shown(record[key], record["unit"]) for key in ("paper", "ours", "control")},
        "Test": record["test"] + (": missed" if missed else ""),
        "Verdict": flagged(record["verdict"], record["warning"]),
    }


# Our side of each claim


def dictionary_values(extensions: xr.Dataset, volumes: xr.Dataset) -> dict[str, Value]:
    """All that depends on the ray dictionary alone. Volumes are in per cent of the prior's."""
    cells = extensions.sizes["y"] * extensions.sizes["x"]
    straight, random = float(_straight_box(extensions)["volume"]), float(volumes["random_volume"])
    own, total, union = (float(volumes[f"{name}_volume"]) for name in ("own", "total", "union"))
    bounds = np.stack([extensions["lower"], extensions["upper"]], axis=1)
    solid = bounds[(bounds[:, 1] - bounds[:, 0]).min(axis=(1, 2)) > 1e-6]
    low, high = distances.prior_bounds(extensions)
    holds_middle = (bounds[:, 0] <= (low + high) / 2) & ((low + high) / 2 <= bounds[:, 1])
    return {
        "feasible_rays": int(extensions["feasible"].sum()),
        "straight_volume": 100 * straight,
        "straight_one_in": 1 / straight,
        "random_volume": 100 * random,
        "random_volume_exact": 100 * float(volumes["random_volume_exact"]),
        "orders_of_magnitude": float(np.log10(straight / random)),
        "own_volume": 100 * own,
        "own_per_axis": 100 * own ** (1 / cells),
        "tied_rays": int((extensions["extension_sample"] == extensions.straight_ray).sum()),
        "extensions": len(bounds),
        "total_volume": 100 * total,
        "total_one_in": 1 / total,
        "total_per_axis": 100 * total ** (1 / cells),
        "distinct_extensions": 100 * len(np.unique(solid.round(4), axis=0)) / len(bounds),
        "union_volume": 100 * union,
        "union_of_sum": 100 * union / total,
        "multipathing_gain": union / own,
        "centre_covered": int(holds_middle.all(axis=(1, 2)).sum()),
        "failure_rate": 100 * float(volumes["failure_rate"]),
    }


def _resting_on(*sampled: str, **values: Value) -> Evidence:
    return {key: (value, sampled) for key, value in values.items()}


def _straight_box(extensions: xr.Dataset) -> xr.Dataset:
    """The straight ray's own extension, in its own optimal sample."""
    ray = extensions.attrs["straight_ray"]
    own = (extensions["extension_sample"] == ray) & (extensions["extension_ray"] == ray)
    return extensions.isel(extension=own.values.argmax())


def _apart(toy: xr.Dataset, first: str, second: str) -> Floats:
    """The distance between two densities of a toy problem, shape (y, x)."""
    return wasserstein(toy[first].values, toy[second].values, distances.bin_edges(toy))


def _single_datum(results: Results) -> Evidence:
    """Sections 3.1 and 3.2, with Figures 5 to 7."""
    toy, box = results["single_datum"], _straight_box(results["extensions"])
    edges, letters = distances.bin_edges(toy), distances.cell_letters(toy)
    middle, sigma = toy.sizes["x"] // 2, float(toy["sigma"][0])
    figure_6 = np.s_[: middle + 1, middle]

    def furthest(distance: Floats, count: int) -> str:
        """With any cells that tie with the last, as mirror images do."""
        return ", ".join(sorted(letters[distance > np.sort(distance, None)[-count] - 1e-6]))

    one_box, prior = toy["one_box_analytic"].values, toy["prior"].values
    box_prior = np.diff(edges.clip(box["lower"].values[..., None], box["upper"].values[..., None]))
    updated = wasserstein(one_box, box_prior, edges) > _UNCHANGED * distances.prior_std(toy)
    overlap, before = _apart(toy, "prior", "prior_union"), _apart(toy, "analytic", "full_space")
    gain = before - _apart(toy, "replaced", "full_space")
    return _resting_on(
        prior_typical_overlap=float(np.median(overlap)),
        prior_worst_overlap=float(overlap.max()),
        prior_overlap_cells=furthest(overlap, 2),
        updated_cells=int(updated.sum()),
        mirror_cells=float(wasserstein(one_box, one_box[::-1], edges)[:, middle].max()),
        one_box_check=float(_apart(toy, "one_box_analytic", "one_box_sampled")[figure_6].max()),
        all_boxes_check=float(_apart(toy, "analytic", "posterior_union")[figure_6].max()),
        biased_cells=furthest(wasserstein(prior, np.ones_like(prior), edges), 6),
        failure_error=float(results["volumes"]["mean_time_error_of_failures"]) / sigma,
    ) | _resting_on(
        "single_datum",
        aligned_cells=float(before.min()),
        discrepant_cells=furthest(before, 8),
        replacement_helps=float(gain[np.isin(letters, list("bdvx"))].min()),
        replacement_harms=float(-gain[np.isin(letters, list("hr"))].max()),
    )


def _six_data(toy: xr.Dataset) -> Evidence:
    """Section 4.1, with Figure 10."""
    gap = (toy["mean_field"] - toy["full_space"]).values * np.diff(distances.bin_edges(toy))
    marginals = float(np.median(_apart(toy, "mean_field", "full_space")))
    means = float(np.sqrt(np.mean((gap @ toy["slowness"].values) ** 2)))
    return _resting_on("six_data", six_marginals=marginals, six_means=means)


def _synthetic_test(results: Results, scale: VerdictScale) -> Evidence:
    """Section 4.2, with Figures 11 to 13."""
    test = results["synthetic"]
    analytic, full, chains = results["extension_only"], results["full_space"], results["fmm_mcmc"]
    disc = distances.within(test, test.attrs["anomaly_radius"])
    stations = distances.at_stations(test)
    apart, unit = cell_distances(analytic, chains), distances.prior_std(chains)
    verdicts = map(scale.verdict, apart.ravel() / unit, distances.cell_noise(chains).ravel() / unit)

    def excess(values: xr.DataArray, cells: Bools, over: Bools) -> float:
        return _mean(values.values[cells]) - _mean(values.values[over])

    found = _resting_on(
        anomaly_by_extensions=response(analytic, results["extension_only_on_uniform"], test),
        station_mean=excess(analytic["mean"], stations, ~disc & ~stations),
        station_std=excess(analytic["std"], stations, ~disc & ~stations),
    ) | _resting_on(
        "fmm_mcmc",
        chains_rhat=float(chains.attrs["rhat_max"]),
        surroundings=min(excess(each["mean"], ~disc, disc) for each in (analytic, chains)),
        central_cells=_mean(apart[distances.central_cells(test)]),
        large_discrepancies=list(verdicts).count("large"),
    )
    imaged = response(chains, results["exact_on_uniform"], test)
    matrix, pair = distances.correlations(distances.correlated_cells(results["joint_posterior"])[0])
    return found | {
        "outside_anomaly": (_mean(cell_distances(analytic, full)[~disc]), ("full_space",)),
        "anomaly_by_chains": (imaged, ("fmm_mcmc", "exact_on_uniform")),
        "remaining_error": (_mean(cell_distances(full, chains)), ("full_space", "fmm_mcmc")),
        "strongest_correlation": (float(abs(matrix[pair])), ("joint_posterior",)),
    }


def _sources_of_error(results: Results, scale: VerdictScale) -> Evidence:
    """Table 1, and what the text says of its order."""
    rows = {key: measure_source(SOURCES[key], results, scale) for key in _TABLE_1}
    ratio = rows["grid"]["distance"] / (rows["volume"]["distance"] or np.nan)
    found = _resting_on("full_space", "rays_5000", "grid_7x7", grid_against_volume=ratio)
    for key, row in rows.items():
        found[f"table_1_{key}"] = row["verdict"], (row["before"], row["after"])
    ranked = sorted(rows, key=lambda key: -rows[key]["share"])
    rank, largest = ranked.index("solver") + 1, ", ".join(sorted(ranked[:2]))
    panels = (row["after"] for row in rows.values())
    return found | _resting_on(*panels, solver_rank=rank, main_sources=largest)


def _mean(values: Floats) -> float:
    """NaN where a scenario has no such cells, which the table then says."""
    return float(values.mean()) if values.size else np.nan
