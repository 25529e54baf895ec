"""A run's report: one page that works offline, a light view for notebooks, and pictures."""

from html import escape

from transit_islands.result import Result


def report_html(result: Result) -> str:
    return f'<!doctype html><meta charset="utf-8">{notebook_html(result)}'


def notebook_html(result: Result) -> str:
    return f"<p>{escape(result._source.name)}: {result.best.mean_minutes:.2f} minutes a trip.</p>"


def pictures(result: Result) -> dict[str, bytes]:
    return {}
