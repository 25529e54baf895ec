"""The public function `report`. It does not need Ray."""

from orchestration.storage.folder import Folder
from transit_islands.api.result import Result, build_result
from transit_islands.outputs.run_outputs import SUMMARY
from transit_islands.runs.export import write_outputs, write_report
from transit_islands.runs.repeating import is_written
from transit_islands.runs.store import last_checkpoint, open_run
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Location


def report(run: Location) -> Result:
    """Write a run's report and pictures again, from its last checkpoint.

    If its other outputs are of an earlier checkpoint, they are written again too.

    Parameters:
        run: The folder or URI of a run, which may be unfinished.

    Returns:
        The run's result so far.

    Raises:
        InputError: The folder holds no run, or the run has no checkpoint yet.
        RunError: No checkpoint is valid, or the folder cannot be written.
    """
    folder = Folder(run)
    stored = open_run(folder)
    setup = set_up(stored.source, stored.settings, stored.start)
    result = build_result(setup, stored, found := last_checkpoint(folder), folder)
    is_outdated = folder.exists(SUMMARY) and not is_written(folder, found)
    (write_outputs if is_outdated else write_report)(result, folder)
    return result
