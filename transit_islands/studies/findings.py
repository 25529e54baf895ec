"""What a study's runs show, source by source."""

from dataclasses import dataclass
from math import inf

import numpy as np

from transit_islands.studies.records import Record, measure_of
from transit_islands.studies.statistics import Ranking, rank
from transit_islands.studies.store import Records
from transit_islands.studies.study_file import Arm, Study

_UNEQUAL = 1.05


@dataclass(frozen=True)
class Findings:
    source: str
    measure: str
    runs: dict[Arm, list[Record]]
    """In the order of the file's variants, and of its seeds."""
    ranking: Ranking

    @property
    def cautions(self) -> list[str]:
        """What a reader should know before trusting the ranking."""
        cautions = [
            f"{one.runs - one.runs_within_rules} of the {one.runs} runs of {one.variant} ended "
            "outside the rules, and rank last."
            for one in self.ranking.estimates
            if one.runs_within_rules < one.runs
        ]
        spent = sorted(
            (float(np.mean([run.evaluations for run in runs])), arm.variant)
            for arm, runs in self.runs.items()
        )
        (least, thrifty), (most, lavish) = spent[0], spent[-1]
        if most > least * _UNEQUAL:
            cautions.append(
                f"{lavish} scored {most / least - 1:.0%} more networks than {thrifty}, because a "
                "run finishes its last epoch. Raise `evaluations`, or make epochs shorter."
            )
        if free := [arm.variant for arm, runs in self.runs.items() if not runs[0].repeatable]:
            cautions.append(f"Asynchronous runs do not repeat exactly ({'; '.join(free)}).")
        return cautions


def findings_of(study: Study, records: Records) -> list[Findings]:
    findings = []
    for source, arms in study.by_source().items():
        runs = {arm: [records[arm, seed] for seed in study.seeds] for arm in arms}
        scores = {
            arm.variant: [inf if run.score is None else run.score for run in runs[arm]]
            for arm in arms
        }
        findings.append(Findings(source, measure_of(arms[0]), runs, rank(scores)))
    return findings
