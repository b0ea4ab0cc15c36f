"""What stays fixed through one run of the exact sampler."""

from dataclasses import dataclass

from extomo.forward.interface import ForwardModel
from extomo.geometry.stations import Survey
from extomo.paper.samplers.diagnostics import Goal
from extomo.support.arrays import Map


@dataclass(frozen=True)
class Switches:
    """Parts of the sampler that can be turned off. Without `correct` it is not exact."""

    surrogate: bool = True
    temper: bool = True
    learn_rays: bool = True
    correct: bool = True
    stop_early: bool = True


@dataclass(frozen=True)
class Run:
    """The problem and the options."""

    forward: ForwardModel
    survey: Survey
    goal: Goal
    infer_noise: bool
    switches: Switches
    seed: int
    map: Map
