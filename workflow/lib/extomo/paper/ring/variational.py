"""Variational answers to the ring test, and their errors against the exact posterior."""

from functools import partial

import numpy as np
import xarray as xr

from extomo.arrays import Floats
from extomo.io.tables import Record, Report, Table, footnotes
from extomo.io.variables import DENSITY, by_cell, grid_dataset, on_grid, variable
from extomo.io.warning import warning_of
from extomo.paper.ring.posterior import GRID, RING_RADIUS, ring_problem
from extomo.problem.noise import Noise
from extomo.randomness import stream
from extomo.sampling.variational import fit_gaussian

METHODS = {"mean-field": False, "full-rank": True}
# Of 0.003, 0.01, 0.03 and 0.1, this gives both methods about their best bound on the evidence.
_RATE = 0.03
_DRAWS, _BOUNDING_DRAWS = 4000, 1000
_ENDS, _SUMMARY = (0.05, 0.95), ("mean", "std", "lower", "upper")


def ring_variational(*, solves: int, seed: int) -> xr.Dataset:
    """Each method gets so many `solves`, of the solver and in the latent field of the sampler."""
    problem, noise, velocities, bounds = ring_problem(seed), Noise(1.0, 0.0), [], []
    likelihood = problem.likelihood()
    for name, full_rank in METHODS.items():
        rng, gradient = stream(seed, name), partial(likelihood.gradient, noise=noise)
        fit = fit_gaussian(gradient, GRID.size, rng, full_rank=full_rank, solves=solves, rate=_RATE)
        points = fit.draw(_DRAWS, rng)
        misfits = [likelihood.misfit(likelihood.times(p), noise) for p in points[:_BOUNDING_DRAWS]]
        bounds.append(-np.mean(misfits) - fit.divergence)
        velocities.append(on_grid(GRID, 1 / problem.prior.ground.slowness(points)))
    lower, upper = np.quantile(velocities, _ENDS, axis=1)
    maps = {
        "mean": (np.mean(velocities, axis=1), "mean velocity"),
        "std": (np.std(velocities, axis=1), "std of velocity"),
        "lower": (lower, "5 % quantile of velocity"),
        "upper": (upper, "95 % quantile of velocity"),
    }
    return (
        grid_dataset(GRID)
        .assign({f"velocity_{k}": variable("family y x", *v, DENSITY) for k, v in maps.items()})
        .assign(elbo=variable("family", bounds, "lower bound on the log evidence"))
        .assign_coords(family=variable("family", list(METHODS), "kind of Gaussian"))
        .assign_attrs(title="Variational inference on the ring test", forward_solves=solves)
    )


def compare_with_exact(exact: xr.Dataset, variational: xr.Dataset) -> Report:
    """Over the nodes inside the ring. Half of the exact chains against the rest shows the noise."""
    inside = np.hypot(*GRID.centres.T) < RING_RADIUS
    draws = 1 / by_cell(exact["draws"])[..., inside].astype(float)
    records = []
    for name in METHODS:
        maps = variational.sel(family=name)
        summary = [by_cell(maps[f"velocity_{each}"])[inside] for each in _SUMMARY]
        solves = variational.attrs["forward_solves"]
        records.append(
            errors_against(f"{name} ADVI", solves, np.array(summary), np.concatenate(draws))
        )
    half, rest = map(np.concatenate, np.array_split(draws, 2))
    summary = [half.mean(axis=0), half.std(axis=0), *np.quantile(half, _ENDS, axis=0)]
    solves = exact.attrs["forward_solves"] // 2
    records.append(errors_against("half of the exact chains", solves, np.array(summary), rest))
    rows = [
        {
            "Method": each["method"],
            "Solves": f"{each['solves']:,}",
            "Error of the mean": f"{each['mean_error']:.3f} km/s",
            "Error of the std": f"{each['std_error']:.3f} km/s",
            "Std over the exact": f"{each['std_ratio']:.2f} (least {each['least_std_ratio']:.2f})",
            "Its 90 % intervals hold": f"{each['held']:.0%} (least {each['least_held']:.0%})",
        }
        for each in records
    ]
    notes = [
        f"Over the {inside.sum()} nodes inside the ring. Errors are rms, the ratio is a median, "
        "and the last column is a share of the exact posterior. The last row is against the other "
        "half of the chains, so its errors are about twice those of the whole run.",
        *footnotes(list(filter(None, [warning_of(exact)]))),
    ]
    return Report(
        records, [Table("Variational inference against the exact posterior", rows, notes)]
    )


def errors_against(method: str, solves: int, summary: Floats, exact: Floats) -> Record:
    """`summary[4, node]` is as `_SUMMARY`, and `exact[draw, node]` are velocities."""
    mean, std, lower, upper = summary
    ratio, held = std / exact.std(axis=0), np.mean((lower <= exact) & (exact <= upper), axis=0)
    return {
        "method": method,
        "solves": int(solves),
        "mean_error": float(np.sqrt(np.mean((mean - exact.mean(axis=0)) ** 2))),
        "std_error": float(np.sqrt(np.mean((std - exact.std(axis=0)) ** 2))),
        "std_ratio": float(np.median(ratio)),
        "least_std_ratio": float(ratio.min()),
        "held": float(held.mean()),
        "least_held": float(held.min()),
    }
