"""Run the manual's commands for machines of your own, word for word, on three hosts with faults.

The hosts are network namespaces, so it needs Linux, root and iproute2. They share one installation,
which is made before they are. It takes about ten minutes.
Run: python .ci/try_cluster.py
"""

import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from hosts import ADDRESSES, Host, Switch, await_notice, found_by, say, why_no_namespaces

ROOT = Path(__file__).resolve().parents[1]
SECTION = (ROOT / "docs/clusters.md").read_text().partition("## On machines of your own")[2]
INSTALL, SHELL, HEAD, JOIN, RUN, JOB = SECTION.split("```")[1].removeprefix("sh").split("\n\n")


class Trial:
    def __init__(self, work: Path, stack: ExitStack) -> None:
        self.work, self.stack, self.switch = work, stack, Switch()
        self.log, self.run_log, self.seen = work.parent / "log", work.parent / "run.log", 0
        stack.callback(self.switch.kill)
        self.head = self.host("HEAD")
        shutil.copytree(work / "city", self.head.folder / "city")

    def host(self, name: str) -> Host:
        host = Host(name, self.switch, self.work)
        self.stack.callback(host.kill)
        host.shell_start += f"{SHELL}\n"
        return host

    def join(self, host: Host) -> Host:
        shutil.copy(self.head.home / ".ray/auth_token", host.home / ".ray")
        host.run(JOIN, self.log)
        return host

    def start_run(self, script: str) -> subprocess.Popen:
        self.seen = 0
        with self.run_log.open("w") as output:
            return self.head.start(script, stdout=output, stderr=output)

    def await_notice(self, pattern: str) -> None:
        """Wait for the run to say something, after whatever was awaited last."""
        self.seen = await_notice(self.run_log, pattern, self.seen)

    def await_demand(self, is_wanted: bool) -> None:
        for _ in range(12):
            status = self.head.run("ray status", self.log)
            if ("pending tasks" in status) == is_wanted and "from request_resources" not in status:
                return
            time.sleep(3)
        raise AssertionError(status)

    def found(self, run: str) -> tuple:
        return found_by(self.head.folder / run)

    def with_faults(self) -> None:
        one = self.join(self.host("one"))
        run = self.start_run(RUN)
        self.await_notice(r"epoch \d+")
        say("Adding a node.")
        two = self.join(self.host("two"))
        self.await_notice("now has 3 nodes")
        self.await_notice(r"epoch \d+")
        say("Cutting a node off for ten seconds.")
        one.cut_off()
        time.sleep(10)
        one.reconnect()
        self.await_notice(r"epoch \d+")
        say("Cutting it off until Ray gives it up, and then letting it return.")
        one.cut_off()
        self.await_notice(r"Island \d was lost[^;]*")
        self.await_notice(r"epoch \d+,")
        one.reconnect()
        self.join(one)
        self.await_notice("now has 3 nodes")
        say("Killing a node.")
        two.kill()
        self.await_notice(r"Island \d was lost[^;]*")
        assert run.wait(900) == 0, self.run_log.read_text()

    def killed_driver(self) -> None:
        run = self.start_run(f"{RUN}-killed & until test -e end; do sleep 1; done; kill -9 $!")
        self.await_demand(True)
        (self.head.folder / "end").touch()
        run.wait()
        self.await_demand(False)

    def other_software(self) -> None:
        odd = self.host("two")
        [islands] = self.work.glob("venv/lib/*/site-packages/islands")
        (shutil.copytree(islands, odd.folder / "other/islands") / "more.py").write_text("more = 1")
        odd.shell_start += "export PYTHONPATH=$PWD/other\n"
        self.join(odd)
        said = self.head.run(f"{RUN}-refused", self.log, status=2)
        assert f"The node {ADDRESSES['two']} has other software" in said and "epoch" not in said
        say(f"  {said.splitlines()[-1]}")


def install(work: Path) -> None:
    work.mkdir()
    build = [sys.executable, "-m", "build", "--wheel", "--outdir", work, ROOT]
    subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
    shutil.copy(ROOT / "constraints.txt", work)
    subprocess.run(["bash", "-ec", INSTALL], cwd=work, check=True)
    subprocess.run([sys.executable, "-m", "benchmarks.cities", work, "demo"], cwd=ROOT, check=True)
    (work / "demo").rename(work / "city")


def main() -> None:
    if reason := why_no_namespaces():
        say(f"Skipped, since namespaces cannot be made here: {reason}")
        return
    with ExitStack() as stack:
        work = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")), "work")
        install(work)
        trial = Trial(work, stack)
        say("Running on one machine.")
        trial.head.run(f"{RUN.replace('auto', 'local')}-alone", trial.log)
        say("Running on the cluster.")
        trial.head.run(HEAD, trial.log)
        trial.with_faults()
        assert trial.found("run") == trial.found("run-alone")
        say("The networks and the history are the same. Submitting a job.")
        trial.head.run(JOB, trial.log)
        assert trial.found("job") == trial.found("run-alone")
        trial.await_demand(False)
        say("They are the same again. Killing a driver that has asked for more CPUs.")
        trial.killed_driver()
        say("No request is left. Adding a node with other software.")
        trial.other_software()
        say("Passed.")


if __name__ == "__main__":
    main()
