"""TOML files, and dates as people type them."""

import datetime
import re
import tomllib
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

from transit_islands.decoding import read_bytes, to_utf8
from transit_islands.errors import InputError

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_MIDNIGHT = re.compile(r"[t ]0?0:00(:00)?$")


def read_toml(path: Path) -> dict[str, Any]:
    data, guesses = to_utf8(read_bytes(path), str(path))
    text = data.decode()
    try:
        settings = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        number = int(place[1]) if place else text.rstrip().count("\n") + 1
        line = text.split("\n")[number - 1].strip()
        cause = str(error).partition(" (at ")[0]
        raise InputError(
            f"{path}, line {number}: {cause} in {line[:80]!r}. {_remedy(line)}"
        ) from None
    # Settings have no notes to own up to a guess, and Korean text can pass for GBK.
    if guesses and re.search("[\u4e00-\u9fff]", str(settings)):
        raise InputError(f"{path}: it is in a legacy East Asian encoding. Save it as UTF-8.")
    return settings


def parse_date(text: str) -> datetime.date:
    """Parse any usual spelling with a four-digit year, unless day and month are ambiguous."""
    readings = set()
    for year, month, day in _orders(unicodedata.normalize("NFKC", text).strip().casefold()):
        with suppress(ValueError, OverflowError):
            readings.add(datetime.date(int(year), _month(month), int(day)))
    if len(readings) > 1:
        first, second = sorted(readings)
        raise InputError(f"The date {text!r} could be {first} or {second}. Write one of those.")
    if not readings:
        raise InputError(f"{text[:60]!r} is not a date. Write it as YYYY-MM-DD, like 2023-04-19.")
    return readings.pop()


def _orders(text: str) -> list[tuple[str, str, str]]:
    """Return the ways in which the text could be a year, a month and a day."""
    if re.fullmatch(r"\d{8}", text):
        return [(text[:4], text[4:6], text[6:])]
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", _WEEKDAY.sub("", _MIDNIGHT.sub("", text)))
    match re.findall(r"\d+|[a-z]+", text):
        case [year, month, day] if len(year) == 4 and year.isdigit():
            return [(year, month, day)]
        case [first, second, year] if len(year) == 4:
            return [(year, first, second), (year, second, first)]
    return []


def _month(word: str) -> int:
    for number, name in enumerate(_MONTHS.split(), 1):
        if len(word) >= 3 and name.startswith(word):
            return number
    return int(word)


def _remedy(line: str) -> str:
    if "\\" in line:
        return "Write a Windows path in 'single quotes', or with forward slashes."
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return 'Use straight quotes ("), not curly ones.'
    if re.search("[\u00a0\u202f\u3000]", line):
        return "It has a no-break or wide space. Type its spaces again."
    return 'Write each setting once, as key = value, with text in "quotes" and a decimal point.'
