"""A plan in words, as `extomo check` and the summary give it."""

from collections.abc import Iterator

import numpy as np

from extomo.geometry.crs import name_of
from extomo.support.words import Facts, counted, rounded
from extomo.survey.model.cost import duration_in_words
from extomo.survey.model.plan import Plan

_EFFECTS = {
    "delay": "a common delay",
    "anisotropy": "anisotropy",
    "drift": "the holes' drift",
    "position": "errors of position",
}


def describe_plan(plan: Plan) -> Facts:
    """Lengths and times are in the survey's units, and velocities as they are shown."""
    bounds = plan.picks.velocity_unit.span(1 / np.array([plan.prior.min, plan.prior.max]))
    facts = [
        ("Method", _method(plan)),
        ("Grid", "; ".join(_grid(plan))),
        ("Prior", f"velocity {bounds}; the picks choose its amplitudes and lengths"),
        ("Noise", _noise(plan)),
    ]
    if faults := _faults(plan):
        facts.append(("Allowed for", ", ".join(faults)))
    if plan.flattening.lag.any():
        largest, left = plan.flattening.in_sigmas(plan.sigma)
        words = (
            "each pick keeps its true offset, which changes its time in the section by up to "
            f"{largest:.2f} sigma; the error that flattening leaves is about {left:.2f} sigma rms"
        )
        facts.append(("Flattening", words))
    if known := plan.knowledge:
        facts.append(("Known", str(known)))
        facts += [("Note", note) for note in known.remarks.notes]
        facts += [("Doubt", doubt) for doubt in known.remarks.doubts]
    if plan.settings.hold_out:
        facts.append(("Held out", f"{plan.held_out.sum():,} of {plan.held_out.size:,} picks"))
    return facts


def _method(plan: Plan) -> str:
    time = duration_in_words(plan.ensemble_seconds)
    if plan.method == "ensemble":
        return (
            f"ensemble, {time}: {plan.draws:,} independent randomised fits, which come near the "
            "exact posterior but are not it"
        )
    words = "linearised: a Gaussian about the best fit on bent rays, which is an APPROXIMATION"
    if plan.settings.method:
        return words
    return (
        f"{words}. The survey is too large for ensemble by default, which would take {time}; "
        "ask for it with --method ensemble, or lower --cells"
    )


def _grid(plan: Plan) -> Iterator[str]:
    frame, layout, inside, edges = plan.picks.frame, plan.layout, plan.settings.inside, plan.edges()
    spans = ", ".join(
        f"{axis} " + " to ".join(rounded(end, np.diff(at).mean()) for end in at[[0, -1]])
        for axis, at in zip(frame.axes, edges, strict=True)
    )
    counts = " by ".join(map(str, plan.grid.shape[::-1]))
    draped = "" if plan.grid.relief is None else " from the ground, which the grid follows"
    yield f"{counts} cells: {spans} {frame.coordinate_unit}{draped}"
    if layout.lowered > 1e-6 * np.ptp(edges[-1]):
        yield f"stations are lowered onto it by up to {layout.lowered:.2g}"
    if layout.buried_sources:
        yield f"{counted(layout.buried_sources, 'source')} below the receivers taken as buried"
    if layout.has_cavity:
        yield f"the {layout.inside.sum():,} outside the ring of stations are used"
    elif layout.outline is not None:
        whose = "outline" if plan.settings.outline_file else "stations' outline"
        unasked = "" if inside else " (--inside none uses all)"
        yield f"the {layout.inside.sum():,} within the {whose} are used{unasked}"
    if layout.water.rows:
        speed = plan.picks.velocity_unit.span(np.array(1 / layout.water.slowness))
        yield f"water of {speed} over it, up to {frame.second} {layout.water.level:z.7g}"
    if plan.settings.crs and plan.crs:
        yield f"in {name_of(plan.crs)}"


def _noise(plan: Plan) -> str:
    unit, sigma, law = plan.picks.frame.time_unit, plan.settings.sigma, plan.noise_law
    if law.by_distance:
        return "no errors given, so inferred with the model, as a law of the distance"
    scaling = {
        "never": "",
        "up": ", scaled up if too small for the fit",
        "any": ", times a factor that is inferred with the model",
    }
    given = f"{sigma:g} {unit}, from --sigma" if sigma else "the file's errors"
    return given + scaling[law.scaling]


def _faults(plan: Plan) -> list[str]:
    words = ["wild picks"] if plan.noise_law.robust else []
    for name in reversed(plan.effects.names):
        kind = _EFFECTS.get(str(name), "shots' delays")
        words.append(f"{kind} (forced)" if name in plan.forced_effects else kind)
    return list(dict.fromkeys(words))
