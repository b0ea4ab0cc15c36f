"""What stays fixed through one run of the exact sampler."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from extomo.forward.interface import ForwardModel
from extomo.model.survey import Survey
from extomo.sampling.chains import Goal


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
    """The problem and the options. `map` is the built-in, or a thread pool's."""

    forward: ForwardModel
    survey: Survey
    goal: Goal
    infer_noise: bool
    switches: Switches
    seed: int
    map: Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]
