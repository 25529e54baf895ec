"""A command that may be given again as it stands: what it asked for, and how to go on with it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from orchestration.errors import PassingError, RunError, to_stderr
from orchestration.interrupts import signals_as_interrupts
from orchestration.state import SearchResult
from orchestration.storage.checkpoints import read_checkpoint
from orchestration.storage.folder import Folder
from orchestration.storage.scratch import remove_abandoned
from transit_islands.errors import InputError
from transit_islands.outputs.run_outputs import SUMMARY
from transit_islands.runs.store import identity, is_run, read_header, require_free, way_to_resume
from transit_islands.settings.config import PART_KEYS
from transit_islands.settings.design import BUDGET_KEYS, PLACE_KEYS, Location, Settings

_COUNTERS = "epochs", "evaluations", "stop_reason"
_UNFINISHED = "interrupted", "unfinished"


def has_run_to_go_on(
    settings: Settings, out: Location | None, *, is_own_problem: bool = False
) -> bool:
    """Return whether a command is to go on with a run. If not, any folder must be free."""
    if out is None:
        if settings.resume:
            raise InputError("resume needs the folder of the run. Give that as `out`.")
        return False
    if not (goes_on := settings.resume and is_run(out)):
        require_free(Folder(out), is_own_problem=is_own_problem)
    return goes_on


def as_given_again(stored: Settings, given: Settings) -> Settings:
    """Return a run's settings, with what its folder cannot keep: functions, and where to run."""
    functions = [key for key in (*PART_KEYS, "objective") if key in given.model_fields_set]
    keys = "resume", *PLACE_KEYS, *functions
    return stored.model_copy(update={key: getattr(given, key) for key in keys})


def asked_for(settings: Settings, **digests: str) -> dict[str, str]:
    """Return what a command asks for, apart from where it runs. Defaults are left out."""
    limits = {key: json.dumps(x) for key in BUDGET_KEYS if (x := getattr(settings, key))}
    given = {key: digest for key, digest in digests.items() if digest}
    return dict(sorted((identity(settings) | limits | given).items()))


def require_same_command(
    folder: Folder, asked: Mapping[str, str], stored: Settings, **digests: str
) -> None:
    """Refuse another command than the run's. It may spell out a value that the run has anyway."""
    before, in_effect = read_header(folder).asked, asked_for(stored, **digests)
    changes = [
        f"{key} is another"
        if key in digests
        else f"{key} was {(before or in_effect).get(key, 'not set')}, and is "
        + asked.get(key, "not set")
        for key in sorted({*asked, *(before or ())})
        if asked.get(key) not in ((before or {}).get(key), in_effect.get(key, ""))
    ]
    if changes:
        raise InputError(
            f"{folder}: it holds a run with other settings: {'; '.join(changes)}. Give those "
            "that it began with, or choose another folder. To give it a larger budget, use "
            f"{way_to_resume(folder)} with that budget."
        )


def is_written(folder: Folder, found: SearchResult) -> bool:
    """Return whether a run's outputs are of this checkpoint."""
    with suppress(ValueError, LookupError, TypeError):
        summary = json.loads(folder.read(SUMMARY)) if folder.exists(SUMMARY) else {}
        return all(summary[key] == getattr(found, key) for key in _COUNTERS)
    return False


def finished_search(folder: Folder) -> SearchResult | None:
    """Return what a run has found, if it has finished and all its outputs are written."""
    found = read_checkpoint(folder, lambda _: None)
    is_finished = found and found.stop_reason not in _UNFINISHED and is_written(folder, found)
    return found if is_finished else None


@contextmanager
def saying_how_to_go_on(out: Location | None) -> Iterator[None]:
    """Whatever stops a run in this block, say how to go on. SIGTERM stops it as Ctrl-C does."""

    def advice() -> str:
        with suppress(RunError, InputError):
            if out is not None and is_run(out):
                return f"To go on from the last checkpoint: {way_to_resume(Folder(out))}"
        return ""

    remove_abandoned()
    try:
        with signals_as_interrupts():
            yield
    except KeyboardInterrupt:
        to_stderr(f"Stopped before the outputs were written. {advice() or 'Begin the run again.'}")
        raise
    except PassingError as error:
        if how := advice():
            error.args = (f"{error} {how}",)
        raise
