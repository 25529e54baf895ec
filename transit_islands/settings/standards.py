"""The settings of the service standards."""

from typing import Any

from pydantic import Field

from transit_islands.settings.checked import Checked


def _share(description: str) -> Any:
    return Field(None, ge=0, le=1, description=description)


class StandardSettings(Checked):
    standards: bool | None = Field(
        None,
        description="Whether the default service standards hold. Without them, only the limits "
        "below that you set do. Default: they hold, except with the paper's preset or model.",
    )
    max_coverage_loss: float | None = _share(
        "How far the share of residents within a walk of 400 m of a useful bus may fall. "
        "Default: 0.02."
    )
    max_left_behind_share: float | None = _share(
        "The greatest share of the residents and destinations near a bus today whose walk to one, "
        "in either direction, may grow to over 500 m and by over 100 m. Default: 0.007."
    )
    max_key_places_share: float | None = _share(
        "The greatest share of hospitals, schools, stations and interchanges that may lose their "
        "useful service. Default: 0."
    )
    max_thinned_stops_share: float | None = _share(
        "The greatest share of the stops with a bus every 15 minutes that may keep under 40% of "
        "their buses. Default: 0.06."
    )
    max_counted_loss_share: float | None = _share(
        "The greatest share of the boardings that were counted by stop whose walk to a bus may "
        "grow to over 500 m. Default: 0.002."
    )
    max_district_loss_minutes: float | None = Field(
        None,
        ge=0,
        description="The most minutes that the mean trip of any district, or of any group of "
        "residents, may lose. Default: no limit.",
    )
    disparity_threshold: float = Field(
        0.1,
        ge=0,
        le=1,
        description="How far the loss of a district or a group must exceed the city's, as a share, "
        "for `districts.csv` to flag it.",
    )
    max_line_minutes: float | None = Field(
        None,
        gt=0,
        description="The longest running time of a new line, one way. Default: the time that four "
        "fifths of today's service stays within.",
    )
    max_circuity: float | None = Field(
        None,
        ge=1,
        description="The greatest ratio of a new line's length to the straight distance between "
        "its ends. Default: the ratio that four fifths of today's service stays within, or 1.6 "
        "if that is more.",
    )
    max_one_way_share: float | None = _share(
        "The greatest share of a new line's stops that have no stop for the way back nearby. "
        "Default: 0.03 more than today's service has."
    )
