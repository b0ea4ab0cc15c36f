"""Every choice of an inversion, made before any costly work, and put into words."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from extomo.arrays import Bools, Floats
from extomo.errors import InputError
from extomo.inversion.cost import AFFORDABLE_SECONDS, MAX_RAY_ENTRIES, exact_seconds, in_words
from extomo.inversion.crs import coordinate_system, name_of
from extomo.inversion.defaults import Moveout, choose_prior, rough_noise
from extomo.inversion.layout import Layout, lay_out
from extomo.inversion.settings import MAX_EXACT_CELLS, Settings
from extomo.model.grid import Grid
from extomo.model.priors import Prior
from extomo.model.survey import Geometry, Survey
from extomo.picks.describe import Facts
from extomo.picks.picks import Picks
from extomo.picks.remarks import counted
from extomo.randomness import stream

_BIASED = "the paper's instant estimate, which is BIASED and overconfident"
_USUAL_CELLS = {"exact": 400, "extensions": 2500}


@dataclass(frozen=True, eq=False)
class Plan:
    """`sigma[pick]` is in the picks' unit of time, and only a first guess where `infers_noise`.

    `held_out` has shape (pick,). `exact_cost` is in words.
    """

    picks: Picks
    settings: Settings
    method: str
    layout: Layout
    prior_kind: str
    prior: Prior
    sigma: Floats
    infers_noise: bool
    held_out: Bools
    exact_cost: str
    crs: CRS | None

    @property
    def grid(self) -> Grid:
        return self.layout.grid

    @property
    def geometry(self) -> Geometry:
        """Every pick, those held out too."""
        return Geometry(self.layout.stations, self.picks.pairs)

    @property
    def moveout(self) -> Moveout:
        return _moveout(self.picks, self.held_out)

    def survey(self, sigma: Floats) -> Survey:
        """The picks that are inverted, with times and `sigma[pick]` as they are in the plane."""
        picks, used = self.picks, ~self.held_out
        geometry = Geometry(self.layout.stations, picks.pairs[used])
        return Survey(geometry, (picks.times * picks.stretch)[used], (sigma * picks.stretch)[used])

    def edges(self) -> tuple[Floats, Floats]:
        """The grid's edges along x and along y, in the survey's own coordinates."""
        x, y, frame = self.grid.x_edges, self.grid.y_edges, self.picks.frame
        return (
            frame.from_plane(np.column_stack([x, np.zeros_like(x)]))[:, 0],
            frame.from_plane(np.column_stack([np.zeros_like(y), y]))[:, 1],
        )


def make_plan(picks: Picks, settings: Settings) -> Plan:
    """Choose whatever the settings leave open, and refuse what cannot work."""
    crs = coordinate_system(settings.crs, picks.frame.second, picks.frame.length_unit)
    method, layout, exact_cost = _choose_method(picks, settings)
    held_out = _hold_out(picks, settings)
    moveout = _moveout(picks, held_out)
    usual_kind = "layered" if layout.is_line else "smooth"
    kind = "uniform" if method == "extensions" else settings.prior or usual_kind
    if kind == "layered" and not picks.frame.is_section:
        raise InputError("--prior layered: this survey is a map, and has no depth")
    prior = choose_prior(picks, moveout, layout, method, kind, settings)
    given = settings.sigma or picks.errors
    sigma = np.full(len(picks.times), rough_noise(moveout) if given is None else given)
    infers_noise = settings.infer_noise or given is None
    return Plan(
        picks, settings, method, layout, kind, prior, sigma, infers_noise, held_out, exact_cost, crs
    )


def describe_plan(plan: Plan) -> Facts:
    """The choices in words: lengths and times in the survey's units, velocities as shown."""
    frame, prior, settings = plan.picks.frame, plan.prior, plan.settings
    rows, columns = plan.grid.shape
    x, y = plan.edges()
    grid = (
        f"{columns} by {rows} cells: {frame.axes[0]} {x[0]:.7g} to {x[-1]:.7g}, "
        f"{frame.axes[1]} {y[0]:.7g} to {y[-1]:.7g} {frame.coordinate_unit}"
    )
    if plan.grid.relief is not None:
        grid += " from the ground, which the grid follows"
    if plan.layout.lowered > 1e-6 * np.ptp(y):
        grid += f"; stations are lowered onto it by up to {plan.layout.lowered:.2g}"
    if buried := plan.layout.buried_sources:
        grid += f"; {counted(buried, 'source')} below the receivers taken as buried"
    if settings.crs and plan.crs:
        grid += f"; in {name_of(plan.crs)}"
    words = prior.in_words(plan.picks.velocity_unit.span, frame.length_unit)
    facts = [("Method", _method_in_words(plan)), ("Grid", grid)]
    facts.append(("Prior", f"{plan.prior_kind}, {words}"))
    facts.append(("Noise", _noise_in_words(plan)))
    if settings.hold_out:
        facts.append(("Held out", f"{plan.held_out.sum():,} of {plan.held_out.size:,} picks"))
    return facts


def _choose_method(picks: Picks, settings: Settings) -> tuple[str, Layout, str]:
    """The method, its grid, and what the exact method would cost."""
    layout = lay_out(picks, settings, _USUAL_CELLS["exact"])
    cells = layout.grid.size
    seconds = exact_seconds(picks.geometry, cells)
    cost = f"roughly {in_words(seconds)} of processor time on {cells:,} cells"
    possible = cells <= MAX_EXACT_CELLS and cells * len(picks.times) <= MAX_RAY_ENTRIES
    needs_exact = settings.prior in ("smooth", "layered") or settings.correlation
    affordable = possible and seconds <= AFFORDABLE_SECONDS
    method = settings.method or ("exact" if affordable else "extensions")
    if method == "exact" and not possible:
        raise InputError(
            f"--method exact: would take {cost}, and is limited to {MAX_EXACT_CELLS:,} cells and "
            f"{MAX_RAY_ENTRIES:,} picks times cells; lower --cells, or use --method extensions"
        )
    if method == "extensions":
        if needs_exact:
            raise InputError(
                f"this prior needs the exact method, which would take {cost}; "
                "give --method exact to accept that, or lower --cells"
            )
        layout = lay_out(picks, settings, _USUAL_CELLS["extensions"])
    return method, layout, cost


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
    if plan.method == "exact":
        return f"exact, {plan.exact_cost}"
    if plan.settings.method:
        return f"extensions: {_BIASED}"
    return (
        f"extensions: {_BIASED}. The survey is too large for exact by default, which would take "
        f"{plan.exact_cost}; ask for it with --method exact, or lower --cells"
    )


def _noise_in_words(plan: Plan) -> str:
    unit, sigma = plan.picks.frame.time_unit, plan.settings.sigma
    given = f"{sigma:g} {unit}, from --sigma" if sigma else "the file's errors"
    if not plan.infers_noise:
        return given
    if plan.method == "extensions":
        return "estimated from the residuals, as a power of the distance"
    if sigma or plan.picks.errors is not None:
        return f"{given}, times a factor that is inferred with the model"
    return f"no errors given, so inferred with the model, starting from {plan.sigma[0]:.2g} {unit}"
