"""One ensemble as several jobs: the search of structures, shares of the members, and the result.

Each member has a random stream of its own, so the result is that of a single run.
"""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from extomo.inference.ensemble import Ensemble
from extomo.paper.samplers.budget import members_for
from extomo.support.checkpoint import flatten
from extomo.survey.model.plan import Plan
from extomo.survey.run import checkpoint_for
from extomo.survey.solve import Watcher, structures_for_ensemble


def save_structures(plan: Plan, path: Path, threads: int) -> None:
    """Search and fit them."""
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        structures_for_ensemble(plan, pool.map, checkpoint_for(plan, path), Watcher())


def save_members(
    plan: Plan, structures: Path, share: int, shares: int, path: Path, threads: int
) -> None:
    """Fit one of so many equal `shares` of the members that the goal calls for."""
    goal = plan.goal
    draws = np.array_split(np.arange(members_for(goal.rhat, goal.ess) // goal.chains), shares)[
        share
    ]
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        found = structures_for_ensemble(plan, pool.map, checkpoint_for(plan, structures), Watcher())
        ensemble = Ensemble(found.fits, found.weights, goal, plan.settings.seed, plan.tuned)
        members = ensemble.members(int(draws[0]), draws.size, pool.map)
    checkpoint_for(plan, path).save(lambda: flatten(members))
