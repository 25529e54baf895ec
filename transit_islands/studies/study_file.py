"""A study's TOML file, read and checked into the runs that it asks for."""

import difflib
import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import networkx as nx
from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from islands.problem import ProblemError
from orchestration.storage.folder import is_uri
from transit_islands.errors import InputError
from transit_islands.inputs.downloads import fetch
from transit_islands.inputs.own_problem import (
    LoadedProblem,
    known_as,
    load_problem,
    names_a_problem,
)
from transit_islands.model.instance import Source
from transit_islands.runs.runner import Job
from transit_islands.runs.sizing import size_run, with_topology
from transit_islands.runs.sources import load_source
from transit_islands.runs.store import identity
from transit_islands.search.factory import set_up
from transit_islands.search.own_setup import OwnSetup
from transit_islands.search.setup import Setup
from transit_islands.settings.checked import Checked
from transit_islands.settings.config import PART_KEYS, beside, checked
from transit_islands.settings.design import Settings
from transit_islands.settings.toml_file import read_toml
from transit_islands.size_limits import require_at_most

MAX_SEEDS, MAX_VARIANTS = 1_000, 200
FROM_PYTHON_NAME = Path("study")
"""Stands for the file of a study that is given as a dictionary, as if in the working folder."""

_EQUAL = "Every run of a study has the same budget: put `evaluations = N` at the top of the file."
_SET_ELSEWHERE = {
    **dict.fromkeys(("evaluations", "epochs", "time_limit", "patience"), _EQUAL),
    **dict.fromkeys(
        ("seed", "seeds"), "Put `seeds = N` at the top of the file, above any [table]."
    ),
    **{key: f"Give it to the command, as --{key}." for key in ("cpus", "address", "out")},
}
_FORMS = {
    "seeds": f"seeds = 10, from 2 to {MAX_SEEDS:,}, or as different numbers: seeds = [3, 5, 8]",
    "evaluations": "evaluations = 1_000_000",
    "source": 'source = "mumford0"',
    "target": "target = 1e-6",
    "sources": "[[sources]], with one such table for each source",
    "settings": "[settings], with a setting on each line below",
    "grid": '[grid], with lines such as topology = ["ring", "star"] below',
    "variants": "[[variants]], with one such table for each variant",
}


class _File(Checked):
    seeds: tuple[Annotated[int, Field(ge=0, lt=2**63, strict=True)], ...] = Field(
        min_length=2, max_length=MAX_SEEDS
    )
    evaluations: int = Field(ge=1, lt=2**63)
    source: Any = None
    target: float | None = None
    sources: tuple[dict[str, Any], ...] = ()
    settings: dict[str, Any] = Field(default_factory=dict)
    grid: dict[str, Any] = Field(default_factory=dict)
    variants: tuple[dict[str, Any], ...] = ()

    @field_validator("*", mode="wrap")
    @classmethod
    def _shown_by_example(cls, value: Any, check: ValidatorFunctionWrapHandler, info: Any) -> Any:
        counted = info.field_name == "seeds" and isinstance(value, int) and value <= MAX_SEEDS
        try:
            value = check(tuple(range(1, value + 1)) if counted else value)
            if info.field_name != "seeds" or len(set(value)) == len(value):
                return value
        except ValueError:
            pass
        raise ValueError(f"write it as {_FORMS[info.field_name]}")


class _Layer(NamedTuple):
    """Settings from one place in the file."""

    name: str
    place: str
    values: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Arm:
    """One variant on one source: a run for each seed."""

    source: str
    variant: str
    job: Job[Setup]
    identity: Mapping[str, str]
    """All that decides a run's result, but for its seed."""

    @property
    def key(self) -> str:
        """Names have no part in it, so a variant keeps its runs when it is renamed."""
        return hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()[:16]

    @property
    def islands(self) -> int:
        return len(self.job.model.searches)

    def seeded(self, seed: int) -> Job[Setup]:
        return replace(self.job, settings=self.job.settings.model_copy(update={"seed": seed}))


@dataclass(frozen=True)
class Study:
    file: Path
    seeds: tuple[int, ...]
    evaluations: int
    arms: tuple[Arm, ...]
    targets: Mapping[str, float | None]
    """By source, the score that a run must reach to count as a success."""

    def by_source(self) -> dict[str, list[Arm]]:
        names = dict.fromkeys(arm.source for arm in self.arms)
        return {name: [arm for arm in self.arms if arm.source == name] for name in names}


def read_study(
    given: Path | Mapping[str, Any],
    *,
    cpus: int | None = None,
    address: str | None = None,
    standards: bool = True,
) -> Study:
    """Settings come from `[settings]`, then the source, then the variant. The last one wins.

    Parameters:
        standards: Whether the default service standards hold where the file does not say.
    """
    path = given if isinstance(given, Path) else FROM_PYTHON_NAME
    file = _checked_file(path, read_toml(given) if isinstance(given, Path) else given)
    shared = _layer(path, "", "[settings]", file.settings)
    sources, variants = _sources(path, file), _variants(path, file)
    budget = _Layer("", "", {"evaluations": file.evaluations, "cpus": cpus, "address": address})
    # All settings first, since a source may take long to read, or have to be downloaded.
    settings = [
        [_settings(_place(path, one, source), budget, shared, source, one) for one in variants]
        for source, *_ in sources
    ]
    arms = []
    for (source, location, _), row in zip(sources, settings, strict=True):
        with _placed(source.place):
            loaded = _load(path.parent, location)
        checksum = loaded.digest()
        content = {"source": checksum, "evaluations": str(file.evaluations)}
        for variant, one in zip(variants, row, strict=True):
            with _placed(_place(path, variant, source)):
                setup = _set_up(
                    loaded, with_topology(one if standards else one.filled(standards=False))
                )
                job = Job.sized(setup, size_run(setup, cpus=1))  # alike on every machine
            arms.append(Arm(source.name, variant.name, job, _identity(job.settings) | content))
    study = Study(
        path, file.seeds, file.evaluations, tuple(arms), {x.name: y for x, _, y in sources}
    )
    _require_comparable(study)
    return study


def _identity(settings: Settings) -> dict[str, str]:
    """A user's function is known by its name and its code, wherever its file lies."""
    found = identity(settings)
    for key in (*PART_KEYS, "objective"):
        parts = settings.search if key == "search" else [getattr(settings, key)]
        if not all(isinstance(one, str | nx.Graph) or one is None for one in parts):
            found[key] = ", ".join(x if isinstance(x, str) else known_as(x) for x in parts)
    return found


def _checked_file(path: Path, values: Mapping[str, Any]) -> _File:
    for key in (key for key in values if key not in _FORMS):
        close = difflib.get_close_matches(key.casefold(), _FORMS, n=1, cutoff=0.75)
        if key in _SET_ELSEWHERE:
            remedy = _SET_ELSEWHERE[key]
        elif key.replace("-", "_") in Settings.model_fields:
            remedy = "Move it under [settings]."
        else:
            remedy = f"Did you mean {close[0]}?" if close else f"It has {', '.join(_FORMS)}."
        raise InputError(f"{path}: a study has no key called {key!r}. {remedy}")
    for key in ("seeds", "evaluations"):
        if key not in values:
            raise InputError(f"{path}: it has no {key}. Above any [table], write {_FORMS[key]}.")
    return checked(_File, values, dict.fromkeys(values, path))


def _sources(path: Path, file: _File) -> list[tuple[_Layer, Any, float | None]]:
    if (file.source is None) == (not file.sources):
        raise InputError(
            f"{path}: give either {_FORMS['source']} above any [table], or [[sources]] tables."
        )
    sources = []
    for number, table in enumerate(file.sources or [{"source": file.source}], 1):
        values, place = dict(table), f"[[sources]] {number}" if file.sources else "source"
        location, target = values.pop("source", None), values.pop("target", file.target)
        if isinstance(target, bool) or not isinstance(target, int | float | None):
            raise InputError(f"{path}, {place}: write its target as {_FORMS['target']}.")
        if hasattr(location, "evaluate"):
            usual = type(location).__name__
        else:
            location = os.fspath(location) if isinstance(location, os.PathLike) else location
            location = _text(location, f"{path}, {place}", _FORMS["source"])
            usual = Path(location.replace("\\", "/")).name or location
        name = _text(values.pop("name", usual), f"{path}, {place}", 'name = "small town"')
        sources.append((_layer(path, name, place, values), location, target))
    _require_distinct(path, "sources", [source for source, *_ in sources])
    return sources


def _variants(path: Path, file: _File) -> list[_Layer]:
    for key, options in file.grid.items():
        if not (isinstance(options, list) and options):
            raise InputError(
                f"{path}, [grid]: {key} = {options!r} is no list of values to try. Write "
                f"{key} = [A, B], or move it under [settings]."
            )
    count = prod(map(len, file.grid.values())) * bool(file.grid) + len(file.variants)
    require_at_most(count, MAX_VARIANTS, f"{path}: variants", "make the grid smaller")
    if count < 2:
        raise InputError(
            f"{path}: a study compares at least two variants. Add a {_FORMS['grid']}, or "
            "[[variants]] tables."
        )
    variants = []
    for options in product(*file.grid.values()) if file.grid else ():
        values = dict(zip(file.grid, options, strict=True))
        name = ", ".join(_label(key, value) for key, value in values.items())
        variants.append(_layer(path, name, "[grid]", values))
    for number, table in enumerate(file.variants, 1):
        values, place = dict(table), f"[[variants]] {number}"
        name = _text(values.pop("name", None), f"{path}, {place}", 'name = "control"')
        variants.append(_layer(path, name, place, values))
    _require_distinct(path, "variants", variants)
    return variants


def _label(key: str, value: Any) -> str:
    """A topology's name speaks for itself."""
    named = partial(
        json.dumps, default=lambda x: getattr(x, "__name__", str(x)), ensure_ascii=False
    )
    text = value if isinstance(value, str) else getattr(value, "__name__", None) or named(value)
    return text if key == "topology" else f"{key}={text}"


def _text(value: Any, place: str, example: str) -> str:
    if not (isinstance(value, str) and value.strip()):
        raise InputError(f"{place}: it needs a line such as {example}.")
    return value


def _layer(path: Path, name: str, place: str, values: Mapping[str, Any]) -> _Layer:
    place = f"{path}, {place}"
    with _placed(place):
        values = beside(path.parent, values)
    for key in sorted(values.keys() & _SET_ELSEWHERE):
        raise InputError(f"{place}: {key} cannot be set here. {_SET_ELSEWHERE[key]}")
    return _Layer(name, place, values)


def _settings(place: str, *layers: _Layer) -> Settings:
    """`place` is named for a fault that no one key has."""
    values = {key: value for layer in layers for key, value in layer.values.items()}
    places = {key: layer.place for layer in layers for key in layer.values}
    return checked(Settings, values, {"": place} | places)


def _place(path: Path, variant: _Layer, source: _Layer) -> str:
    return f"{path}, {variant.name} on {source.name}"


def _set_up(loaded: Source | LoadedProblem, settings: Settings) -> Setup:
    if isinstance(loaded, LoadedProblem):
        return OwnSetup(loaded.problem, settings)
    return set_up(loaded, settings)


def _load(folder: Path, location: Any) -> Source | LoadedProblem:
    """A folder beside the study wins over an example of the same name."""
    if not isinstance(location, str):
        return LoadedProblem(location, known_as(location).encode())
    if is_uri(location):
        return load_source(location)
    if names_a_problem(location):
        return load_problem(folder, location)
    path = folder / Path(location.replace("\\", "/")).expanduser()
    if path.exists() or any(mark in location for mark in "./\\"):
        return load_source(path)
    with _placed(f"there is no folder {path}, and it could not be fetched"):
        path = fetch(location).folder
    return load_source(path)


def _require_distinct(path: Path, kind: str, layers: list[_Layer]) -> None:
    name, count = Counter(layer.name for layer in layers).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{path}: {count} {kind} are called {name!r}. Remove one, or give it another `name`."
        )


def _require_comparable(study: Study) -> None:
    seen: dict[str, Arm] = {}
    for arm in study.arms:
        if (twin := seen.setdefault(arm.key, arm)) is not arm:
            raise InputError(
                f"{study.file}: {twin.variant} on {twin.source} and {arm.variant} on {arm.source} "
                "come to the same settings. Remove or change one."
            )
    for source, (first, *others) in study.by_source().items():
        for arm, key in product(others, ("objective", "model")):
            if getattr(arm.job.settings, key) != getattr(first.job.settings, key):
                raise InputError(
                    f"{study.file}: {first.variant} and {arm.variant} differ in their {key} on "
                    f"{source}, so their scores cannot be compared. Give both the same {key}, "
                    "or list the source once for each."
                )


@contextmanager
def _placed(place: str) -> Iterator[None]:
    try:
        yield
    except (InputError, ProblemError) as error:
        raise InputError(f"{place}: {error}") from None
