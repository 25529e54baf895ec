"""Choose the outputs that suit a run's source."""

from typing import Any, cast

from transit_islands.model.city import City
from transit_islands.outputs.city_outputs import CityOutputs
from transit_islands.outputs.instance_outputs import InstanceOutputs
from transit_islands.outputs.run_data import AnyRun, CityRun, InstanceRun
from transit_islands.outputs.run_outputs import RunOutputs


def outputs_of(run: AnyRun) -> RunOutputs[Any, Any]:
    if isinstance(run.source, City):
        return CityOutputs(cast(CityRun, run))
    return InstanceOutputs(cast(InstanceRun, run))
