"""List the names in the product that nothing uses, or that only the tests do.

Vulture finds the candidates. It cannot see a name that a template or a user reads, or a field that
is only set by keyword and then stored, so those are looked for here.
"""

import re
import sys
import tomllib
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from vulture import Vulture

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = [ROOT / name for name in ("evaluator", "islands", "orchestration", "transit_islands")]


def words_in(files: Iterable[Path]) -> Counter[str]:
    return Counter(word for file in files for word in re.findall(r"\w+", file.read_text("utf-8")))


def unused() -> Iterable[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    finder = Vulture(**project["tool"]["vulture"])
    finder.scavenge([*PACKAGES, ROOT / "benchmarks"])
    offered = ROOT / "docs" / "api.md", ROOT / "docs" / "settings.md"
    outside = words_in([*ROOT.glob("transit_islands/**/*.html"), *offered])
    in_source = words_in(file for package in PACKAGES for file in package.rglob("*.py"))
    for item in finder.get_unused_code():
        path = Path(item.filename).resolve()
        is_used = (
            item.name in outside
            or item.typ == "attribute"  # One that is only set belongs to some library's object.
            or (item.typ == "variable" and in_source[item.name] > 1)
            or (item.typ == "class" and path.parent.name == "constraints")  # `Rules` finds these.
        )
        if not is_used and ROOT / "benchmarks" not in path.parents:
            yield f"{path.relative_to(ROOT)}:{item.first_lineno}: {item.message}"


if __name__ == "__main__":
    sys.exit("\n".join(unused()) or None)
