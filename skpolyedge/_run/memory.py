"""How much memory this process may use."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_ASSUMED_MEMORY = 2**40  # Where the system does not say.


def memory_limit() -> int:
    limits = [_ASSUMED_MEMORY]
    if sys.platform != "win32":
        import resource

        with suppress(OSError, ValueError):
            limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
        limits += [
            resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        ]
    for path in _cgroup_limit_files():
        with suppress(OSError, ValueError):  # Without a limit it is absent, or says "max".
            limits.append(int(path.read_text()))
    return min((limit for limit in limits if limit > 0), default=_ASSUMED_MEMORY)


def _cgroup_limit_files() -> Iterator[Path]:
    """The limits of this process's control group and of those above it, in both versions.

    Slurm sets the limit on a job, which lies some levels above the process. A container sees
    its own group as the root.
    """
    groups = {"": "/", "memory": "/"}
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), group)
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = PurePosixPath(groups[controller].lstrip("/"))
        for level in (own, *own.parents):
            yield _CGROUP_ROOT / controller / level / name
