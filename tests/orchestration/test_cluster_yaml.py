import json
import re
import tomllib
from importlib.resources import files
from pathlib import Path

import jsonschema
import yaml
from packaging.requirements import Requirement
from ray.autoscaler._private.util import merge_setup_commands

ROOT = Path(__file__).parents[2]
TEXT = (ROOT / "cluster.yaml").read_text()
CLUSTER = yaml.safe_load(TEXT)


def test_the_cluster_file_is_valid_under_rays_schema():
    schema = json.loads((files("ray") / "autoscaler/ray-schema.json").read_text())
    jsonschema.validate(CLUSTER, schema)
    assert CLUSTER["head_node_type"] in CLUSTER["available_node_types"]
    # The schema lets any key through here.
    assert set(CLUSTER["provider"]) <= set(schema["properties"]["provider"]["properties"])


def test_it_installs_a_ray_that_the_project_allows():
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    [allowed] = [need.specifier for need in map(Requirement, needs) if need.name == "ray"]
    [pinned] = re.findall(r"ray\[default\]==([\d.]+)", " ".join(CLUSTER["head_setup_commands"]))
    assert pinned in allowed
    assert "-c ~/constraints.txt" in TEXT and "~/constraints.txt" in CLUSTER["file_mounts"]


def test_a_worker_is_set_up_once_although_the_autoscaler_merges_the_commands_again():
    merged = merge_setup_commands(merge_setup_commands(dict(CLUSTER)))
    assert merged["worker_setup_commands"] == CLUSTER["head_setup_commands"]


def test_it_overrides_the_defaults_that_are_open_to_the_world():
    assert CLUSTER["auth_mode"] == "token"
    assert "0.0.0.0" not in TEXT
    assert "--dashboard-host=127.0.0.1" in CLUSTER["head_start_ray_commands"][-1]
    for node_type in CLUSTER["available_node_types"].values():
        assert node_type["node_config"]["SecurityGroupIds"]
