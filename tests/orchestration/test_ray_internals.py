"""Each of these fails when Ray changes a private name that `ray_internals` relies on."""

import inspect
import re
import sys
from pathlib import Path

import pytest
import ray
from ray._private import node, services, worker

from orchestration import ray_internals

ROOT = Path(__file__).parents[2]


def test_no_other_module_uses_a_private_name_of_ray():
    packages = "evaluator", "islands", "orchestration", "transit_islands"
    files = [file for package in packages for file in (ROOT / package).rglob("*.py")]
    private = re.compile(r"\bray\.(\w+\.)*_|_system_config|request_resources\(")
    assert [x.name for x in files if private.search(x.read_text("utf-8"))] == ["ray_internals.py"]


@pytest.mark.parametrize(
    ("function", "use"),
    [
        (services.get_node_ip_address, "if not ray_constants.ENABLE_RAY_CLUSTER:"),
        (worker._maybe_modify_runtime_env, "if ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV:"),
        (services.start_ray_process, "process = ConsolePopen("),
        (node.Node.start_reaper_process, "services.start_reaper(fate_share=False)"),
        (node.Node.start_reaper_process, "if process_info is not None:"),
        (node.Node.start_head_processes, "self.start_monitor()"),
        (node.Node.start_head_processes, "self.start_api_server("),
        (node.Node.start_ray_processes, "self.start_log_monitor()"),
        (node.Node.__init__, "node_info = ray._private.services.get_node("),
        (services.get_node, "_initialize_global_state(gcs_options)"),
        (node.Node._kill_process_impl, "process.terminate()"),
        (node.Node.dead_processes, "result.append((process_type, process_info.process))"),
        (worker.connect, "job_config._py_driver_sys_path.extend("),
        (worker.connect, "print_to_stdstream,"),
        (worker.print_to_stdstream, "def print_to_stdstream(data, ignore_prefix: bool)"),
        (ray_internals.reset_auth_token_state, "reset_cache()"),
    ],
)
def test_ray_still_uses_what_we_replace(function, use):
    assert use in inspect.getsource(function)


def test_on_windows_ray_starts_its_processes_in_its_own_way(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with ray_internals.started_in(1):
        assert isinstance(services.ConsolePopen, type)


def test_workers_import_from_the_working_folder_only_if_the_driver_does(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path / "scripts")
    config = ray_internals.job_config()
    config._py_driver_sys_path.extend([str(tmp_path / "scripts"), str(tmp_path)])
    assert isinstance(config, ray.job_config.JobConfig)
    assert config._get_proto_job_config().py_driver_sys_path == [str(tmp_path / "scripts")]
