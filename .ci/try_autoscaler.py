"""Launch a cluster with `ray up` and no workers, and let Ray's real autoscaler answer a job.

The cluster's file is cluster.yaml, with Ray's `local` provider in the place of AWS. The hosts are
network namespaces with no route out, so it needs Linux, root, iproute2, openssh-server and rsync.
Each host has its own process namespace, which confines the `ray stop` that the launcher runs there.
It takes about ten minutes. Run: python .ci/try_autoscaler.py
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import yaml
from hosts import ADDRESSES, Host, Switch, await_notice, found_by, say, why_no_namespaces

ROOT = Path(__file__).resolve().parents[1]
CPUS, IDLE_MINUTES = len(os.sched_getaffinity(0)), 0.25
RUN = f"transit-islands design ~/city --islands {3 * CPUS} --seed 1 --epochs 400 --resume"
SSHD = "/usr/sbin/sshd"


def cluster_file() -> str:
    cluster = yaml.safe_load((ROOT / "cluster.yaml").read_text())
    workers = [ADDRESSES["one"], ADDRESSES["two"]]
    node = {"node_config": {}, "resources": {"CPU": CPUS}, "min_workers": 0, "max_workers": 2}
    local = {
        "provider": {"type": "local", "head_ip": ADDRESSES["HEAD"], "worker_ips": workers},
        "auth": {"ssh_user": "root", "ssh_private_key": "~/.ssh/key"},
        "head_node_type": "local.cluster.node",
        "available_node_types": {"local.cluster.node": node},
        "max_workers": 2,
        "idle_timeout_minutes": IDLE_MINUTES,
        # Ray fills in no defaults for a local cluster that names its own type of node.
        **{key: [] for key in ("initialization_commands", "cluster_synced_files")},
        **{key: [] for key in ("rsync_exclude", "rsync_filter")},
        "file_mounts_sync_continuously": False,
        "docker": {},
    }
    return yaml.safe_dump(cluster | local)


def gather(work: Path) -> None:
    """Make everything that the hosts will need, while the package index can still be reached."""
    shared, python = work / "shared", [sys.executable, "-m"]
    shared.mkdir(parents=True)
    quietly = {"check": True, "stdout": subprocess.DEVNULL, "cwd": ROOT}
    subprocess.run([*python, "build", "--wheel", "--outdir", shared / "dist"], **quietly)
    [wheel] = shared.glob("dist/*.whl")
    older = shutil.copy(wheel, wheel.with_name("transit_islands-0.0.1-py3-none-any.whl"))
    os.utime(older, (0, 0))
    wanted = "-c", ROOT / "constraints.txt", wheel, "ray[default]", "boto3"
    subprocess.run([*python, "pip", "download", "-qqd", shared / "wheels", *wanted], **quietly)
    (shared / "wheels" / wheel.name).unlink()
    subprocess.run([*python, "benchmarks.cities", shared, "demo"], **quietly)
    for key in ("key", "host_key"):
        subprocess.run(["ssh-keygen", "-qt", "ed25519", "-N", "", "-f", shared / key], **quietly)
    shutil.copy(ROOT / "constraints.txt", shared)
    (shared / "cluster.yaml").write_text(cluster_file())


def start_host(name: str, switch: Switch, work: Path, stack: ExitStack) -> Host:
    """Return a host that takes SSH from the trial's own key, and installs from wheels on disk."""
    host = Host(name, switch, work, "shared")
    stack.callback(host.kill)
    variables = {
        "PATH": f"{Path(sys.base_prefix, 'bin')}:/usr/bin:/bin",
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": f"{work}/shared/wheels",
        "PIP_CONFIG_FILE": "/dev/null",
        "PIP_NO_COMPILE": "0",  # Pip takes this to mean that it is not to compile.
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "off",
    }
    (host.home / ".bashrc").write_text("".join(f"export {x}={y}\n" for x, y in variables.items()))
    (host.home / ".profile").write_text(". ~/.bashrc\n")
    (host.home / "ray_bootstrap_config.yaml").write_text("{}\n")
    host.run(
        f"""
        mkdir ~/.ssh && cp shared/key ~/.ssh && cp shared/key.pub ~/.ssh/authorized_keys
        sed 's|^root:.*|root:x:0:0::/tmp/home:/bin/bash|' /etc/passwd > /tmp/passwd
        mount --bind /tmp/passwd /etc/passwd
        mount -t tmpfs tmpfs /run && mkdir /run/sshd
        {SSHD} -f /dev/null -h {work}/shared/host_key -o StrictModes=no -o UsePAM=yes \
            -o PasswordAuthentication=no -o KbdInteractiveAuthentication=no
        """,
        work.parent / "log",
    )
    host.shell_start += ". ~/.bashrc\n"
    return host


def record_the_head(head: Host) -> None:
    """With the local provider, autoscaler v2 does not note its own head, and so adds no node."""
    tags = {"ray-node-type": "head", "ray-user-node-type": "local.cluster.node"}
    (folder := head.home.parent / "ray").mkdir()
    state = {ADDRESSES["HEAD"]: {"tags": tags, "state": "running"}}
    (folder / "cluster-transit-islands.state").write_text(json.dumps(state))


def islands_on(host: Host, log: Path) -> int:
    return host.run("ps -e -o args", log).count("ray::IslandHost")


def try_it(work: Path, stack: ExitStack) -> None:
    log, job_log = work.parent / "log", work.parent / "job.log"
    stack.callback((switch := Switch()).kill)
    head, one, two, laptop = (start_host(name, switch, work, stack) for name in ADDRESSES)
    record_the_head(head)
    say("Launching a head with no workers.")
    laptop.run("python3 -m venv ~/venv && ~/venv/bin/pip install -q 'ray[default]'", log)
    laptop.shell_start += "cd shared; PATH=~/venv/bin:$PATH\n"
    laptop.run("ray get-auth-token --generate > /dev/null; ray up --yes cluster.yaml", log)
    laptop.run("ray rsync-up cluster.yaml demo/ /tmp/home/city/", log)
    assert not any((worker.home / "venv").exists() for worker in (one, two))

    say(f"Submitting a job of {3 * CPUS} islands to a head with {CPUS} CPUs.")
    with job_log.open("w") as output:
        submit = f"ray exec cluster.yaml 'ray job submit -- {RUN} --out ~/run'"
        job = laptop.start(submit, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    seen = await_notice(job_log, r"asks any autoscaler for \d+ more", 0)
    seen = await_notice(job_log, "now has 3 nodes", seen)
    seen = await_notice(job_log, r"epoch \d+,", seen)
    time.sleep(2.5 * 60 * IDLE_MINUTES)
    placed = [islands_on(host, log) for host in (head, one, two)]
    assert placed == [CPUS] * 3 and "lost" not in job_log.read_text(), (placed, job_log.read_text())
    say(f"The hosts have {placed} islands, well past the idle timeout. Killing a worker.")
    two.kill()
    await_notice(job_log, r"Island \d+ was lost[^;]*", seen)
    assert job.wait(1200) == 0, job_log.read_text()

    say("The job has ended. Waiting for the other worker to be let go.")
    deadline = time.monotonic() + 300
    while "raylet" in one.run("ps -e -o comm,stat | grep -v Z", log):
        assert time.monotonic() < deadline, laptop.run("ray exec cluster.yaml 'ray status'", log)
        time.sleep(3)
    say("Running on one machine.")
    head.run(f"{RUN} --address local --out ~/alone", log)
    assert found_by(head.home / "run") == found_by(head.home / "alone")
    say("The networks and the history are the same. Submitting the same job again.")
    assert re.search("has finished, so it is left", laptop.run(submit, log))
    say("Passed.")


def main() -> None:
    missing = [tool for tool in (SSHD, "ssh-keygen", "rsync", "ps") if not shutil.which(tool)]
    if reason := f"{missing[0]} is not installed" if missing else why_no_namespaces():
        say(f"Skipped, since the hosts cannot be made here: {reason}")
        return
    with ExitStack() as stack:
        work = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")), "work")
        gather(work)
        try:
            try_it(work, stack)
        except AssertionError:
            for log in work.parent.glob("HEAD-*/ray/session_2*/logs/monitor.*"):
                print(*log.read_text().splitlines()[-40:], sep="\n")
            raise


if __name__ == "__main__":
    main()
