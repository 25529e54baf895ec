"""The settings of a city's week and year: the dates of its feed, its costs and its budget."""

import datetime
from typing import Annotated, Any, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from transit_islands.settings.checked import Checked
from transit_islands.settings.toml_file import parse_date

_LONGEST_PERIOD_DAYS = 3660


def _in_iso_form(value: Any) -> Any:
    is_date = isinstance(value, str | int | datetime.date)
    return parse_date(str(value)).isoformat() if is_date else value


Date: TypeAlias = Annotated[str, BeforeValidator(_in_iso_form)]


class WeekSettings(Checked):
    service_dates: tuple[Date, ...] = Field(
        (),
        description="The first and the last day of the exported feed, like "
        '`["2027-09-01", "2028-06-30"]`. Default: those of the given feed.',
    )
    holidays: tuple[Date, ...] | None = Field(
        None,
        description="The dates on which the exported feed runs as on a Sunday. Default: the given "
        "feed's holidays, as they come again within `service_dates`.",
    )
    date: Date | None = Field(
        None,
        description="The day to use of a feed that is evaluated or started from. Default: the "
        "city's date, or a day of the same kind if the feed does not run then.",
    )
    cost_per_hour: float = Field(
        0.0, ge=0, description="The cost of an hour in service, in any currency."
    )
    cost_per_km: float = Field(0.0, ge=0, description="The cost of a kilometre in service.")
    cost_per_bus: float = Field(
        0.0, ge=0, description="The cost for a year of each bus that the busiest period needs."
    )
    budget_share: float | None = Field(
        None,
        gt=0,
        le=10,
        description="The most hours in service in a year, as a share of today's. A cut of 10% is "
        "0.9. Default: each kind of day has the hours that it has today.",
    )
    budget_hours: float | None = Field(None, gt=0, description="The same budget, in hours.")
    budget_money: float | None = Field(
        None, gt=0, description="The most that a year may cost, by the three costs above."
    )

    @model_validator(mode="after")
    def _dates_and_costs_suffice(self) -> Self:
        if self.period and (len(self.period) != 2 or self.period[0] > self.period[1]):
            raise ValueError(
                'service_dates is the first day and then the last, like ["2027-09-01", '
                '"2028-06-30"]; correct it'
            )
        if self.period and (self.period[1] - self.period[0]).days > _LONGEST_PERIOD_DAYS:
            raise ValueError("service_dates spans over ten years; give a shorter period")
        if self.budget_money and not (self.cost_per_hour or self.cost_per_km or self.cost_per_bus):
            raise ValueError("budget_money needs cost_per_hour, cost_per_km or cost_per_bus")
        return self

    @property
    def period(self) -> list[datetime.date]:
        return list(map(datetime.date.fromisoformat, self.service_dates))

    @property
    def holiday_dates(self) -> list[datetime.date] | None:
        days = self.holidays
        return None if days is None else list(map(datetime.date.fromisoformat, days))

    @property
    def feed_date(self) -> datetime.date | None:
        return datetime.date.fromisoformat(self.date) if self.date else None
