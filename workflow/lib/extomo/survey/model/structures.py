"""What the picks call for: interfaces and bodies in the ground, and effects on the times.

Each structure is fitted with the effects that it needs, and is weighed by its evidence.
"""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import softmax

from extomo.inference.fit import Fit, fit_problem
from extomo.inference.scales import Scales
from extomo.problem.effects import COMMON, Effects, Name
from extomo.problem.ground import FAST, SLOW
from extomo.problem.problem import Problem
from extomo.support.arrays import Floats, Map
from extomo.support.randomness import stream
from extomo.survey.model.plan import Plan
from extomo.survey.model.pose import pose_problem
from extomo.survey.model.prior import AdaptivePrior, Body, Structure
from extomo.survey.model.tuned import Tuned, roughness_of
from extomo.survey.result import ABRUPT

_MOST_INTERFACES, _MOST_BODIES = 2, 4
_LEAST_WEIGHT = 0.04
_PLAUSIBLE = 4.0  # errors of the evidence below the best
_MOST_OF_RISE = 0.6
_EVEN = 0.25  # of the usual relief, on an even interface
_SKIN = 2  # rows
_SLIGHT_CHI2 = 2.0
_LEAST_ANOMALY = 0.02  # in log slowness, for a body to be tried there
_CELLS_FOR_BODY = 60  # with fewer, its first guess is smaller than a cell
# Two effects that explain the same pattern are both kept, unless one is less probable than this.
_WORTH_KEEPING = 0.25
# When this share of the shots needs a delay, every shot gets one.
_MANY_SHOTS = 0.3
_MOST_CHARGED = 4  # further effects are then no surprise
_WEIGHING_DRAWS = 4000


class Candidate(NamedTuple):
    """`score` is the structure's log probability, up to a constant."""

    structure: Structure
    fit: Fit
    score: float

    @property
    def effects(self) -> set[Name]:
        """The names of those that its fit keeps."""
        return set(self.fit.problem.effects.names)


class Structures(NamedTuple):
    """The plausible ones, likeliest first. `solves` counts those of all that were tried."""

    structures: list[Structure]
    fits: list[Fit]
    weights: Floats
    solves: int

    def as_arrays(self) -> dict[str, Any]:
        """For a checkpoint. Of each problem, it holds only what the plan does not give."""
        state: dict[str, Any] = {"weights": self.weights, "solves": self.solves}
        for number, (structure, fit) in enumerate(zip(self.structures, self.fits, strict=True)):
            fields = structure._asdict() | {"bodies": [body.kind for body in structure.bodies]}
            words = fields, fit.problem.effects.names, fit.solves, fit.stalled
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

    @classmethod
    def from_arrays(cls, plan: Plan, state: Mapping[str, Any]) -> Self:
        """Undo `as_arrays`, for the same plan."""
        posed, structures, fits = pose_problem(plan, ~plan.held_out), [], []
        for number in range(len(state["weights"])):
            own = {name.removeprefix(f"{number}."): value for name, value in state.items()}
            fields, names, solves, stalled = json.loads(own["words"])
            fields["bodies"] = tuple(map(Body, fields["bodies"], own["bodies"]))
            structures.append(Structure(**fields | {"levels": tuple(fields["levels"])}))
            prior = plan.prior_with(structures[-1]).expansion(plan.grid)
            problem = replace(
                posed,
                prior=prior.blurred(plan.tuned.last_blur),
                effects=posed.effects.only(set(names)),
                correction=own["correction"],
            )
            scales = Scales(*(own[name] for name in Scales._fields))
            at = own["corrected_at"] if own["corrected_at"].size else None
            fits.append(Fit(problem, own["point"], own["data"], scales, solves, stalled, at))
        return cls(structures, fits, state["weights"], int(state["solves"]))


def plain_fit(plan: Plan, map_: Map) -> Fit:
    """The best fit of ground with no structure, with the effects that it calls for."""
    problem = pose_problem(plan, ~plan.held_out, map_)
    return fit_with_effects(problem, plan.forced_effects, plan.tuned)[0]


def weigh_structures(plan: Plan, map_: Map) -> Structures:
    """The plausible structures. Each is fitted again once the solver's times are corrected."""
    problem = pose_problem(plan, ~plan.held_out)
    fit, evidence, against = fit_with_effects(problem, plan.forced_effects, plan.tuned)
    plain = Candidate(Structure(), fit, evidence - against)
    search = _Search(plan, plan.prior_with(Structure()), problem, map_)
    tried = search.with_and_without_effects(plain)
    allowed = search.admissible([each for each in tried if search.is_as_asked(each.structure)])
    weights = chances_of_best([each.score for each in allowed], search.evidence_error)
    allowed, weights = _likeliest(allowed, weights)
    twins = list(map_(search.under_uniform_cover, allowed))
    pairs = [search.admissible([each, *twin]) for each, twin in zip(allowed, twins, strict=True)]
    splits = [chances_of_best([c.score for c in pair], search.evidence_error) for pair in pairs]
    weights = np.concatenate([own * split for own, split in zip(weights, splits, strict=True)])
    allowed, weights = _likeliest([*chain(*pairs)], weights)
    fits = list(map_(lambda each: each.fit.corrected(plan.tuned), allowed))
    solves = sum(each.fit.solves for each in chain(tried, *twins)) + sum(f.solves for f in fits)
    return Structures([each.structure for each in allowed], fits, weights, solves)


@dataclass(frozen=True, eq=False)
class _Search:
    """The fits of one `problem` under each structure that is worth trying, run through a `map`."""

    plan: Plan
    prior: AdaptivePrior
    problem: Problem
    map: Map
    first_guesses: Sequence[Body] = ()  # of the first body, besides those at anomalies
    most_bodies: int = _MOST_BODIES

    @property
    def roughness(self) -> float:
        return roughness_of(self.problem.survey.times.size, self.plan.picks.site.is_array)

    @property
    def evidence_error(self) -> float:
        return self.plan.tuned.evidence_error * self.roughness

    def with_and_without_effects(self, plain: Candidate) -> list[Candidate]:
        """A delay or anisotropy can take up what a body should explain, and the reverse."""
        optional, kept = COMMON - set(self.plan.forced_effects), plain.effects
        effects = self.problem.effects.only(kept - optional)
        without = replace(self, problem=replace(self.problem, effects=effects))
        if kept & optional and self.prior.view == "section":
            without = replace(without, first_guesses=contacts(self.plan.grid.shape))
        if kept & optional and self.roughness > 1 and self.plan.layout.is_surface:
            # Bodies are dear, and only a layer mimics a delay.
            without = replace(without, most_bodies=0)
        [bare] = without.fit_all([plain.structure]) if kept & optional else [plain]
        tried = self.starting_from(plain) if plain.score > bare.score else []
        if not tried or _best(tried).effects & optional:
            tried += without.starting_from(bare)
            # The plain fit may have been too poor to show an effect that a better one needs.
            richer = [each for each in tried if each.structure != plain.structure]
            if richer and not (best := _best(richer)).effects & optional:
                tried += [c for c in self.fit_all([best.structure]) if c.effects - best.effects]
            elif richer and best.structure.bodies:  # or the effect only led to a better guess
                tried += without.fit_all([best.structure])
        return tried

    def starting_from(self, plain: Candidate) -> list[Candidate]:
        """Each number of interfaces, and then one body after another while the evidence grows."""
        settings, tried = self.plan.settings, [plain, *self._layered(plain)]
        last = _best(self.admissible([c for c in tried if self._has_layers_asked(c.structure)]))
        most = self.most_bodies if self.plan.layout.inside.sum() >= _CELLS_FOR_BODY else 0
        for _ in range(most if settings.bodies is None else settings.bodies):
            old, guesses = last.structure, self._guesses(last)
            more = self.fit_all(old._replace(bodies=(*old.bodies, body)) for body in guesses)
            tried += more
            if not (settings.bodies or _best([last, *more]) is not last):
                break
            last = _best(more)
        return tried

    def under_uniform_cover(self, candidate: Candidate) -> list[Candidate]:
        """Its twin, if it has a dry cover. The two share its weight.

        A gradient g in the cover changes first arrivals only by g², but the depth of bedrock by g.
        So the picks seldom rule out either twin, and the intervals must span both.
        """
        if not candidate.structure.interfaces or self.prior.under_water:
            return []
        problem = replace(self.problem, effects=self.problem.effects.only(candidate.effects))
        alone = replace(self, problem=problem, map=map)
        return alone.fit_all([candidate.structure._replace(uniform=True)])

    def fit_all(self, structures: Iterable[Structure]) -> list[Candidate]:
        """Each with its score: the log evidence, plus the log prior odds of its parts."""
        plan, tuned = self.plan, self.plan.tuned

        def candidate(structure: Structure) -> Candidate:
            expansion = replace(self.prior, structure=structure).expansion(plan.grid)
            problem = replace(self.problem, prior=expansion)
            fit, evidence, against = fit_with_effects(problem, plan.forced_effects, plan.tuned)
            if structure.interfaces:
                evidence = max(evidence, self._evidence_if_even(structure, fit))
                evidence += self._odds_of_interfaces(fit)
            against += tuned.against_body * self.roughness * len(structure.bodies)
            return Candidate(structure, fit, evidence - against)

        return list(self.map(candidate, list(structures)))

    def _odds_of_interfaces(self, fit: Fit) -> float:
        """Their prior log odds.

        An interface in the top two rows adds a constant time, like a trigger delay, so it gets the
        same prior penalty.
        """
        expansion, tuned = fit.problem.prior, self.plan.tuned
        above, beneath = self.prior.interface_velocities(expansion, fit.point[None])
        levels = np.median(expansion.ground.interface_levels(fit.point[None])[0], axis=1)
        is_abrupt, is_skin = beneath / above > ABRUPT, levels * expansion.grid.shape[0] < _SKIN
        gain = tuned.for_abrupt_interface * self.roughness if np.any(is_abrupt & ~is_skin) else 0
        return gain - tuned.against_effect if is_skin.any() else gain

    def _evidence_if_even(self, structure: Structure, fit: Fit) -> float:
        """In logs, if the interfaces have far less relief.

        The prior keeps some relief that no pick could resolve, for the sake of the intervals. That
        must not make an even interface lose to a gradient.
        """
        tuned = self.plan.tuned
        tuned = replace(tuned, interface_relief=tuned.interface_relief.times(_EVEN))
        even = replace(self.prior, structure=structure, tuned=tuned).expansion(self.plan.grid)
        problem = replace(fit.problem, prior=replace(fit.problem.prior, variances=even.variances))
        return replace(fit, problem=problem).linearised().log_evidence

    def admissible(self, candidates: list[Candidate]) -> list[Candidate]:
        """Without those that miss what is known, where a plausible one meets it.

        Their evidence is uncertain enough to hide that miss, which is itself certain.
        """
        if not self.plan.knowledge:
            return candidates
        floor = _best(candidates).score - _PLAUSIBLE * self.evidence_error
        plausible = [each for each in candidates if each.score >= floor]
        plausible = list(filter(self._has_sound_bedrock, plausible)) or plausible
        least = min(each.fit.known_chi2 for each in plausible)
        return [each for each in plausible if each.fit.known_chi2 <= 1.5 * least + _SLIGHT_CHI2]

    def _has_sound_bedrock(self, candidate: Candidate) -> bool:
        """A faint interface would meet any hole, so most of the rise to the rock must be at it."""
        if not self.plan.knowledge.has_bedrock:
            return True
        prior, points = candidate.fit.problem.prior, candidate.fit.point[None]
        above, beneath = self.prior.interface_velocities(prior, points)[:, 0, prior.bedrock - 1]
        return bool(np.log(beneath / above) > _MOST_OF_RISE * -np.log(self.prior.bottom * above))

    def is_as_asked(self, structure: Structure) -> bool:
        bodies = self.plan.settings.bodies
        return self._has_layers_asked(structure) and bodies in (None, len(structure.bodies))

    def _has_layers_asked(self, structure: Structure) -> bool:
        is_bare = self.plan.knowledge.has_bedrock and not structure.interfaces
        return self.plan.settings.interfaces in (None, structure.interfaces) and not is_bare

    def _layered(self, plain: Candidate) -> list[Candidate]:
        """Only a hole or a log can show a hidden layer, or say which interface is bedrock."""
        asked, known = self.plan.settings.interfaces, self.plan.knowledge
        if not self.plan.layout.is_surface or asked == 0:
            return []
        counts = [asked] if asked else range(1, _MOST_INTERFACES + 1)
        smooth = plain.fit.slowness.reshape(self.plan.grid.shape)
        guesses = filter(None, (self.prior.layering_like(smooth, count) for count in counts))
        usual = self.fit_all([*map(Structure, counts), *guesses])
        usual = [_best([c for c in usual if c.structure.interfaces == count]) for count in counts]
        rare = []
        if known.has_bedrock:
            rare = [c.structure._replace(in_rock=1) for c in usual if c.structure.interfaces > 1]
        if known.has_bedrock or known.logs:
            most = asked or _best(usual).structure.interfaces + 1
            rare += [Structure(count, hidden=True) for count in range(max(asked or 2, 2), most + 1)]
        return usual + self.fit_all(rare)

    def _guesses(self, last: Candidate) -> list[Body]:
        """At the strongest anomalies that the fit draws smoothly. Those asked for are slow."""
        plan, is_asked = self.plan, bool(self.plan.settings.bodies)
        inside = plan.layout.inside.reshape(plan.grid.shape)
        anomalies = self.prior.anomalies(last.fit.problem.prior, last.fit.point, inside)
        at_peaks = (
            Body.at_peak(kind, np.where(inside, anomaly, -kind * np.inf), level)
            for anomaly, level in anomalies
            for kind in ((SLOW,) if is_asked else (SLOW, FAST))
            if is_asked or np.max(kind * anomaly[inside]) > _LEAST_ANOMALY
        )
        others = () if is_asked or last.structure.bodies else self.first_guesses
        return distinct([*at_peaks, *others])


def fit_with_effects(
    problem: Problem, forced: list[Name], tuned: Tuned
) -> tuple[Fit, float, float]:
    """Fit, drop the effects that are neither `forced` nor called for, and fit again.

    Returns the fit, its log evidence, and the log prior odds against the effects that it keeps.
    """
    fit = fit_problem(problem, Scales.usual(problem), tuned, learn=True)
    sources = np.unique(problem.survey.geometry.pairs[:, 0]).size
    odds = Odds(tuned.against_effect, tuned.against_effect + np.log(sources))
    while True:
        effects, linear = fit.problem.effects, fit.linearised()
        kept, count = set(effects.names), len(effects.names)
        if kept - set(forced):
            mean = linear.mean[-count:] + effects.means / np.sqrt(effects.variances)
            found = EffectsPosterior(effects, mean, linear.posterior.last_covariance(count))
            kept = found.called_for(set(forced), odds)
        if kept == set(effects.names):
            return fit, linear.log_evidence, odds.against(kept - set(forced))
        del linear  # its factor may be large
        start = fit.point[[True] * (fit.point.size - count) + [n in kept for n in effects.names]]
        fewer = replace(fit.problem, effects=effects.only(kept))
        again = fit_problem(fewer, fit.scales, tuned, learn=True, start=start)
        fit = replace(again, solves=fit.solves + again.solves)


class Odds(NamedTuple):
    """Prior log odds against a common effect, and against one shot's delay."""

    common: float
    shot: float

    def against(self, names: Collection[Name]) -> float:
        """Against all the effects that have these `names`."""
        each = [self.common if name in COMMON else self.shot for name in names]
        return sum(sorted(each)[:_MOST_CHARGED])


class EffectsPosterior(NamedTuple):
    """A Gaussian over their values, in the standard deviations of their prior.

    Its density at zero, over the prior's, is the Bayes factor against an effect (Savage-Dickey).
    """

    effects: Effects
    mean: Floats  # (coefficient,)
    covariance: Floats

    def called_for(self, forced: set[Name], odds: Odds) -> set[Name]:
        """Which effects to keep, with the prior's scales held as they are."""
        optional = set(self.effects.names) - forced
        shots = self._shots_among(optional, odds.shot)
        if len(shots) >= max(_MANY_SHOTS * len(self.effects.shots), 3):
            shots = set(self.effects.shots)
        kept, common = forced | shots, sorted(optional & COMMON)
        choices = [set(some) for count in range(4) for some in combinations(common, count)]
        chances = softmax([self._evidence(kept | some) - odds.against(some) for some in choices])
        return kept | {n for n in common if chances @ [n in c for c in choices] > _WORTH_KEEPING}

    def _shots_among(self, optional: set[Name], against: float) -> set[Name]:
        """Drop the least needed shot, again and again."""
        names, posterior = self.effects.names, self
        left = [at for at, name in enumerate(names) if name in optional - COMMON]
        while left and (support := posterior._support(left)).min() <= against:
            posterior = posterior._without(left.pop(int(support.argmin())))
        return {names[at] for at in left}

    def _evidence(self, kept: set[Name]) -> float:
        posterior, evidence = self, 0.0
        for at in (at for at, name in enumerate(self.effects.names) if name not in kept):
            evidence, posterior = evidence - posterior._support([at])[0], posterior._without(at)
        return evidence

    def _support(self, places: list[int]) -> Floats:
        """The log Bayes factor for each of these coefficients."""
        variance = np.maximum(np.diag(self.covariance)[places], 1e-15)
        prior = (self.effects.means**2 / self.effects.variances)[places]
        return (self.mean[places] ** 2 / variance + np.log(variance) - prior) / 2

    def _without(self, at: int) -> "EffectsPosterior":
        """Given that the coefficient `at` this place is zero."""
        effects, mean, covariance = self
        gain = covariance[at] / covariance[at, at]
        conditional = covariance - np.outer(gain, covariance[at])
        return EffectsPosterior(effects, mean - gain * mean[at], conditional)


def chances_of_best(scores: Sequence[float], error: float) -> Floats:
    """The chance that each log probability is the greatest, if each is known to within `error`.

    The Gumbel term alone would give their softmax.
    """
    rng, shape = stream(0, "weights"), (_WEIGHING_DRAWS, len(scores))
    best = np.argmax(scores + rng.gumbel(size=shape) + rng.normal(0, error, shape), axis=1)
    return np.bincount(best, minlength=len(scores)) / _WEIGHING_DRAWS


def _likeliest(candidates: list[Candidate], weights: Floats) -> tuple[list[Candidate], Floats]:
    """In order, without those of slight weight."""
    order = np.argsort(-weights, kind="stable")[: max(np.sum(weights >= _LEAST_WEIGHT), 1)]
    return [candidates[index] for index in order], weights[order] / weights[order].sum()


def _best(candidates: list[Candidate]) -> Candidate:
    return max(candidates, key=lambda each: each.score)


def distinct(bodies: Iterable[Body]) -> list[Body]:
    """Without those that are like an earlier one."""
    kept: list[Body] = []
    for body in bodies:
        if not any(map(body.is_like, kept)):
            kept.append(body)
    return kept


def contacts(shape: tuple[int, ...]) -> list[Body]:
    """Fast ground along either end of the last axis, as beyond a steep contact between boreholes.

    It only makes the steep rays early. A smooth fit takes that for a delay, and shows no anomaly.
    """
    side = np.indices(shape)[-1] < shape[-1] / 3
    return [Body(FAST, side), Body(FAST, side[..., ::-1])] if shape[-1] > 1 else []
