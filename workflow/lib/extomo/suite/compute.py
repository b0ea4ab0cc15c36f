"""Carry out one task: read its inputs, call its stage, write the result."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from extomo.io.checkpoint import Checkpoint
from extomo.io.netcdf import read_result, stamp, write_result
from extomo.suite.job import Reporter
from extomo.suite.stages import STAGES

# Recorded where nothing was drawn: such a result serves every seed.
NO_SEED = -1


def compute(
    name: str,
    inputs: Sequence[str],
    output: str,
    *,
    arguments: Mapping[str, Any],
    parameters: Mapping[str, Any],
    code: str,
    threads: int,
    reporter: Reporter,
) -> None:
    stage = STAGES[name]
    function = getattr(import_module(stage.module), stage.function.split(".")[-1])
    checkpoint = Checkpoint(Path(output).with_suffix(".checkpoint.npz"), key=code)
    offered = {"threads": threads, "checkpoint": checkpoint, "progress": reporter.progress}
    services = {service: offered[service] for service in stage.services.split()}
    if checkpoint.load() is not None:
        reporter.say("going on from its checkpoint")

    datasets: list[Any] = [read_result(path) for path in inputs]
    if stage.inputs == "fmm_chain":
        datasets = [datasets]
    result = function(*datasets, **arguments, **services)
    write_result(stamp(result, parameters, parameters.get("seed", NO_SEED)), output)
    checkpoint.discard()
    if warning := result.attrs.get("warning"):
        reporter.say(f"WARNING: {warning}")
