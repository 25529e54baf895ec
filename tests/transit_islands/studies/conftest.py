import shutil
from pathlib import Path

import pytest
import tomli_w

TOWN = Path(__file__).parents[3] / "examples" / "generated_town"


@pytest.fixture
def write_study(tmp_path):
    """Return a function that writes a tiny study beside a town. It omits keys given as None."""
    shutil.copytree(TOWN, tmp_path / "town")

    def write(settings=(), **changes):
        usual = {"lines": 5, "max_stops": 8, "islands": 2, "population": 3}
        values = {
            "source": "town",
            "seeds": 2,
            "evaluations": 1200,
            "settings": usual | {"epoch_evaluations": 200} | dict(settings),
            "grid": {"topology": ["ring", "isolated"]},
        } | changes
        path = tmp_path / "study.toml"
        path.write_text(tomli_w.dumps({k: v for k, v in values.items() if v is not None}), "utf-8")
        return path

    return write
