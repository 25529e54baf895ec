"""The speeds of buses, fitted to the end-to-end times of the existing timetable.

They give the times that the timetable does not. End-to-end times are often explained as well by the
straight lines between stops as by the streets driven. A search would pick the links that one such
model happens to flatter, so both are fitted, and each counts as far as it explains the timetable.
Where no bus has been timed, the slower counts.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.optimize import lsq_linear

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.stops import Speeds
from transit_islands.model.streets import RoadClass, Streets
from transit_islands.phrases import counted
from transit_islands.preprocessing.raw_patterns import RawPattern
from transit_islands.preprocessing.routing import LinkPath, LinkPaths

DEFAULT_SPEEDS = Speeds(
    dwell_seconds=20.0,
    seconds_per_metre=3.6 / np.array([40.0, 40.0, 35.0, 34.0, 34.0, 34.0]),
    near_stop_seconds_per_metre=0.04,
    straight_line=Speeds(20.0, 3.6 / np.array([27.0]), near_stop_seconds_per_metre=0.025),
    straight_line_weight=0.5,
)
"""For a city with no timetable: 24 km/h on a straight secondary road, with a stop every 500 m.

The paces are in the mean proportions of the fits to three real timetables. Buses in those are
hardly quicker on main roads, and a search would exploit any larger difference.
"""
_DWELL_SECONDS = 10.0, 45.0
_TOP_KM_PER_HOUR = 50.0
_UNDRIVEN_SLOWNESS = 1.1
_NEAR_STOP_METRES = 500.0
# What the fit expects before it sees a trip: one pace for all classes, and the default dwell.
_TRIP_ERROR, _STEP_SPREAD, _DWELL_SPREAD_SECONDS = 0.15, 0.2, 10.0
_NEAR_STOP_SPREAD = 0.5
_LEAST_ERROR = 0.01
_FOLDS = 5

# The columns of a link's regressors. Each model has 1 for the dwell, the metres near the stop, and
# then the metres on each of its road classes. The last is the share that no existing bus drives.
BY_STREETS, BY_STRAIGHT_LINE, UNDRIVEN = slice(0, 2 + len(RoadClass)), slice(-4, -1), -1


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


def parts_of(way: LinkPath, ends_xy: Floats, streets: Streets) -> Floats:
    """Return a link's regressors. Streets that no existing line uses count as a little longer."""
    by_class, undriven = way.metres * (np.arange(len(RoadClass)) == RoadClass.TERTIARY), 0.0
    if len(way.arcs):
        metres = streets.arc_metres[way.arcs]
        metres[-1] = way.end_offset
        metres[0] -= way.start_offset
        is_undriven = ~streets.driven[way.arcs] & streets.driven.any()
        undriven = metres[is_undriven].sum() / max(metres.sum(), 1)
        metres *= np.where(is_undriven, _UNDRIVEN_SLOWNESS, 1)
        by_class = np.bincount(streets.arc_class[way.arcs], metres, len(RoadClass))
    straight = np.hypot(*(ends_xy[1] - ends_xy[0]))
    near = np.minimum([by_class.sum(), straight], _NEAR_STOP_METRES)
    return np.array([1, near[0], *by_class, 1, near[1], straight, undriven])


def running_times(
    buses: list[RawPattern], ways: LinkPaths, streets: Streets
) -> RunningTimes | None:
    """Return the running times of the peak's timetabled patterns, or None if there are none."""
    timed = [one for one in buses if one.headway_seconds and (one.run_seconds or 0) > 1]
    if not timed:
        return None

    def parts(pattern: RawPattern) -> Floats:
        pairs = enumerate(pairwise(pattern.stops.tolist()))
        links = np.array(
            [parts_of(ways[pair], pattern.xy[k : k + 2], streets) for k, pair in pairs]
        )
        return np.append(links[:, :UNDRIVEN].sum(axis=0), 0)

    return RunningTimes(
        np.array([parts(pattern) for pattern in timed]),
        np.array([pattern.run_seconds for pattern in timed]),
        np.array([pattern.headway_seconds for pattern in timed]),
        np.unique([pattern.line.id for pattern in timed], return_inverse=True)[1].astype(np.int32),
    )


def seconds_of(parts: Floats, speeds: Speeds) -> Floats:
    by_streets = _predict(parts[..., BY_STREETS], speeds)
    if speeds.straight_line is None:
        return by_streets
    by_straight_line = _predict(parts[..., BY_STRAIGHT_LINE], speeds.straight_line)
    mean = by_streets + speeds.straight_line_weight * (by_straight_line - by_streets)
    seconds: Floats = mean + parts[..., UNDRIVEN] * (
        np.maximum(by_streets, by_straight_line) - mean
    )
    return seconds


def _predict(parts: Floats, speeds: Speeds) -> Floats:
    model = np.r_[
        speeds.dwell_seconds, speeds.near_stop_seconds_per_metre, speeds.seconds_per_metre
    ]
    seconds: Floats = parts @ model
    return seconds


def fit_speeds(observed: RunningTimes) -> Speeds:
    """Fit both models, and weigh each by the inverse of its mean squared error."""
    models, errors = [], []
    for columns in (BY_STREETS, BY_STRAIGHT_LINE):
        models.append(_fit(observed.parts[:, columns], observed))
        misses = _predict(observed.parts[:, columns], models[-1]) / observed.seconds - 1
        errors.append(np.mean(misses**2) + _LEAST_ERROR**2)
    weight = float(errors[0] / sum(errors))
    return replace(models[0], straight_line=models[1], straight_line_weight=weight)


def _fit(parts: Floats, observed: RunningTimes) -> Speeds:
    """Fit one model by bounded least squares on relative errors.

    The unknowns are the dwell, the extra pace near a stop, the pace of the quickest class and each
    step down from one class to the next. Steps cannot be negative, and a prior shrinks them towards
    zero, so a class is quicker than another only as far as the trips show it. The result is scaled
    so that as many buses are on the road as in the existing timetable.
    """
    classes = parts.shape[1] - 2
    to_paces = np.eye(classes + 2)
    to_paces[2:, 2:] = np.tri(classes)
    buses = observed.seconds / observed.headway_seconds
    weight = np.sqrt(buses / buses.sum() * len(np.unique(observed.line))) / _TRIP_ERROR
    pace = observed.seconds.sum() / max(parts[:, 2:].sum(), 1)
    steps = [_STEP_SPREAD * pace] * (classes - 1)
    prior = np.diag(1 / np.array([_DWELL_SPREAD_SECONDS, _NEAR_STOP_SPREAD * pace, np.inf, *steps]))
    believed = np.r_[DEFAULT_SPEEDS.dwell_seconds, np.zeros(classes + 1)]
    fitted = lsq_linear(
        np.r_[parts @ to_paces * (weight / observed.seconds)[:, None], prior],
        np.r_[weight, prior @ believed],
        bounds=(
            [_DWELL_SECONDS[0], 0, 3.6 / _TOP_KM_PER_HOUR, *[0] * (classes - 1)],
            [_DWELL_SECONDS[1], *[np.inf] * (classes + 1)],
        ),
        method="bvls",
    )
    model = to_paces @ fitted.x
    model *= buses.sum() / (parts @ model / observed.headway_seconds).sum()
    return Speeds(float(model[0]), model[2:], float(model[1]))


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
    km_per_hour = 3.6 / (speeds.seconds_per_metre + speeds.near_stop_seconds_per_metre)
    by_class = ", ".join(f"{road.name.lower()} {km_per_hour[road]:.0f}" for road in RoadClass)
    figures = by_class if has_streets else f"{km_per_hour[RoadClass.TERTIARY]:.0f}"
    model = f"{figures} km/h, and {speeds.dwell_seconds:.0f} s a stop"
    if observed is None:
        return f"Speeds are assumed, as there is no timetable: {model}."
    patterns = counted(len(observed.line), "pattern")
    text = (
        "Today's trips keep their published times, and a new line takes the same times on the same "
        f"links. Elsewhere it has speeds fitted to the end-to-end times of {patterns}: {model}."
    )
    text += (
        " A running time also follows the straight distance between stops, with a weight of "
        f"{speeds.straight_line_weight:.0%}."
    )
    if len(np.unique(observed.line)) < 2:
        return text
    median, most = np.quantile(held_out_errors(observed), [0.5, 0.9])
    return (
        f"{text} On lines held out of the fit, the median error is {median:.0%}, "
        f"and nine in ten are within {most:.0%}."
    )
