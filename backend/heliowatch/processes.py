"""Child processes that end with their parent, and that can shed root.

This file is also run as a script between fork and exec, so it imports only the standard library.
"""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import IO

_PR_SET_PDEATHSIG, _PR_CAPBSET_READ, _PR_SET_SECUREBITS, _PR_SET_NO_NEW_PRIVS, _PR_CAP_AMBIENT = 1, 23, 28, 38, 47
_PR_CAP_AMBIENT_RAISE = 2
_SECBIT_NO_SETUID_FIXUP = 1 << 2
_CAP_DAC_OVERRIDE, _CAP_DAC_READ_SEARCH = 1, 2
_CAPABILITY_VERSION_3 = 0x20080522


def start(
    command: Sequence[str | Path],
    *,
    as_user: tuple[int, int] | None = None,
    output: IO[bytes] | None = None,
    orders: IO[bytes] | None = None,
) -> subprocess.Popen[bytes]:
    """Call it from a thread that outlives the child: Linux sends the parent-death signal when the calling thread ends.

    The child has its own session, so Ctrl-C reaches only the parent, which stops its children in order.
    """
    user = ":".join(map(str, as_user)) if as_user else ""
    return subprocess.Popen(
        [sys.executable, "-I", "-S", __file__, str(os.getpid()), user, *map(str, command)],
        stdin=orders or subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        start_new_session=True,
    )


def stop(process: subprocess.Popen[bytes], how: signal.Signals = signal.SIGTERM, patience_s: float = 20) -> None:
    process.send_signal(how)
    try:
        process.wait(patience_s)
    except subprocess.TimeoutExpired:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _prctl(*arguments: int) -> int:
    padded = [ctypes.c_ulong(value) for value in (*arguments, 0, 0, 0)[:5]]
    return _checked(ctypes.CDLL(None, use_errno=True).prctl(*padded))


def _checked(result: int) -> int:
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def _become(uid: int, gid: int) -> None:
    """Take an unprivileged identity, but keep the one capability that lets it through root's private folders.

    The alternative, opening up every folder above the program and its data, would expose them to all local users.
    """
    # Containers usually grant only the wider of the two.
    capability = _CAP_DAC_READ_SEARCH if _prctl(_PR_CAPBSET_READ, _CAP_DAC_READ_SEARCH) else _CAP_DAC_OVERRIDE
    _prctl(_PR_SET_SECUREBITS, _SECBIT_NO_SETUID_FIXUP)
    os.setgroups([])
    os.setgid(gid)
    os.setuid(uid)
    header, sets = (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION_3, 0), (ctypes.c_uint32 * 6)(*[1 << capability] * 3)
    _checked(ctypes.CDLL(None, use_errno=True).capset(header, sets))
    _prctl(_PR_CAP_AMBIENT, _PR_CAP_AMBIENT_RAISE, capability)
    _prctl(_PR_SET_NO_NEW_PRIVS, 1)


def _exec(parent: str, user: str, *command: str) -> None:
    try:
        if user:
            _become(*map(int, user.split(":")))
    except (OSError, AttributeError) as error:
        sys.exit(f"This system does not let root hand over to another user ({error}). Run as an ordinary user.")
    if sys.platform == "linux":
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell starts background jobs with it ignored
        _prctl(_PR_SET_PDEATHSIG, signal.SIGINT)
        if os.getppid() != int(parent):
            sys.exit(1)
    os.execv(command[0], command)


if __name__ == "__main__":
    _exec(*sys.argv[1:])
