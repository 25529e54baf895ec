"""Speeds by road class and a dwell time at each stop, fitted to end-to-end trip times.

A feed's link times are unreliable: many feeds spread a trip's time evenly over its stops.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import lsq_linear

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.stops import Speeds
from transit_islands.model.streets import RoadClass, Streets
from transit_islands.phrases import counted
from transit_islands.preprocessing.raw_patterns import RawPattern
from transit_islands.preprocessing.routing import LinkPath, LinkPaths

DEFAULT_SPEEDS = Speeds(20.0, 3.6 / np.array([45.0, 26.0, 24.0, 22.0, 18.0, 12.0]))
_DWELL_SECONDS = 10.0, 45.0
_TOP_KM_PER_HOUR = 50.0
_UNDRIVEN_SLOWNESS = 1.1
# What the fit expects before it sees a trip: one pace for all classes, and the default dwell.
_TRIP_ERROR, _STEP_SPREAD, _DWELL_SPREAD_SECONDS = 0.15, 0.2, 10.0
_FOLDS = 5


@dataclass(frozen=True, eq=False)
class RunningTimes:
    """The observations for the fit: a row for each timetabled pattern of the existing network."""

    parts: Floats
    seconds: Floats
    headway_seconds: Floats
    line: Indices

    def __getitem__(self, rows: Flags) -> "RunningTimes":
        return RunningTimes(
            self.parts[rows], self.seconds[rows], self.headway_seconds[rows], self.line[rows]
        )


def parts_of(way: LinkPath, streets: Streets) -> Floats:
    """Return a link's regressors: 1 for its dwell, then its metres on each road class.

    Streets that no existing line uses count as a little longer.
    """
    if not len(way.arcs):
        return np.append(1.0, way.metres * (np.arange(len(RoadClass)) == RoadClass.TERTIARY))
    metres = streets.arc_metres[way.arcs]
    metres[-1] = way.end_offset
    metres[0] -= way.start_offset
    if streets.driven.any():
        metres *= np.where(streets.driven[way.arcs], 1, _UNDRIVEN_SLOWNESS)
    return np.append(1.0, np.bincount(streets.arc_class[way.arcs], metres, len(RoadClass)))


def running_times(
    buses: list[RawPattern], ways: LinkPaths, streets: Streets
) -> RunningTimes | None:
    """Return the running times of the peak's timetabled patterns, or None if there are none."""
    timed = [c for c in buses if c.headway_seconds and (c.run_seconds or 0) > 1]
    if not timed:
        return None
    links = (pairwise(pattern.stops.tolist()) for pattern in timed)
    return RunningTimes(
        np.array([sum(parts_of(ways[pair], streets) for pair in pairs) for pairs in links]),
        np.array([pattern.run_seconds for pattern in timed]),
        np.array([pattern.headway_seconds for pattern in timed]),
        np.unique([pattern.line.id for pattern in timed], return_inverse=True)[1].astype(np.int32),
    )


def seconds_of(parts: Floats, speeds: Speeds) -> Floats:
    seconds: Floats = parts @ np.r_[speeds.dwell_seconds, speeds.seconds_per_metre]
    return seconds


def fit_speeds(observed: RunningTimes) -> Speeds:
    """Fit the speed model by bounded least squares on relative errors.

    The unknowns are the dwell, the pace of the quickest class and each step down from one class to
    the next. Steps cannot be negative, and a prior shrinks them towards zero, so a class is quicker
    than another only as far as the trips show it. The result is scaled so that as many buses are on
    the road as in the existing timetable.
    """
    classes = len(RoadClass)
    to_paces = np.eye(classes + 1)
    to_paces[1:, 1:] = np.tri(classes)
    buses = observed.seconds / observed.headway_seconds
    weight = np.sqrt(buses / buses.sum() * len(np.unique(observed.line))) / _TRIP_ERROR
    pace = observed.seconds.sum() / max(observed.parts[:, 1:].sum(), 1)
    prior = np.diag([1 / _DWELL_SPREAD_SECONDS, 0, *[1 / (_STEP_SPREAD * pace)] * (classes - 1)])
    believed = np.r_[DEFAULT_SPEEDS.dwell_seconds, np.zeros(classes)]
    fitted = lsq_linear(
        np.r_[observed.parts @ to_paces * (weight / observed.seconds)[:, None], prior],
        np.r_[weight, prior @ believed],
        bounds=(
            [_DWELL_SECONDS[0], 3.6 / _TOP_KM_PER_HOUR, *[0] * (classes - 1)],
            [_DWELL_SECONDS[1], *[np.inf] * classes],
        ),
        method="bvls",
    )
    model = to_paces @ fitted.x
    model *= buses.sum() / (observed.parts @ model / observed.headway_seconds).sum()
    return Speeds(float(model[0]), model[1:])


def held_out_errors(observed: RunningTimes) -> Floats:
    """Return each pattern's relative error under cross-validation by line. Needs two lines."""
    fold = observed.line % _FOLDS
    predicted = np.zeros(len(fold))
    for k in np.unique(fold):
        predicted[fold == k] = seconds_of(
            observed.parts[fold == k], fit_speeds(observed[fold != k])
        )
    return np.abs(predicted / observed.seconds - 1)


def describe_speeds(speeds: Speeds, observed: RunningTimes | None, has_streets: bool) -> str:
    km_per_hour = 3.6 / speeds.seconds_per_metre
    by_class = ", ".join(f"{road.name.lower()} {km_per_hour[road]:.0f}" for road in RoadClass)
    figures = by_class if has_streets else f"{km_per_hour[RoadClass.TERTIARY]:.0f}"
    model = f"{figures} km/h, and {speeds.dwell_seconds:.0f} s a stop"
    if observed is None:
        return f"Speeds are assumed, as there is no timetable: {model}."
    patterns = counted(len(observed.line), "pattern")
    text = f"Speeds fitted to the end-to-end times of {patterns}: {model}."
    if len(np.unique(observed.line)) < 2:
        return text
    median, most = np.quantile(held_out_errors(observed), [0.5, 0.9])
    return (
        f"{text} On lines held out of the fit, the median error is {median:.0%}, "
        f"and nine in ten are within {most:.0%}."
    )
