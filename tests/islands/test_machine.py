import subprocess
import sys

import psutil
import pytest

from islands import machine
from transit_islands.errors import InputError
from transit_islands.size_limits import require_memory


@pytest.fixture
def cgroup(tmp_path, monkeypatch):
    def place(own, folder, files):
        (tmp_path / "own").write_text(own)
        (tmp_path / folder).mkdir(parents=True)
        for name, text in files.items():
            (tmp_path / folder / name).write_text(f"{text}\n")

    monkeypatch.setattr(machine, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    return place


@pytest.mark.parametrize(
    ("own", "folder", "cap_file", "used"),
    [
        ("0::/jobs/ours", "jobs", "memory.max", "anon"),
        ("4:memory:/jobs/ours", "memory/jobs", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_cap_on_an_enclosing_cgroup_counts(cgroup, own, folder, cap_file, used):
    cgroup(own, folder, {cap_file: 50_000_000, "memory.stat": f"{used} 20000000\nfile 25000000"})
    with pytest.raises(InputError, match=r"needs about 0.04 GB .* 0.03 GB is free. Use fewer."):
        require_memory(40e6, "The run", "use fewer")


@pytest.mark.parametrize(
    ("own", "folder", "files", "cpus"),
    [
        ("0::/jobs/ours", "jobs", {"cpu.max": "50000 100000"}, 1),
        ("0::/jobs", "jobs", {"cpu.max": "250000 100000"}, 3),
        ("0::/jobs", "jobs", {"cpu.max": "900000 100000"}, 6),
        ("0::/jobs", "jobs", {"cpu.max": "max 100000"}, 6),
        ("3:cpu,cpuacct:/docker/a", "cpu", {"cpu.cfs_quota_us": 200, "cpu.cfs_period_us": 100}, 2),
        ("3:cpu,cpuacct:/", "cpu", {"cpu.cfs_quota_us": -1, "cpu.cfs_period_us": 100}, 6),
    ],
)
def test_cpus_follow_the_affinity_and_the_quota(cgroup, monkeypatch, own, folder, files, cpus):
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: range(6), raising=False)
    cgroup(own, folder, files)
    assert machine.usable_cpus() == cpus


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_a_cap_on_address_space_counts():
    script = (
        "import resource; from islands.machine import available_bytes;"
        "resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9)); print(available_bytes())"
    )
    assert int(subprocess.check_output([sys.executable, "-c", script])) < 10**9
