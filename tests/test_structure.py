"""What the linters cannot check about the shape of the product."""

import re
from pathlib import Path

PRODUCT = Path(__file__).parents[1] / "transit_islands"
KINDS = "City|Instance|Plan|LoadedProblem|(City|Instance|Benchmark|Own)(Network|Setup|Outputs)"
ASKS_THE_KIND = re.compile(rf"isinstance\([^()]*, ({KINDS})\)|if .*\bis_(city|own_problem)\b(?!\()")


def test_few_places_ask_what_kind_of_source_they_hold():
    files = *PRODUCT.rglob("*.py"), *PRODUCT.rglob("*.html")
    places = [file.name for file in files for _ in ASKS_THE_KIND.finditer(file.read_text("utf-8"))]
    assert 0 < len(places) <= 20, places
