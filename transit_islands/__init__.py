"""Redesign a city's bus network with an evolutionary search on Ray islands.

The names here are the public API. They load on first use, so that `--help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from transit_islands.hidden_packages import PACKAGES, require_our_own

if TYPE_CHECKING:
    from orchestration.budget import Status
    from orchestration.errors import RunError
    from transit_islands.api.compare import compare
    from transit_islands.api.design import demo, design, resume
    from transit_islands.api.evaluate import evaluate
    from transit_islands.api.optimize import optimize
    from transit_islands.api.prepare import prepare
    from transit_islands.api.report import report
    from transit_islands.api.result import Result
    from transit_islands.errors import InputError
    from transit_islands.inputs.downloads import fetch
    from transit_islands.model.city import City
    from transit_islands.scoring.networks import CityNetwork, InstanceNetwork, Network
    from transit_islands.search.own_problem import Problem

__all__ = [
    "City",
    "CityNetwork",
    "InputError",
    "InstanceNetwork",
    "Network",
    "Problem",
    "Result",
    "RunError",
    "Status",
    "compare",
    "demo",
    "design",
    "evaluate",
    "fetch",
    "optimize",
    "prepare",
    "report",
    "resume",
]

_MODULES = {
    "orchestration.budget": ["Status"],
    "orchestration.errors": ["RunError"],
    "transit_islands.model.city": ["City"],
    "transit_islands.api.design": ["demo", "design", "resume"],
    "transit_islands.errors": ["InputError"],
    "transit_islands.api.evaluate": ["evaluate"],
    "transit_islands.inputs.downloads": ["fetch"],
    "transit_islands.scoring.networks": ["CityNetwork", "InstanceNetwork", "Network"],
    "transit_islands.api.optimize": ["optimize"],
    "transit_islands.search.own_problem": ["Problem"],
    "transit_islands.api.prepare": ["prepare"],
    "transit_islands.api.report": ["report"],
    "transit_islands.api.result": ["Result"],
    "transit_islands.api.compare": ["compare"],
}

_WITHOUT_KERNELS = "City", "InputError", "fetch", "prepare"

if not TYPE_CHECKING:  # or else a type checker would accept any name

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                require_our_own(PACKAGES[:2] if name in _WITHOUT_KERNELS else PACKAGES)
                return getattr(import_module(module), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
