"""Counts and lists, worded for messages and reports."""

from collections.abc import Sequence

_ROWS_NAMED = 5


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(items: Sequence[object]) -> str:
    named = ", ".join(str(item)[:60] for item in items[:_ROWS_NAMED])
    return named + (f" and {len(items) - _ROWS_NAMED:,} more" if len(items) > _ROWS_NAMED else "")


def clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
