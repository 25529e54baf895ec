"""Take a user's network in the way that suits its source."""

import os
from collections.abc import Iterable

from transit_islands.candidates.city import CityCandidates
from transit_islands.candidates.given import Candidate
from transit_islands.candidates.instance import InstanceCandidates
from transit_islands.errors import InputError
from transit_islands.model.city import City
from transit_islands.model.instance import Source
from transit_islands.model.plans import Start
from transit_islands.outputs.run_data import RunData
from transit_islands.scoring.networks import Network
from transit_islands.settings.design import Settings


def candidates_of(source: Source) -> CityCandidates | InstanceCandidates:
    return CityCandidates(source) if isinstance(source, City) else InstanceCandidates(source)


def start_of(source: Source, candidate: Candidate, settings: Settings) -> Start:
    """Return a user's network as the start of a run: a plan in a city, or else routes."""
    if not isinstance(candidate, Network | RunData | Iterable | os.PathLike):
        raise InputError(f'start = {candidate!r} is no network. Write it like start = "run".')
    return candidates_of(source).start(candidate, settings)
