"""Numbers as people write them: with either decimal mark, and with thousands set apart."""

import math
import re

import pyarrow as pa
import pyarrow.compute as pc

PLAIN = r"^-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?$"
AMBIGUOUS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
"""1,234 and 1.234 are each a little over one, or a little over a thousand."""
SUPPRESSED = (
    r"(?i)^((<=?|≤|under|less than|fewer than) ?[0-9]+|[01] ?(-|to) ?[0-9]{1,2}|\*+|\.{1,3}|…|:|"
    r"[(\[]?[cdsx][)\]]?|supp(ressed|\.)?|confidential|redacted|masked|withheld)$"
)
"""How statistical offices mark a count that is too small to publish."""

_SIGNS = str.maketrans("\N{MINUS SIGN}\N{FULLWIDTH HYPHEN-MINUS}\N{FULLWIDTH FULL STOP}", "--.")
_MISSING = {"", "-", "--", "\N{EN DASH}", "na", "n/a", "#n/a", "nan", "null", "none"}
_GROUPED = re.compile(
    r"([+-]?[1-9]\d{0,2}([., '\N{RIGHT SINGLE QUOTATION MARK}])\d{3}(?:\2\d{3})*)"
    r"(?:(?!\2)[.,](\d+))?"
)


def parse_number(text: str, decimal_mark: str) -> float:
    """Parse a number, or return NaN if it is missing. `decimal_mark` only settles ambiguity."""
    text = " ".join(text.translate(_SIGNS).removeprefix("'").split())
    if text.casefold() in _MISSING:
        return math.nan
    is_fraction = re.match(AMBIGUOUS, text) and decimal_mark in text
    if not is_fraction and (grouped := _GROUPED.fullmatch(text)):
        text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    number = float(text.replace(",", "."))
    if "_" in text or not math.isfinite(number):
        raise ValueError(text)
    return number


def decimal_marks(cells: pa.Array) -> set[str]:
    """Return the marks that these cells use for decimals beyond doubt."""
    clear = cells.filter(pc.invert(pc.match_substring_regex(cells, AMBIGUOUS)))
    return {
        mark
        for mark, other in (".,", ",.")
        if pc.any(pc.match_substring_regex(clear, rf"^[+-]?[0-9{other} ]*[{mark}][0-9]+$")).as_py()
    }


def is_number(text: str) -> bool:
    try:
        return not math.isnan(parse_number(text, "."))
    except (ValueError, OverflowError):
        return False
