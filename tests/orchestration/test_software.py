import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import ray

from orchestration import software
from orchestration.cpu_request import CpuRequest
from orchestration.errors import RunError

ROOT = Path(__file__).parents[2]


def inventory_with(folder):
    """Run the function as a node would that has these packages, and no others."""
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)())"
    sent = ray.cloudpickle.dumps(software.inventory_function())
    path = os.pathsep.join([str(folder), str(Path(ray.__file__).parents[1])])
    line, environment = [sys.executable, "-SPc", script], os.environ | {"PYTHONPATH": path}
    return eval(subprocess.check_output(line, input=sent, env=environment))


@pytest.mark.slow
def test_a_node_with_other_code_or_with_none_is_named(tmp_path):
    ours, notices = software.inventory_function()(), []
    for package in software._PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*.nb?"))
    software.compare("10.0.0.2", inventory_with(tmp_path), ours, notices.append)
    assert not notices
    (tmp_path / "islands/front.py").write_text("changed = True")
    with pytest.raises(RunError, match=r"10\.0\.0\.2 has other software: transit-islands build"):
        software.compare("10.0.0.2", inventory_with(tmp_path), ours, print)
    with pytest.raises(RunError, match="transit-islands none, where"):
        software.compare("10.0.0.2", inventory_with(tmp_path / "empty"), ours, print)


def test_another_version_of_a_library_is_named_and_the_run_goes_on():
    ours, notices = software.inventory_function()(), []
    software.compare("10.0.0.2", ours | {"numpy": "2.1.0"}, ours, notices.append)
    assert f"10.0.0.2 has numpy 2.1.0, where this machine has {ours['numpy']}" in notices[0]


@pytest.mark.usefixtures("local_ray")
def test_a_request_for_cpus_waits_for_another_node_until_it_is_withdrawn():
    request, [node] = CpuRequest(lambda _: None), ray.nodes()
    request.update(5, 2, [node["NodeID"]])
    tasks = request._waiting
    assert len(tasks) == 3 and not ray.wait(tasks, timeout=0.5)[0]
    request.update(2, 2, [node["NodeID"]])
    for task in tasks:
        with pytest.raises(ray.exceptions.TaskCancelledError):
            ray.get(task, timeout=60)
