"""Scores that use every vector operation. Run as a module, it prints them and what it compiled."""

import json

from numba.core import event
from numba.core.registry import cpu_target

from tests.evaluator.small_cities import instance_mean, random_city, random_instance, searched


def sample_scores():
    travel, patterns = random_city(1, 70, 66, patterns=10)
    score = searched(travel, patterns)
    narrow = random_instance(0, 129, lambda rng, shape: rng.integers(1, 4, shape))
    wide = random_instance(0, 65, lambda rng, shape: rng.uniform(1, 9, shape))
    return {
        "city": [score.mean, *score.most_aboard],
        "instances": [instance_mean(*narrow), instance_mean(*wide)],
    }


if __name__ == "__main__":
    with event.install_recorder("numba:compile") as compiles:
        scores = sample_scores()
    _, cpu, _ = cpu_target.target_context.codegen().magic_tuple()
    print(json.dumps({"scores": scores, "cpu": cpu, "compiles": len(compiles.buffer)}))
