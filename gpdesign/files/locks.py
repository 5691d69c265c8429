"""Whether another program is using a file, on any system."""

import os
import sys
from pathlib import Path
from typing import IO

_FAR_BYTE = 2**31 - 2


def try_lock(stream: IO[bytes]) -> bool:
    """Lock an open file until it is closed. False if another holds the lock."""
    try:
        if sys.platform == "win32":
            import msvcrt

            # Windows bars others from the locked bytes, so the lock is on one past any data.
            stream.seek(_FAR_BYTE)
            try:
                msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
            finally:
                stream.seek(0)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass  # Some network file systems have no locks.
    return True


def why_in_use(path: Path) -> str | None:
    """For a file that exists. Windows raises PermissionError for one that is held open."""
    with path.open("r+b") as stream:
        if not try_lock(stream):
            return "another sweep is writing to it, or another program has locked it"
    # Excel and LibreOffice leave these beside a file that they have open.
    for marker in (f"~${path.name}", f".~lock.{path.name}#"):
        if os.path.exists(path.with_name(marker)):
            return f"is open in a spreadsheet; close it, or if it is not, delete {marker}"
    return None
