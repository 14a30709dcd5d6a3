"""Telling what a live process is working on from what a killed one has left."""

import os
import socket
import time
import uuid

_ABANDONED_AFTER_S = 24 * 3600


def own_name() -> str:
    """A new name that says which process on which machine made it."""
    return f"{socket.gethostname()}+{os.getpid()}+{uuid.uuid4().hex[:8]}"


def is_abandoned(name: str, touched_s: float) -> bool:
    """Of an `own_name` last used at that Unix time. Another machine's can only be told by age."""
    host, _, rest = name.partition("+")
    if host == socket.gethostname() and os.name == "posix":
        try:
            os.kill(int(rest.partition("+")[0]), 0)
        except ProcessLookupError:
            return True
        except (PermissionError, ValueError):
            pass
    return time.time() - touched_s > _ABANDONED_AFTER_S
