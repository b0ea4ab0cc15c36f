"""Carry out one task: read its inputs, call its function, write the result."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from inspect import signature
from pathlib import Path
from typing import Any

from extomo.io.netcdf import read_result, stamp, write_result
from extomo.support.checkpoint import Checkpoint

# Recorded where nothing was drawn: such a result serves every seed.
NO_SEED = -1


def compute(
    inputs: Mapping[str, str | Sequence[str]],
    output: Path,
    threads: int,
    say: Callable[[str], None],
    progress: Callable[[int, int, str], None],
    /,
    function: str,
    parameters: Mapping[str, Any],
    **settings: Any,
) -> None:
    """A function that takes `services` also gets the threads, a checkpoint and `progress`."""
    module, _, name = function.rpartition(".")
    call = getattr(import_module(module), name)
    checkpoint = Checkpoint(output.with_suffix(".checkpoint.npz"), key=output.stem)
    if "services" in signature(call).parameters:
        settings["services"] = {"threads": threads, "checkpoint": checkpoint, "progress": progress}
    if checkpoint.load() is not None:
        say("going on from its checkpoint")
    datasets = {
        name: read_result(paths) if isinstance(paths, str) else list(map(read_result, paths))
        for name, paths in inputs.items()
    }

    result = call(**datasets, **settings)
    write_result(stamp(result, parameters, parameters.get("seed", NO_SEED)), output)
    checkpoint.discard()
    if warning := result.attrs.get("warning"):
        say(f"WARNING: {warning}")
