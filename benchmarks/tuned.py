"""How much the interval score hangs on each of the tuned constants.

Every run raises or lowers all of them at once, by the signs in a row of a Hadamard matrix. The
mean difference between the runs that raise one and those that lower it is then its own effect
(Plackett & Burman 1946, doi:10.1093/biomet/33.4.305). Columns with no constant show the noise.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from error_bars import Case
from saving import save
from scipy.linalg import circulant
from scoring import interval_scores, scored_points
from threadpoolctl import threadpool_limits

import extomo
from extomo.problem.expansion import Scale
from extomo.support.running import Running
from extomo.survey.assess.dataset import result_dataset
from extomo.survey.model.plan import make_plan
from extomo.survey.model.tuned import Normal, Tuned
from extomo.survey.options import Settings
from extomo.survey.run import sample

FACTOR = 1.3
NAMES = list(vars(Tuned()))
CASES = [Case("mild", "line", "fault", 31), Case("mild", "boreholes", "void", 31)]


def patterns(prime: int = 19) -> np.ndarray:
    """Paley's Hadamard matrix, doubled, without its column of ones: shape (40, 39)."""
    is_square = np.isin(np.arange(prime), np.arange(1, prime) ** 2 % prime)
    paley = np.pad(circulant(np.where(is_square, 1, -1)), (1, 0), constant_values=1)
    return np.kron([[1, 1], [1, -1]], paley)[:, 1:]


SIGNS = patterns()
assert len(NAMES) <= SIGNS.shape[1] and np.all(40 * np.eye(39) == SIGNS.T @ SIGNS)


def varied(name: str, factor: float) -> float | Scale | Normal:
    value = getattr(Tuned(), name)
    if name.endswith("decay"):  # a field has a variance only if this is over a half
        return value._replace(median=value.median * factor**0.5)
    if isinstance(value, Scale):
        return value.times(factor)
    if isinstance(value, Normal):
        return Normal(factor * value.mean, factor * value.spread)
    if name == "worst_misfit":
        return 1 + factor * (value - 1)
    return round(factor * value) if isinstance(value, int) else factor * value


def run(signs: np.ndarray) -> tuple[float, float]:
    """The mean of the log score, and of the share held, with 64 members."""
    tuned = Tuned(
        **{
            name: varied(name, FACTOR**sign)
            for name, sign in zip(NAMES, signs.tolist(), strict=False)
        }
    )
    found = []
    for survey in (case.survey() for case in CASES):
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            survey.save(path := Path(folder, "picks.csv"))
            plan = make_plan(extomo.read_picks(path), Settings(draws=64), tuned)
            result = result_dataset(plan, sample(plan, plan.draws, Running()), None, map)
        points = scored_points(survey.array, survey.geometry.stations)
        scores = interval_scores(result, points, survey.velocity)
        found.append((np.log(scores["score"]), scores["held"]))
    return tuple(np.mean(found, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    parser.add_argument("--processes", type=int, default=2)
    out, processes = vars(parser.parse_args()).values()
    with ProcessPoolExecutor(processes) as pool:
        usual, *runs = np.array(list(pool.map(run, [0 * SIGNS[0], *SIGNS])))
    effects, ranges = SIGNS.T @ runs / len(SIGNS), np.quantile(runs - usual, [0, 0.5, 1], axis=0)
    names = [
        *NAMES,
        *["none"] * (len(effects) - len(NAMES)),
        "least of the runs",
        "median",
        "greatest",
    ]
    log_score, held = np.vstack([effects, ranges]).T
    table = pd.DataFrame({"constant": names, "score_ratio": np.exp(log_score), "held_change": held})
    save(out / "tuned.csv", table.to_csv(index=False, float_format="%.3f"))
    print(table.to_string(index=False, float_format="%.3f"))


if __name__ == "__main__":
    main()
