"""Find the stop times that cannot be right, so that one slip does not change a whole line."""

import numpy as np
from numpy.typing import NDArray

DAY_SECONDS = 86_400
_LONGEST_FALL_SECONDS = 600
"""A smaller fall is a roughness of the timetable, and the time before it is held."""
_LONGEST_STAND_SECONDS, _LONGEST_HALT_SECONDS = 45 * 60, 3 * 3600
"""A longer wait is a slip if one time explains it. A trip that waits over the second is faulty."""
_SLOWEST_METRES_PER_SECOND = 5 / 3.6
_NEAR_MIDNIGHT_SECONDS = 3600

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Numbers = NDArray[np.int64]


def zeros_for_blanks(trip: Numbers, seconds: Floats) -> Flags:
    """Flag the visits whose 00:00:00 stands for a blank, because their trip is not at midnight.

    `seconds` has each visit's arrival and departure. A trip may begin at 00:00:00, as the template
    of a frequency does.
    """
    is_zero = seconds == 0
    time = np.where(is_zero, np.nan, seconds)[:, ::-1]
    time = np.where(np.isnan(time[:, 0]), time[:, 1], time[:, 0])
    before, after = _nearest(trip, time), _nearest(trip[::-1], time[::-1])[::-1]
    is_elsewhen = (before < DAY_SECONDS - _NEAR_MIDNIGHT_SECONDS) | (before > DAY_SECONDS)
    is_elsewhen |= ~np.isnan(before) & (after % DAY_SECONDS > _NEAR_MIDNIGHT_SECONDS)
    return np.asarray(is_zero & is_elsewhen[:, None])


def _nearest(trip: Numbers, time: Floats) -> Floats:
    """Return the trip's last known time at or before each visit, or NaN if it has none."""
    last = np.maximum.accumulate(np.where(np.isnan(time), 0, np.arange(len(time))))
    return np.where(trip[last] == trip, time[last], np.nan)


def slips(trip: Numbers, seconds: Floats, metres: Floats) -> Flags:
    """Flag each arrival or departure that is out of step with times that agree among themselves.

    Every visit must be timed. `metres` is how far along its trip each is.
    """
    wrong = np.zeros(seconds.shape, bool)
    at_odds = ~_can_follow(seconds[:, 0], seconds[:, 1], 0, _LONGEST_HALT_SECONDS)
    is_first = np.diff(trip, prepend=-1) != 0
    neighbour = np.where(is_first, np.roll(seconds[:, 0], -1), np.roll(seconds[:, 1], 1))
    farther = np.abs(seconds - neighbour[:, None]).argmax(axis=1)
    wrong[at_odds, farther[at_odds]] = True
    arrival, departure = np.where(wrong, seconds[:, ::-1], seconds).T

    def fits(first: int, second: int) -> tuple[Flags, Flags]:
        """Tell if the visits so many places on from each agree, and if they disagree."""
        a, b = (np.clip(np.arange(len(trip)) + step, 0, len(trip) - 1) for step in (first, second))
        exist = (trip[a] == trip) & (trip[b] == trip) & (b - a == second - first)
        agree = _can_follow(departure[a], arrival[b], metres[b] - metres[a], _LONGEST_STAND_SECONDS)
        return exist & agree, exist & ~agree

    jumps_in, jumps_out = fits(-1, 0)[1], fits(0, 1)[1]
    falls = np.r_[False, (np.diff(trip) == 0) & (arrival[1:] < departure[:-1])]
    # One long step is no slip of the visit before it or after it, unless the time comes back.
    is_odd = (jumps_in & (jumps_out | falls)) | (jumps_out & np.roll(falls, -1))
    is_odd &= fits(-1, 1)[0]
    is_odd |= is_first & jumps_out & fits(1, 2)[0] & ~np.roll(is_odd, -1)
    is_odd |= np.roll(is_first, -1) & jumps_in & fits(-2, -1)[0] & ~np.roll(is_odd, 1)
    return np.asarray(wrong | is_odd[:, None])


def halted_trips(trip: Numbers, seconds: Floats, metres: Floats) -> Numbers:
    """Return the trips that take hours from one visit to the next. Their times must not fall."""
    taken = seconds[1:, 0] - seconds[:-1, 1] - np.diff(metres) / _SLOWEST_METRES_PER_SECOND
    return np.unique(trip[1:][(np.diff(trip) == 0) & (taken > _LONGEST_HALT_SECONDS)])


def clock_turns(step: Floats) -> Floats:
    """Return what a clock loses in each step, by passing midnight, or 12:59 if it has 12 hours."""
    half = DAY_SECONDS / 2
    return np.select([step < -half, step < 3600 - half], [DAY_SECONDS, half], 0.0)


def _can_follow(earlier: Floats, later: Floats, metres: Floats | int, stand: float) -> Flags:
    step = later - earlier
    step = step + DAY_SECONDS * (step < -DAY_SECONDS / 2)
    longest = stand + metres / _SLOWEST_METRES_PER_SECOND
    return np.asarray((step >= -_LONGEST_FALL_SECONDS) & (step <= longest))
