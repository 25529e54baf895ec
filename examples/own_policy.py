"""A migration policy that spreads variety: odd ones leave, and settle where they are new."""

from pathlib import Path

import transit_islands as ti

town = Path(__file__).parent / "generated_town"


def least_like_the_best(population, count, rng):
    return sorted(population, key=population[0].distance)[-count:]


def only_if_new(residents, migrants, rng):
    new = [one for one in migrants if min(map(one.distance, residents)) > 0.5]
    return [*residents[:-1], new[0]] if new else residents


result = ti.design(
    town,
    lines=5,
    max_stops=8,
    islands=2,
    epochs=20,
    epoch_evaluations=250,
    population=4,
    selection=least_like_the_best,
    replacement=only_if_new,
)
accepted = result.migrations["accepted"].to_pylist()
print(f"{result.best.mean_minutes:.2f} minutes a trip; {sum(accepted)} of {len(accepted)} settled")
