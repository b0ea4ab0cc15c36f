"""Measure `extomo pick` against the authors' picks of three real surveys, and on synthetic ones.

The folder must hold refrapy/, pyrefra/ and soda_lake/, each with NAME_authors_picks.csv beside it.
docs/picking.md says where they come from. Each part writes a table.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pandas as pd
from saving import save

import extomo
from extomo.support.arrays import Floats
from extomo.support.randomness import stream
from extomo.survey.records import onsets

sys.path.append(str(Path(__file__).resolve().parents[1] / "examples"))
from make_records import Shot, shot_samples, write_segy

PATTERNS = {"refrapy": "*.dat", "pyrefra": "*.seg2", "soda_lake": "*.sg2"}
QUANTILES = (0.35, 0.5, 0.65, 0.8)
ROCK = "1200 m/s"  # between the cover's velocity and the rock's, on both lines
TRACE = ["file", "channel"]
Rows = Iterator[dict[str, object]]


def pick_survey(data: Path, name: str, scratch: Path) -> pd.DataFrame:
    """With no option but the geometry."""
    folder, tables = data / name, {}
    if name == "pyrefra":
        tables = {"shots": folder / "shots.geo", "geophones": folder / "receivers.geo"}
    elif name == "soda_lake":
        headings = ["x_m", "y_m", "z_m", "has_geophone", "shot"]
        places = pd.read_csv(folder / "geometry.csv", names=headings, usecols=range(5))
        tables = {"shots": scratch / "shots.csv", "geophones": scratch / "geophones.csv"}
        places.drop(columns="has_geophone").to_csv(tables["shots"], index=False)
        geophones = places[places["has_geophone"] == 1].iloc[:, :3]
        geophones.assign(channel=range(1, len(geophones) + 1)).to_csv(
            tables["geophones"], index=False
        )
    return extomo.pick(folder / PATTERNS[name], **tables)


def authors_picks(data: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(data / f"{name}_authors_picks.csv").set_index(TRACE)


def agreement(ours: pd.Series, theirs: pd.Series) -> dict[str, float]:
    gaps = (ours - theirs).dropna()
    return {
        "median_ms": gaps.abs().median(),
        "bias_ms": gaps.median(),
        "over_5_ms": (gaps.abs() > 5).mean(),
        "picked": len(gaps) / len(theirs),
    }


def real(data: Path, scratch: Path) -> Rows:
    """As shipped, and with the quantile that is reported chosen on the other two surveys."""
    scores, shipped = {}, onsets.QUANTILES[1]
    early, _, late = onsets.QUANTILES
    for name, quantile in product(PATTERNS, QUANTILES):
        with patch.object(onsets, "QUANTILES", (early, quantile, late)):
            ours = pick_survey(data, name, scratch).set_index(TRACE)["time_ms"]
        scores[name, quantile] = agreement(ours, authors_picks(data, name)["time_ms"])
    for name in PATTERNS:
        others = [other for other in PATTERNS if other != name]
        chosen = min(QUANTILES, key=lambda q: max(scores[each, q]["median_ms"] for each in others))
        for picker, quantile in (("shipped", shipped), ("apart", chosen)):
            yield {"picker": picker, "survey": name, "quantile": quantile} | scores[name, quantile]


def depths(data: Path, scratch: Path) -> Rows:
    """The share of columns in which the depth from our picks lies in the interval from theirs."""
    for name in ("refrapy", "pyrefra"):
        ours = pick_survey(data, name, scratch)
        theirs = ours.drop(columns=["time_ms", "error_ms"])
        theirs = theirs.join(authors_picks(data, name)["time_ms"], on=TRACE, how="inner")
        answers = []
        for table in (ours, theirs):
            table.to_csv(scratch / "picks.csv", index=False)
            result = extomo.invert(extomo.read_picks(scratch / "picks.csv"), threads=1)
            answers.append(extomo.ask(result, depth_to=ROCK))
        reference = answers[1][["depth_to", "depth_to_lower", "depth_to_upper"]].dropna("x")
        depth = answers[0]["depth_to"].interp(x=reference["x"])
        is_inside = (reference["depth_to_lower"] <= depth) & (depth <= reference["depth_to_upper"])
        yield {
            "survey": name,
            "columns": depth.size,
            "inside": float(is_inside.mean()),
            "depth_m": float(reference["depth_to"].median()),
            "difference_m": float((depth - reference["depth_to"]).median()),
        }


def write_line(
    path: Path, rng: np.random.Generator, shots: int, channels: int, samples: int, **look: float
) -> Floats:
    """Records of random cover on an uneven refractor. Returns the true onsets, in their order."""
    spacing, cover, rock = rng.uniform([1, 0.25, 1.5], [3, 0.7, 3.5])
    geophones = spacing * np.arange(channels)
    sources = spacing * (np.linspace(-2, channels, shots).round() + 0.5)
    depth, relief, length = rng.uniform([2, 0, 8], [7, 0.3, 20])
    delays = [depth * (1 + relief * np.sin(x / length)) / cover for x in (sources, geophones)]
    offsets = np.abs(geophones - sources[:, None])
    statics = rng.normal(0, 0.3, channels)
    truth = np.minimum(offsets / cover, offsets / rock + delays[0][:, None] + delays[1] + statics)
    times, places = -10 + 0.25 * np.arange(samples), np.c_[geophones, 0 * geophones]
    records = [
        Shot(np.array([x, 0]), places, shot_samples(true, apart, times, rng, **look))
        for x, true, apart in zip(sources, truth, offsets, strict=True)
    ]
    write_segy(path, records, 0.25, -10)
    return truth.ravel()


def synthetic(data: Path, scratch: Path) -> Rows:
    """Against the wavelets' very first instant, which for a gentle one nobody could see."""
    parts = []
    for power, noise, repeat in product((0, 1, 2), (0.03, 0.1, 0.3), range(3)):
        rng = stream(1, "picking", power, str(noise), repeat)
        look = {"period": rng.uniform(6, 25), "power": power, "noise": noise}
        truth = write_line(scratch / "line.sgy", rng, 7, 48, 1024, **look)
        picks = extomo.pick(scratch / "line.sgy")
        misses = picks["time_ms"] - truth[48 * (picks["record"] - 1) + picks["channel"] - 1]
        parts.append(picks.assign(miss=misses, traces=truth.size / len(picks), **look))
    picks = pd.concat(parts)
    groups = [
        (f"{by} {value}", part) for by in ("power", "noise") for value, part in picks.groupby(by)
    ]
    for group, part in [("all", picks), *groups]:
        yield {
            "group": group,
            "inside": (part["miss"].abs() < 1.645 * part["error_ms"]).mean(),
            "median_ms": part["miss"].abs().median(),
            "over_5_ms": (part["miss"].abs() > 5).mean(),
            "picked": 1 / part["traces"].mean(),
        }


def speed(data: Path, scratch: Path) -> Rows:
    """The whole command, with its imports and its page, on traces of 2,048 samples."""
    for shots in (20, 200):
        files, rng = [scratch / f"{shots}.sgy"], stream(1, "speed")
        write_line(files[0], rng, shots, 100, 2048)
        command = [sys.executable, "-m", "extomo", "pick", *files, "--out", scratch / str(shots)]
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=sys.stderr).pid, 0)
        if status:
            sys.exit("extomo pick failed")
        yield {
            "traces": 100 * shots,
            "wall_seconds": time.perf_counter() - start,
            "cpu_seconds": usage.ru_utime + usage.ru_stime,
            "peak_megabytes": usage.ru_maxrss / 1024,
        }


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, real, synthetic, depths)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    given = parser.parse_args()
    for name in given.parts:
        with TemporaryDirectory() as scratch:
            table = pd.DataFrame(parts[name](given.data, Path(scratch)))
        save(
            given.out / f"picking_{name}.csv",
            text := table.to_csv(index=False, float_format="%.4g"),
        )
        print(text, flush=True)
