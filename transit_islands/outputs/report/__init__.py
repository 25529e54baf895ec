"""A run's report: one page that works offline, a light view for notebooks, and pictures."""

from transit_islands.outputs.report.scene import scene_of
from transit_islands.outputs.report.stills import pictures
from transit_islands.outputs.report.views import notebook_html, report_html

__all__ = ["notebook_html", "pictures", "report_html", "scene_of"]
