"""Timetable-based routing, which checks results. It shares no routing code with the search."""
