import os
import subprocess
import sys

from orchestration.storage import scratch

KILLED = """
import os
from orchestration.storage.scratch import scratch_folder
with scratch_folder() as folder:
    (folder / "checkpoint").touch()
    os._exit(1)
"""


def test_the_next_run_removes_the_folder_of_a_killed_one_and_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr(scratch, "_NEW_SECONDS", -1)
    (tmp_path / "ti-mine").mkdir()
    with scratch.temporary_folder(str(tmp_path)) as in_use:
        subprocess.run([sys.executable, "-c", KILLED], env=os.environ | {"TMPDIR": str(tmp_path)})
        assert len(list(tmp_path.glob("*/files/checkpoint"))) == 1
        scratch.remove_abandoned(str(tmp_path))
        assert set(tmp_path.iterdir()) == {in_use, tmp_path / "ti-mine"}
