"""The cores and memory that this process may use: the machine's, or less where a container or a job sets a quota."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


def usable_cores(root: Path = _ROOT) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = (*_limits(root, "cpu", "cpu.max"), *_limits(root, "cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"))
    return min([cores, *(math.ceil(quota / period) for quota, period in quotas)])


def usable_memory(root: Path = _ROOT) -> int:
    """In bytes."""
    import psutil

    quotas = (*_limits(root, "memory", "memory.max"), *_limits(root, "memory", "memory.limit_in_bytes"))
    return min([psutil.virtual_memory().total, *(quota for (quota,) in quotas)])


def _limits(root: Path, controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for each control group that has them. "max" and -1 are no limit."""
    for group in _groups(root, controller):
        with suppress(OSError, ValueError):
            numbers = [int(word) for name in names for word in (group / name).read_bytes().split()]
            if min(numbers) > 0:
                yield numbers


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """This process's groups and those above them, of Linux's versions 1 and 2. A container sees its own at the top."""
    with suppress(OSError):
        for line in os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = PurePosixPath(path.lstrip("/"))
                yield from (
                    root / "sys/fs/cgroup" / (controllers and controller) / each for each in (own, *own.parents)
                )
