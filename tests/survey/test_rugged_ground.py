"""Ground that no ellipse or smooth field draws, from times that a far finer grid gave."""

from pathlib import Path

import numpy as np
import pytest

import extomo
from extomo import Geometry, Grid, ShortestPath
from extomo.io.variables import grid_from

pytestmark = pytest.mark.long

HOLES = [[(x, depth) for depth in np.arange(0.5, 16)] for x in (0, 12)]
SPREAD = [(x, 0) for x in range(0, 48, 2)]


@pytest.fixture
def invert(tmp_path):
    def result_of(sources, receivers, velocity, depth, sigma, **options):
        pairs = [(s, len(sources) + r) for s, r in np.ndindex(len(sources), len(receivers))]
        geometry = Geometry(np.array([*sources, *receivers], float), pairs)
        x = geometry.stations[:, 0]
        grid = Grid.regular((x.min(), x.max()), (0, depth), 150, 90)
        times = ShortestPath(grid, geometry, 10).times(1 / velocity(*grid.centres.T))
        times += np.random.default_rng(1).normal(0, sigma, times.size)
        rows = np.column_stack([geometry.sources, geometry.receivers, times])
        header = "sx_m,s_depth_m,rx_m,r_depth_m,t_ms"
        np.savetxt(tmp_path / "picks.csv", rows, "%.6g", ",", header=header, comments="")
        picks = extomo.read_picks(tmp_path / "picks.csv")
        return extomo.invert(picks, sigma=sigma, threads=1, **{"draws": 64} | options)

    return result_of


def scores(result, velocity):
    """The share of points that is held, and the interval score, down to the deepest station."""
    points = np.random.default_rng(2).uniform(0.5, (12, 15.5), (4000, 2))
    cells, truth = grid_from(result).cell_of(points), np.log(velocity(*points.T))
    lower, upper = (np.log(result[f"velocity_{e}"].values.flat[cells]) for e in ("lower", "upper"))
    missed = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    return np.mean(missed == 0), np.mean(upper - lower + 20 * missed)


def test_a_fast_wedge_is_a_fast_body_and_neither_anisotropy_nor_a_slow_one(invert):
    def wedge(x, depth):
        return np.where((np.abs(depth - 8) < (x - 2) / 2) & (x < 9), 3.2, 2.0)

    result, smooth = (invert(*HOLES, wedge, 18, 0.03, bodies=count) for count in (None, 0))
    assert result["fast_bodies"].median() >= 1 and not smooth["fast_bodies"].any()
    assert not {"anisotropy_ratio", "slower_than"} & set(result)
    (held, score), (_, smooth_score) = scores(result, wedge), scores(smooth, wedge)
    assert held > 0.8 and score < smooth_score


def test_bodies_that_are_asked_for_are_slow_and_in_every_draw(invert):
    def cave(x, depth):
        return np.where(np.hypot(x - 6, depth - 8) < 2.5, 1.0, 2.0)

    result = invert(*HOLES, cave, 18, 0.03, bodies=2, cells=(12, 16), draws=8)
    assert result["bodies"].median() >= 1 and not result["fast_bodies"].any()


def test_bedrock_is_seen_under_the_spread_and_not_out_to_far_shots(invert):
    shots = [(x, 0) for x in (-70, -1, 11, 23, 35, 47, 116)]
    result = invert(shots, SPREAD, lambda x, depth: np.where(depth < 5, 0.5, 2.6), 15, 0.5)
    seen = result.sel(x=result["bedrock_constrained"])
    assert -5 < seen["x"].min() < 5 and 41 < seen["x"].max() < 51
    # Draws with a gradient in the cover put the rock deeper, so the median is about 5.3 m.
    assert 4.5 < seen["bedrock_depth"].median() < 6
    assert seen["bedrock_depth_lower"].median() < 5 < seen["bedrock_depth_upper"].median()


def test_a_steep_contact_is_held_though_it_looks_like_a_delay(invert):
    def contact(x, depth):
        return np.where(x < 2 + 0.2 * depth, 3.4, 1.8)

    assert scores(invert(*HOLES, contact, 18, 0.05), contact)[0] > 0.6


def test_ground_full_of_boulders_is_held(invert):
    centres = np.random.default_rng(3).uniform(0, (12, 16), (14, 2))

    def boulders(x, depth):
        apart = np.hypot(x[:, None] - centres[:, 0], depth[:, None] - centres[:, 1])
        return np.where(apart.min(axis=1) < 1, 3.0, 1.6)

    result = invert(*HOLES, boulders, 18, 0.04)
    assert scores(result, boulders)[0] > 0.65 and result["velocity_mean"].max() < 4


def test_a_fast_block_between_two_holes_is_no_pair_of_slow_zones(tmp_path):
    (block := tmp_path / "block.csv").write_text(
        "x,depth,velocity\n5,8,3000\n11,8,3000\n11,16,3000\n5,16,3000\n"
    )
    layout = Path(__file__).parents[2] / "examples/crosshole.csv"
    extomo.simulate(block, layout, background="2000 m/s", noise=0.05, out=tmp_path / "made")
    result = extomo.invert(extomo.read_picks(tmp_path / "made/picks.csv"), draws=48)
    inside = (abs(result["x"] - 8) < 3) & (abs(result["y"] - 12) < 4)
    assert np.abs(np.log(result["velocity_mean"] / (2 + inside))).mean() < 0.06
