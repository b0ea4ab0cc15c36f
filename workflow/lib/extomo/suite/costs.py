"""What a job asks of a cluster, and how its work grows beyond the paper's size."""

import math

from extomo.paper.samplers.budget import UNSET, budget_for
from extomo.suite.settings import Settings

# A job may have to compile its kernels, or wait for another that does. An older processor, or a
# busy one, has taken nine times as long as the one on which the costs were measured.
_START_SECONDS, _TIME_MARGIN, _MEMORY_MARGIN = 600, 10, 1.5
# Python and the libraries, which do not grow with the problem.
_BASE_MEGABYTES = 300
# The settings at which the rules' costs were measured.
PAPER_SIZE = {
    "boosting.steps": 300,
    "checks.draws": 1e6,
    "datum_chains.chains": 500,
    "datum_chains.steps": 300,
    "fmm_converged.max_solves": 4e5,
    "gaussian_mixture.moves": 1600,
    "informed_proposal.chains": 64,
    "informed_proposal.steps": 1000,
    "mcmc.steps": 2.5e5,
    "rays.count": 5e3,
    "ring.max_solves": 1.5e5,
    "selection.draws": 5e3,
    "six_data.solves": 1e6,
    "variational.solves": 7e4,
    "weighting.draws": 2e6,
    "weighting.on_template": 3,
}


def minutes(seconds: float, attempt: int) -> int:
    """The time limit of a job that is expected to take `seconds`. Each retry doubles it."""
    return math.ceil((_START_SECONDS + _TIME_MARGIN * seconds) / 60) * 2 ** (attempt - 1)


def megabytes(peak: float, attempt: int, growth: float = 1) -> int:
    """The memory limit of a job whose peak is `peak` MB at growth 1. Each retry doubles it."""
    needed = _BASE_MEGABYTES + (peak - _BASE_MEGABYTES) * max(growth, 1)
    return math.ceil(_MEMORY_MARGIN * needed) * 2 ** (attempt - 1)


def survey_size(settings: Settings) -> float:
    """Pairs times cells, over the paper's 28 × 49."""
    stations, cells = settings["synthetic"]["stations"], settings["synthetic"]["cells"]
    stations = stations if isinstance(stations, int) else len(stations)
    return stations * (stations - 1) / 56 * (cells / 7) ** 2


def joint_budget(settings: Settings) -> float:
    """`exact.max_solves`, over its default at the paper's size."""
    asked = settings["exact"]["max_solves"]
    return 1 if asked == "auto" else asked / UNSET


def exact_budget(settings: Settings) -> float:
    """The same where the default grows. Those many solves come without a surrogate's work."""
    grown = budget_for(UNSET, settings["synthetic"]["cells"] ** 2) / UNSET
    return (
        max(grown / 40, 1) if settings["exact"]["max_solves"] == "auto" else joint_budget(settings)
    )


def dictionary_size(settings: Settings) -> float:
    """Base rays in the template, over the paper's 19."""
    polylines = settings["polylines"]["dictionary"]
    return sum(map(len, polylines.values())) / 19 if polylines else 1


def truth_size(settings: Settings) -> float:
    """Cells of a true model's file, over 200 × 200. The graph on them has a limit of its own."""
    return min(max(getattr(settings["synthetic"]["model"], "cells", 0) / 4e4, 1), 32)


def fmm_nodes(settings: Settings) -> float:
    return (settings["fmm"]["intervals"] / 4) ** 2


def graph_edges(settings: Settings) -> float:
    return (settings["graph"]["intervals"] / 8) ** 2


def tracer_mesh(settings: Settings) -> float:
    return (fmm_nodes if settings["rays"]["tracer"] == "fmm" else graph_edges)(settings)


def finest_mesh(settings: Settings) -> float:
    """The reference of `mesh_error` is fine already, so only a very fine solver adds work."""
    return max(graph_edges(settings) / 4, fmm_nodes(settings) / 16, 1)


def single_datum_size(settings: Settings) -> float:
    solves = settings["single_datum"]["solves"] * settings["single_datum"]["repeats"]
    return max(settings["checks"]["draws"] / 1e6, solves / 1.6e7)


def toy_pairs(settings: Settings) -> float:
    return len(settings["six_data"]["offsets"]) / 3


def validation_size(settings: Settings) -> float:
    return max(settings["validation"]["solves"] / 5e4, settings["validation"]["replicates"] / 200)
