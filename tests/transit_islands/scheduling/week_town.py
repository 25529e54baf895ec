"""A town on the small grid whose feed has a week.

Lines 1 and 2 cross. They run every 10 minutes on weekdays until 19:00 and then every 30, every 20
on Saturdays and every 30 on Sundays. A link takes 200 s, and 160 s from 19:00 on. Line 2 begins an
hour earlier, and has two night trips. Line 3 runs beside line 1 in the morning peak of weekdays,
line 4 runs on every day alike, and line 5 only at weekends. Easter Monday runs as a Sunday.
"""

import datetime

from tests.transit_islands.inputs.small_feed import VISITS, WEEK, write_feed
from tests.transit_islands.inputs.small_map import lonlat
from tests.transit_islands.inputs.table_forms import as_text
from tests.transit_islands.preprocessing.small_city import CROSS, EAST, WEST, stop_id

WEDNESDAY, SATURDAY, SUNDAY = DAYS = [datetime.date(2023, 3, day) for day in (15, 18, 19)]
HOLIDAY = datetime.date(2023, 4, 10)
WAYS = CROSS | {
    "3": [EAST, WEST],
    "4": [[(x, y + 1000) for x, y in way] for way in (EAST, WEST)],
    "5": [[(x, y + 500) for x, y in way] for way in (EAST, WEST)],
}


def every(minutes, first_hour, last_hour):
    return list(range(60 * first_hour, 60 * last_hour, minutes))


_USUAL = {
    "work": every(10, 6, 19) + every(30, 19, 23),
    "sat": every(20, 7, 22),
    "sun": every(30, 8, 21),
}
STARTS = {
    "1": _USUAL,
    "2": _USUAL | {"work": [130, 200, *every(30, 5, 6), *_USUAL["work"]]},
    "3": {"work": [x + 5 for x in every(20, 7, 9)]},
    "4": {"daily": every(30, 6, 20)},
    "5": {"sat": every(60, 9, 18), "sun": every(60, 9, 18)},
}


def write_week(path, **changes):
    trips = [
        (f"{line}-{way}-{service}-{start}", line, service, way, start)
        for line, services in STARTS.items()
        for service, starts in services.items()
        for start in starts
        for way in (0, 1)
    ]

    def clock(start, links):
        time = 60 * start + links * (200 if start < 19 * 60 else 160)
        return f"{time // 3600:02}:{time // 60 % 60:02}:{time % 60:02}"

    points = dict.fromkeys(point for ways in WAYS.values() for way in ways for point in way)
    weekdays = {"work": "1111100", "sat": "0000010", "sun": "0000001", "daily": "1111111"}
    tables = {
        "agency": "agency_name,agency_url,agency_timezone\nB,http://example.com,Europe/Paris\n",
        "stops": "stop_id,stop_name,stop_lon,stop_lat\n"
        + as_text([stop_id(x), "At {} {}".format(*x), *lonlat(x)] for x in points),
        "routes": "route_id,route_short_name,route_type,route_color\n"
        + as_text([line, line, 3, line * 6] for line in WAYS),
        "trips": "trip_id,route_id,service_id,direction_id\n" + as_text(x[:4] for x in trips),
        "stop_times": VISITS
        + as_text(
            [trip, k, stop_id(point), *[clock(start, k)] * 2]
            for trip, line, _, way, start in trips
            for k, point in enumerate(WAYS[line][way])
        ),
        "calendar": WEEK + as_text([x, *days, 20230101, 20231231] for x, days in weekdays.items()),
        "calendar_dates": "service_id,date,exception_type\nwork,20230410,2\nsun,20230410,1\n",
        "fare_attributes": "fare_id,price,currency_type,payment_method,transfers\nf,2.00,EUR,0,\n",
        "fare_rules": "fare_id,route_id\n" + as_text(["f", line] for line in WAYS),
        "licence": "Use it, and say whose it is.\n",
    }
    return write_feed(path, **tables | changes)


def write_patterns(path, **headways):
    """Today's lines but for these. None withdraws one, and `N` is line 2 cut short."""
    given = {"1": 10, "2": 10, "3": 20, "4": 30} | {x.strip("_"): y for x, y in headways.items()}
    rows = (
        [line, way, minutes, " > ".join(map(stop_id, stops))]
        for line, minutes in given.items()
        for way, stops in enumerate(WAYS.get(line) or [CROSS["2"][0][:3], CROSS["2"][1][1:]])
        if minutes
    )
    path.write_text("line,direction,headway_minutes,stops\n" + as_text(rows))
    return path
