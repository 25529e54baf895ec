"""Derive one even headway for a stop pattern from its timetable."""

import numpy as np
from numpy.typing import ArrayLike

from transit_islands.model.arrays import Floats


def peak_service(
    departures: Floats, run_seconds: Floats, peak: tuple[int, int]
) -> tuple[int | None, float]:
    """Return a pattern's headway (None if it does not run in the peak) and its end-to-end time.

    Uneven departures get the headway that puts as many buses on the road as the timetable does.
    """
    start, end = peak
    run_seconds = np.maximum(run_seconds, 1)
    in_peak = seconds_within(departures, departures + run_seconds, peak)
    if not in_peak.any():
        return None, float(run_seconds.mean())
    running_time = float(np.average(run_seconds, weights=in_peak))
    gap = _even_gap(np.sort(departures), start - running_time, peak)
    return gap or max(round((end - start) * running_time / in_peak.sum()), 1), running_time


def seconds_within(departures: ArrayLike, arrivals: ArrayLike, peak: tuple[int, int]) -> Floats:
    """Return the time that each trip spends in the peak."""
    return np.asarray(np.clip(arrivals, *peak) - np.clip(departures, *peak), float)


def _even_gap(departures: Floats, earliest: float, peak: tuple[int, int]) -> int | None:
    """Return the gap between departures if it is constant from before the peak to its end.

    A gap that is longer than the peak says nothing of the service within it.
    """
    start, end = peak
    first, last = np.searchsorted(departures, earliest), np.searchsorted(departures, end, "right")
    around = (
        departures[first:last] if last - first > 2 else departures[max(0, first - 1) : last + 1]
    )
    gaps = np.unique(np.diff(around))
    if len(gaps) != 1 or around[0] - gaps[0] >= start or around[-1] + gaps[0] < end:
        return None
    return int(gaps[0]) if gaps[0] <= end - start else None
