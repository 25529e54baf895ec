"""A run's progress on standard error: a bar at a terminal, and a line now and then in a log."""

import time
from collections.abc import Callable
from functools import partial
from typing import Self

from rich import progress
from rich.console import Console
from rich.text import Text

from orchestration.budget import Callback, Status
from transit_islands.phrases import counted
from transit_islands.scoring.networks import Network
from transit_islands.scoring.objectives import Objective

_LOG_SECONDS = 5.0


class Progress:
    """The progress of a run. Notices are logged even where the bar is not `shown`."""

    def __init__(self, shown: bool, noun: str = "network") -> None:
        self._noun = noun
        self.has_seen_an_epoch = False
        self._console = Console(stderr=True, soft_wrap=True)
        self._live = shown and (self._console.is_terminal or self._console.is_jupyter)
        self._logged = shown and not self._live
        self._bar = progress.Progress(
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            disable=not self._live,
        )
        self._task = self._bar.add_task("", total=1)
        self._standing: Callable[[float], str] = str
        self._logged_at = 0.0

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bar.stop()

    def log(self, notice: str) -> None:
        self._console.print(Text(notice))

    def stage(self, name: str) -> None:
        self._bar.update(self._task, description=name)
        if self._logged:
            self.log(name)

    def begin(self, islands: int, objective: Objective, existing: Network | None) -> None:
        self._standing = partial(objective.standing, existing=existing)
        self.stage(f"Starting {counted(islands, 'island')}")

    def watcher(self, at_first: Callable[[], object], on_epoch: Callback | None) -> Callback:
        """Return a callback that shows each epoch and passes it on to the user's own."""

        def after_epoch(status: Status) -> None:
            if not self.has_seen_an_epoch:
                at_first()
            self.has_seen_an_epoch = True
            self._update(status)
            if on_epoch is not None:
                on_epoch(status)

        return after_epoch

    def _update(self, status: Status) -> None:
        best = self._standing(status.best_score)
        text = (
            f"epoch {status.epoch}, {counted(status.evaluations, self._noun)}, "
            f"{best if status.within_rules else 'none feasible yet'}"
        )
        self._bar.update(self._task, completed=status.progress, description=text)
        if self._logged and time.monotonic() - self._logged_at > max(
            _LOG_SECONDS, status.seconds / 10
        ):
            self._logged_at = time.monotonic()
            self.log(f"{status.progress:4.0%} {text}")
