"""The private memory of a run's processes, beside what `transit_islands.runs.memory` expects.

Run: python -m benchmarks.memory CITY ...
"""

import sys

import psutil

import transit_islands as ti
from transit_islands.model.city import load_city
from transit_islands.runs import memory
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings


def measure(city: ti.City) -> None:
    def look(status: ti.Status) -> None:
        children = psutil.Process().children(recursive=True)
        sizes[:] = [(one.name(), one.memory_full_info().uss / 1e6) for one in children]

    sizes: list[tuple[str, float]] = []
    ti.design(city, islands=2, cpus=2, epochs=3, on_epoch=look, progress=False)
    islands = max(size for name, size in sizes if name.startswith("ray::Island"))
    of_ray = sum(size for name, size in sizes if not name.startswith(("ray::Island", "ray::IDLE")))
    problem = set_up(city, Settings()).problem
    print(
        f"{city.name}: an island has {islands:.0f} MB, and "
        f"{(memory.PROCESS_BYTES + problem.workspace_bytes) / 1e6:.0f} are expected. Ray has "
        f"{of_ray:.0f} MB, and {memory.RAY_BYTES / 1e6:.0f} are expected. The problem has "
        f"{problem.shared_bytes / 1e6:.0f} MB."
    )


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        measure(load_city(folder))
