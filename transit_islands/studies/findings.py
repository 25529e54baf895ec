"""Groups a study's runs by source, and ranks the variants on each source."""

from dataclasses import dataclass
from math import inf

import numpy as np

from transit_islands.studies.records import Record, has_earlier_model
from transit_islands.studies.statistics import Ranking, rank
from transit_islands.studies.store import Records
from transit_islands.studies.study_file import Arm, Study

_MAX_EVALUATION_RATIO = 1.05


@dataclass(frozen=True)
class Findings:
    source: str
    measure: str
    runs: dict[Arm, list[Record]]
    """Each arm's runs. Arms and seeds are in the order of the study file."""
    ranking: Ranking
    target: float | None = None

    def more_of(self, variant: str) -> dict[str, float | None]:
        """Return the share of a variant's runs that reach the target, and its median takeover."""
        [runs] = (runs for arm, runs in self.runs.items() if arm.variant == variant)
        scores = np.array([inf if run.score is None else run.score for run in runs])
        epochs = [inf if run.takeover_epoch is None else run.takeover_epoch for run in runs]
        return {
            "success_share": None if self.target is None else float(np.mean(scores <= self.target)),
            "takeover_epoch": median if (median := float(np.median(epochs))) < inf else None,
        }

    @property
    def cautions(self) -> list[str]:
        """The caveats that a reader should know before trusting the ranking."""
        cautions = [
            f"{one.runs - one.runs_within_rules} of the {one.runs} runs of {one.variant} ended "
            "infeasible, and rank last."
            for one in self.ranking.estimates
            if one.runs_within_rules < one.runs
        ]
        spent = sorted(
            (float(np.mean([run.evaluations for run in runs])), arm.variant)
            for arm, runs in self.runs.items()
        )
        (least, least_variant), (most, most_variant) = spent[0], spent[-1]
        if most > least * _MAX_EVALUATION_RATIO:
            cautions.append(
                f"{most_variant} scored {most / least - 1:.0%} more networks than {least_variant}, "
                "because a run finishes its last epoch. Raise `evaluations`, or make epochs "
                "shorter."
            )
        if any(has_earlier_model(arm, runs) for arm, runs in self.runs.items()):
            cautions.append("These runs were scored by the rider model of format 1.")
        unrepeatable = [arm.variant for arm, runs in self.runs.items() if not runs[0].repeatable]
        if unrepeatable:
            cautions.append(f"Asynchronous runs do not repeat exactly ({'; '.join(unrepeatable)}).")
        return cautions


def findings_of(study: Study, records: Records) -> list[Findings]:
    findings = []
    for source, arms in study.by_source().items():
        runs = {arm: [records[arm, seed] for seed in study.seeds] for arm in arms}
        scores = {
            arm.variant: [inf if run.score is None else run.score for run in runs[arm]]
            for arm in arms
        }
        measure = arms[0].job.setup.objective.measure
        findings.append(Findings(source, measure, runs, rank(scores), study.targets[source]))
    return findings
