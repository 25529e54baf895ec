"""The rows of `districts.csv`, and which of them are worse off than the city as a whole."""

import numpy as np

from transit_islands.model.arrays import Flags, Floats
from transit_islands.outputs.city_rows import Rows
from transit_islands.scoring.district_figures import GROUP, figures_by_part, parts_of
from transit_islands.scoring.networks import CityNetwork

FEWEST_ORIGINS = 5
_LEAST_LOSS = 0.005


def district_rows(network: CityNetwork, existing: CityNetwork | None, threshold: float) -> Rows:
    """Return no rows for a city that has no districts."""
    if not (areas := network.city.district_areas):
        return []
    parts = parts_of(network.city)
    figures = figures_by_part(network, parts)
    origins = (parts.trips > 0).sum(axis=1)
    columns = {
        "residents": parts.of_districts @ areas.residents,
        "trips": parts.trips.sum(axis=1),
        **figures,
    }
    is_worse = None
    if existing and network.block_slower_shares is not None:
        today = figures_by_part(existing, parts)
        losers = [parts.mean(shares) for shares in network.block_slower_shares]
        columns |= {f"{name}_today": values for name, values in today.items()}
        columns |= {"slower_5_share": losers[0], "slower_10_share": losers[1]}
        is_group = np.array(parts.kinds) == GROUP
        is_worse = _is_worse_off(figures, today, losers[0], is_group, threshold) & (
            origins >= FEWEST_ORIGINS
        )
    return [
        {"name": name, "kind": kind}
        | {key: None if np.isnan(x[k]) else round(float(x[k]), 5) for key, x in columns.items()}
        | {"origins": int(origins[k]), "few_origins": int(origins[k] < FEWEST_ORIGINS)}
        | ({} if is_worse is None else {"is_worse_off": int(is_worse[k])})
        for k, (name, kind) in enumerate(zip(parts.names, parts.kinds, strict=True))
        if k != len(areas.names) + 1 or origins[k]
    ]


def _is_worse_off(
    figures: dict[str, Floats],
    today: dict[str, Floats],
    losers: Floats,
    is_group: Flags,
    threshold: float,
) -> np.ndarray:
    """Each loss is a share, and is compared with that of the whole city, which comes first.

    A group that gains far less than the city does counts too, but a district must really lose.
    """
    losses = [today[name] - figures[name] for name in figures if name.endswith("coverage")]
    losses += [figures["minutes"] / today["minutes"] - 1, losers]
    return np.asarray(
        np.any([(x - x[0] > threshold) & ((x > _LEAST_LOSS) | is_group) for x in losses], axis=0)
    )
