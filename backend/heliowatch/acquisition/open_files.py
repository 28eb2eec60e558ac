"""Asks Linux whether a file is still open for writing."""

import fcntl
import os
import signal
import sys
from pathlib import Path

# On these a lease is refused for reasons of their own, which would look like a writer that never finishes.
_REMOTE = ("nfs", "cifs", "smb")


def is_being_written(path: Path) -> bool:
    """A read lease is refused while any process has the file open for writing (fcntl(2)).

    False where that cannot be known: on a network share, or for another user's file without CAP_LEASE.
    """
    if sys.platform != "linux":
        return False
    try:
        with path.open("rb") as file:
            # A writer that opens the file during the lease signals us, and the default signal would end the process.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            try:
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            except BlockingIOError:
                return not _is_remote(os.fstat(file.fileno()).st_dev)
    except OSError:
        pass
    return False


def _is_remote(device: int) -> bool:
    mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    number = f"{os.major(device)}:{os.minor(device)}"
    return any(line.split()[2] == number and line.partition(" - ")[2].startswith(_REMOTE) for line in mounts)
