"""Run the study in study.toml. Run it again, and it finds its runs in runs/small-study."""

from pathlib import Path

import transit_islands as ti

comparison = ti.compare(Path(__file__).parent / "study.toml", out="runs/small-study")
print(comparison)

for test in comparison.tests.to_pylist():
    print(f"{test['variant']} beats {test['other']} with chance {test['win_chance']:.0%}")
