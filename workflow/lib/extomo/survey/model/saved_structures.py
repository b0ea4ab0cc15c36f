"""Fitted structures as plain arrays, so that a resumed run or another job need not search again."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from extomo.inference.fit import Fit
from extomo.inference.scales import Scales
from extomo.survey.model.bodies import Body
from extomo.survey.model.plan import Plan
from extomo.survey.model.pose import pose_problem
from extomo.survey.model.prior import Structure
from extomo.survey.model.structures import Structures


def as_arrays(found: Structures) -> dict[str, Any]:
    """For a checkpoint. Of each problem, it holds only what the plan does not give."""
    state = {"weights": found.weights, "solves": found.solves, "first_fit": found.first_fit}
    for number, (structure, fit) in enumerate(zip(found.structures, found.fits, strict=True)):
        kinds = [body.kind for body in structure.bodies]
        words = structure._replace(bodies=kinds), fit.problem.effects.names, fit.solves, fit.stalled  # type: ignore[arg-type]
        own = {
            "words": json.dumps(words, default=lambda number: number.item()),
            "bodies": np.array([body.cells for body in structure.bodies]),
            "correction": fit.problem.correction,
            "point": fit.point,
            "corrected_at": [] if fit.corrected_at is None else fit.corrected_at,
            "data": fit.data,
            **fit.scales._asdict(),
        }
        state |= {f"{number}.{name}": value for name, value in own.items()}
    return state


def from_arrays(plan: Plan, state: Mapping[str, Any]) -> Structures:
    """Undo `as_arrays`, for the same plan."""
    posed, structures, fits = pose_problem(plan, ~plan.held_out), [], []
    for number in range(len(state["weights"])):
        own = {name.removeprefix(f"{number}."): value for name, value in state.items()}
        words, names, solves, stalled = json.loads(own["words"])
        saved = Structure(*words)
        bodies = tuple(map(Body, words[1], own["bodies"]))
        structures.append(saved._replace(bodies=bodies, levels=tuple(saved.levels)))
        prior = posed.prior
        if plan.adaptive_prior:
            prior = replace(plan.adaptive_prior, structure=structures[-1]).expansion(plan.grid)
        problem = replace(
            posed,
            prior=prior.blurred(plan.tuned.last_blur),
            effects=posed.effects.only(set(names)),
            correction=own["correction"],
        )
        scales = Scales(*(own[name] for name in Scales._fields))
        at = own["corrected_at"] if own["corrected_at"].size else None
        fits.append(Fit(problem, own["point"], own["data"], scales, solves, stalled, at))
    return Structures(structures, fits, state["weights"], int(state["solves"]), state["first_fit"])
