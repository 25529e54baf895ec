"""Counts of a feed's service that share no code with the product. They read only tidy feeds."""

import csv
import datetime
import io
import zipfile
from collections import Counter, defaultdict
from functools import cached_property

WEEKDAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
HOUR = 3600


def seconds(clock):
    hours, minutes, rest = map(int, clock.split(":"))
    return HOUR * hours + 60 * minutes + rest


def dates(first, last):
    return [first + datetime.timedelta(days) for days in range((last - first).days + 1)]


class CountedFeed:
    def __init__(self, path):
        with zipfile.ZipFile(path) as archive:
            names = (x for x in archive.namelist() if x.endswith(".txt") and "__MACOSX" not in x)
            self.files = {name.split("/")[-1][:-4]: archive.read(name) for name in names}
        self._rows = {}

    def rows(self, name):
        if name not in self._rows:
            try:
                text = self.files.get(name, b"").decode("utf-8-sig")
            except UnicodeDecodeError:
                text = self.files[name].decode("cp1252")
            rows = csv.DictReader(io.StringIO(text, newline=""), restval="", skipinitialspace=True)
            self._rows[name] = [{x.strip(): row[x].strip() for x in row if x} for row in rows]
        return self._rows[name]

    def services_on(self, date):
        day = f"{date:%Y%m%d}"
        found = {
            row["service_id"]
            for row in self.rows("calendar")
            if row["start_date"] <= day <= row["end_date"] and row[WEEKDAYS[date.weekday()]] == "1"
        }
        for row in (row for row in self.rows("calendar_dates") if row["date"] == day):
            (found.add if row["exception_type"] == "1" else found.discard)(row["service_id"])
        return found

    @cached_property
    def _runs(self):
        """By service, each run as its route and its timed visits: (stop, arrival, departure)."""
        visits, starts, found = defaultdict(list), defaultdict(list), defaultdict(list)
        for row in sorted(self.rows("stop_times"), key=lambda row: int(row["stop_sequence"])):
            if row["arrival_time"]:
                times = seconds(row["arrival_time"]), seconds(row["departure_time"])
                visits[row["trip_id"]].append((row["stop_id"], *times))
        for row in self.rows("frequencies"):
            window = seconds(row["start_time"]), seconds(row["end_time"]), int(row["headway_secs"])
            starts[row["trip_id"]] += range(*window)
        for trip in self.rows("trips"):
            own = visits[trip["trip_id"]]
            for later in [start - own[0][2] for start in starts[trip["trip_id"]]] or [0]:
                moved = [(stop, a + later, b + later) for stop, a, b in own]
                found[trip["service_id"]].append((trip["route_id"], moved))
        return found

    def runs(self, date, route=None):
        found = (run for service in self.services_on(date) for run in self._runs[service])
        return sorted(visits for own, visits in found if route in (None, own) and visits)

    def hours(self, *days):
        times = Counter(service for day in days for service in self.services_on(day))
        runs = ((count, x) for one, count in times.items() for _, x in self._runs[one] if x)
        return sum(count * (visits[-1][1] - visits[0][2]) for count, visits in runs) / HOUR

    def departures(self, date, first_hour, last_hour):
        """Count the trips that leave within some hours of the clock, before or after midnight."""
        return sum(first_hour <= run[0][2] / HOUR % 24 < last_hour for run in self.runs(date))

    def calls(self, date):
        """Return the times at which buses leave each stop."""
        found = defaultdict(list)
        for stop, _, time in (visit for run in self.runs(date) for visit in run[:-1]):
            found[stop].append(time)
        return found
