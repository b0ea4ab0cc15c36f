"""A lock that needs nothing of the system: a file that only one process can create.

Its holder keeps renewing its date, so it does not outlive a holder that is killed. It uses the
standard library alone, since `scripts/run` takes one before anything is installed.
"""

import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

RENEW_SECONDS = 1.0
EXPIRY_SECONDS = 30.0
_POLL_SECONDS, _TRIES_TO_REMOVE = 0.05, 20


class Busy(Exception):
    """A live process holds the lock."""


@contextmanager
def leased(path: Path, wait: bool = True) -> Iterator[None]:
    """Hold `path` alone. Without `wait`, raise `Busy` if a live process holds it."""
    while not _create(path):
        if _is_renewed(path) and not wait:
            raise Busy(path)
    released = threading.Event()

    def renew() -> None:
        while not released.wait(RENEW_SECONDS):
            with suppress(OSError):
                os.utime(path)

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        released.set()
        # A holder that was suspended for long may have lost the lease to another.
        if (lease := _read(path)) and lease[0] == _name(os.getpid()):
            _remove(path)


def _create(path: Path) -> bool:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(_name(os.getpid()))
    except FileExistsError:
        return False
    return True


def _is_renewed(path: Path) -> bool:
    """Watch a lease until it is renewed or gone. One whose holder has died is removed.

    Expiry is timed here, not from the file's date, since the clocks of two nodes may differ.
    """
    seen, expiry = _read(path), time.monotonic() + EXPIRY_SECONDS
    while seen and (now := _read(path)):
        if now != seen:
            return True
        if (_has_ended(seen[0]) or time.monotonic() > expiry) and _read(path) == seen:
            _remove(path)
            break
        time.sleep(_POLL_SECONDS)
    return False


def _read(path: Path) -> tuple[str, int] | None:
    """A lease's holder and date. Opening the file makes NFS fetch a fresh date."""
    try:
        with path.open(encoding="utf-8", errors="replace") as file:
            return file.read(), os.fstat(file.fileno()).st_mtime_ns
    except PermissionError:
        raise
    except OSError:  # gone, which NFS may report as a stale handle
        return None


def _name(pid: int | str) -> str:
    """A process's name across nodes, and across containers that share a node's name."""
    namespace = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()} {namespace.stat().st_ino if namespace.exists() else 0} {pid}"


def _has_ended(holder: str) -> bool:
    """Only a process on this node can be known to have ended, and only if /proc shows them all."""
    pid = holder.rpartition(" ")[2]
    is_known = pid.isdecimal() and holder == _name(pid) and Path("/proc/1").exists()
    return is_known and not Path("/proc", pid).exists()


def _remove(path: Path) -> None:
    """Windows refuses while another process is reading the file, which takes only a moment."""
    for _ in range(_TRIES_TO_REMOVE):
        with suppress(PermissionError):
            return path.unlink(missing_ok=True)
        time.sleep(_POLL_SECONDS)
    return path.unlink(missing_ok=True)
