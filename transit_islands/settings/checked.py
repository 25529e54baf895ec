"""What all settings have in common."""

from typing import Annotated, Any, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, field_validator


def _listed(value: Any) -> Any:
    """Accept one name for a list of them, and a number for an id."""
    values = [value] if isinstance(value, str | int) else value
    if not isinstance(values, list | tuple):
        return values
    return [str(one) if isinstance(one, int) else one for one in values]


Names: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class Checked(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        kind = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and kind not in (bool, bool | None):
            raise ValueError("it is not a switch, so give a value other than true or false")
        return value
