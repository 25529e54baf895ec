"""A run's report: one page that works offline, a light view for notebooks, and pictures."""

from typing import Any

from transit_islands.outputs.city_outputs import CityOutputs
from transit_islands.outputs.kinds import outputs_of
from transit_islands.outputs.report.city import CityReport
from transit_islands.outputs.report.instance import InstanceReport
from transit_islands.outputs.report.views import Report
from transit_islands.outputs.run_data import AnyRun


def report_of(run: AnyRun) -> Report[Any, Any]:
    outputs = outputs_of(run)
    return CityReport(outputs) if isinstance(outputs, CityOutputs) else InstanceReport(outputs)
