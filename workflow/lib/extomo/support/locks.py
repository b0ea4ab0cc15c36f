"""A lock between processes that works on any file system, and does not outlive a killed holder.

It is a lease: a file that only one process can create, and whose date its holder keeps renewing.
So it needs no `flock`, which some Lustre and NFS mounts lack. The lease of a killed holder is taken
over at once on the same machine, and elsewhere once it has stood still for long enough.
"""

import time
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from filelock import SoftFileLease, Timeout

Busy = Timeout  # a live process holds the lock
_RENEW_SECONDS, _EXPIRY_SECONDS = 0.5, 30.0


def locked(path: Path, wait: bool = True) -> AbstractContextManager[object]:
    """Take the lock at `path`, for a `with` block. Without `wait`, a live holder raises `Busy`."""
    dates = set()

    def gives_up() -> bool:
        """Only a renewal tells a live holder from one that was killed on another machine."""
        with suppress(FileNotFoundError):
            found = path.stat()
            dates.add(found.st_mtime_ns)
            # filelock would wait for ever on an empty file, as a power cut may leave.
            if not found.st_size and time.time() - found.st_mtime > _EXPIRY_SECONDS:
                path.unlink()
        return not wait and len(dates) > 1

    lease = SoftFileLease(path, lease_duration=_EXPIRY_SECONDS, heartbeat_interval=_RENEW_SECONDS)
    return lease.acquire(timeout=-1 if wait else 2 * _EXPIRY_SECONDS, cancel_check=gives_up)
