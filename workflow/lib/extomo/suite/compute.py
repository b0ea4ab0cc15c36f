"""Carry out one task: read its inputs, call its function, write the result.

All that this module imports is in the digest of every shared result.
"""

from importlib import import_module
from inspect import signature
from pathlib import Path
from time import process_time
from typing import Any

from numba.core.event import install_timer

from extomo.io.netcdf import read_result, stamp, write_result
from extomo.support.checkpoint import Checkpoint

# Recorded where nothing was drawn: such a result serves every seed.
NO_SEED = -1


def compute(snakemake: Any, reporter: Any) -> None:
    """Call a computing rule's function with its inputs and settings, and write the result.

    A function that takes `services` also gets the job's threads, a checkpoint, and the `progress`
    of the job's `reporter`. The result gains the call's processor time, less any compiling.
    """
    output, arguments = Path(snakemake.output[0]), dict(snakemake.params.items())
    module, _, name = arguments.pop("function").rpartition(".")
    function, parameters = getattr(import_module(module), name), arguments.pop("parameters")
    checkpoint = Checkpoint(output.with_suffix(".checkpoint.npz"), key=output.stem)
    if "services" in signature(function).parameters:
        services = {"threads": snakemake.threads, "checkpoint": checkpoint}
        arguments["services"] = services | {"progress": reporter.progress}
    if checkpoint.load() is not None:
        reporter.say("going on from its checkpoint")
    for name, path in snakemake.input.items():
        arguments[name] = read_result(path) if isinstance(path, str) else [*map(read_result, path)]

    compiling, start = list[float](), process_time()
    with install_timer("numba:compiler_lock", compiling.append):
        result = function(**arguments)
    own = max(process_time() - start - sum(compiling), 0)
    result.attrs["processor_seconds"] = round(result.attrs.get("processor_seconds", 0) + own, 1)
    write_result(stamp(result, parameters, parameters.get("seed", NO_SEED)), output)
    checkpoint.discard()
    if warning := result.attrs.get("warning"):
        reporter.say(f"WARNING: {warning}")
