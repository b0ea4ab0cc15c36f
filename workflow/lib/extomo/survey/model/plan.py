"""Every choice of an inversion, made before any costly work, and put into words."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np
from pyproj import CRS

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry, Survey
from extomo.paper.priors import BoundedPrior
from extomo.paper.samplers.budget import members_for
from extomo.paper.samplers.diagnostics import Goal
from extomo.problem.effects import Effects
from extomo.problem.noise import NoiseLaw, Scaling
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.randomness import stream
from extomo.support.words import Facts, counted, rounded
from extomo.survey.model.cost import AFFORDABLE_SECONDS, MAX_RAY_ENTRIES, Cost, in_words
from extomo.survey.model.defaults import Moveout, choose_prior, rough_noise
from extomo.survey.model.faults import choose_effects
from extomo.survey.model.prior import AdaptivePrior
from extomo.survey.model.tuned import Tuned, roughness_of
from extomo.survey.options import GOALS, MAX_EXACT_CELLS, VOLUME_GOAL, Settings
from extomo.survey.picks.picks import Picks
from extomo.survey.site.crs import coordinate_system, name_of
from extomo.survey.site.flattening import Flattening
from extomo.survey.site.knowledge import Knowledge
from extomo.survey.site.layout import Fineness, Layout, lay_out
from extomo.survey.site.volume_layout import lay_out_volume

_METHODS = {
    "ensemble": "independent randomised fits, which come near the exact posterior but are not it",
    "linearised": "a Gaussian about the best fit on bent rays, which is an APPROXIMATION",
    "extensions": "the paper's instant estimate, which is BIASED and overconfident",
}
# The adaptive prior needs cells fine enough to draw an edge, as far as each method can afford.
# For the fixed priors, cells set the scale.
_FINENESS = {
    "ensemble": Fineness(0.3, 780, 1300, 24, 10.0, 96, 0.35, 40),
    "exact": Fineness(0.8, 150, 400, 15, 6.0, 64, 0.4),
    "fixed": Fineness(2.5, 16, 400, 10, 4.0, 40),
    "linearised": Fineness(0.8, 150, 7000, 15, 6.0, 200, 0.4),
    "extensions": Fineness(2.5, 16, 2500, 10, 4.0, 100),
}
_SPLINE_PARTS = 2


@dataclass(frozen=True, eq=False)
class Plan:
    """`sigma[pick]` is in the picks' unit of time, and only a first guess where `infers_noise`.

    `held_out` has shape (pick,).
    """

    picks: Picks
    settings: Settings
    method: str
    layout: Layout
    prior_kind: str
    prior: BoundedPrior
    sigma: Floats
    infers_noise: bool
    held_out: Bools
    cost: Cost  # of the method, if it samples, and else of the one that would
    crs: CRS | None
    tuned: Tuned
    knowledge: Knowledge

    @property
    def grid(self) -> Grid:
        return self.layout.grid

    @property
    def geometry(self) -> Geometry:
        """Every pick, those held out too."""
        return Geometry(self.layout.stations, self.picks.pairs)

    @property
    def scale(self) -> Floats:
        """Length in the plane over true length, shape (cell,)."""
        if not (frame := self.picks.frame).is_geographic:
            return np.ones(self.grid.size)
        centres, step = self.grid.centres, np.array([1e-3 * np.diff(self.grid.x_edges).min(), 0])
        return step[0] / frame.distances(
            frame.from_plane(centres), frame.from_plane(centres + step)
        )

    @property
    def moveout(self) -> Moveout:
        return _moveout(self.picks, self.held_out)

    @property
    def adaptive_prior(self) -> AdaptivePrior | None:
        """The prior with any known regions, if it is the one that may gain interfaces or bodies."""
        if self.prior_kind != "adaptive":
            return None
        return replace(cast(AdaptivePrior, self.prior), regions=self.knowledge.known_regions)

    @property
    def spline_parts(self) -> int:
        """As in `Problem`."""
        return _SPLINE_PARTS * (self.settings.field == "spline")

    @property
    def goal(self) -> Goal:
        rhat, ess = _goal(self.picks, self.settings, self.cost.method)
        return Goal(rhat=rhat, ess=ess, max_solves=self.settings.max_solves or self.cost.budget)

    @property
    def noise_law(self) -> NoiseLaw:
        given: Scaling = "never" if self.settings.keep_errors else "up"
        logs = np.log(self.geometry.offsets[~self.held_out])
        has_errors = self.settings.sigma or self.picks.errors is not None
        return NoiseLaw(
            robust=self.settings.noise == "robust",
            scaling="any" if self.infers_noise else given,
            by_distance=None if has_errors else (float(logs.mean()), float(logs.var())),
        )

    @cached_property
    def effects(self) -> Effects:
        """Those that are forced, or to be tested for."""
        used = ~self.held_out
        return choose_effects(self.picks, used, self.layout, self.settings, self.method, self.tuned)

    @property
    def forced_effects(self) -> list[str | int]:
        def is_forced(name: str | int) -> bool:
            if name == "position" or (name == "drift" and self.settings.position_error):
                return True
            field = name if isinstance(name, str) else "shot_delays"
            return getattr(self.settings, field) == "always"

        return list(filter(is_forced, self.effects.names))

    @cached_property
    def flattening(self) -> Flattening:
        return Flattening.of(self.picks, ~self.held_out)

    def for_picks_alone(self) -> "Plan":
        return replace(self, knowledge=Knowledge(self.grid))

    def survey(self, sigma: Floats, chosen: Bools | None = None) -> Survey:
        """Of the picks that are `chosen[pick]`, or else inverted, with errors `sigma[pick]`."""
        chosen = ~self.held_out if chosen is None else chosen
        geometry = Geometry(self.layout.stations, self.picks.pairs[chosen])
        return Survey(geometry, self.picks.times[chosen], sigma[chosen])

    def edges(self) -> tuple[Floats, ...]:
        """The grid's edges along x, y and any z, in the survey's own coordinates."""
        x, y, frame = self.grid.x_edges, self.grid.y_edges, self.picks.frame
        if not frame.is_geographic:
            return self.grid.edges[::-1]
        return (
            frame.from_plane(np.column_stack([x, np.zeros_like(x)]))[:, 0],
            frame.from_plane(np.column_stack([np.zeros_like(y), y]))[:, 1],
        )


def make_plan(picks: Picks, settings: Settings, tuned: Tuned = Tuned()) -> Plan:  # noqa: B008
    """Choose whatever the settings leave open, and refuse what cannot work."""
    track, second = picks.site.track, picks.frame.second
    on_map = "lat" if track and track.chart else "y" if track or picks.frame.is_volume else second
    crs = coordinate_system(settings.crs, on_map, picks.frame.length_unit)
    method, layout, cost = _choose_method(picks, settings)
    if picks.frame.is_volume:
        tuned = tuned.for_volume(roughness_of(picks.times.size, picks.site.is_array))
    held_out = _hold_out(picks, settings)
    moveout = _moveout(picks, held_out)
    kind = "uniform" if method == "extensions" else settings.prior or "adaptive"
    if kind == "layered" and not picks.frame.is_section:
        raise InputError("--prior layered: this survey is a map, and has no depth")
    if settings.interfaces and not layout.is_surface:
        raise InputError(
            "--interfaces: only a line or an array of stations on the ground gets them"
        )
    if settings.anisotropy == "always" and layout.is_surface:
        raise InputError("--anisotropy: not for stations that stand on the ground")
    if settings.keep_errors and not (settings.sigma or picks.errors is not None):
        raise InputError("--keep-errors: the file has no errors; give --sigma")
    if settings.drift == "always" and not picks.site.holes:
        raise InputError("--drift: this survey has no borehole")
    if layout.water.rows and (method == "extensions" or settings.field == "spline"):
        raise InputError("--water: not with --method extensions or --field spline")
    knowledge = Knowledge.read(picks, settings, layout)
    _refuse_unusable(knowledge, settings, layout, method, kind)
    prior = choose_prior(
        picks, moveout, layout, method, kind, settings, tuned, knowledge.velocities
    )
    given = settings.sigma or picks.errors
    sigma = np.full(len(picks.times), rough_noise(moveout) if given is None else given)
    infers_noise = settings.infer_noise or given is None
    return Plan(
        picks,
        settings,
        method,
        layout,
        kind,
        prior,
        sigma,
        infers_noise,
        held_out,
        cost,
        crs,
        tuned,
        knowledge,
    )


def _refuse_unusable(
    known: Knowledge, settings: Settings, layout: Layout, method: str, kind: str
) -> None:
    if known.holes and not layout.is_surface:
        fault = "only a line has a depth to bedrock; give the rock's velocity as a log"
    elif known.holes and (method not in GOALS or settings.interfaces == 0):
        fault = "a depth to bedrock needs interfaces, and --method ensemble or exact"
    elif (known.holes or known.regions) and kind != "adaptive":
        fault = f"the {kind} prior has no sharp edges, so it takes only logs"
    else:
        return
    raise InputError(f"{(known.holes or known.regions)[0].place}: {fault}")


def describe_plan(plan: Plan) -> Facts:
    """The choices in words: lengths and times in the survey's units, velocities as shown."""
    frame, prior, settings = plan.picks.frame, plan.prior, plan.settings
    edges = plan.edges()
    spans = (
        f"{axis} " + " to ".join(rounded(end, np.diff(at).mean()) for end in at[[0, -1]])
        for axis, at in zip(frame.axes, edges, strict=True)
    )
    counts = " by ".join(map(str, plan.grid.shape[::-1]))
    grid = f"{counts} cells: {', '.join(spans)} {frame.coordinate_unit}"
    if plan.spline_parts:
        grid = grid.replace("cells", "cells, each with a spline's node at its centre")
    if plan.grid.relief is not None:
        grid += " from the ground, which the grid follows"
    if plan.layout.lowered > 1e-6 * np.ptp(edges[-1]):
        grid += f"; stations are lowered onto it by up to {plan.layout.lowered:.2g}"
    if buried := plan.layout.buried_sources:
        grid += f"; {counted(buried, 'source')} below the receivers taken as buried"
    if plan.layout.outline is not None:
        whose = "stations' outline" if settings.inside in (None, "stations") else "outline"
        grid += f"; the {plan.layout.inside.sum():,} within the {whose} are used"
        grid += " (--inside none uses all)" * (settings.inside is None)
    if (water := plan.layout.water).rows:
        speed = plan.picks.velocity_unit.span(np.array(1 / water.slowness))
        grid += f"; water of {speed} over it, up to {frame.second} {water.level:z.7g}"
    if settings.crs and plan.crs:
        grid += f"; in {name_of(plan.crs)}"
    words = prior.in_words(plan.picks.velocity_unit.span, frame.length_unit)
    facts = [("Method", _method_in_words(plan)), ("Grid", grid)]
    facts.append(("Prior", f"{plan.prior_kind}, {words}"))
    facts.append(("Noise", _noise_in_words(plan)))
    if plan.method != "extensions" and (tests := _tests_in_words(plan)):
        facts.append(("Allowed for", tests))
    if plan.flattening.lag.any():
        facts.append(("Flattening", flattening_in_words(*plan.flattening.in_sigmas(plan.sigma))))
    if known := plan.knowledge:
        facts.append(("Known", str(known)))
        facts += [("Note", note) for note in known.remarks.notes]
        facts += [("Doubt", doubt) for doubt in known.remarks.doubts]
    if settings.hold_out:
        facts.append(("Held out", f"{plan.held_out.sum():,} of {plan.held_out.size:,} picks"))
    return facts


def flattening_in_words(largest: float, left: float) -> str:
    return (
        "each pick keeps its true offset, which changes its time in the section by up to "
        f"{largest:.2f} sigma; the error that flattening leaves is about {left:.2f} sigma rms"
    )


def _choose_method(picks: Picks, settings: Settings) -> tuple[str, Layout, Cost]:
    """The method, its grid, and what sampling would cost."""
    is_usual = settings.prior in (None, "adaptive") and settings.field == "cells"
    if picks.frame.is_volume:
        return _method_for_volume(picks, settings)
    sampler = "ensemble" if is_usual else "exact"
    sampler = settings.method if settings.method and settings.method in GOALS else sampler
    layout = lay_out(picks, settings, _FINENESS[sampler if settings.is_adaptive else "fixed"])
    cells, parts = layout.grid.size, _SPLINE_PARTS**2 if settings.field == "spline" else 1
    cost_of = partial(Cost.of, sampler, picks.geometry, cells, layout.is_surface, parts)
    cost = cost_of(members_for(*_goal(picks, settings, sampler)))
    if settings.known:  # the picks are inverted alone as well
        cost = cost._replace(usual_solves=round(1.5 * cost.usual_solves))
    if layout.is_steep:  # rays may turn back
        cost = cost._replace(solve_seconds=2 * cost.solve_seconds)
    words = f"{in_words(cost.wall_seconds)} on {cells:,} cells"
    # Chains, and the factor of a named prior, need dense matrices.
    is_small = cells <= MAX_EXACT_CELLS and cells * len(picks.times) <= MAX_RAY_ENTRIES
    possible = is_small or (sampler == "ensemble" and is_usual)
    usual = cost_of(members_for(*GOALS[sampler]))  # the user's goal must not change the method
    affordable = possible and usual.wall_seconds <= AFFORDABLE_SECONDS
    # The uniform prior of a survey that is too large is one that only the extensions have.
    otherwise = "extensions" if settings.prior == "uniform" else "linearised"
    method = settings.method or (sampler if affordable else otherwise)
    if method == sampler and not possible:
        raise InputError(
            f"--method {method}: would take {words}, and is limited to {MAX_EXACT_CELLS:,} cells "
            f"and {MAX_RAY_ENTRIES:,} picks times cells; lower --cells, or use --method linearised"
        )
    if method != sampler:
        if asks := settings.beyond(method):
            what = "this prior" if asks[0] in ("prior", "correlation") else f"--{asks[0]}"
            raise InputError(
                f"{what.replace('_', '-')} needs the {sampler} method, which would take {words}; "
                f"give --method {sampler} to accept that, or lower --cells"
            )
        # Where both are affordable, linearised keeps the default's grid, so that they compare.
        if method == "extensions" or not affordable:
            layout = lay_out(picks, replace(settings, method=method), _FINENESS[method])
    return method, layout, cost


def _method_for_volume(picks: Picks, settings: Settings) -> tuple[str, Layout, Cost]:
    """The other methods and priors need dense matrices, or a solver of two axes."""
    for name, usual in (("method", "ensemble"), ("prior", "adaptive"), ("field", "cells")):
        if (asked := getattr(settings, name)) not in (None, usual):
            raise InputError(f"--{name} {asked}: does not apply to a volume, which takes {usual}")
    layout, members = (
        lay_out_volume(picks, settings),
        members_for(*_goal(picks, settings, "ensemble")),
    )
    cost = Cost.of_volume(
        picks.geometry, layout.grid, layout.is_surface, members, bool(settings.known)
    )
    return "ensemble", layout, cost


def _goal(picks: Picks, settings: Settings, sampler: str) -> tuple[float, int]:
    rhat, ess = VOLUME_GOAL if picks.frame.is_volume else GOALS[sampler]
    return settings.rhat or rhat, settings.ess or ess


def _hold_out(picks: Picks, settings: Settings) -> Bools:
    """Whole station pairs, so that no repeat or reciprocal of a held-out pick is inverted."""
    pairs = int(picks.links.max()) + 1
    count = round(settings.hold_out * pairs)
    if settings.hold_out and not 0 < count < pairs:
        raise InputError(f"--hold-out: that share of {pairs} station pairs is none of them")
    return np.isin(picks.links, stream(settings.seed, "hold out").permutation(pairs)[:count])


def _moveout(picks: Picks, held_out: Bools) -> Moveout:
    return Moveout(picks.distances[~held_out], picks.times[~held_out])


def _method_in_words(plan: Plan) -> str:
    sampler, time = plan.cost.method, in_words(plan.cost.wall_seconds)
    if plan.method == "exact":
        return f"exact, {time}"
    if plan.method == "ensemble":
        return f"ensemble, {time}: {_METHODS['ensemble']}"
    words = f"{plan.method}: {_METHODS[plan.method]}"
    if plan.settings.method:
        return words
    return (
        f"{words}. The survey is too large for {sampler} by default, which would take {time}; "
        f"ask for it with --method {sampler}, or lower --cells"
    )


def _noise_in_words(plan: Plan) -> str:
    unit, sigma = plan.picks.frame.time_unit, plan.settings.sigma
    given = f"{sigma:g} {unit}, from --sigma" if sigma else "the file's errors"
    if not plan.infers_noise:
        may_grow = plan.method != "extensions" and not plan.settings.keep_errors
        return given + ", scaled up if too small for the fit" * may_grow
    if plan.method == "extensions":
        return "estimated from the residuals, as a power of the distance"
    if sigma or plan.picks.errors is not None:
        return f"{given}, times a factor that is inferred with the model"
    return "no errors given, so inferred with the model, as a law of the distance"


def _tests_in_words(plan: Plan) -> str:
    effects, forced = plan.effects, plan.forced_effects
    kinds = {
        "delay": "a common delay",
        "anisotropy": "anisotropy",
        "drift": "the holes' drift",
        "position": "errors of position",
    }
    words = dict.fromkeys(
        kinds.get(str(name), "shots' delays") + " (forced)" * (name in forced)
        for name in reversed(effects.names)
    )
    return ", ".join(["wild picks"] * plan.noise_law.robust + list(words))
