"""The labels that every output gives a network's figures, in the order of their tables."""

from typing import NamedTuple


class Label(NamedTuple):
    text: str
    number_format: str
    is_part: bool = False
    """Whether the figure is a part of the one above it."""


LABELS = {
    "servable_minutes": Label("Minutes of the mean trip that buses can serve", ".2f"),
    "servable_minutes_today": Label("Minutes of the same trips today", ".2f"),
    "quicker_5_share": Label("Of those trips, 5 minutes quicker than today", ".1%"),
    "slower_5_share": Label("Of those trips, 5 minutes slower than today", ".1%"),
    "quicker_10_share": Label("Of those trips, 10 minutes quicker than today", ".1%"),
    "slower_10_share": Label("Of those trips, 10 minutes slower than today", ".1%"),
    "two_hours_share": Label("Trips of two hours or more", ".1%"),
    "timetable_minutes": Label("Mean of all trips, at most two hours each (minutes)", ".2f"),
    "reach_30": Label("Destinations in 30 minutes, weighted by trips", ".1%"),
    "reach_45": Label("Destinations in 45 minutes, weighted by trips", ".1%"),
    "reach_60": Label("Destinations in 60 minutes, weighted by trips", ".1%"),
    "mean_minutes": Label("Mean travel time (minutes)", ".2f"),
    "rider_minutes": Label("Mean travel time, rider model (minutes)", ".2f"),
    "walk_minutes": Label("Walking", ".2f", is_part=True),
    "wait_minutes": Label("Waiting", ".2f", is_part=True),
    "ride_minutes": Label("In the vehicle", ".2f", is_part=True),
    "transfer_minutes": Label("Transferring", ".2f", is_part=True),
    "line_count": Label("Lines", ",d"),
    "route_minutes": Label("Total route time, one way (minutes)", ",.0f"),
    "buses": Label("Buses in the peak", ",d"),
    "scheduled_fleet": Label("If each kept to one line", ",d", is_part=True),
    "fleet": Label("Fleet by headways alone", ",.1f", is_part=True),
    "bus_hours": Label("Bus-hours in the peak", ",.0f"),
    "day_bus_hours": Label("Bus-hours in the day", ",.0f"),
    "annual_hours": Label("Bus-hours in a year", ",.0f"),
    "annual_km": Label("Bus-km in a year", ",.0f"),
    "annual_cost": Label("Cost of a year", ",.0f"),
    "bus_km": Label("Bus-km in the peak", ",.0f"),
    "new_street_km": Label("Streets that get their first bus (km)", ",.1f"),
    "peak_load": Label("Maximum load (modelled riders)", ",.1f"),
    "boardings": Label("Boardings in the peak (modelled)", ",.0f"),
    "coverage": Label("Trips from within 500 m of a stop", ".1%"),
    "frequent_coverage": Label("Trips from within 500 m of a bus every 15 minutes", ".1%"),
    "walk_only_share": Label("Trips on foot", ".1%"),
    "direct_share": Label("Trips with no transfer", ".1%"),
    "one_transfer_share": Label("Trips with one transfer", ".1%"),
    "two_transfer_share": Label("Trips with two transfers", ".1%"),
    "more_transfer_share": Label("Trips with more transfers", ".1%"),
    "unserved_share": Label("Trips with no bus connection", ".1%"),
}
