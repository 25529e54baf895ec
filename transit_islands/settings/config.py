"""Read settings from a TOML file and from arguments, check them, and write them as TOML."""

import difflib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import networkx as nx
import tomli_w
from pydantic import BaseModel, ValidationError

from islands.topologies import TOPOLOGIES
from transit_islands.errors import InputError
from transit_islands.settings.checked import Checked
from transit_islands.settings.design import FROM_PYTHON, IslandSettings, Location, Settings
from transit_islands.settings.toml_file import read_toml

Model = TypeVar("Model", bound=BaseModel)

GRAPH_FILE = "topology.graphml"
PART_KEYS = "topology", "selection", "replacement", "search"
"""The settings that may name a function in a file, as FILE.py:NAME."""

_PATH_KEYS = {
    *("osm", "gtfs", "existing", "places", "od", "zones", "boundary", "counts", "districts"),
    *("out", "start", "topology", "what_if"),
}


def read_config(config: Location | None) -> dict[str, Any]:
    """Return a file's settings, with its paths taken as relative to the file."""
    return {} if config is None else beside(Path(config).parent, read_toml(Path(config)))


def beside(folder: Path, values: Mapping[str, Any]) -> dict[str, Any]:
    """Resolve paths against a folder. Keys may have hyphens, as their flags do."""

    def placed(key: str, value: Any) -> Any:
        if key in _PATH_KEYS and isinstance(value, list):
            return [placed(key, one) for one in value]
        if key in PART_KEYS and isinstance(value, list):
            return [placed(key, one) for one in value]
        if key in PART_KEYS and isinstance(value, str) and ".py:" in value:
            return str(folder / Path(value.replace("\\", "/")).expanduser())
        if key not in _PATH_KEYS or not isinstance(value, str) or "://" in value:
            return value
        named = key == "topology" and (value in TOPOLOGIES or not is_file_name(value, folder))
        return value if named else str(folder / Path(value.replace("\\", "/")).expanduser())

    plain = {key.replace("-", "_"): value for key, value in values.items()}
    if len(plain) < len(values):
        twice = next(key for key in values if "-" in key and key.replace("-", "_") in values)
        raise InputError(f"{twice} and {twice.replace('-', '_')} are one setting. Keep one.")
    return {key: placed(key, value) for key, value in plain.items()}


def is_file_name(topology: str, folder: Path = Path()) -> bool:
    """Return whether a topology is a file. Anything else is taken for a name, even if misspelt."""
    looks_so = any(mark in topology for mark in "./\\") and not topology.startswith(FROM_PYTHON)
    return looks_so or (topology not in TOPOLOGIES and (folder / topology).is_file())


def given_settings(model: type[BaseModel], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the settings, and `out`, from the `locals()` of a public function, unless None."""
    named = {key: arguments.get(key) for key in (*model.model_fields, "out")}
    return {
        key: value for key, value in (named | arguments["settings"]).items() if value is not None
    }


def configure(
    model: type[Model], config: Location | None, given: Mapping[str, Any]
) -> tuple[Model, Location | None]:
    """Return the settings and `out`. What is `given` takes precedence over the file."""
    return _merged(model, config, read_config(config), given)


def configure_with_start(
    config: Location | None, given: Mapping[str, Any]
) -> tuple[Settings, Location | None, Any]:
    """Return the settings of a design, `out`, and the file's `start` if it has one."""
    in_file = read_config(config)
    start = in_file.pop("start", None)
    return *_merged(Settings, config, in_file, given), start


def _merged(
    model: type[Model], config: Location | None, in_file: dict[str, Any], given: Mapping[str, Any]
) -> tuple[Model, Location | None]:
    values = in_file | dict(given)
    out = values.pop("out", None)
    if not isinstance(out, str | os.PathLike | None):
        raise InputError(f'{config}: out = {out!r} is no folder. Write it like out = "run".')
    return checked(model, values, dict.fromkeys(values.keys() - given, config)), out


def checked(
    model: type[Model], values: Mapping[str, Any], files: Mapping[str, Location | None]
) -> Model:
    """Validate settings. `files` gives the file that each key came from, for the error message."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
    key = str(fault["loc"][0]) if fault["loc"] else ""
    file = files.get(key) if key else next(iter(files.values()), None)
    place = f"{file}: " if file else ""
    if fault["type"] == "extra_forbidden" or (key == "search" and isinstance(values[key], dict)):
        known = (model if len(fault["loc"]) == 1 else IslandSettings).model_fields
        raise InputError(place + _unknown(str(fault["loc"][-1]), list(known), fault["input"]))
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    setting = f"{key} = {repr(values[key])[:200]}: " if key in values else ""
    raise InputError(f"{place}{setting}{cause.rstrip('.')}.")


def _unknown(key: str, known: list[str], value: Any) -> str:
    if isinstance(value, dict):
        return f"Settings have no sections. Remove the line [{key}]."
    close = difflib.get_close_matches(key.casefold(), known, n=1)
    hint = f"Did you mean {close[0]}?" if close else f"The settings are {', '.join(sorted(known))}."
    return f"There is no setting called {key!r}. {hint}"


def as_stored(settings: Settings) -> dict[str, Any]:
    """Return every setting in a form that TOML can hold, or as None."""

    def stored(value: Any) -> Any:
        if isinstance(value, nx.Graph):
            return GRAPH_FILE
        if isinstance(value, Checked):
            return value.model_dump(exclude_unset=True, exclude_none=True)
        if isinstance(value, tuple):
            return [stored(one) for one in value]
        if callable(value) or hasattr(value, "ask"):
            name = getattr(value, "__name__", type(value).__name__)
            return getattr(value, "location", FROM_PYTHON + name)
        return value

    return {key: stored(value) for key, value in settings}


def to_toml(settings: Settings, keys: Iterable[str] = tuple(Settings.model_fields)) -> str:
    stored = as_stored(settings)
    values = {key: stored[key] for key in keys if key != "resume"}  # It is of the command alone.
    unset = "".join(f"# {key} is not set\n" for key, value in values.items() if value is None)
    known = {key: value for key, value in values.items() if value is not None}
    return f"{tomli_w.dumps(known)}\n{unset}"
