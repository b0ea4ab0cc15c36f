"""Words that the rules are written in: what a job asks of a cluster, and changes to its settings.

A change is a mapping from dotted keys to the values that replace the scenario's. A stage runs again
under each, as for a control or for each chain.
"""

import math
from collections.abc import Callable
from itertools import product

from extomo.paper.ring.methods import LABELS
from extomo.paper.setup.model_choice import ModelFile
from extomo.suite.settings import Settings, lookup

# A job may have to compile its kernels, or wait for another that does. An older processor, or a
# busy one, has taken nine times as long as the one on which the costs were measured.
_START_SECONDS, _TIME_MARGIN, _MEMORY_MARGIN = 600, 10, 1.5
_ANY_LATENESS = 1e9


def cost(seconds: float, megabytes: float = 400) -> dict[str, Callable[..., int]]:
    """A rule's resources, from what it takes at the paper's size. Each retry doubles them."""
    return {
        "runtime": lambda wildcards, attempt: minutes(seconds, attempt),
        "mem_mb": lambda wildcards, attempt: memory(megabytes, attempt),
    }


def minutes(seconds: float, attempt: int) -> int:
    """The time limit of a job that is expected to take `seconds`, on an attempt from 1 on."""
    return math.ceil((_START_SECONDS + _TIME_MARGIN * seconds) / 60) * 2 ** (attempt - 1)


def memory(megabytes: float, attempt: int) -> int:
    """The memory limit in MB of a job that is expected to take `megabytes` at its peak."""
    return math.ceil(_MEMORY_MARGIN * megabytes) * 2 ** (attempt - 1)


def numbered(key: str, count: str) -> Callable[[Settings], list[Settings]]:
    """Variants in which `key` is 0, 1 and so on. The setting `count` says how many."""
    return lambda settings: [{key: number} for number in range(lookup(settings, count))]


def ring_rivals(settings: Settings) -> list[Settings]:
    """A variant for each method of the ring test, and each of its repeats."""
    repeats = range(settings["variational"]["repeats"])
    return [{"rival": name, "repeat": number} for name in LABELS for number in repeats]


def if_model_is_a_file(settings: Settings) -> list[Settings]:
    """One variant that changes nothing, or none."""
    return [{}] if isinstance(settings["synthetic"]["model"], ModelFile) else []


def is_papers_test(settings: Settings) -> bool:
    """A ring of stations around a centred disc: the test of which the paper's claims speak."""
    test = settings["synthetic"]
    is_centred_disc = test["model"] == "disc" and not any(test["anomaly_centre"])
    return is_centred_disc and isinstance(test["stations"], int)


def on_control_rays(settings: Settings) -> Settings:
    """The control's rays in place of the dictionary's. They may be late, and need no warning."""
    rays = settings["polylines"]["control_dictionary"]
    return {"polylines.dictionary": rays, "selection.tolerance": _ANY_LATENESS}


def learning_grids(settings: Settings) -> list[Settings]:
    """For each of `learning_trials`, the changes that its exact posterior needs."""
    return [grid for grid, _ in _trials(settings)]


def learning_trials(settings: Settings) -> list[Settings]:
    """The learned rays as they are set, and on other budgets.

    The paper's own test gets other seeds, tracers and grids too.
    """
    return [grid | changes for grid, changes in _trials(settings)]


def _trials(settings: Settings) -> list[tuple[dict[str, object], dict[str, object]]]:
    solves, cells = settings["learned_rays"]["solves"], settings["synthetic"]["cells"]
    budgets = [{"learned_rays.solves": math.ceil(share * solves)} for share in (1 / 4, 1 / 2, 2, 4)]
    trials: list[tuple[dict, dict]] = [({}, changes) for changes in ({}, *budgets)]
    if is_papers_test(settings):
        trials += [({}, {"seed": settings["seed"] + more}) for more in range(1, 5)]
        marching = [{"learned_rays.tracer": "fmm", "fmm.intervals": each} for each in (4, 16)]
        others: list[dict] = [*marching, {"learned_rays.tracer": "graph", "graph.intervals": 3}]
        trials += [({}, changes) for changes in others]
        grids = [{"synthetic.cells": max(cells + more, 2)} | _briefly(settings) for more in (-2, 2)]
        trials += product(grids, ({}, *budgets))
    return trials


def _briefly(settings: Settings) -> dict[str, float]:
    """A goal for chains that need give only a mean, or a large distance."""
    goal = settings["exact"]
    return {"exact.rhat": max(goal["rhat"], 1.05), "exact.ess": min(goal["ess"], 100.0)}


def uniform_truth(settings: Settings) -> Settings:
    """No anomaly. Its radius is then fixed, so that scenarios share the result."""
    slowness = settings["synthetic"]["background_slowness"]
    truth = {"model": "disc", "anomaly_slowness": slowness, "anomaly_radius": 1.0}
    return {"synthetic": truth, **_briefly(settings)}


def slow_disc_truth(settings: Settings) -> Settings:
    """A disc as much slower than the background as the anomaly is faster, within the prior."""
    background = settings["synthetic"]["background_slowness"]
    slowness = background + abs(background - settings["synthetic"]["anomaly_slowness"])
    truth = {"model": "disc", "anomaly_slowness": min(slowness, settings["prior"]["max"])}
    return {"synthetic": truth, **_briefly(settings)}
