"""Compile kernels with numba, into a cache that is never stale and that many jobs can share."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable
from platformdirs import user_cache_path

from extomo.support.caches import cache_home, can_write
from extomo.support.locks import locked
from extomo.support.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Its paths may have 260 characters, and numba adds up to 120 to a cache's.
_LONGEST_ON_WINDOWS = 80


def kernel(function: Function, *also_calls: str, any_order: bool = False) -> Function:
    """Compile on first use, without the GIL, and keep the machine code on disk.

    `also_calls` names modules whose kernels the function reaches without importing them.
    With `any_order`, sums may be reordered, which lets them use vector instructions.
    """
    folder = _cache_folder(function.__module__, *also_calls)
    users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        fastmath: Any = {"reassoc", "contract"} if any_order else False
        compiled: Any = numba.njit(cache=True, nogil=True, fastmath=fastmath, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]
    compile_unlocked = compiled.compile

    def compile_locked(signature: Any) -> Any:
        # Two processes that save different signatures at once can cross numba's index.
        with global_compiler_lock, locked(folder / f"{function.__name__}.lock"):
            return compile_unlocked(signature)

    compiled.compile = compile_locked
    return cast(Function, compiled)


def summing_kernel(function: Function) -> Function:
    """A kernel whose time goes on long sums."""
    return kernel(function, any_order=True)


def inner(function: Function) -> Function:
    """A kernel that only other kernels call. It needs no bridge from Python, so compiles sooner."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def without_references(function: Function) -> Function:
    """An inner kernel that makes no array, so that it need not count references to any."""
    return cast(Function, numba.njit(_nrt=False, **_OPTIONS)(function))  # type: ignore[call-overload]


def inlined(function: Function) -> Function:
    """A helper that is pasted into the kernels that call it, so that the call costs nothing."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def is_cached(compiled: Any) -> bool:
    """Whether a kernel's machine code is on disk, for some processor."""
    return any(Path(compiled.stats.cache_path).glob(f"*.{compiled.__name__}-*.nbi"))


@cache
def _cache_folder(*modules: str) -> Path:
    """numba watches a kernel's own file only, so the folder's name covers what it imports."""
    name = hashlib.sha256(f"{modules[0]} {source_digest(*modules)}".encode()).hexdigest()[:12]
    given, beside = os.environ.get("NUMBA_CACHE_DIR"), Path(__file__).parents[1] / "__pycache__"
    folder = Path(given or beside) / name
    is_too_deep = os.name == "nt" and not given and len(str(folder)) > _LONGEST_ON_WINDOWS
    if is_too_deep or not can_write(folder):
        folder = cache_home(user_cache_path()) / "extomo" / name
        folder.mkdir(parents=True, exist_ok=True)
    return folder
