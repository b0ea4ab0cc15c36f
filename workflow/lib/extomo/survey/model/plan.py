"""Every choice of an inversion, made before any costly work, and the same in words.

The workflow plans with it too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from pyproj import CRS

from extomo.geometry.frame import Frame, coordinate_system, name_of
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.problem.effects import Effects
from extomo.problem.noise import NoiseLaw
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.randomness import stream
from extomo.support.words import Facts, counted, rounded
from extomo.survey.model.cost import duration_in_words, ensemble_seconds
from extomo.survey.model.defaults import Clock, Moveout, Refraction, velocity_bounds
from extomo.survey.model.errors import choose_effects
from extomo.survey.model.prior import AdaptivePrior, View
from extomo.survey.model.structures import Structures
from extomo.survey.model.tuned import Tuned
from extomo.survey.options import Settings
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.suspects import without_suspects
from extomo.survey.site.flattening import Flattening
from extomo.survey.site.grids import ENSEMBLE_SIZE, LINEARISED_SIZE, VOLUME_SIZE, lay_out
from extomo.survey.site.knowledge import Knowledge
from extomo.survey.site.layout import Layout

_AFFORDABLE_SECONDS = 80.0
_MEMBERS = {2: 96, 3: 64}  # by the number of axes
# The linearised method's draws are cheap, but each has a number for every cell.
_LINEARISED_DRAWS, _DRAWN_CELLS = (400, 2000), 3_000_000
# Of the rough field. Only an ensemble needs no dense matrix of their curvature.
_MOST_TERMS = {"ensemble": 1000, "linearised": 5000, "volume": 1800}
_FINEST_NOISE = 0.001  # of the median time: the solver is no better
_PICKS_FOR_NOISE = 30
_EFFECTS = {
    "gather": "errors along a gather",
    "geophone": "each geophone's error",
    "shot": "each shot's delay",
    "delay": "a common delay",
    "anisotropy": "anisotropy",
    "drift": "the holes' drift",
    "position": "errors of position",
}


@dataclass(frozen=True, eq=False)
class Plan:
    """The picks and the settings, with all that those leave open decided.

    `held_out` has shape (pick,), and the `moveout` is of the other picks.
    """

    picks: Picks
    settings: Settings
    method: str
    layout: Layout
    knowledge: Knowledge
    held_out: Bools
    moveout: Moveout
    bounds: tuple[float, float]  # of velocity
    tuned: Tuned
    crs: CRS | None
    ensemble_seconds: float  # on two cores, whether or not the ensemble is the method

    @property
    def grid(self) -> Grid:
        """In the plane of the inversion, which on the globe is a map projection."""
        return self.layout.grid

    @property
    def draws(self) -> int:
        """How many there are to be."""
        if self.method == "ensemble":
            return self.settings.draws or _MEMBERS[self.grid.dim]
        usual = np.clip(_DRAWN_CELLS // self.grid.size // 50 * 50, *_LINEARISED_DRAWS)
        return self.settings.draws or int(usual)

    @property
    def scale(self) -> Floats:
        """Length in the plane over true length, shape (cell,)."""
        return map_scale(self.picks.frame, self.grid)

    @cached_property
    def sigma(self) -> Floats:
        """Shape (pick,), in the unit of time. Where no errors are given, it is a first guess."""
        given = self.settings.sigma or self.picks.errors
        return np.full(self.held_out.size, self.moveout.rough_noise if given is None else given)

    @cached_property
    def noise_law(self) -> NoiseLaw:
        """Unless they are kept, the errors are scaled up or down by a law of the distance."""
        robust, times = self.settings.noise == "robust", self.moveout.times
        if self.settings.keep_errors:
            return NoiseLaw(robust)
        logs, given = np.log(self.geometry(~self.held_out).offsets), np.median(self.sigma)
        first = self.moveout.rough_noise / given if times.size >= _PICKS_FOR_NOISE else 1.0
        least = min(_FINEST_NOISE * np.median(times) / given, 1.0)
        return NoiseLaw(robust, (float(logs.mean()), float(logs.var())), first, least)

    @cached_property
    def effects(self) -> Effects:
        """Of all the picks."""
        noise = self.moveout.rough_noise
        return choose_effects(
            self.picks, self.layout, self.settings, self.method, noise, self.tuned
        )

    @cached_property
    def refraction(self) -> Refraction:
        """It means something only under a line or an array."""
        return Refraction.of(self.moveout, self.layout, self.bounds)

    @cached_property
    def prior(self) -> AdaptivePrior:
        """Scaled by the moveout, and with any known regions."""
        frame, (low, high), is_surface = self.picks.frame, self.bounds, self.layout.is_surface
        usual = 1 / self.refraction.top() if is_surface else self.moveout.typical_velocity
        margin = (high / low) ** 0.05
        view: View = "line" if is_surface else "section" if frame.has_depth else "map"
        return AdaptivePrior(
            *(self.grid, 1 / high, 1 / low, view),
            top=1 / float(np.clip(usual, low * margin, high / margin)),
            up=frame.up,
            reach=float(self.moveout.distances.max()),
            most_terms=_MOST_TERMS["volume" if frame.is_volume else self.method],
            has_edges=self.method == "ensemble",
            regions=self.knowledge.known_regions,
            tuned=self.tuned,
        )

    @cached_property
    def structures(self) -> Structures:
        """Those that the members draw."""
        prior, effects, inside = self.prior, self.effects, self.layout.inside
        clock = Clock.of(self.picks, self.moveout, self.layout.is_surface)
        clock = clock if "delay" in effects.named else Clock()
        return Structures(
            prior, effects, self.refraction, clock, inside, self.settings, self.knowledge
        )

    @cached_property
    def flattening(self) -> Flattening:
        """What pulling a crooked line straight does to each time."""
        return Flattening.of(self.picks, ~self.held_out)

    def geometry(self, chosen: Bools) -> Geometry:
        """Of the picks that are `chosen[pick]`, with their stations in the grid."""
        return Geometry(self.layout.stations, self.picks.pairs[chosen])

    def for_picks_alone(self) -> "Plan":
        """The same, but for what the user knows."""
        return replace(self, knowledge=Knowledge(self.grid))

    def edges(self) -> tuple[Floats, ...]:
        """The grid's edges along x, y and any z, in the survey's own coordinates."""
        x, y, frame = self.grid.x_edges, self.grid.y_edges, self.picks.frame
        if not frame.is_geographic:
            return self.grid.edges[::-1]
        return (
            frame.from_plane(np.column_stack([x, np.zeros_like(x)]))[:, 0],
            frame.from_plane(np.column_stack([np.zeros_like(y), y]))[:, 1],
        )


def map_scale(frame: Frame, grid: Grid) -> Floats:
    """Length in the plane over true length, shape (cell,)."""
    if not frame.is_geographic:
        return np.ones(grid.size)
    centres, step = grid.centres, np.array([1e-3 * np.diff(grid.x_edges).min(), 0])
    return step[0] / frame.distances(frame.from_plane(centres), frame.from_plane(centres + step))


def make_plan(picks: Picks, settings: Settings, tuned: Tuned | None = None) -> Plan:
    """Choose whatever the settings leave open, and refuse what cannot work."""
    picks = without_suspects(picks) if settings.noise == "robust" else picks
    frame, track, tuned = picks.frame, picks.site.track, tuned or Tuned()
    on_map = "lat" if track and track.chart else "y" if track or frame.is_volume else frame.second
    crs = coordinate_system(settings.crs, on_map, frame.length_unit)
    method, layout, seconds = _choose_method(picks, settings)
    _refuse_unsuited(picks, settings, layout)
    if frame.is_volume or not layout.is_surface:
        tuned = tuned.for_volume() if frame.is_volume else tuned.for_bodies()
    if method == "linearised":
        tuned = tuned.for_linearised()
    known, held_out = Knowledge.read(picks, settings, layout), _hold_out(picks, settings)
    if known.holes and not layout.is_surface:
        fault = "only a line has a depth to bedrock; give the rock's velocity as a log"
        raise InputError(f"{known.holes[0].place}: {fault}")
    if known.holes and (method != "ensemble" or settings.interfaces == 0):
        fault = "a depth to bedrock needs interfaces, and --method ensemble"
        raise InputError(f"{known.holes[0].place}: {fault}")
    moveout = Moveout.of(picks, ~held_out)
    bounds = velocity_bounds(picks, moveout, layout.is_surface, settings, known.velocities)
    return Plan(
        picks, settings, method, layout, known, held_out, moveout, bounds, tuned, crs, seconds
    )


def _choose_method(picks: Picks, settings: Settings) -> tuple[str, Layout, float]:
    """The method, its grid, and the seconds that an ensemble would take."""
    is_volume, has_known = picks.frame.is_volume, bool(settings.known)
    if is_volume and settings.method == "linearised":
        raise InputError("--method linearised: does not apply to a volume, which takes ensemble")
    layout = lay_out(picks, settings, VOLUME_SIZE if is_volume else ENSEMBLE_SIZE)
    usual = _MEMBERS[layout.grid.dim]
    seconds = ensemble_seconds(picks, layout, settings.draws or usual, has_known)
    # By the usual number of draws, so that --draws does not change the method.
    is_affordable = ensemble_seconds(picks, layout, usual, has_known) <= _AFFORDABLE_SECONDS
    needs_edges = is_volume or layout.is_surface
    method = settings.method or ("ensemble" if is_affordable or needs_edges else "linearised")
    if method == "linearised" and (settings.interfaces or settings.bodies):
        raise InputError(
            f"--{'interfaces' if settings.interfaces else 'bodies'} needs the ensemble method, "
            f"which would take {duration_in_words(seconds)} on {layout.grid.size:,} cells; "
            "give --method ensemble to accept that, or lower --cells"
        )
    # Where both are affordable they share a grid, so that they compare.
    if method == "linearised" and not is_affordable:
        layout = lay_out(picks, settings, LINEARISED_SIZE)
    return method, layout, seconds


def _refuse_unsuited(picks: Picks, settings: Settings, layout: Layout) -> None:
    if settings.interfaces and not layout.is_surface:
        raise InputError("--interfaces: only a line or an array on the ground gets them")
    if settings.anisotropy == "always" and layout.is_surface:
        raise InputError("--anisotropy: not for stations that stand on the ground")
    if settings.keep_errors and not (settings.sigma or picks.errors is not None):
        raise InputError("--keep-errors: the file has no errors; give --sigma")
    if settings.drift == "always" and not picks.site.holes:
        raise InputError("--drift: this survey has no borehole")


def _hold_out(picks: Picks, settings: Settings) -> Bools:
    """Whole station pairs, so that no repeat or reciprocal of a held-out pick is inverted."""
    pairs = int(picks.links.max()) + 1
    count = round(settings.hold_out * pairs)
    if settings.hold_out and not 0 < count < pairs:
        raise InputError(f"--hold-out: that share of {pairs} station pairs is none of them")
    return np.isin(picks.links, stream(settings.seed, "hold out").permutation(pairs)[:count])


def describe_plan(plan: Plan) -> Facts:
    """Lengths and times are in the survey's units, and velocities as they are shown."""
    bounds = plan.picks.velocity_unit.span(1 / np.array([plan.prior.min, plan.prior.max]))
    facts = [
        ("Method", _method_in_words(plan)),
        ("Grid", "; ".join(_grid_in_words(plan))),
        ("Prior", f"velocity {bounds}; the picks choose its amplitudes and lengths"),
        ("Noise", _noise_in_words(plan)),
    ]
    if faults := _faults_in_words(plan):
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
    facts += [("Left out", words) for words in plan.picks.suspects]
    if plan.settings.hold_out:
        facts.append(("Held out", f"{plan.held_out.sum():,} of {plan.held_out.size:,} picks"))
    return facts


def _method_in_words(plan: Plan) -> str:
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


def _grid_in_words(plan: Plan) -> Iterator[str]:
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


def _noise_in_words(plan: Plan) -> str:
    unit, sigma = plan.picks.time_unit, plan.settings.sigma
    if not sigma and plan.picks.errors is None:
        return "no errors given, so inferred with the model, as a law of the distance"
    given = f"{unit.words(sigma)}, from --sigma" if sigma else "the file's errors"
    return given + (", scaled up or down to suit the fit" if plan.noise_law.is_scaled else "")


def _faults_in_words(plan: Plan) -> list[str]:
    effects = [words for name, words in _EFFECTS.items() if name in plan.effects.named]
    return ["wild picks", *effects] if plan.noise_law.robust else effects
