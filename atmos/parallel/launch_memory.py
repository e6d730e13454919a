"""The limits on a process's memory: the machine's, and those of a batch job or container."""

import os
import socket
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class MemoryLimit(NamedTuple):
    """Processes that report the same limit share it. `group` is blank for the whole machine."""

    host: str
    group: str
    size: int


def memory_limits(root: Path = Path("/")) -> list[MemoryLimit]:
    """Linux's control groups, of version 1 or 2, are read from the file system at `root`."""
    host = socket.gethostname()
    limits = [MemoryLimit(host, "", os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))]
    for line in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, own = line.partition(":")[2].partition(":")
        if not controllers:
            folder, name = root / "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            folder, name = root / "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        for group in map(str, (PurePosixPath(own), *PurePosixPath(own).parents)):
            if (size := _read(folder / group.lstrip("/") / name).strip()).isdecimal():
                limits.append(MemoryLimit(host, group, int(size)))
    return limits


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""
