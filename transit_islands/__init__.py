"""Redesign a city's bus network with an evolutionary search on Ray islands.

The names here are the public API. They load on first use, so that `--help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orchestration.budget import Status
    from orchestration.errors import RunError
    from transit_islands.city.model import City
    from transit_islands.designing import demo, design, resume
    from transit_islands.errors import InputError
    from transit_islands.evaluating import evaluate
    from transit_islands.fetching import fetch
    from transit_islands.networks import CityNetwork, InstanceNetwork, Network
    from transit_islands.preparing import prepare
    from transit_islands.reporting import report
    from transit_islands.result import Result
    from transit_islands.studies import compare

__all__ = [
    "City",
    "CityNetwork",
    "InputError",
    "InstanceNetwork",
    "Network",
    "Result",
    "RunError",
    "Status",
    "compare",
    "demo",
    "design",
    "evaluate",
    "fetch",
    "prepare",
    "report",
    "resume",
]

_MODULES = {
    "orchestration.budget": ["Status"],
    "orchestration.errors": ["RunError"],
    "transit_islands.city.model": ["City"],
    "transit_islands.designing": ["demo", "design", "resume"],
    "transit_islands.errors": ["InputError"],
    "transit_islands.evaluating": ["evaluate"],
    "transit_islands.fetching": ["fetch"],
    "transit_islands.networks": ["CityNetwork", "InstanceNetwork", "Network"],
    "transit_islands.preparing": ["prepare"],
    "transit_islands.reporting": ["report"],
    "transit_islands.result": ["Result"],
    "transit_islands.studies": ["compare"],
}

if not TYPE_CHECKING:  # or else a type checker would accept any name

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
