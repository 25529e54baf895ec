"""Load a user's own problem or function from a Python file, as "tour.py:Tour" names it."""

import hashlib
import inspect
import json
import runpy
import traceback
from collections.abc import Callable
from contextlib import suppress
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

    def made(named: Any) -> Any:
        is_maker = isinstance(named, type) or (callable(named) and not hasattr(named, "evaluate"))
        return named() if is_maker else named

    return LoadedProblem(*_loaded(folder, location, "problem", made))


def load_part(location: str, kind: str) -> Any:
    """Return a topology, a policy or a search, marked with where it came from and its digest."""
    part, source = _loaded(Path(), location, kind, lambda x: x() if isinstance(x, type) else x)
    file, _, name = location.rpartition(":")
    if not hasattr(part, "__dict__") or not (callable(part) or kind in ("topology", "search")):
        raise InputError(f"{file}: {name} is no function. Give the name of a {kind} function.")
    part.location = f"{Path(file).expanduser().resolve()}:{name}"
    part.digest = hashlib.sha256(source).hexdigest()
    return part


def known_as(part: Any) -> str:
    """Return the name of a function or an object, with a digest of its code and its values."""
    if hasattr(part, "digest") and hasattr(part, "location"):
        return f"{part.location.rpartition(':')[2]} ({part.digest[:12]})"
    own = part if inspect.isroutine(part) else type(part)
    held = getattr(part, "__dict__", None) or getattr(part, "keywords", {})
    digest = hashlib.sha256()
    for name, value in held.items():
        with suppress(ValueError):  # A list that holds itself cannot be written out.
            digest.update(json.dumps([name, value], default=_as_numbers, skipkeys=True).encode())
    with suppress(OSError, TypeError):  # Code that was typed at a prompt has no source.
        digest.update(inspect.getsource(getattr(part, "func", own)).encode())
    return f"{own.__name__} ({digest.hexdigest()[:12]})"


def _as_numbers(value: Any) -> Any:
    """Return the numbers of an array, and for any other object the name of its class."""
    return value.tolist() if hasattr(value, "tolist") else type(value).__name__


def _loaded(
    folder: Path, location: str, kind: str, made: Callable[[Any], Any]
) -> tuple[Any, bytes]:
    stem, _, name = location.rpartition(".py:")
    if not (stem and name.isidentifier()):
        raise InputError(f'{location}: name the {kind} in the file, like "tour.py:Tour".')
    path = folder / Path(f"{stem}.py".replace("\\", "/")).expanduser()
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give its path from the file that names it.")
    try:
        # The module is not kept, so Ray sends its classes by value, as it does a script's.
        found = made(runpy.run_path(str(path)).get(name))
    except (Exception, SystemExit) as error:
        own = [x for x in traceback.extract_tb(error.__traceback__) if x.filename == str(path)]
        line = f", line {own[-1].lineno}" if own else ""
        raise InputError(
            f"{path}{line}: making {name} raised {type(error).__name__}: {error}. Correct that, "
            "or name an object, or a class or function that takes no argument."
        ) from error
    if found is None:
        raise InputError(f"{path}: it defines no {name}. Give the name of the {kind}.")
    return found, path.read_bytes() + name.encode()
