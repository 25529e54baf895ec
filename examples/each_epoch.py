"""A callback after every epoch: note each new record, and the island that holds it."""

from pathlib import Path

import transit_islands as ti

town = Path(__file__).parent / "generated_town"
records = []


def note_record(status):
    if status.within_rules and (not records or status.best_score < records[-1]):
        records.append(status.best_score)
        island = status.island_scores.index(status.best_score)
        print(f"epoch {status.epoch}: {status.best_score:.3f} minutes on island {island}")


result = ti.design(
    town, lines=5, max_stops=8, islands=2, evaluations=10_000, on_epoch=note_record, progress=False
)
