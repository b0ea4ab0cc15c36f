"""Every computing stage: its function, what it reads, and what it costs.

The workflow makes one rule from each stage. A stage sees only the keys listed here, so a
setting that it does not list can neither change its result nor make it run again.
"""

from collections.abc import Callable
from dataclasses import dataclass

from extomo.suite.consistency import Settings


@dataclass(frozen=True)
class Stage:
    """`function`, in `extomo.experiments`, takes the results of `inputs`, then the `keys`.

    A key is passed under its last word, or as `argument=key`. `seconds` and `megabytes` are
    measured at the paper's size, and `growth` is the work relative to that size. A stage with
    no `seconds` is too small to send to a cluster. `threads` names the key that caps them.
    `services` lists which of `threads`, `checkpoint` and `progress` the function is given.
    """

    function: str
    inputs: str = ""
    keys: str = ""
    seconds: float = 0
    megabytes: float = 400
    growth: Callable[[Settings], float] = lambda _: 1
    threads: str | None = None
    services: str = ""

    @property
    def module(self) -> str:
        return f"extomo.paper.{self.function.rpartition('.')[0]}"


def _survey(s: Settings) -> float:
    stations, cells = s["synthetic"]["stations"], s["synthetic"]["cells"]
    return stations * (stations - 1) / 56 * (cells / 7) ** 2


def _rays(s: Settings) -> float:
    return s["rays"]["count"] / 5000


def _mesh(s: Settings, solver: str) -> float:
    return (s[solver]["intervals"] / {"fmm": 4, "graph": 8}[solver]) ** 2


def _dictionary(s: Settings) -> float:
    return sum(map(len, s["polylines"]["dictionary"].values())) / 19


def _weighting(s: Settings) -> float:
    return s["weighting"]["draws"] / 1e6


def _budget(s: Settings) -> float:
    return _survey(s) * s["exact"]["max_solves"] / 50_000


STAGES = {
    "extensions": Stage(
        "setup.extensions.find_extensions",
        keys="polylines=polylines.dictionary prior template",
    ),
    "volumes": Stage(
        "setup.extensions.measure_volumes",
        "extensions",
        "checks.draws seed",
        seconds=8,
        growth=lambda s: _dictionary(s) * s["checks"]["draws"] / 1e6,
    ),
    "single_datum": Stage(
        "toy_problems.solve_single_datum",
        "extensions",
        "single_datum bins box_weights checks.draws seed",
        seconds=10,
        growth=lambda s: max(s["checks"]["draws"] / 1e6, s["single_datum"]["solves"] / 5e5),
    ),
    "six_data": Stage(
        "toy_problems.solve_six_data",
        "extensions",
        "single_datum six_data bins box_weights seed",
        seconds=10,
        growth=lambda s: s["six_data"]["solves"] / 1e6 * len(s["six_data"]["offsets"]) / 3,
    ),
    "layout": Stage(
        "setup.synthetic.make_layout",
        keys="synthetic.stations synthetic.ring_radius synthetic.width synthetic.cells",
    ),
    "synthetic": Stage(
        "setup.synthetic.make_synthetic",
        "layout",
        "synthetic.anomaly_radius synthetic.anomaly_slowness synthetic.background_slowness "
        "synthetic.sigma",
    ),
    "template_rays": Stage(
        "setup.traced_rays.trace_template_rays",
        keys="prior template rays {tracer}.intervals seed",
        seconds=1,
        growth=lambda s: _rays(s) * _mesh(s, s["rays"]["tracer"]),
    ),
    "grid_rays": Stage(
        "setup.traced_rays.trace_grid_rays",
        "layout",
        "prior rays {tracer}.intervals seed",
        seconds=3,
        growth=lambda s: _survey(s) * _rays(s) * _mesh(s, s["rays"]["tracer"]),
    ),
    "mesh_error": Stage(
        "setup.mesh_error.measure_mesh_error",
        "layout",
        "prior fmm graph checks.draws seed",
        seconds=5,
        growth=lambda s: _survey(s) * max(_mesh(s, "graph") / 4, _mesh(s, "fmm") / 16, 1),
    ),
    "extension_only": Stage(
        "ablations.mean_field.extension_only",
        "synthetic extensions",
        "bins box_weights",
    ),
    "full_space": Stage(
        "ablations.mean_field.full_space",
        "synthetic extensions",
        "bins weighting seed",
        seconds=2,
        growth=lambda s: _survey(s) * _weighting(s),
    ),
    "rays_5000": Stage(
        "ablations.mean_field.rays_5000",
        "synthetic template_rays",
        "bins weighting seed",
        seconds=3,
        growth=lambda s: _rays(s) * _weighting(s),
    ),
    "grid_7x7": Stage(
        "ablations.mean_field.grid_7x7",
        "synthetic grid_rays",
        "bins weighting seed",
        seconds=28,
        growth=lambda s: _survey(s) * _rays(s) * _weighting(s),
    ),
    "joint_posterior": Stage(
        "ablations.joint_posterior.joint_posterior",
        "synthetic grid_rays",
        "bins exact seed",
        seconds=120,
        growth=lambda s: _budget(s) * _rays(s),
        threads="exact.chains",
        services="threads checkpoint progress",
    ),
    "fmm_chain": Stage(
        "ablations.fmm_mcmc.fmm_chain",
        "synthetic",
        "prior fmm mcmc seed",
        seconds=60,
        growth=lambda s: _survey(s) * _mesh(s, "fmm") * s["mcmc"]["steps"] / 250_000,
        services="checkpoint progress",
    ),
    "fmm_mcmc": Stage("ablations.fmm_mcmc.fmm_mcmc", "fmm_chain", "bins"),
    "exact": Stage(
        "ablations.exact.exact",
        "synthetic",
        "prior graph bins exact seed",
        seconds=180,
        growth=lambda s: _budget(s) * _mesh(s, "graph"),
        threads="exact.chains",
        services="threads checkpoint progress",
    ),
    "fmm_converged": Stage(
        "ablations.fmm_converged.fmm_converged",
        "synthetic",
        "prior fmm bins goal=fmm_converged seed",
        seconds=2800,
        growth=lambda s: _survey(s) * _mesh(s, "fmm") * s["fmm_converged"]["max_solves"] / 1e7,
        threads="fmm_converged.chains",
        services="threads checkpoint progress",
    ),
    "small_problems": Stage(
        "validation.check_small_problems",
        keys="validation seed",
        seconds=300,
        growth=lambda s: max(s["validation"]["solves"] / 1e5, s["validation"]["replicates"] / 300),
        services="progress",
    ),
    "symmetry_and_seeds": Stage(
        "validation.check_synthetic",
        "synthetic exact",
        "prior graph bins exact seed",
        seconds=180,
        growth=lambda s: _budget(s) * _mesh(s, "graph"),
        threads="exact.chains",
        services="threads checkpoint progress",
    ),
}

# The panels of Figure 12, in order.
ABLATIONS = (
    "extension_only",
    "full_space",
    "rays_5000",
    "grid_7x7",
    "joint_posterior",
    "fmm_mcmc",
)
POSTERIORS = (*ABLATIONS, "exact", "fmm_converged")
VALIDATIONS = ("small_problems", "symmetry_and_seeds")
# Made only when asked for.
OPTIONAL = ("fmm_converged", *VALIDATIONS)

_FOLDERS = dict.fromkeys(POSTERIORS, "posteriors/") | dict.fromkeys(VALIDATIONS, "validation/")
# Each result's file under results/<scenario>/. A control is its stage on `control_dictionary`.
RESULTS = {
    name: f"{_FOLDERS.get(name, '')}{name}.nc"
    for name in (*STAGES, "control_extensions", "control_volumes")
    if name != "fmm_chain"
}
