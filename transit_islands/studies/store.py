"""A study's folder: `study.json`, and under `runs/` one file for each finished run."""

from collections.abc import Mapping
from contextlib import suppress
from typing import TypeAlias, TypeVar

from pydantic import BaseModel, ValidationError

from orchestration.storage.folder import Folder
from transit_islands.errors import InputError
from transit_islands.studies.records import Record, has_earlier_model
from transit_islands.studies.study_file import Arm, Study
from transit_islands.system_files import without_system_files

FORMAT_VERSION = 1
HEADER, RUNS = "study.json", "runs"

Records: TypeAlias = dict[tuple[Arm, int], Record]
"""The records of finished runs, by arm and seed."""
Model = TypeVar("Model", bound=BaseModel)


class _Version(BaseModel):
    format_version: int


class _StoredArm(BaseModel):
    source: str
    variant: str
    identity: Mapping[str, str]


class _Header(_Version):
    arms: dict[str, _StoredArm]
    """The arms, by the name of their folder under `runs/`."""
    has_standards: bool = False
    """Whether service standards held by default when the study was begun."""


def has_standards(folder: Folder) -> bool:
    """A study that was begun before there were service standards goes on without them."""
    with suppress(InputError):  # `require_usable` will say what is wrong.
        return not folder.exists(HEADER) or _read(folder, HEADER, _Header, "").has_standards
    return True


def require_usable(folder: Folder, study: Study) -> None:
    """Raise InputError unless the folder is new, is empty or holds only runs of this study."""
    if folder.local_path and folder.local_path.is_file():
        raise InputError(f"{folder}: it is a file. Give a new or empty folder.")
    if not folder.exists(HEADER):
        if names := without_system_files(folder.names()):
            raise InputError(
                f"{folder}: it holds other files ({names[0]}), and no study. Give a new or empty "
                "folder."
            )
        return
    remedy = "Restore it from a copy, or choose another --out."
    if (version := _read(folder, HEADER, _Version, remedy).format_version) != FORMAT_VERSION:
        raise InputError(
            f"{folder}: stored in format {version}, and this release reads {FORMAT_VERSION}. "
            "Use the release that wrote it."
        )
    keys = {arm.key for arm in study.arms}
    for key, stored in _read(folder, HEADER, _Header, remedy).arms.items():
        if key not in keys and without_system_files(folder.names(f"{RUNS}/{key}")):
            raise InputError(
                f"{folder}: it holds runs of {stored.variant} on {stored.source}, "
                f"{_difference(stored, study)}. Put {study.file} back as it was, choose another "
                f"--out, or delete {RUNS}/{key} there to discard those runs."
            )


def begin(folder: Folder, study: Study) -> Records:
    """Write the study's arms to the folder's header, and return the runs already finished."""
    arms = {
        arm.key: _StoredArm(source=arm.source, variant=arm.variant, identity=arm.identity)
        for arm in study.arms
    }
    header = _Header(format_version=FORMAT_VERSION, arms=arms, has_standards=has_standards(folder))
    folder.write(HEADER, header.model_dump_json(indent=2).encode())
    stored = set(folder.names(RUNS))
    return {
        (arm, seed): _read(folder, _name(arm, seed), Record, "Delete it, and it is run again.")
        for arm in study.arms
        for seed in study.seeds
        if _name(arm, seed) in stored
    }


def require_one_model(folder: Folder, study: Study, records: Records) -> None:
    """Refuse to add a city's runs to those that the model of format 1 scored."""
    for source, arms in study.by_source().items():
        found = [records.get((arm, seed)) for arm in arms for seed in study.seeds]
        if not all(found) and has_earlier_model(arms[0], filter(None, found)):
            raise InputError(
                f"{folder}: its runs on {source} were scored by the model of format 1, so new runs "
                "cannot be compared with them. Choose another --out for the larger study."
            )


def count_runs(folder: Folder) -> int:
    return sum(name.endswith(".json") for name in without_system_files(folder.names(RUNS)))


def save(folder: Folder, arm: Arm, seed: int, record: Record) -> None:
    folder.write(_name(arm, seed), record.model_dump_json().encode())


def _name(arm: Arm, seed: int) -> str:
    return f"{RUNS}/{arm.key}/{seed}.json"


def _read(folder: Folder, name: str, model: type[Model], remedy: str) -> Model:
    try:
        return model.model_validate_json(folder.read(name))
    except ValidationError:
        raise InputError(f"{folder}/{name}: it is damaged. {remedy}") from None


def _difference(stored: _StoredArm, study: Study) -> str:
    for arm in study.arms:
        if (arm.source, arm.variant) == (stored.source, stored.variant):
            was, now = stored.identity, arm.identity
            if was.get("source") != now["source"]:
                return "made before the source's data changed"
            changes = [
                f"{key} was {was.get(key, 'the default')}, is {now.get(key, 'the default')}"
                for key in sorted({*was, *now})
                if was.get(key) != now.get(key)
            ]
            return f"made with other settings ({'; '.join(changes)})"
    return "which this study does not have"
