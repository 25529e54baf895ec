"""The public function `compare`, which runs a study and writes its tables and its page."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from orchestration.errors import to_stderr
from orchestration.runtime import ray_session
from orchestration.storage.folder import Folder
from orchestration.storage.scratch import remove_abandoned
from transit_islands.errors import InputError
from transit_islands.outputs.tables import parquet
from transit_islands.phrases import command
from transit_islands.settings.design import Location
from transit_islands.studies import store
from transit_islands.studies.comparison import Comparison
from transit_islands.studies.findings import findings_of
from transit_islands.studies.page import page_html
from transit_islands.studies.records import Record
from transit_islands.studies.running import run_all
from transit_islands.studies.study_file import FROM_PYTHON_NAME, Arm, Study, read_study
from transit_islands.studies.tables import tables_of

REPORT = "report.html"


def compare(
    study: Location | Mapping[str, Any],
    *,
    out: Location,
    cpus: int | None = None,
    address: str | None = None,
    progress: bool = True,
) -> Comparison:
    """Run every variant of a study with every seed, and test which variants differ.

    Each finished run is kept, and a later call runs only those that are missing.

    Parameters:
        study: The study's TOML file, or a dictionary with the same keys. That may hold problems
            and functions themselves.
        out: The folder or URI in which the study is kept.
        cpus: The CPUs to use on this machine. Default: all of them.
        address: A Ray cluster to join, as "HOST:PORT" or "auto". Default: a private, local Ray.
        progress: Whether to log each finished run on standard error.

    Returns:
        A comparison. Its `runs`, `variants` and `tests` are PyArrow tables, its `verdicts` give
        the findings in words, and its `report` is the location of the study's page.

    Raises:
        InputError: The study's file cannot be used, or `out` holds runs of another study.
        RunError: Ray cannot be started or joined, or the study cannot be stored.
        KeyboardInterrupt: Ctrl-C or SIGTERM stopped the study. Its finished runs are kept.
    """
    folder, given = Folder(out), study if isinstance(study, Mapping) else Path(study).expanduser()
    planned = read_study(given, cpus=cpus, address=address, standards=store.has_standards(folder))
    store.require_usable(folder, planned)
    remove_abandoned()
    with folder.lock():
        store.require_usable(folder, planned)  # another process may have had it meanwhile
        records = store.begin(folder, planned)
        store.require_one_model(folder, planned, records)
        if others := store.count_runs(folder) - len(records):
            to_stderr(
                f"{folder}: {others} runs of seeds that {planned.file} does not list are left out."
            )
        _complete(planned, folder, records, progress)
        findings = findings_of(planned, records)
        tables = tables_of(findings, planned.seeds)
        for name, table in tables.items():
            folder.write(f"{name}.parquet", parquet(table))
        folder.write(REPORT, page_html(planned, findings).encode())
    return Comparison(
        runs=tables["runs"],
        variants=tables["variants"],
        tests=tables["tests"],
        report=f"{str(folder).rstrip('/')}/{REPORT}",
        _findings=findings,
    )


def _complete(study: Study, folder: Folder, records: store.Records, progress: bool) -> None:
    """Do the missing runs seed by seed, so that a study that is cut short has whole seeds."""
    runs = [(arm, seed) for seed in study.seeds for arm in study.arms]
    if not (missing := [run for run in runs if run not in records]):
        return

    def keep(arm: Arm, seed: int, record: Record) -> None:
        store.save(folder, arm, seed, record)
        records[arm, seed] = record
        if progress:
            score = "infeasible" if record.score is None else f"{record.score:.6g}"
            to_stderr(
                f"{len(records)}/{len(runs)} {arm.variant} on {arm.source}, seed {seed}: {score} "
                f"in {record.search_seconds:.1f} s"
            )

    if progress:
        to_stderr(
            f"{len(missing)} of {len(runs)} runs to go. Loading the kernels and starting Ray."
        )
    try:
        for arm in dict.fromkeys(arm for arm, _ in missing):
            _compile(study, arm)
        tightest = min((arm.job for arm in study.arms), key=lambda job: job.cpus or 0)
        with ray_session(tightest.cpus, tightest.settings.address):
            run_all(missing, keep, to_stderr)
        if len(records) < len(runs):
            raise KeyboardInterrupt
    except KeyboardInterrupt:
        again = command("compare", study.file, "--out", folder)
        again = "call `compare` again" if study.file is FROM_PYTHON_NAME else again
        to_stderr(f"Stopped with {len(records)} of {len(runs)} runs saved. To resume: {again}")
        raise


def _compile(study: Study, arm: Arm) -> None:
    try:
        arm.job.compile()
    except InputError as error:
        raise InputError(f"{study.file}, {arm.variant} on {arm.source}: {error}") from None
