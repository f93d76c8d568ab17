"""A container's limits on memory and cores, from Linux's control groups of version 1 or 2.

psutil and the CPU affinity both describe the host. A limit may be set on the process's own group
or on any group above it, and the tightest one holds.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

ROOT = Path("/")
_UNLIMITED = 1 << 60  # version 1 writes a number near 2^63 where there is no limit
# For each file with a limit on memory: the file with the usage, and the prefix in memory.stat.
_MEMORY_FILES = {
    "memory.max": ("memory.current", ""),
    "memory.high": ("memory.current", ""),
    "memory.limit_in_bytes": ("memory.usage_in_bytes", "total_"),
}


def memory_left(root: Path = ROOT) -> float:
    """Bytes until the limit, or infinity. Cached files count as free, as they can be dropped."""
    left = math.inf
    for file in _memory_limits(root):
        usage, prefix = _MEMORY_FILES[file.name]
        words = _words(file.with_name("memory.stat"))
        counters = dict(zip(words[::2], words[1::2], strict=False))
        cached = sum(
            _number([counters.get(f"{prefix}{k}_file", "")]) for k in ("active", "inactive")
        )
        used = max(0, _number(_words(file.with_name(usage))) - cached)
        left = min(left, max(0, _number(_words(file), _UNLIMITED) - used))
    return left


@cache
def cores_allowed(root: Path = ROOT) -> float:
    """The quota of processor time, in cores, or infinity."""
    cores = math.inf
    for group in _groups(root, "cpu"):
        words = _words(group / "cpu.max") or [
            *_words(group / "cpu.cfs_quota_us"),
            *_words(group / "cpu.cfs_period_us"),
        ]
        quota, period = _number(words), _number(words[1:])
        if quota and period:
            cores = min(cores, quota / period)
    return cores


@cache
def _memory_limits(root: Path) -> list[Path]:
    files = (group / name for group in _groups(root, "memory") for name in _MEMORY_FILES)
    return [file for file in files if _number(_words(file), _UNLIMITED) < _UNLIMITED]


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The folder of this process's group, and of each above it that is mounted."""
    paths = {}
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in _text(root / "proc/self/mountinfo").splitlines():
        mount, system = (part.split() for part in line.partition(" - ")[::2])
        if len(mount) < 5 or len(system) < 3 or system[0] not in paths:
            continue
        if system[0] == "cgroup2" or controller in system[2].split(","):
            own, mounted, top = paths[system[0]], _unescaped(mount[3]), _unescaped(mount[4])
            below = own.relative_to(mounted) if own.is_relative_to(mounted) else Path()
            yield from (root / top.lstrip("/") / each for each in (below, *below.parents))


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), field)


def _text(file: Path) -> str:
    with suppress(OSError):
        return os.fsdecode(file.read_bytes())
    return ""


def _words(file: Path) -> list[str]:
    return _text(file).split()


def _number(words: list[str], default: int = 0) -> int:
    """The first word, unless it is missing or stands for no limit, as "max" and "-1" do."""
    return int(words[0]) if words and words[0].isdecimal() else default
