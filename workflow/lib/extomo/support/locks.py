"""A lock between processes that works on any file system, and does not outlive a killed holder."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from extomo.support.leases import Busy, leased

with warnings.catch_warnings(action="ignore"):  # that the system has no locks, for which we cater
    from filelock import lock_descriptor, unlock_descriptor


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[None]:
    """Hold `path` alone. Without `wait`, raise `Busy` if a live process holds it."""
    with path.open("ab") as file, ExitStack() as held:
        try:
            if not lock_descriptor(file.fileno(), blocking=wait):
                raise Busy(path)
            held.callback(unlock_descriptor, file.fileno())
        except OSError:  # some Lustre and NFS mounts have no locks, and each says so its own way
            held.enter_context(leased(path.with_name(f"{path.name}.lease"), wait))
        yield
