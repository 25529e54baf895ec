"""Scores that use every vector operation. Run as a module, it prints them and what it compiled."""

import json

import numpy as np
from numba.core import event
from numba.core.registry import cpu_target

from evaluator.frequency.riders import Weights, lay_out
from evaluator.frequency.skims import assign
from evaluator.timetable.profile_scan import door_to_door
from tests.evaluator.small_cities import instance_mean, random_city, random_instance, scheduled


def sample_scores():
    travel, patterns = random_city(1, 70, 66, patterns=10)
    found = assign(lay_out(travel, Weights(1, 1, 120)), patterns)
    checked = door_to_door(travel, scheduled(patterns, 0), np.arange(0, 600, 60))
    narrow = random_instance(0, 129, lambda rng, shape: rng.integers(1, 4, shape))
    wide = random_instance(0, 65, lambda rng, shape: rng.uniform(1, 9, shape))
    return {
        "city": [found.mean, *np.concatenate(found.aboard), *checked],
        "instances": [instance_mean(*narrow), instance_mean(*wide)],
    }


if __name__ == "__main__":
    with event.install_recorder("numba:compile") as compiles:
        scores = sample_scores()
    _, cpu, _ = cpu_target.target_context.codegen().magic_tuple()
    print(json.dumps({"scores": scores, "cpu": cpu, "compiles": len(compiles.buffer)}))
