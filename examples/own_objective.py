"""An objective of your own: the riders' time, plus a price on every minute of route."""

from pathlib import Path

import transit_islands as ti

town = Path(__file__).parent / "generated_town"
price = 0.5


def riders_and_operator(network):
    return network.mean_minutes + price * network.route_minutes


result = ti.design(
    town,
    lines=5,
    max_stops=8,
    islands=2,
    epochs=10,
    epoch_evaluations=50,
    objective=riders_and_operator,
)
print(f"{result.best.mean_minutes:.2f} minutes a trip, {result.best.route_minutes:.0f} of route")
