"""A feed small enough to work out on paper. Its stops A to D lie east along the equator."""

import zipfile

VISITS = "trip_id,stop_sequence,stop_id,arrival_time,departure_time\n"
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
TABLES = {
    "agency": "agency_name,agency_timezone\nBuses,Africa/Libreville\n",
    "stops": "stop_id,stop_name,stop_lon,stop_lat\n"
    "A,Peñón,10.00,0\nB,Market,10.01,0\nC,Mill,10.04,0\nD,Port,10.05,0\n",
    "routes": "route_id,route_short_name,route_type\n01,1,3\n",
    "trips": "trip_id,route_id,service_id,direction_id\nout,01,week,0\n",
    "calendar": WEEK + "week,1,1,1,1,1,0,0,20230306,20230331\n",
    "stop_times": VISITS
    + "out,1,A,07:00:00,07:00:00\nout,2,B,07:03:00,07:04:00\nout,3,D,07:10:00,07:10:00\n",
}


def visits(**stops_by_trip):
    """Stop times for trips such as out="ABD", five minutes a link from 07:00."""
    return VISITS + "".join(
        f"{trip},{at},{stop},7:{5 * at:02}:00,7:{5 * at:02}:00\n"
        for trip, stops in stops_by_trip.items()
        for at, stop in enumerate(stops)
    )


def write_feed(path, *, inside="", encoding="utf-8", **changes):
    """The feed as a zip, with some tables replaced, or left out where given as None."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in (TABLES | changes).items():
            if text is not None:
                data = text if isinstance(text, bytes) else text.encode(encoding)
                archive.writestr(f"{inside}{name}.txt", data)
    return path
