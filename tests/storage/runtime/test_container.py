import math
from functools import partial

import pytest

from coterie.storage.runtime import container, resources
from coterie.storage.runtime.resources import GIB, MIB, Budget

V2 = {
    "proc/self/cgroup": "0::/pod/job",
    "proc/self/mountinfo": "30 25 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw",
    "sys/fs/cgroup/pod/memory.max": GIB,
    "sys/fs/cgroup/pod/memory.current": 900 * MIB,
    "sys/fs/cgroup/pod/memory.stat": f"anon 5\ninactive_file {300 * MIB}\nactive_file {88 * MIB}",
    "sys/fs/cgroup/pod/cpu.max": "50000 100000",
    "sys/fs/cgroup/pod/job/memory.max": "max",
    "sys/fs/cgroup/pod/job/memory.high": 4 * GIB,
    "sys/fs/cgroup/pod/job/cpu.max": "max 100000",
}
# As Docker has it: the container's own group is mounted as the top.
V1 = {
    "proc/self/cgroup": "5:cpuset:/\n4:memory:/docker/a1\n3:cpu,cpuacct:/docker/a1\n0::/",
    "proc/self/mountinfo": (
        "1 0 0:1 / / rw - ext4 /dev/vda rw\n"
        "2 1 0:2 /docker/a1 /my\\040groups/memory ro - cgroup cgroup rw,memory\n"
        "3 1 0:3 /docker/a1 /my\\040groups/cpu ro - cgroup cgroup rw,cpu,cpuacct"
    ),
    "my groups/memory/memory.limit_in_bytes": GIB,
    "my groups/memory/memory.usage_in_bytes": 600 * MIB,
    "my groups/memory/memory.stat": f"inactive_file 1\ntotal_inactive_file {88 * MIB}",
    "my groups/cpu/cpu.cfs_quota_us": 50000,
    "my groups/cpu/cpu.cfs_period_us": 100000,
}
V1_UNLIMITED = V1 | {
    "my groups/memory/memory.limit_in_bytes": 9223372036854771712,
    "my groups/cpu/cpu.cfs_quota_us": -1,
}


def made_up(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{content}\n")
    return root


@pytest.mark.parametrize("files", [V1, V2])
def test_default_budgets_heed_a_container(files, tmp_path, monkeypatch):
    for name in ("memory_left", "cores_allowed"):
        limit = partial(getattr(container, name), made_up(tmp_path, files))
        monkeypatch.setattr(resources, name, limit)
    assert resources.free_memory() == 512 * MIB
    assert Budget.of()[:2] == (256 * MIB, 1)
    assert Budget.of("2GiB", 3)[:2] == (2 * GIB, 3)


@pytest.mark.parametrize("files", [{}, V1_UNLIMITED, dict.fromkeys(V2, "?")])
def test_no_limits(files, tmp_path):
    root = made_up(tmp_path, files)
    assert container.memory_left(root) == container.cores_allowed(root) == math.inf


def test_usage_is_read_anew(tmp_path):
    assert container.memory_left(made_up(tmp_path, V2)) == 512 * MIB
    made_up(tmp_path, {"sys/fs/cgroup/pod/memory.current": 2 * GIB})
    assert container.memory_left(tmp_path) == 0
