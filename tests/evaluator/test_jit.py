"""Kernels give the same numbers on any CPU, and are compiled once."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from evaluator.jit import aligned, frozen
from tests.evaluator.sample_scores import sample_scores

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]


def python(*arguments, folder=ROOT, **environment):
    command, environment = [sys.executable, *arguments], os.environ | environment
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_cpu_without_wide_vectors_gives_the_same_numbers():
    other = python("-m", "tests.evaluator.sample_scores", NUMBA_CPU_NAME="generic")
    assert other["cpu"] == "generic"
    assert other["scores"] == sample_scores()


def test_a_second_process_compiles_nothing():
    scores = sample_scores()
    second = python("-m", "tests.evaluator.sample_scores")
    assert (second["compiles"], second["scores"]) == (0, scores)


def test_a_kernel_is_compiled_again_when_one_that_it_calls_changes(tmp_path):
    package = tmp_path / "transit_islands"
    package.mkdir()
    (package / "__init__.py").touch()
    head = "from evaluator.jit import kernel\n"
    (package / "outer.py").write_text(
        head
        + "from transit_islands.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    for value in (1, 22):
        (package / "inner.py").write_text(head + f"@kernel\ndef inner():\n    return {value}\n")
        script = "from transit_islands.outer import outer; print(outer())"
        assert python("-c", script, folder=tmp_path, PYTHONPATH=str(ROOT)) == value


def test_a_kernel_is_compiled_again_when_a_constant_from_another_file_changes(tmp_path):
    package = tmp_path / "transit_islands"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(
        "from evaluator.jit import kernel\nfrom transit_islands.limits import LIMIT\n"
        "@kernel\ndef outer():\n    return LIMIT\n"
    )
    for value in (1, 22):
        (package / "limits.py").write_text(f"LIMIT = {value}\n")
        script = "from transit_islands.outer import outer; print(outer())"
        assert python("-c", script, folder=tmp_path, PYTHONPATH=str(ROOT)) == value


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float64])
def test_tables_start_on_a_cache_line(dtype):
    for rows in range(1, 9):
        table = aligned((rows, 3), dtype)
        assert (table.ctypes.data % 64, table.shape, table.dtype) == (0, (rows, 3), dtype)


def test_a_frozen_array_is_a_read_only_copy():
    source = np.ones((2, 3), np.int32).T
    copy = frozen(source, np.int32)
    assert copy.flags.c_contiguous and not copy.flags.writeable and source.flags.writeable


@pytest.mark.skipif(sys.platform == "win32", reason="needs the permissions of POSIX")
def test_with_a_read_only_install_and_home_kernels_are_kept_in_a_private_folder(tmp_path):
    (tmp_path / "__pycache__").touch()  # Permissions do not stop root, but a file does.
    (tmp_path / "answer.py").write_text(
        "from evaluator.jit import kernel\n@kernel\ndef answer():\n    return 42\n"
    )
    script = "from answer import answer; print([answer(), len(answer.stats.cache_hits)])"
    places = {"HOME": os.devnull, "XDG_CACHE_HOME": "", "TMPDIR": str(tmp_path)}

    def run():
        return python("-c", script, folder=tmp_path, PYTHONPATH=str(ROOT), **places)

    assert (run(), run()) == ([42, 0], [42, 1])
    [cache] = tmp_path.glob("transit-islands-kernels-*")
    cache.chmod(0o777)  # Others could now plant code in it.
    assert run() == [42, 0]


@pytest.mark.parametrize(
    "trouble",
    [
        "for path in cache.glob('*.nbi'): path.write_bytes(b'')",
        "for path in cache.glob('*.nbc'): path.write_bytes(path.read_bytes()[:99])",
        "for path in cache.glob('*.nb?'): path.unlink(); path.mkdir()",
        "import os; os.environ['NUMBA_DISABLE_JIT'] = '1'",
    ],
    ids=["empty index", "code cut short", "unwritable", "compiler switched off"],
)
def test_trouble_with_the_cache_costs_only_a_compile(tmp_path, trouble):
    (tmp_path / "one.py").write_text(
        "from evaluator.jit import kernel\n@kernel\ndef one(x):\n    return min(x, 1)\n"
    )
    for before in ("", trouble):
        script = f"import pathlib; cache = pathlib.Path('__pycache__')\n{before}\n"
        script += "from one import one; print(one(5))"
        assert python("-c", script, folder=tmp_path, PYTHONPATH=str(ROOT)) == 1
    assert list(tmp_path.glob("__pycache__/*.nbi"))
