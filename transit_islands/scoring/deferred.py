"""A value that is slow to work out, and often not wanted."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Deferred(Generic[T]):
    """It is worked out when it is first asked for, or when it is pickled."""

    def __init__(self, working_out: Callable[[], T]) -> None:
        self._working_out = working_out

    @property
    def value(self) -> T:
        if not hasattr(self, "_value"):
            self._value = self._working_out()
        return self._value

    def __getstate__(self) -> dict[str, Any]:
        return {"_value": self.value}
