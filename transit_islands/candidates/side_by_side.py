"""Join the evaluations of several networks of a city into one, for one table and one report."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from math import isclose

from transit_islands.model.notes import Note, NoteKind
from transit_islands.outputs.run_data import AnyRun
from transit_islands.phrases import some_of


def side_by_side(runs: Sequence[AnyRun], given: Sequence[object]) -> AnyRun:
    """The first network is reported in full. Each is named so that it differs from the others."""
    names, first = [run.best.name for run in runs], runs[0]
    for other in (
        [
            str(x) if isinstance(x, str | os.PathLike) else y
            for x, y in zip(given, names, strict=True)
        ],
        [f"{name} ({number})" for number, name in enumerate(names, 1)],
    ):
        uses = Counter(names)
        names = [x if uses[x] == 1 else y for x, y in zip(names, other, strict=True)]
    best, *others = (replace(run.best, name=name) for run, name in zip(runs, names, strict=True))
    notes = list(dict.fromkeys(note for run in runs for note in run.note_records))
    today = [run.today.headline_minutes if run.today else 0 for run in runs]
    if unlike := [
        x for x, y in zip(names, today, strict=True) if not isclose(y, today[0], rel_tol=1e-4)
    ]:
        text = (
            f"The settings of {some_of(unlike)} give the existing network other figures than those "
            f"of {names[0]} do, so the columns are not like for like. Give one run's settings to "
            "all, with --config RUN/settings.toml."
        )
        notes.append(Note(NoteKind.CAUTION, text))
    return replace(first, designs=(best,), others=tuple(others), note_records=tuple(notes))
