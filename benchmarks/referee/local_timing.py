"""A second way to time feeds, which believes more of today's timetable than `score_feed.py` does.

Each of today's trips keeps its published time from end to end, shared among its hops by the fitted
rule. Any other trip takes the rule's time for a hop, scaled as today's trips on that hop are on
average in the peak, or else as those at its two stops, and again by how today's hour compares with
the peak. So a slow corridor stays slow, and an express stays quick.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable

import numpy as np
import score_feed
from scipy.spatial import KDTree
from score_feed import Floats, Trip


def timer(
    today_stops: Floats, today_trips: list[Trip], pace: Floats
) -> Callable[[Floats, list[Trip]], list[Trip]]:
    """Return a function that times a feed's trips again."""
    known, on_hop, at_stop, in_hour = {}, defaultdict(list), defaultdict(list), defaultdict(list)
    nearest = KDTree(today_stops)
    place = nearest.query(today_stops)[1]
    for at, arrive, depart in today_trips:
        ratio = (arrive[-1] - depart[0]) / (score_feed.hop_parts(today_stops, at) @ pace).sum()
        known[place[at].tobytes(), round(depart[0])] = ratio
        if arrive[-1] > score_feed.START and depart[0] < score_feed.END:
            for a, b in zip(place[at[:-1]], place[at[1:]], strict=False):
                on_hop[a, b].append(ratio)
                at_stop[a].append(ratio)
                at_stop[b].append(ratio)
    hop_ratio = {hop: np.mean(ratios) for hop, ratios in on_hop.items()}
    stop_ratio = np.array([np.mean(at_stop.get(stop, 1.0)) for stop in range(len(today_stops))])

    def peak_ratios(at: Floats) -> Floats:
        return np.array(
            [
                hop_ratio.get((a, b), (stop_ratio[a] + stop_ratio[b]) / 2)
                for a, b in itertools.pairwise(at)
            ]
        )

    for at, arrive, depart in today_trips:
        if not score_feed.START <= depart[0] < score_feed.END:
            in_peak = score_feed.hop_parts(today_stops, at) @ pace @ peak_ratios(place[at])
            in_hour[depart[0] // 3600].append((arrive[-1] - depart[0], in_peak))
    hour_ratio = {hour: np.divide(*np.sum(pairs, axis=0)) for hour, pairs in in_hour.items()}

    def timed(stops: Floats, trips: list[Trip]) -> list[Trip]:
        same, done = nearest.query(stops)[1], []
        for at, _, depart in trips:
            ratios = known.get((same[at].tobytes(), round(depart[0])))
            ratios = ratios or peak_ratios(same[at]) * hour_ratio.get(depart[0] // 3600, 1.0)
            times = depart[0] + np.cumsum([0, *(score_feed.hop_parts(stops, at) @ pace * ratios)])
            done.append((at, times, times))
        return done

    return timed
