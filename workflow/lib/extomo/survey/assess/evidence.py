"""How far a result can be trusted, in words: its convergence, its fit and the picks' faults."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.spatial.distance import pdist

from extomo.io.variables import geometry_from
from extomo.support.words import Facts, counted, significant
from extomo.survey.assess.ground_found import place_in_words
from extomo.survey.assess.site_evidence import (
    Fact,
    blind_spot,
    drift_facts,
    hole_positions,
    known_facts,
)
from extomo.survey.investigation import investigation_depth_of
from extomo.survey.measures import (
    error_factor,
    misfit,
    velocity_unit_of,
    wild_picks,
    with_interval,
)

_MOST_NAMED = 20


def evidence(result: xr.Dataset) -> Facts:
    """Times and lengths are in the survey's units, and velocities as shown."""
    parts = (_fit, _noise, _delays, _anisotropy, drift_facts, _cells, _structure)
    return [fact for part in (*parts, known_facts, blind_spot) for fact in part(result)]


def _fit(result: xr.Dataset) -> Iterator[Fact]:
    attrs, unit = result.attrs, result.attrs["time_unit"]
    if "converged" in attrs:
        yield (
            "Convergence",
            f"worst R-hat {attrs['rhat_max']:.3f} (goal {attrs['rhat_goal']:g}), least ESS "
            f"{attrs['ess_min']:.0f} (goal {attrs['ess_goal']:g}), "
            f"{attrs['forward_solves']:,} forward solves",
        )
    if "members" in attrs:
        yield (
            "Members",
            f"{attrs['members']:,}, of which {attrs['stalled_members']:,} stalled; "
            f"{attrs['dropped_members']:,} more fitted badly, and were dropped. They are "
            "independent, so R-hat and ESS say only how well their number fixes the intervals",
        )
    if "divergences" in attrs:
        yield (
            "Chains",
            f"{attrs['divergences']:,} of {attrs['legs']:,} trajectories diverged; "
            f"{counted(attrs['restarted_chains'], 'chain')} lagged, and had to restart",
        )
    if "linearisation_error" in attrs:
        yield (
            "Approximation",
            f"holding the rays fixed moves the times of its draws by "
            f"{attrs['linearisation_error']:.2g} sigma rms; "
            f"{attrs['forward_solves']:,} forward solves",
        )
    for topic, held_out in (("Fit", False), ("Held-out fit", True)):
        if fit := misfit(result, held_out):
            words = (
                f"rms {fit.rms:.3g} {unit}, or {fit.in_sigmas:.2f} sigma (a constant velocity: "
                f"{fit.constant_rms:.3g} {unit}); {fit.inside:.0%} of {fit.picks:,} picks "
                "inside their 90% predictive intervals"
            )
            if "fit_p_value" in attrs and not held_out:
                words += f"; posterior predictive p = {attrs['fit_p_value']:.2g}"
            yield topic, words


def _noise(result: xr.Dataset) -> Iterator[Fact]:
    unit, sigma = result.attrs["time_unit"], float(result["sigma"].median())
    if result.attrs["noise_inferred"]:
        noise = f"{sigma:.3g} {unit} (median over picks)"
        if "noise_scale" in result:
            low, middle, high = np.quantile(result["noise_scale"], [0.05, 0.5, 0.95])
            noise += f", 90% interval {sigma * low / middle:.3g} to {sigma * high / middle:.3g}"
        near, far = result["sigma"].values[np.argsort(result["offset"].values)[[0, -1]]]
        if near != far:
            noise += f"; {near:.3g} at the shortest offset, and {far:.3g} at the longest"
        yield "Inferred noise", noise
    elif error_factor(result) > 1:
        factors = result["noise_scale"].values
        factor = with_interval(factors) if factors.ndim else f"{factors:.3g}"
        yield "Errors scaled", f"too small for the fit, so scaled up by a factor of {factor}"
    if (wild := np.flatnonzero(wild_picks(result))).size:
        late = (result["time"] - result["predicted_time"]).values
        named = ", ".join(
            f"line {result['line'].values[pick]} "
            f"({'+' * bool(late[pick] > 0)}{significant(late[pick], 2)} {unit}, "
            f"probability {result['wild_probability'].values[pick]:.2f})"
            for pick in wild[:_MOST_NAMED]
        )
        more = "; posterior.nc has the rest" * (wild.size > _MOST_NAMED)
        yield "Wild picks", f"{wild.size:,}, which do not move the model: {named}{more}"


def _delays(result: xr.Dataset) -> Iterator[Fact]:
    unit = result.attrs["time_unit"]
    if "delay" in result:
        yield "Delay", f"common to all picks: {with_interval(result['delay'].values, unit)}"
    if "shot_delay" not in result:
        return
    delays = np.concatenate(result["shot_delay"].values)
    low, high = np.quantile(delays, [0.01, 0.99], axis=0)
    clear = np.flatnonzero((low > 0) | (high < 0))
    for shot in clear[np.argsort(-np.abs(low + high)[clear])][:_MOST_NAMED]:
        station = result["shot_station"].values[shot]
        place = place_in_words(result, geometry_from(result).stations[station])
        line = result["line"].values[result["source"].values == station].min()
        yield (
            "Shot delay",
            (
                f"the shot at {place}, first on line {line}, is "
                f"{'late' if low[shot] > 0 else 'early'} by "
                f"{with_interval(np.sign(low[shot]) * delays[:, shot], unit)}"
            ),
        )
    if others := low.size - min(clear.size, _MOST_NAMED):
        shots = counted(others, "other shot" if clear.size else "shot")
        yield "Shot delay", f"sampled for {shots}, as posterior.nc lists"


def _anisotropy(result: xr.Dataset) -> Iterator[Fact]:
    if "anisotropy_ratio" not in result:
        return
    ratio, unit = result["anisotropy_ratio"].values, velocity_unit_of(result)
    usual, root = float(result["velocity_mean"].median()), np.sqrt(np.median(ratio))
    angle = with_interval(result["anisotropy_angle"].values, "degrees", "z.0f")
    misplaced = ""
    if len(holes := hole_positions(result)) > 1:
        gap = pdist(holes).min()
        size = f"{significant(gap * (root**2 - 1), 2)} {result.attrs['length_unit']}"
        misplaced = f", and so would a hole that is about {size} out of place, or drifts"
    toward = {"depth": "down", "elevation": "up"}.get(result.attrs["second_axis"], "toward y")
    axis = f"points {angle} {toward} from x"
    if "z" in result.dims:
        is_level = np.abs(np.cos(np.radians(result["anisotropy_angle"].values))).mean() > 0.5
        axis = "is level, in every direction" if is_level else "is vertical"
    yield (
        "Anisotropy",
        (
            f"elliptical: fast over slow is {with_interval(ratio, digits='.3f')}, or "
            f"{unit.number(usual * root)} against {unit.number(usual / root)} {unit.name} in "
            f"a typical cell. The fast axis {axis}. "
            "Cells show the geometric mean of the two velocities. Thin beds or a dyke along that "
            f"axis would look the same{misplaced}"
        ),
    )


def _cells(result: xr.Dataset) -> Iterator[Fact]:
    constrained, unit = result["constrained"].values, velocity_unit_of(result)
    cells = f"{constrained.sum():,} of {int(result['mean'].count()):,} cells"
    if constrained.any():
        cells += (
            f", with mean velocities of {unit.span(result['velocity_mean'].values[constrained])}"
        )
    yield "Constrained", cells
    if (depth := investigation_depth_of(result)) is not None:
        yield (
            "Depth seen",
            f"{significant(np.median(depth), 2)} {result.attrs['length_unit']} in most places, and "
            f"{significant(depth.max(), 2)} at most. Too few rays pass beneath that",
        )


def _structure(result: xr.Dataset) -> Iterator[Fact]:
    parts = []
    for name, one, many in (
        ("interfaces", "interface", "interfaces"),
        ("bodies", "slow body", "slow bodies"),
        ("fast_bodies", "fast body", "fast bodies"),
    ):
        # With no sharp body at all, there may still be a slow zone, which the findings name.
        if name in result and (name == "interfaces" or result[name].any()):
            shares = np.bincount(result[name].values) / result.sizes["draw"]
            words = ", ".join(
                f"{count or 'no'} {many if count > 1 else one} in {shares[count]:.0%}"
                for count in np.argsort(-shares, kind="stable")
                if shares[count]
            )
            parts.append(f"{words} of the draws")
    if "field_amplitude" in result:
        amplitude = significant(100 * float(result["field_amplitude"].median()), 2)
        length = significant(float(result["field_length"].median()))
        parts.append(
            f"a rough field of {amplitude}% rms, over {length} {result.attrs['length_unit']}"
        )
    if parts:
        yield "Structure", "; ".join(parts)
