"""Tags that hold only at some hours, read for the hours that are studied."""

import re
from dataclasses import dataclass, field

from transit_islands.inputs.osm.tags import Tags, is_barring

_DAYS = "Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"
_DAY = "(?:Mo|Tu|We|Th|Fr|Sa|Su|PH|SH)"
_SPAN = r"(\d\d?):(\d\d) *- *(\d\d?):(\d\d)"
_RULE = re.compile(
    rf"(?P<days>(?:{_DAY}(?:-{_DAY})?,? *)*)(?P<spans>(?:{_SPAN},? *)*)(?P<off>off)?"
)
_NEXT_RULE = re.compile(r";|(?<=\d), *(?=[A-Z])")
_CASE = re.compile(r"([^@;]+)@ *(?:\(([^)]*)\)|([^;]*))")
_READ = re.compile(r"(access|vehicle|motor_vehicle|psv|bus|foot|oneway|restriction|interval)\b")
_SUFFIX, _DAY_SECONDS = ":conditional", 86_400


@dataclass(eq=False)
class Hours:
    """The hours that are studied, on a day of the week that is counted from Monday as 0."""

    weekday: int = 2
    peak: tuple[int, int] = 7 * 3600, 9 * 3600
    unread: set[str] = field(default_factory=set)
    """The conditions that were met with and not understood, such as a season or a weight."""

    def share_of(self, text: str) -> float | None:
        """Return how much of the peak some opening hours cover, or None if they are not plain."""
        covered, (start, end) = 0.0, self.peak
        for rule in _NEXT_RULE.split(text.replace("24/7", "00:00-24:00").strip(" ;")):
            if not (match := _RULE.fullmatch(rule.strip())):
                return None
            if self._is_today(match["days"]):
                spans = re.findall(_SPAN, match["spans"]) or [("0", "0", "24", "0")]
                seconds = 0
                for a, b, c, d in (map(int, span) for span in spans):
                    first, last = 3600 * a + 60 * b, 3600 * c + 60 * d
                    last += _DAY_SECONDS * (last <= first)
                    for shift in (0, _DAY_SECONDS):
                        seconds += max(0, min(last - shift, end) - max(first - shift, start))
                covered = 0.0 if match["off"] else max(covered, seconds / (end - start))
        return covered

    def applied(self, tags: Tags) -> Tags:
        """Return tags with the values that they have in the peak.

        A ban counts if it holds in any part of the peak, and anything else if it holds in most.
        """
        found = dict(tags)
        for key in (key for key in tags if key.endswith(_SUFFIX) and _READ.match(key)):
            for value, bracketed, bare in _CASE.findall(tags[key]):
                value, share = value.strip(), self.share_of(bracketed or bare)
                is_ban = key.startswith(("restriction", "oneway")) and value not in ("no", "none")
                if share is None:
                    self.unread.add(f"{key}={tags[key]}")
                elif share > 0 and is_barring(value) and not key.startswith(("foot", "oneway")):
                    # A bus that drives there today must have leave to, as with a permit.
                    found[key.removesuffix(_SUFFIX)] = "permit"
                elif share > (0 if is_ban else 0.5):
                    found[key.removesuffix(_SUFFIX)] = value
        return found

    def _is_today(self, days: str) -> bool:
        ranges = re.findall(r"(Mo|Tu|We|Th|Fr|Sa|Su)(?:-(Mo|Tu|We|Th|Fr|Sa|Su))?", days)
        numbers = [(_DAYS.index(first), _DAYS.index(last or first)) for first, last in ranges]
        return not days or any((self.weekday - a) % 7 <= (b - a) % 7 for a, b in numbers)
