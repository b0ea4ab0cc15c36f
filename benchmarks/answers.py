"""Put `extomo ask` to synthetic surveys, and score its answers and its advice against their truths.

docs/benchmarks.md has the method. The answers are of the results that `error_bars.py` and
`volumes.py synthetic` have left in the same folder. The inversions of `advice` are kept, so delete
them after a change to the method.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial, reduce
from pathlib import Path

import error_bars
import numpy as np
import pandas as pd
import truths
import volume_truths
import xarray as xr
from pick_errors import picked
from saving import save
from scipy.spatial import ConvexHull
from scoring import scored_points

import extomo
from extomo.geometry.polygon import encloses
from extomo.io.netcdf import read_result, write_result
from extomo.io.variables import geometry_from, grid_from
from extomo.survey.answers.next_steps import receivers_for, shot_places

Row = dict[str, object]
_PARTS = 5  # points across a cell, at which the truth is taken
_LEVELS = (0.25, 0.5, 0.75)  # of the truth's range of log velocity
_RANDOM_SHOTS = 2


def inverted(survey: truths.Synthetic, stem: Path, **options: object) -> xr.Dataset:
    if not (path := stem.with_suffix(".nc")).exists():
        survey.save(picks := stem.with_suffix(".csv"))
        write_result(extomo.invert(extomo.read_picks(picks), **options), path)
    return read_result(path)


def save_polygon(path: Path, corners: np.ndarray, result: xr.Dataset) -> Path:
    second = "y" if "z" in result.dims else result.attrs["second_axis"]
    pd.DataFrame(corners, columns=["x", second]).to_csv(path, index=False)
    return path


def scores(
    result: xr.Dataset, velocity: volume_truths.Field, scored: np.ndarray, stem: Path
) -> Iterator[Row]:
    """At three velocities, in the hull of some `scored[point, coordinate]`."""
    grid, axes = grid_from(result), scored.shape[1]
    fine, corners = grid.split(*[_PARTS] * axes), scored[ConvexHull(scored[:, :2]).vertices, :2]
    true = velocity(fine.centres).reshape(fine.shape)
    inside = encloses(corners, fine.centres[:, :2]).reshape(fine.shape)
    region = {"within": save_polygon(stem.with_suffix(".region.csv"), corners, result)}
    if axes == 3 and result.attrs["surface_line"]:
        region["down_to"] = np.ptp(grid.edges[0]) / 2
        inside[fine.middles[0] - fine.edges[0][0] > region["down_to"]] = False
    sizes = reduce(np.multiply.outer, map(np.diff, fine.edges)) * inside
    name = "area" if axes == 2 else "volume"
    for level in _LEVELS:
        low, high = np.quantile(true[inside], [0.02, 0.98])
        limit = low * (high / low) ** level
        depth = limit if result.attrs["surface_line"] else None
        found = extomo.ask(result, slower_than=limit, depth_to=depth, **region)
        size = sizes[true < limit].sum()
        lower = found[f"{name}_lower"]
        upper = found[f"{name}_upper"]
        chance = grid.repeated(found["probability"].values, *[_PARTS] * axes).reshape(fine.shape)
        yield {
            "level": level,
            "size_held": int(lower <= size <= upper),
            "size_width": float(upper - lower) / sizes.sum(),
            **_chances(
                *(each[inside & np.isfinite(chance)] for each in (chance, true < limit, sizes))
            ),
            **(_depths(found, true >= limit, fine.edges[0]) if depth else {}),
        }


def _chances(chance: np.ndarray, holds: np.ndarray, sizes: np.ndarray) -> Row:
    """The baseline knows the true share of the region, and nothing of where it lies."""
    mean = partial(np.average, weights=sizes)
    likelier, is_right = np.maximum(chance, 1 - chance), holds == (chance > 0.5)
    near = np.abs(likelier - 0.8) <= 0.1
    return {
        "given_80": mean(near),
        "right_80": mean(near & is_right),
        "brier": mean((chance - holds) ** 2),
        "brier_baseline": mean(holds) * (1 - mean(holds)),
    }


def _depths(found: xr.Dataset, reaches: np.ndarray, edges: np.ndarray) -> Row:
    """Down the middle of each column in which the truth gets there, and not at the surface."""
    reaches = reaches[:, *[slice(_PARTS // 2, None, _PARTS)] * (reaches.ndim - 1)]
    true = (edges - edges[0])[reaches.argmax(axis=0)]
    counted = (true > 0) & found["depth_to_reached"].notnull().values
    if not counted.any():
        return {}
    lower, upper = (found[f"depth_to_{end}"].fillna(np.inf).values for end in ("lower", "upper"))
    held = (lower <= true) & (true <= upper)
    decided = counted & found["depth_to_constrained"].values
    return {"depth_held": held[counted].mean()} | (
        {
            "constrained_depth_held": held[decided].mean(),
            "depth_width": np.mean((upper[decided] - lower[decided]) / true[decided]),
        }
        if decided.any()
        else {}
    )


def truth(given: argparse.Namespace) -> Iterator[Row]:
    for case in [*error_bars.rugged_cases([11]), *list(error_bars.mild_cases())[:12]]:
        name, survey = "_".join(map(str, case[1:])), case.survey()
        result = read_result(given.out / "error_bars/surveys" / name / "posterior.nc")
        scored = scored_points(survey.array, survey.geometry.stations)
        at_points = partial(lambda velocity, points: velocity(*points.T), survey.velocity)
        for row in scores(result, at_points, scored, given.runs / name):
            yield case._asdict() | row


def volumes(given: argparse.Namespace) -> Iterator[Row]:
    for path in sorted(given.out.glob("volumes/*_[0-9]*/posterior.nc")):
        family, _, seed = path.parent.name.rpartition("_")
        if family not in volume_truths.FAMILIES:
            continue
        own = volume_truths.make_survey(family, int(seed))
        unturned = partial(lambda own, points: own.velocity(own.turn.inv().apply(points)), own)
        scored, stem = own.turn.apply(own.scored), given.runs / path.parent.name
        for row in scores(read_result(path), unturned, scored, stem):
            yield error_bars.Case(family, "volume", family, int(seed))._asdict() | row


def advice(given: argparse.Namespace) -> Iterator[Row]:
    """Three shots are kept of each survey. Then one is added, and the survey inverted again."""
    cases = [case for case in error_bars.rugged_cases([23]) if case.array == "boreholes"]
    for case in cases:
        survey, stem = case.survey(), given.runs / "_".join(map(str, ["sparse", *case[1:]]))
        rng = np.random.default_rng([case.seed, survey.times.size])
        shots = np.unique(survey.geometry.pairs[:, 0])
        kept = np.isin(survey.geometry.pairs[:, 0], shots[[0, shots.size // 2, -1]])
        pairs = extomo.Geometry(survey.geometry.stations, survey.geometry.pairs[kept])
        survey = survey._replace(geometry=pairs, times=survey.times[kept])
        first = inverted(survey, stem)
        question = _question(survey, first, stem, rng)
        found = extomo.ask(first, next=True, **question)
        best = np.array([found["next_shot_x"][0], found["next_shot_y"][0]])
        others = [place for place in shot_places(first) if np.any(place != best)]
        widths = []
        for place in (best, *rng.choice(others, _RANDOM_SHOTS, replace=False)):
            more = _with_shot(survey, first, place)
            again = inverted(more, Path("{}_{:.0f}_{:.0f}".format(stem, *100 * place)))
            widths.append(_width(extomo.ask(again, **question)) / _width(found))
        yield case._asdict() | {
            "promised": 1 - float(found["next_shot_narrowing"][0]),
            "advised": widths[0],
            **{f"random_{number}": each for number, each in enumerate(widths[1:], 1)},
        }


def _question(
    survey: truths.Synthetic, result: xr.Dataset, stem: Path, rng: np.random.Generator
) -> dict[str, object]:
    """The slow area in a sixth of the depth between the holes."""
    points = scored_points(survey.array, survey.geometry.stations)
    (left, top) = points.min(axis=0)
    (right, bottom) = points.max(axis=0)
    start = rng.uniform(0, 5 / 6)
    top, bottom = np.interp([start, start + 1 / 6], [0, 1], [top, bottom])
    corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
    speeds = result["velocity_mean"].values.ravel()[grid_from(result).cell_of(points)]
    within = save_polygon(stem.with_suffix(".region.csv"), corners, result)
    return {"slower_than": np.median(speeds[encloses(corners, points)]), "within": within}


def _with_shot(survey: truths.Synthetic, result: xr.Dataset, place: np.ndarray) -> truths.Synthetic:
    known, old = geometry_from(result), survey.geometry
    width, deepest = np.ptp(old.stations[:, 0]), old.stations[:, 1].max()
    # The file has rounded them, which may put one just beyond the last.
    ends = np.vstack([place, known.stations[receivers_for(known, place)]]).clip(0, [width, deepest])
    new = truths.all_between(ends[:1], ends[1:])
    bounds = (0, width), (0, 1.25 * deepest)
    rng = np.random.default_rng(np.round(100 * np.abs(place)).astype(int))
    times = truths.true_times(new, *bounds, survey.velocity)
    times = picked(new.pairs, new.offsets, times, 0.008 * np.median(survey.times), rng).times
    both = extomo.Geometry(
        np.vstack([old.stations, new.stations]),
        np.vstack([old.pairs, new.pairs + len(old.stations)]),
    )
    return survey._replace(geometry=both, times=np.append(survey.times, times))


def _width(found: xr.Dataset) -> float:
    return float(found["area_upper"] - found["area_lower"])


def summarise_truth(rows: pd.DataFrame) -> pd.DataFrame:
    """Every question counts alike, but for the chances, where every part of a region does."""
    groups = dict(list(rows.groupby("ground"))) | {"all": rows}
    means = pd.DataFrame(
        {name: each.loc[:, "size_held":].mean() for name, each in groups.items()}
    ).T
    means["right_80"] /= means.pop("given_80")
    means.insert(0, "surveys", [len(each) // len(_LEVELS) for each in groups.values()])
    return means.rename_axis("group").reset_index()


def summarise_advice(rows: pd.DataFrame) -> pd.DataFrame:
    """Widths are geometric means, over the width before the shot."""
    summary = []
    for name, each in (dict(list(rows.groupby("array"))) | {"all": rows}).items():
        random = each.filter(like="random")
        summary.append(
            {
                "group": name,
                "surveys": len(each),
                "beats_one_random": random.gt(each.advised, axis=0).to_numpy().mean(),
                "beats_their_mean": np.mean(random.mean(axis=1) > each.advised),
                **np.exp(np.log(each[["promised", "advised"]]).mean()),
                "random": np.exp(np.log(random.to_numpy()).mean()),
            }
        )
    return pd.DataFrame(summary)


PARTS: dict[str, tuple[Callable, Callable]] = {
    "truth": (truth, summarise_truth),
    "volumes": (volumes, summarise_truth),
    "advice": (advice, summarise_advice),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=list(PARTS))
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    given = parser.parse_args()
    given.runs = given.out / "answers"
    given.runs.mkdir(parents=True, exist_ok=True)
    for part in given.parts:
        (measure, summarise), rows = PARTS[part], []
        for row in measure(given):
            rows.append(row)
            text = pd.DataFrame(rows).to_csv(index=False, float_format="%.4g")
            save(given.out / f"answers_{part}_surveys.csv", text)
            print(text.splitlines()[-1], flush=True)
        text = summarise(pd.DataFrame(rows)).to_csv(index=False, float_format="%.4g")
        save(given.out / f"answers_{part}.csv", text)
        print(text)


if __name__ == "__main__":
    main()
