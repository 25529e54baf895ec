"""Load a user's own problem from a Python file, as a study's `source = "tour.py:Tour"` names it."""

import hashlib
import runpy
import traceback
from pathlib import Path
from typing import Any, NamedTuple

from transit_islands.errors import InputError


class LoadedProblem(NamedTuple):
    problem: Any
    source: bytes
    """Its file's content and its own name, so that a study notices when either changes."""

    def digest(self) -> str:
        return hashlib.sha256(self.source).hexdigest()


def names_a_problem(location: str) -> bool:
    return ".py:" in location or location.endswith(".py")


def load_problem(folder: Path, location: str) -> LoadedProblem:
    """Run the file, and return the named object. A class or a function is called for it."""
    stem, _, name = location.rpartition(".py:")
    if not (stem and name.isidentifier()):
        raise InputError(f'{location}: name the problem in the file, like "tour.py:Tour".')
    path = folder / Path(f"{stem}.py".replace("\\", "/")).expanduser()
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give its path from the study's file.")
    try:
        # The module is not kept, so Ray sends its classes by value, as it does a script's.
        problem = runpy.run_path(str(path)).get(name)
        if isinstance(problem, type) or (callable(problem) and not hasattr(problem, "evaluate")):
            problem = problem()
    except Exception as error:
        own = [x for x in traceback.extract_tb(error.__traceback__) if x.filename == str(path)]
        line = f", line {own[-1].lineno}" if own else ""
        raise InputError(
            f"{path}{line}: making {name} raised {type(error).__name__}: {error}. Correct that, "
            "or name an object, or a class or function that takes no argument."
        ) from error
    if problem is None:
        raise InputError(f"{path}: it defines no {name}. Give the name of the problem's class.")
    return LoadedProblem(problem, path.read_bytes() + name.encode())
