"""Synthetic volumes over ground that no prior of ours drew. Units are m, ms and m/ms; z is depth.

Their times come from eikonalfm, on nodes far finer than any inversion's cells.
"""

from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pick_errors import picked
from scipy.interpolate import interpn
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.spatial.transform import Rotation

Field = Callable[[np.ndarray], np.ndarray]  # of points (point, 3)
_NET = 24  # scored points along each axis


class Synthetic(NamedTuple):
    """Every shot is recorded by the receivers that are `heard[shot, receiver]`.

    `bedrock` gives the depth of rock under points. The file has every point after a `turn`.
    """

    sources: np.ndarray
    receivers: np.ndarray
    heard: np.ndarray
    velocity: Field
    scored: np.ndarray
    spacing: tuple[float, float, float]  # of the nodes, which the sources stand on
    bedrock: Field | None = None
    turn: Rotation = Rotation.identity()
    inside: Field | None = None

    def true_times(self) -> np.ndarray:
        import eikonalfm

        stations, spacing = np.vstack([self.sources, self.receivers]), np.array(self.spacing)
        low = (np.floor(stations.min(axis=0) / spacing) - [3, 3, 0]) * spacing
        high = stations.max(axis=0) + 4 * spacing
        high[2] = max(high[2], 0.36 * np.ptp(stations[:, 0]) * bool(self.bedrock))
        axes = [np.arange(*each) for each in zip(low, high, spacing, strict=True)]
        nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        # A node stands for the ground halfway to those above and beneath it.
        near = (nodes.reshape(-1, 3) + np.array([0, 0, at * spacing[2]]) for at in (-0.33, 0, 0.33))
        speed = 1 / np.mean([1 / self.velocity(each) for each in near], axis=0)
        if self.inside:
            speed = np.where(self.inside(nodes.reshape(-1, 3)), speed, 0.34)
        times = []
        for source, heard in zip(self.sources, self.heard, strict=True):
            node = tuple(np.round((source - low) / spacing).astype(int))
            factor = eikonalfm.factored_fast_marching(
                speed.reshape(nodes.shape[:3]), node, spacing, 2
            )
            at = self.receivers[heard]
            times.append(interpn(axes, factor, at) * np.linalg.norm(at - source, axis=1))
        return np.concatenate(times)

    def save(self, path: Path, rng: np.random.Generator) -> tuple[str, ...]:
        """With errors of about 0.6 to 1.5 % of the median time. Returns the picks' faults."""
        times, (shot, receiver) = self.true_times(), np.nonzero(self.heard)
        sigma, ends = np.median(times) * rng.uniform(0.006, 0.015), {}
        for end, points in (("source", self.sources[shot]), ("receiver", self.receivers[receiver])):
            for axis, values in zip(("x", "y", "depth"), self.turn.apply(points).T, strict=True):
                ends[f"{end}_{axis}_m"] = values.round(6)
        offsets = np.linalg.norm(self.sources[shot] - self.receivers[receiver], axis=1)
        times, stated, faults = picked(
            np.column_stack([shot, receiver]), offsets, times, sigma, rng
        )
        table = pd.DataFrame(ends | {"time_ms": times} | ({"sigma_ms": stated} if stated else {}))
        table.to_csv(path, index=False, float_format="%.6g")
        return faults


def make_survey(family: str, seed: int) -> Synthetic:
    return FAMILIES[family](np.random.default_rng([seed, list(FAMILIES).index(family)]))


def valley(rng: np.random.Generator, across: int = 8, shots: int = 4) -> Synthetic:
    """A winding valley in bedrock, under so many receivers and shots along each side."""
    width, heading = 8.0 * (across - 1), rng.uniform(0, np.pi)
    usual, deeper, half = rng.uniform([3, 2.5, 6], [5.5, 5, 11])
    wind, uneven = _noise(width, 14, rng), _noise(width, 6, rng)

    def bedrock(points: np.ndarray) -> np.ndarray:
        plan = points * [1, 1, 0]
        aside = (plan[:, :2] - width / 2) @ [np.cos(heading), np.sin(heading)] + 4 * wind(plan)
        return usual + deeper * np.exp(-((aside / half) ** 2)) + 0.3 * uneven(plan)

    return _array(rng, width, across, shots, bedrock)


def dipping_bedrock(rng: np.random.Generator) -> Synthetic:
    """A dipping bed between the cover and the rock."""
    slope = rng.uniform(0.05, 0.1) * np.exp(2j * np.pi * rng.random(2))
    depths = rng.uniform([2.5, 8], [3.5, 10])

    def top(points: np.ndarray, bed: int) -> np.ndarray:
        return depths[bed] + ((points[:, :2] - 28) @ [1, 1j] * slope[bed]).real * (0.5, 1)[bed]

    survey = _array(rng, 56, 8, 4, lambda points: top(points, 1))
    between = rng.uniform(1.1, 1.5)

    def velocity(points: np.ndarray) -> np.ndarray:
        in_bed = (top(points, 0) < points[:, 2]) & (points[:, 2] < top(points, 1))
        return np.where(in_bed, between, survey.velocity(points))

    return survey._replace(velocity=velocity)


def hillside(rng: np.random.Generator) -> Synthetic:
    """A valley in bedrock, under a slope of 8 to 18 degrees."""
    bearing, dip = rng.uniform([0, 8], [360, 18])
    return valley(rng)._replace(turn=Rotation.from_euler("xz", [dip, bearing], degrees=True))


def array_and_wells(rng: np.random.Generator) -> Synthetic:
    survey = valley(rng, across=7)
    wells = [(x, y, z) for x, y in rng.uniform(10, 38, (2, 2)) for z in np.arange(2.0, 15, 1.5)]
    receivers = np.vstack([survey.receivers, wells])
    return survey._replace(receivers=receivers, heard=np.ones((16, len(receivers)), bool))


def bodies(rng: np.random.Generator) -> Synthetic:
    """A slow block and a fast lens, among five holes."""
    centres, sizes = rng.uniform([3, 3, 4], [9, 9, 14], (2, 3)), rng.uniform(1.6, 3.2, (2, 3))
    turns, rough = Rotation.random(2, rng), _noise(20, 3, rng)
    usual, slow, fast = rng.uniform([2, 0.55, 1.2], [4, 0.8, 1.45])

    def velocity(points: np.ndarray) -> np.ndarray:
        block, lens = (turns[at].apply(points - centres[at]) / sizes[at] for at in (0, 1))
        kinds = [np.abs(block).max(axis=1) < 0.8, np.sum(lens**2, axis=1) < 1]
        return usual * np.select(kinds, [slow, fast], 1) * np.exp(0.02 * rough(points))

    return _holes(velocity)


def dipping_beds(rng: np.random.Generator) -> Synthetic:
    """Five beds, which dip at 10 to 25 degrees among five holes."""
    normal = Rotation.from_euler("xz", rng.uniform([10, 0], [25, 360]), True).apply([0, 0, 1])
    tops, speeds = np.sort(rng.uniform(2, 17, 4)), rng.uniform(2, 3.5) * rng.uniform(0.8, 1.2, 5)
    return _holes(lambda points: speeds[np.searchsorted(tops, (points - [6, 6, 0]) @ normal)])


def pillar(rng: np.random.Generator) -> Synthetic:
    """1 m wide, with a rotten core and five rings of ten stations."""
    angles = np.exp(2j * np.pi * (np.arange(10) + np.arange(5)[:, None] / 2) / 10) / 2
    stations = np.column_stack(
        [angles.real.ravel(), angles.imag.ravel(), np.arange(50) // 10 * 0.3]
    )
    stations = np.round(stations / 0.02) * 0.02
    centre, size = rng.uniform([-0.15, -0.15, 0.4], [0.15, 0.15, 0.8]), rng.uniform(0.15, 0.3, 3)
    usual, slow, rough = *rng.uniform([3, 0.5], [4.5, 0.8]), _noise(2, 0.2, rng)

    def velocity(points: np.ndarray) -> np.ndarray:
        is_core = np.sum(np.abs((points - centre) / size) ** 3, axis=1) < 1
        return usual * np.where(is_core, slow, 1) * np.exp(0.02 * rough(points + 0.6))

    sources, net = stations[::2], _net([-0.5, -0.5, 0], [0.5, 0.5, 1.2])
    heard = np.linalg.norm(sources[:, None, :2] - stations[:, :2], axis=-1) > 0.4
    scored = net[np.hypot(*net[:, :2].T) < 0.45]
    survey = Synthetic(sources, stations, heard, velocity, scored, (0.02,) * 3)
    return survey._replace(inside=lambda points: np.hypot(*points[:, :2].T) < 0.545)


FAMILIES: dict[str, Callable[[np.random.Generator], Synthetic]] = {
    each.__name__: each
    for each in (valley, dipping_bedrock, hillside, array_and_wells, bodies, dipping_beds, pillar)
}


def _array(
    rng: np.random.Generator, width: float, across: int, shots: int, bedrock: Field
) -> Synthetic:
    """It is scored under the inner seven eighths, down to a fifth of 56 m."""
    cover, rise, rock = rng.uniform([0.4, 0, 2.2], [0.7, 0.04, 3.8])
    soil, stone = _noise(width, 8, rng), _noise(width, 8, rng)

    def velocity(points: np.ndarray) -> np.ndarray:
        above = (cover + rise * points[:, 2]) * np.exp(0.04 * soil(points))
        beneath = (rock + 0.02 * points[:, 2]) * np.exp(0.05 * stone(points))
        return np.where(points[:, 2] < bedrock(points), above, beneath)

    at_shots, at_receivers = np.linspace(3, width - 3, shots).round(), np.linspace(0, width, across)
    sources, receivers = (np.array([*product(x, x, [0.0])]) for x in (at_shots, at_receivers))
    net = _net([width / 16, width / 16, 0], [15 * width / 16, 15 * width / 16, 56 / 5])
    heard = np.linalg.norm(sources[:, None] - receivers, axis=-1) > 0.5
    return Synthetic(sources, receivers, heard, velocity, net, (1.0, 1.0, 0.25), bedrock)


def _holes(velocity: Field) -> Synthetic:
    """At the corners and the middle of a square of 12 m. Three of them hold sources."""
    places = [(0, 0), (12, 12), (6, 6), (12, 0), (0, 12)]
    sources = np.array([(*at, z) for at in places[:3] for z in np.arange(1.5, 18, 2)])
    receivers = np.array([(*at, z) for at in places[1:] for z in np.arange(1, 18.5, 1.5)])
    heard = np.linalg.norm(sources[:, None, :2] - receivers[:, :2], axis=-1) > 1
    return Synthetic(
        sources, receivers, heard, velocity, _net([0, 0, 1], [12, 12, 17.5]), (0.25,) * 3
    )


def _net(low: list[float], high: list[float]) -> np.ndarray:
    return low + (np.indices([_NET] * 3).reshape(3, -1).T + 0.5) / _NET * np.subtract(high, low)


def _noise(size: float, length: float, rng: np.random.Generator) -> Field:
    """Blurred white noise of unit variance, which repeats after twice the `size`."""
    blurred = gaussian_filter(rng.standard_normal((48, 48, 48)), 12 * length / size, mode="wrap")
    blurred = (blurred - blurred.mean()) / blurred.std()
    return lambda points: map_coordinates(blurred, 24 * points.T / size, order=1, mode="grid-wrap")
