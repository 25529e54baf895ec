"""The result of a study, as returned by `compare`."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from transit_islands.studies.findings import Findings

_WIDTH = 100


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """What `compare` returns. Each PyArrow table matches the Parquet file of the same name.

    Attributes:
        runs: A table with a row for each run.
        variants: A table with a row for each variant on each source.
        tests: A table of the statistical tests between variants.
        verdicts: For each source, a sentence or two on what those tests show.
        report: The path of the HTML report.
    """

    runs: pa.Table = field(repr=False)
    variants: pa.Table = field(repr=False)
    tests: pa.Table = field(repr=False)
    report: str
    _findings: Sequence[Findings] = field(repr=False)

    @property
    def verdicts(self) -> dict[str, str]:
        return {findings.source: findings.ranking.verdict for findings in self._findings}

    def __str__(self) -> str:
        return "\n\n".join([*("\n".join(_lines(one)) for one in self._findings), self.report])


def _lines(findings: Findings) -> Iterator[str]:
    estimates = findings.ranking.estimates
    width = max(len("Variant"), *(len(one.variant) for one in estimates))
    yield f"{findings.source}: {findings.measure}, over {estimates[0].runs} seeds"
    has_target = findings.target is not None
    heading = f"  {'Variant':<{width}}  {'Median':>12}  {'95% interval':^28}  {'Best':>12}"
    yield heading + "  On target" * has_target
    for one in estimates:
        interval, reached = f"{one.low:.6g} to {one.high:.6g}", findings.more_of(one.variant)
        row = f"  {one.variant:<{width}}  {one.median:12.6g}  {interval:^28}  {one.best:12.6g}"
        yield row + (f"  {reached['success_share']:9.0%}" if has_target else "")
    for text in (findings.ranking.verdict, *findings.cautions):
        yield textwrap.fill(text, _WIDTH, break_on_hyphens=False)
