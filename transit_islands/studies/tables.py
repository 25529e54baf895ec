"""Builds a study's tidy tables. Each row begins with its source and variant."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa

from transit_islands.settings.config import as_stored
from transit_islands.studies.findings import Findings
from transit_islands.studies.study_file import Arm

_TEXT, _COUNT, _NUMBER, _FLAG = pa.string(), pa.int64(), pa.float64(), pa.bool_()
_COLUMNS = {
    "runs": {
        "seed": _COUNT,
        "score": _NUMBER,
        "evaluations": _COUNT,
        "epochs": _COUNT,
        "search_seconds": _NUMBER,
        "final_diversity": _NUMBER,
        "repeatable": _FLAG,
        "takeover_epoch": _COUNT,
    },
    "curves": {
        **dict.fromkeys(["seed", "epoch", "evaluations"], _COUNT),
        **dict.fromkeys(["best", "diversity", "diversity_across"], _NUMBER),
    },
    "ancestors": dict.fromkeys(["seed", "epoch", "island"], _COUNT),
    "edges": dict.fromkeys(["seed", "from_island", "to_island", "sent", "accepted"], _COUNT),
    "variants": {
        **dict.fromkeys(["median", "low", "high", "best"], _NUMBER),
        **dict.fromkeys(["runs", "runs_within_rules"], _COUNT),
        **dict.fromkeys(["success_share", "takeover_epoch"], _NUMBER),
    },
    "tests": {
        "other": _TEXT,
        **dict.fromkeys(["win_chance", "p", "p_holm"], _NUMBER),
        "differs": _FLAG,
    },
    "settings": {"setting": _TEXT, "value": _TEXT},
}


def tables_of(findings: Sequence[Findings], seeds: Sequence[int]) -> dict[str, pa.Table]:
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in _COLUMNS}

    def add(name: str, place: dict[str, Any], more: Iterable[dict[str, Any]]) -> None:
        rows[name] += (place | row for row in more)

    for found in findings:
        place: dict[str, Any] = {"source": found.source}
        add(
            "variants",
            place,
            (one._asdict() | found.more_of(one.variant) for one in found.ranking.estimates),
        )
        add("tests", place, (one._asdict() for one in found.ranking.contrasts))
        for arm, runs in found.runs.items():
            add("settings", place | {"variant": arm.variant}, _settings(arm))
            for seed, run in zip(seeds, runs, strict=True):
                of_run = place | {"variant": arm.variant, "seed": seed}
                add("runs", of_run, [dict(run)])
                add("curves", of_run, (point._asdict() for point in run.curve))
                add("ancestors", of_run, ({"epoch": x, "island": y} for x, y in run.ancestors))
                add("edges", of_run, (edge._asdict() for edge in run.traffic))
    return {
        name: pa.Table.from_pylist(rows[name], pa.schema({"source": _TEXT, "variant": _TEXT} | own))
        for name, own in _COLUMNS.items()
    }


def _settings(arm: Arm) -> list[dict[str, Any]]:
    """Return a row for each of an arm's resolved settings, with the value in JSON.

    A topology that was read from a file is given as its weighted edges.
    """
    values = {key: json.dumps(value) for key, value in as_stored(arm.job.settings).items()}
    return [
        {"setting": key, "value": arm.identity.get(key, value)}
        for key, value in values.items()
        if key not in ("seed", "cpus", "address") and value != "null" and key in arm.job.setup.keys
    ]
