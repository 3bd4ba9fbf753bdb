"""Limits read from made-up trees, laid out as the kernel's documentation describes them."""

import math

import pytest

from boids import machine

V2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
    "33 32 0:30 {top} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "36 32 0:33 {top} /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory\n"
    "42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n"
)
NO_LIMIT_V1 = 9223372036854771712


@pytest.fixture
def tree(tmp_path):
    def tree(membership, mounts, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        files |= {"proc/self/cgroup": membership, "proc/self/mountinfo": mounts}
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return tmp_path

    return tree


def test_a_slurm_job_limits_the_task_below_it(tree):
    files = {
        "slurm/memory.max": 64_000,
        "slurm/job_7/memory.max": 4000,
        "slurm/job_7/memory.current": 3000,
        # Shared memory is part of "file", but cannot be dropped.
        "slurm/job_7/memory.stat": "anon 900\nfile 2000\nshmem 500\nactive_file 600\n"
        "inactive_file 900\nslab_reclaimable 100",
        "slurm/job_7/cpu.max": "250000 100000",
        "slurm/job_7/step_0/task_0/memory.max": "max",
        "slurm/job_7/step_0/task_0/memory.current": 10,
        "slurm/job_7/step_0/task_0/cpu.max": "max 100000",
        "slurm/job_8/memory.max": 1,
        "slurm/job_8/cpu.max": "1000 100000",
    }
    root = tree("0::/slurm/job_7/step_0/task_0", V2, files)
    assert (machine.memory_left(root), machine.cpu_quota(root)) == (2600, 2.5)


def test_the_same_in_version_one(tree):
    files = {
        "memory/memory.limit_in_bytes": NO_LIMIT_V1,
        "memory/slurm/job_7/memory.limit_in_bytes": 4000,
        "memory/slurm/job_7/memory.usage_in_bytes": 3000,
        "memory/slurm/job_7/memory.stat": "inactive_file 0\ntotal_inactive_file 900\n"
        "total_active_file 600",
        "memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_LIMIT_V1,
        "cpu,cpuacct/batch/cpu.cfs_quota_us": 150_000,
        "cpu,cpuacct/batch/cpu.cfs_period_us": 50_000,
        "cpu,cpuacct/batch/one/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/batch/one/cpu.cfs_period_us": 100_000,
    }
    membership = "4:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/batch/one\n2:cpuset:/other\n0::/"
    root = tree(membership, V1.format(top="/"), files)
    assert (machine.memory_left(root), machine.cpu_quota(root)) == (2500, 3)


@pytest.mark.parametrize(("used", "left"), [(1000, 4000), (9500, 500), (10_001, 0)])
def test_neighbours_can_fill_a_looser_limit_above(tree, used, left):
    files = {"a/memory.max": 10_000, "a/memory.current": used, "a/b/memory.max": 4000}
    assert machine.memory_left(tree("0::/a/b", V2, files)) == left


@pytest.mark.parametrize(
    ("membership", "mounts", "files"),
    [
        ("0::/", V2, {"memory.max": 700}),
        ("0::/../elsewhere", V2, {"memory.max": 700, "../elsewhere/memory.max": 1}),
        ("4:memory:/box/a", V1.format(top="/box"), {"memory/a/memory.limit_in_bytes": 700}),
        ("4:memory:/", V1.format(top="/box"), {"memory/memory.limit_in_bytes": 700}),
        ("4:memory:/", V1.format(top="/"), {"memory/memory.stat": "hierarchical_memory_limit 700"}),
    ],
)
def test_a_container_sees_only_part_of_the_tree(tree, membership, mounts, files):
    assert machine.memory_left(tree(membership, mounts, files)) == 700


def test_no_groups_or_unreadable_ones_are_no_limit(tmp_path, tree):
    assert machine.memory_left(tmp_path) == machine.cpu_quota(tmp_path) == math.inf
    root = tree("?\n0::/a", f"?\n{V2}", {"a/memory.max": "", "a/memory.stat": "?", "a/cpu.max": 5})
    assert machine.memory_left(root) == machine.cpu_quota(root) == math.inf


def test_the_limits_reach_the_refusal_and_the_count_of_workers(monkeypatch):
    monkeypatch.setattr(machine, "memory_left", lambda: 1e6)
    with pytest.raises(ValueError, match=r"0\.002 GB of memory and 0\.001 GB is free: shrink it"):
        machine.require_memory({"shrink it": 2e6})
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(machine, "cpu_quota", lambda: 2.5)
    assert machine.usable_cores() == 3


def test_cores_that_others_keep_busy_are_left_to_them(monkeypatch):
    """Each reading is the time, our processor time, and everybody's. The last follows a pause."""
    readings = iter([(0, 0, 0), (1, 1, 3.7), (2, 2, 4.8), (3, 3, 15), (4, 4, 16), (9, 4, 50)])
    monkeypatch.setattr(machine, "_our_cores", lambda: range(8))
    monkeypatch.setattr(machine.FreeCores, "_clocks", staticmethod(readings.__next__))
    monkeypatch.setattr(machine, "usable_cores", lambda: 6)  # as under a quota
    monkeypatch.setattr(machine.time, "monotonic", lambda: 99)
    free = machine.FreeCores()
    assert [free() for _ in range(5)] == [5, 6, 1, 6, 6]
