"""Compile kernels with numba, into a cache that is never stale and that many jobs can share.

numba would keep a kernel beside its source, and watch that one file. Here it goes to the user's
cache, in a folder that is named by a digest of its module and of all that the module imports. So a
change to any kernel that it calls compiles it again, a comment does not, and every install of the
same code shares one copy.
"""

import errno
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import UserProvidedCacheLocator
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable
from platformdirs import user_cache_path

from extomo.support.locks import locked
from extomo.support.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function, *also_calls: str, any_order: bool = False) -> Function:
    """Compile on first use, without the GIL, and keep the machine code on disk.

    `also_calls` names modules whose kernels the function reaches without importing them.
    With `any_order`, sums may be reordered, which lets them use vector instructions.
    """
    folder, config = _cache_folder(function.__module__, *also_calls), vars(numba.config)
    ours = {"CACHE_DIR": str(folder), "CACHE_LOCATOR_CLASSES": f"{__name__}._Locator"}
    users = {key: config[key] for key in ours}
    fastmath: Any = {"reassoc", "contract"} if any_order else False
    config.update(ours)
    compiled: Any = numba.njit(cache=True, nogil=True, fastmath=fastmath, **_OPTIONS)(function)
    config.update(users)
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


class _Locator(UserProvidedCacheLocator):
    """The folder's name says all, so a source's path, bytes and line numbers count for nothing."""

    get_suitable_cache_subpath = get_source_stamp = get_disambiguator = lambda *_: ""


@cache
def _cache_folder(*modules: str) -> Path:
    """Cached kernels are pickles: whoever can write them can run code as this user."""
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path()) / "extomo/kernels"
    root.mkdir(mode=0o700, parents=True, exist_ok=True)
    found = root.lstat()
    is_open = found.st_mode & 0o022 or root.is_symlink()
    if hasattr(os, "getuid") and (is_open or found.st_uid != os.getuid()):
        cause = "other users can write here; set NUMBA_CACHE_DIR to a folder of your own"
        raise PermissionError(errno.EACCES, cause, str(root))
    folder = root / f"{modules[0].rpartition('.')[2]}-{source_digest(*modules)}"
    folder.mkdir(exist_ok=True)
    return folder
