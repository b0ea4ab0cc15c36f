"""Our side of each claim in config/paper_claims.yaml, under the claim's key."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from extomo.paper.analysis.cells import at_stations, cell_letters, within
from extomo.paper.analysis.controls import response
from extomo.paper.analysis.distances import (
    bin_edges,
    cell_distances,
    cell_noise,
    density_distance,
    prior_std,
    wasserstein,
)
from extomo.paper.analysis.draws import correlated_cells, correlations, strongest_pair
from extomo.paper.analysis.error_sources import SOURCES, measure_source
from extomo.paper.analysis.verdicts import Scale
from extomo.paper.panels import Results
from extomo.support.arrays import Floats

Value = float | int | str
Values = Mapping[str, Value]
# A change in a marginal of less than this share of the prior's standard deviation is rounding.
_UNCHANGED = 1e-3
# The rows that the paper ranks.
_TABLE_1 = ("volume", "rays", "grid", "marginals", "solver")


class Evidence(NamedTuple):
    """`values`, and the sampled results whose warnings they inherit."""

    values: Values
    sampled: tuple[str, ...] = ()


def gather_evidence(results: Results, scale: Scale) -> Iterator[Evidence]:
    yield Evidence(dictionary_values(results["extensions"], results["volumes"]))
    yield from _single_datum(results)
    yield from _six_data(results["six_data"])
    if is_papers_test(results):
        yield Evidence(_synthetic_settings(results))
        yield from _synthetic_maps(results, scale)
        yield from _sources_of_error(results, scale)


def is_papers_test(results: Results) -> bool:
    """The workflow runs the controls for no other."""
    return "exact_on_uniform" in results


def dictionary_values(extensions: xr.Dataset, volumes: xr.Dataset) -> Values:
    """All that depends on the ray dictionary alone. Volumes are in per cent."""
    cells = extensions.sizes["y"] * extensions.sizes["x"]
    straight = float(_straight_box(extensions)["volume"])
    own, total, union, random = (
        float(volumes[f"{name}_volume"]) for name in ("own", "total", "union", "random")
    )
    bounds = np.stack([extensions["lower"], extensions["upper"]], axis=1)
    solid = bounds[(bounds[:, 1] - bounds[:, 0]).min(axis=(1, 2)) > 1e-6]
    middle = (extensions.attrs["prior_min"] + extensions.attrs["prior_max"]) / 2
    holds_middle = ((bounds[:, 0] <= middle) & (middle <= bounds[:, 1])).all(axis=(1, 2))
    panels = list(extensions["panel"].values)
    return {
        "template_cells": cells,
        "corners": 2**cells,
        "prior_min": float(extensions.attrs["prior_min"]),
        "prior_max": float(extensions.attrs["prior_max"]),
        "rays": len(panels),
        "rays_by_panel": ", ".join(str(panels.count(name)) for name in dict.fromkeys(panels)),
        "feasible_rays": int(extensions["feasible"].sum()),
        "straight_volume": 100 * straight,
        "straight_one_in": 1 / straight,
        "random_draws": int(volumes.attrs["draws"]),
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
        "centre_covered": int(holds_middle.sum()),
        "failure_rate": 100 * float(volumes["failure_rate"]),
    }


def _straight_box(extensions: xr.Dataset) -> xr.Dataset:
    ray = extensions.attrs["straight_ray"]
    own = (extensions["extension_sample"] == ray) & (extensions["extension_ray"] == ray)
    return extensions.isel(extension=own.values.argmax())


def _single_datum(results: Results) -> Iterator[Evidence]:
    dataset, box = results["single_datum"], _straight_box(results["extensions"])
    edges, letters = bin_edges(dataset), cell_letters(dataset)
    middle = dataset.sizes["x"] // 2

    def furthest(distances: Floats, count: int) -> str:
        """With any cells that tie with the last, as mirror images do."""
        return ", ".join(sorted(letters[distances > np.sort(distances, None)[-count] - 1e-6]))

    def figure_6(first: str, second: str) -> float:
        return float(density_distance(dataset, first, second)[: middle + 1, middle].max())

    one_box, prior = dataset["one_box_analytic"].values, dataset["prior"].values
    box_prior = np.diff(edges.clip(box["lower"].values[..., None], box["upper"].values[..., None]))
    updated = wasserstein(one_box, box_prior, edges) > _UNCHANGED * prior_std(dataset)
    overlap = density_distance(dataset, "prior", "prior_union")
    sigma = float(dataset["sigma"][0])
    yield Evidence(
        {
            "time": float(dataset["time"][0]),
            "sigma": sigma,
            "single_solves": int(dataset.attrs["forward_solves"] // dataset.attrs["repeats"]),
            "prior_typical_overlap": float(np.median(overlap)),
            "prior_worst_overlap": float(overlap.max()),
            "prior_overlap_cells": furthest(overlap, 2),
            "updated_cells": int(updated.sum()),
            "mirror_cells": float(wasserstein(one_box, one_box[::-1], edges)[:, middle].max()),
            "one_box_check": figure_6("one_box_analytic", "one_box_sampled"),
            "all_boxes_check": figure_6("analytic", "posterior_union"),
            "biased_cells": furthest(wasserstein(prior, np.ones_like(prior), edges), 6),
            "failure_error": float(results["volumes"]["mean_time_error_of_failures"]) / sigma,
        }
    )
    before = density_distance(dataset, "analytic", "full_space")
    gain = before - density_distance(dataset, "replaced", "full_space")
    against_chains: Values = {
        "aligned_cells": float(before.min()),
        "discrepant_cells": furthest(before, 8),
        "replacement_helps": float(gain[np.isin(letters, list("bdvx"))].min()),
        "replacement_harms": float(-gain[np.isin(letters, list("hr"))].max()),
    }
    yield Evidence(against_chains, ("single_datum",))


def _six_data(dataset: xr.Dataset) -> Iterator[Evidence]:
    yield Evidence(
        {
            "six_data": dataset.sizes["datum"],
            "six_time": float(dataset["time"].mean()),
            "six_solves": int(dataset.attrs["forward_solves"]),
        }
    )
    gap = (dataset["mean_field"] - dataset["full_space"]).values * np.diff(bin_edges(dataset))
    against_chains = {
        "six_marginals": float(np.median(density_distance(dataset, "mean_field", "full_space"))),
        "six_means": float(np.sqrt(np.mean((gap @ dataset["slowness"].values) ** 2))),
    }
    yield Evidence(against_chains, ("six_data",))


def _synthetic_settings(results: Results) -> Values:
    synthetic, chains, traced = results["synthetic"], results["fmm_mcmc"], results["template_rays"]
    return {
        "stations": synthetic.sizes["station"],
        "data": synthetic.sizes["datum"],
        "cells": synthetic["true_slowness"].size,
        "cell_size": float(np.diff(synthetic["x_edge"]).mean()),
        "anomaly_slowness": float(synthetic.attrs["anomaly_slowness"]),
        "background_slowness": float(synthetic.attrs["background_slowness"]),
        "data_sigma": float(synthetic["sigma"].mean()),
        "chains": chains.sizes["chain"],
        "chain_solves": int(chains.attrs["forward_solves"]),
        "kept_draws": chains.sizes["draw"],
        "traced_rays": traced.sizes["ray"],
        "distinct_rays": int(traced.attrs["distinct_rays"]),
    }


def _synthetic_maps(results: Results, scale: Scale) -> Iterator[Evidence]:
    synthetic = results["synthetic"]
    analytic, full, chains = (results[n] for n in ("extension_only", "full_space", "fmm_mcmc"))
    disc, stations = within(synthetic, synthetic.attrs["anomaly_radius"]), at_stations(synthetic)
    central = within(synthetic, 1.5 * float(np.diff(synthetic["x_edge"]).mean()))

    def excess(values: xr.DataArray, cells: np.ndarray, over: np.ndarray) -> float:
        return _mean(values.values[cells]) - _mean(values.values[over])

    yield Evidence(
        {
            "anomaly_by_extensions": response(
                analytic, results["extension_only_on_uniform"], synthetic
            ),
            "station_mean": excess(analytic["mean"], stations, ~disc & ~stations),
            "station_std": excess(analytic["std"], stations, ~disc & ~stations),
        }
    )
    outside = _mean(cell_distances(analytic, full)[~disc])
    yield Evidence({"outside_anomaly": outside}, ("full_space",))
    apart, unit = cell_distances(analytic, chains), prior_std(chains)
    verdicts = list(map(scale.verdict, apart.ravel() / unit, cell_noise(chains).ravel() / unit))
    against_chains = {
        "chains_rhat": float(chains.attrs["rhat_max"]),
        "surroundings": min(excess(each["mean"], ~disc, disc) for each in (analytic, chains)),
        "central_cells": _mean(apart[central]),
        "large_discrepancies": verdicts.count("large"),
    }
    yield Evidence(against_chains, ("fmm_mcmc",))
    imaged = response(chains, results["exact_on_uniform"], synthetic)
    yield Evidence({"anomaly_by_chains": imaged}, ("fmm_mcmc", "exact_on_uniform"))
    remaining = _mean(cell_distances(full, chains))
    yield Evidence({"remaining_error": remaining}, ("full_space", "fmm_mcmc"))
    correlation = correlations(correlated_cells(results["joint_posterior"])[0])
    strongest = float(abs(correlation[strongest_pair(correlation)]))
    yield Evidence({"strongest_correlation": strongest}, ("joint_posterior",))


def _sources_of_error(results: Results, scale: Scale) -> Iterator[Evidence]:
    rows = {key: measure_source(SOURCES[key], results, scale) for key in _TABLE_1}
    for key, row in rows.items():
        yield Evidence({f"table_1_{key}": row["verdict"]}, (row["before"], row["after"]))
    ratio = rows["grid"]["distance"] / (rows["volume"]["distance"] or np.nan)
    yield Evidence({"grid_against_volume": ratio}, ("full_space", "rays_5000", "grid_7x7"))
    ranked = sorted(rows, key=lambda key: -rows[key]["share"])
    order: Values = {
        "solver_rank": ranked.index("solver") + 1,
        "main_sources": ", ".join(sorted(ranked[:2])),
    }
    yield Evidence(order, tuple(row["after"] for row in rows.values()))


def _mean(values: Floats) -> float:
    """NaN where a scenario has no such cells, which the table then says."""
    return float(values.mean()) if values.size else np.nan
