"""The trials of many sites: run side by side, and none stopped by another."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import pandas as pd

from afluente.blend.forecaster import Blend, pools
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.execution.tasks import Failure, Runner, Task
from afluente.forecasting.catalogue import DEFAULT
from afluente.forecasting.trial import Trial

_FEW_STEPS = 30_000  # over all sites: less work than this is done before workers have started


class Survey:
    """`skipped` says why each site that was left out was. It is an error if all were."""

    def __init__(
        self,
        sites: Sequence[tuple[str, Callable[[], Record]]],
        trial: Callable[[Record], Trial],
        scheduler: str | None = None,
    ) -> None:
        self.skipped: dict[str, str] = {}
        self._count, trials = len(sites), []
        for site, build in sites:
            with self._guarded(site):
                trials.append(trial(build()))
        much = len(trials) > 1 and sum(max(len(t.record), 1000) for t in trials) > _FEW_STEPS
        self._runner = Runner(-1 if much else 1, scheduler=scheduler)
        tasks = [Task(trial.record.site, _tested, trial) for trial in trials]
        self._trials: list[Trial] = []
        for task, outcome in zip(tasks, self._runner.attempt(tasks, "backtests"), strict=True):
            if isinstance(outcome, Failure):
                self._skip(task.name, outcome.message)
                continue
            self._trials.append(outcome)
            for remark in outcome.remarks():
                _say(f"{task.name}: {remark}")

    def tested(self) -> list[Trial]:
        """The trials that have a leaderboard."""
        for trial in self._trials:
            if trial.obstacle:
                self._skip(trial.record.site, f"{trial.obstacle}.")
        return [trial for trial in self._trials if not trial.obstacle]

    def forecasts(self) -> list[tuple[Trial, pd.DataFrame]]:
        """Each site's forecast. The sites that take the default model share its last fit."""
        chosen = []
        for trial in self._trials:
            with self._guarded(trial.record.site):
                chosen.append((trial, *trial.choice))
        blended = {t.record.site: t for t, name, _ in chosen if name == DEFAULT}
        groups = list(pools([trial.record for trial in blended.values()]))
        tasks = [Task(g[0].site, _fit_pool, blended[g[0].site].horizon, g) for g in groups]
        runner = self._runner if len(tasks) > 1 else Runner()
        fits = {
            record.site: fit
            for group, fit in zip(groups, runner.attempt(tasks, "pools"), strict=True)
            for record in group
            if not isinstance(fit, Failure)  # then each site is fitted alone
        }
        done = []
        for trial, _, reason in chosen:
            with self._guarded(site := trial.record.site):
                done.append((trial, trial.forecast(fits.get(site))))
                _say(f"{site}: {reason}")
        return done

    @contextmanager
    def _guarded(self, site: str) -> Iterator[None]:
        try:
            yield
        except (ValueError, OverflowError) as error:  # bad input, or dates off the calendar
            self._skip(site, str(error))

    def _skip(self, site: str, cause: str) -> None:
        self.skipped[site] = cause.removeprefix(f"{site}: ")
        if self._count == 1:
            raise InputError(f"{site}: {self.skipped[site]}")
        _say(f"{site} is skipped: {self.skipped[site]}")
        if len(self.skipped) == self._count:
            raise InputError(f"None of the {self._count} sites could be used.")


def _tested(trial: Trial) -> Trial:
    """The trial with its backtest done, which it keeps."""
    if not trial.obstacle:
        _ = trial.leaderboard
    return trial


def _fit_pool(horizon: int, records: Sequence[Record]) -> Blend:
    return Blend(horizon).fit_pool(records)


def _say(text: str) -> None:
    print(text, file=sys.stderr)
