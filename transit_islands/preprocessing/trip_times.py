"""Today's trips at their published times, as far as those are credible.

A trip always keeps its times at both ends, and its dwells. Many feeds give no real times in
between: they leave them blank, round them to the same minute, or spread a trip evenly over its
stops. Such a stretch is shared among its links in proportion to the fitted speeds.
"""

from collections.abc import Iterator

import numpy as np

from transit_islands.inputs.gtfs.timetable import Timing
from transit_islands.model.arrays import Flags, Floats, Indices

_MINUTE = 60
_FEWEST_EVEN_LINKS, _IN_STEP_SECONDS = 3, 2
_TOLERANCE_SECONDS, _ROUNDED_TOLERANCE_SECONDS = 30, 120
"""Even times are believed where the fitted speeds would move no stop by more than this."""
_TOO_QUICK = 1 / 3
"""A link is not believed if it takes under this share of what the rest of its trip suggests."""


def credible_times(times: Indices, expected: Indices | None) -> Indices:
    """Return some trips' arrivals and departures, with at least a second for every link.

    Parameters:
        times: As `RawPattern.times`.
        expected: The fitted time of each link. With None, every time is believed.
    """
    start = times[:, 1, :1]
    relative = times - np.multiply.outer(start[:, 0], [1, 1, 0])[..., None]
    distinct = {trip.tobytes(): trip for trip in relative}
    mended = {key: _mended(trip, expected) for key, trip in distinct.items()}
    return np.asarray([mended[trip.tobytes()] for trip in relative] + start[:, None], np.int32)


def believed_if_in_step(times: Indices, usual: Indices) -> Indices:
    """Make timing points of all the stops of each trip that keeps in step with some links' times.

    An exported trip does so, even where today's buses take equal times on unequal links.
    """
    taken, due = times[:, 1] - times[:, 1, :1], np.cumsum(np.r_[0, usual])
    is_in_step = np.abs(taken - due * taken[:, -1:] / due[-1]).max(axis=1) <= _IN_STEP_SECONDS
    believed = times.copy()
    believed[is_in_step, 2] = Timing.TIMING_POINT
    return believed


def timing_points(trip: Indices, expected: Indices) -> Flags:
    """Flag the stops at which one of a pattern's `times` is kept."""
    (dwell, driven), timing = _standing_and_driving(trip), trip[2]
    is_kept = (timing != Timing.BLANK) & _is_credible(driven, np.cumsum(np.r_[0.0, expected]))
    is_kept |= (timing == Timing.TIMING_POINT) | (dwell > np.median(dwell))
    is_kept[[0, -1]] = True
    return np.asarray(is_kept)


def _standing_and_driving(trip: Indices) -> tuple[Indices, Indices]:
    """Return the dwell at each stop, and the time that the bus has driven when it gets there."""
    arrivals, departures, _ = trip
    driven = np.cumsum(np.r_[0, arrivals[1:] - departures[:-1]], dtype=np.int32)
    return np.r_[0, (departures - arrivals)[1:-1], 0], driven


def _mended(trip: Indices, expected: Indices | None) -> Indices:
    dwell, driven = _standing_and_driving(trip)
    if expected is not None:
        fitted, is_kept = np.cumsum(np.r_[0.0, expected]), timing_points(trip, expected)
        driven = np.rint(np.interp(fitted, fitted[is_kept], driven[is_kept]))
    # The seconds that a link lacks are taken from the next ones, or at the end from the last ones.
    least = np.arange(len(driven))
    spare = np.maximum.accumulate(driven - least).clip(0, max(driven[-1] - least[-1], 0))
    leaving = spare + least + np.cumsum(dwell)
    return np.array([leaving - dwell, leaving], np.int32)


def _is_credible(driven: Indices, fitted: Floats) -> Flags:
    """Flag the stops whose times can be believed. Both arguments run up along a trip."""
    links, is_credible = np.diff(driven), np.ones(len(driven), bool)
    too_quick = np.flatnonzero(links < _TOO_QUICK * np.diff(fitted) * driven[-1] / fitted[-1])
    is_credible[too_quick + 1] = False
    if not is_credible[-1]:  # The last stop keeps its time, so the one before them must give way.
        is_credible[np.flatnonzero(is_credible)[-1]] = False
    for first, last, tolerance in _even_stretches(driven):
        inner, ends = slice(first + 1, last), [first, last]
        shared = np.interp(fitted[inner], fitted[ends], driven[ends])
        is_credible[inner] &= np.abs(shared - driven[inner]).max() <= tolerance
    return is_credible


def _even_stretches(driven: Indices) -> Iterator[tuple[int, int, int]]:
    """Yield the ends of each stretch whose links all take the same time, with its tolerance."""
    links, last = np.diff(driven), len(driven) - 1
    is_rounded = not (links % _MINUTE).any()
    off_even = np.abs(driven - np.linspace(0, driven[-1], len(driven))).max()
    if last > 1 and np.ptp(links) <= 1:
        yield 0, last, _TOLERANCE_SECONDS
    elif is_rounded and last > 2 * _FEWEST_EVEN_LINKS and off_even < _MINUTE:
        yield 0, last, _ROUNDED_TOLERANCE_SECONDS
    elif not is_rounded:
        breaks = np.r_[0, np.flatnonzero(np.abs(np.diff(links)) > 1) + 1, last]
        for at in np.flatnonzero(np.diff(breaks) >= _FEWEST_EVEN_LINKS):
            yield breaks[at], breaks[at + 1], _TOLERANCE_SECONDS
