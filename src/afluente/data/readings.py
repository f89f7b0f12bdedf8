"""One variable's readings at one site, and how they are put on a regular time step."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from afluente.data import calendar, notices
from afluente.data.arrays import Flags, Floats
from afluente.data.calendar import DAY, HOUR
from afluente.data.errors import InputError
from afluente.data.kinds import Kind
from afluente.data.record import Record
from afluente.data.resampling import NEEDED, Periods, resample
from afluente.data.running_totals import increments
from afluente.data.spacing import RECENT, Spacing, period_edges, spacing_of
from afluente.data.variable_names import is_direction, summed_unit

STEPS = {"hour": "h", "day": "D", "week": "W-SUN", "dekad": "dekad", "month": "MS", "year": "YS"}
_VERBS = {"mean": "averaged", "sum": "summed", "running total": "summed"}
_OUTSIDE = 365 * DAY * 600  # longer than all the time that pandas can count


def step_named(every: str | None, day_start: int | None = None) -> str | None:
    """The step for a value of `every`, which is checked together with `day_start`."""
    if every is not None and every not in STEPS:
        raise InputError(f"There is no time step {every!r}. Choose from: {', '.join(STEPS)}.")
    if day_start is not None and day_start not in range(24):
        raise InputError(f"A day starts at a whole hour from 0 to 23, not {day_start}.")
    return STEPS[every] if every else None


@dataclass(frozen=True)
class Readings:
    """`series` is sorted, has no missing value, and is named after the variable."""

    site: str
    series: pd.Series
    unit: str
    kind: Kind

    @property
    def variable(self) -> str:
        return str(self.series.name)

    @cached_property
    def spacing(self) -> Spacing:
        if len(self.series) < 2:
            raise InputError(f"{self.site}: {self.variable} needs two values to have a time step.")
        return spacing_of(self._amounts[0], self.kind.summed)

    @cached_property
    def _amounts(self) -> tuple[pd.Series, bool]:
        counted = self.kind.statistic == "running total"
        return increments(self.series) if counted else (self.series, False)

    @property
    def _is_ready(self) -> bool:
        """Whether a record can hold the values as they are."""
        return self.spacing.pattern == "regular" and self.kind.statistic != "running total"

    @property
    def _stamped_at_ends(self) -> bool:
        """Whether the reading at midnight is the last of the day before.

        A counter shows that by when it is reset, and a file of whole days by where it stops.
        """
        clock, first = self.spacing.times[[0, -1]] % DAY, self.spacing.intervals[0]
        return self._amounts[1] or bool(first <= DAY / 4 and clock[0] == first and clock[1] == 0)

    def as_read(self, step: str | None = None) -> Record:
        """A record that holds every reading at its own time."""
        units, kinds = {self.variable: self.unit}, {self.variable: self.kind}
        return Record(self.site, self.series, units=units, kinds=kinds, step=step)

    def on_step(self, step: str | None = None, day_start: int | None = None) -> Record:
        """A record on `step`, or else on the step that suits the readings."""
        spacing, own = self.spacing, step is None
        step = step or spacing.step
        if day_start is not None and _unit(step) < DAY:
            raise InputError(f"{self.site}: --day-start needs --every day, or a coarser step.")
        if self._is_ready and step == spacing.step and (own or not spacing.times[0] % _unit(step)):
            return self.as_read(step)
        if not own and self.is_coarser_than(step):
            raise InputError(
                f"{self.site}: {self.variable} has a step of {_one(spacing.step)}, which is "
                f"coarser than {_one(step)}."
            )
        first, last = self._amounts[0].index[[0, -1]].tz_localize(None)
        calendar.refuse_too_many_steps(self.site, first, last, step)
        shift = self._day_shift(step, day_start)
        if own and spacing.pattern == "regular":
            times = calendar.span(first, last, step)
            edges = calendar.period_bounds(times, step)
        else:
            stamps = np.concatenate(
                [spacing.times + shift, calendar.seconds(self.series.index)[-1:] + shift[-1]]
            )
            edges = period_edges(step, stamps.min(), stamps.max(), spacing.anchor if own else None)
            times = pd.to_datetime(edges[:-1].round(), unit="s")
        periods = self._resampled(edges, shift)
        values = pd.Series(periods.values, times, name=self.variable)
        if values.isna().all():
            raise InputError(
                f"{self.site}: {self.variable} has no complete {calendar.describe(step)}, since "
                f"{self._requirement}."
            )
        self._say_how(step, own, day_start)
        self._say_what_is_short(periods, times, step, np.ones(len(times), dtype=bool))
        return replace(self.combined(step), series=values.dropna()).as_read(step)

    def beside(self, target: Record, trailing: bool, day_start: int | None = None) -> pd.Series:
        """The readings as an input, on the times of `target`.

        Args:
            trailing: The target's times are instants, so each takes the period that ends there. The
                period that starts there would hold readings from after the origin of a forecast.
        """
        spacing, step, times = self.spacing, target.step, target.times.tz_localize(None)
        if self._is_ready and _ratio(spacing.step, step) == 1:
            within = self.series.tz_localize(None)[times[0] : times[-1]]
            on_grid = within.reindex(times).set_axis(target.times)
            if on_grid.count() and (step == "B" or on_grid.count() == len(within)):
                return on_grid
        if step == "B":
            step, times = "D", calendar.span(times[0], times[-1], "D")
        edges, shift = calendar.period_bounds(times, step), self._day_shift(step, day_start)
        length, dates = calendar.fixed_length(step), not (edges % DAY).any()
        if trailing and length and not (dates and length == DAY):
            shift = np.full(len(shift), length - (DAY if dates else 1))
        # Two long periods more hold the readings outside the target's span, and are discarded.
        padded = np.concatenate([[edges[0] - _OUTSIDE], edges, [edges[-1] + _OUTSIDE]])
        periods = self._resampled(padded, shift)
        values = pd.Series(periods.values[1:-1], times).reindex(target.times.tz_localize(None))
        if values.notna().any():
            self._say_how(step, False, day_start)
            inner = np.pad(np.ones(len(times), dtype=bool), 1)
            self._say_what_is_short(periods, times, step, inner)
        return values.set_axis(target.times)

    def is_coarser_than(self, step: str) -> bool:
        """Whether one reading stands for more than a step. A level read by hand is one day's."""
        spacing = self.spacing
        dates = not (calendar.seconds(self.series.index) % DAY).any()
        if spacing.pattern == "regular" or (self.kind.summed and spacing.pattern != "events"):
            return _ratio(spacing.step, step) > 1
        monthly = spacing.pattern == "scheduled" and spacing.step == "MS"
        return _ratio("MS" if monthly else "D", step) > 1 and (dates or monthly)

    def is_finer_than(self, step: str) -> bool:
        return _ratio(self.spacing.step, step) < 1

    def combined(self, step: str) -> "Readings":
        """With the kind and unit that the values have on `step`."""
        if not self.kind.summed:
            return self
        unit = self.unit if _ratio(self.spacing.step, step) == 1 else summed_unit(self.unit)
        return replace(self, kind=self.kind.totalled(), unit=unit)

    def _resampled(self, edges: Floats, shift: Floats) -> Periods:
        amounts, statistic = self._amounts[0], self.kind.statistic
        if statistic == "mean" and is_direction(self.variable) and amounts.between(0, 360).all():
            east, north = (  # the mean of 350° and 10° is 0°
                resample(wave(np.radians(amounts)), self.spacing, statistic, edges, shift)
                for wave in (np.sin, np.cos)
            )
            return east._replace(values=np.degrees(np.arctan2(east.values, north.values)) % 360)
        return resample(amounts, self.spacing, statistic, edges, shift)

    def _day_shift(self, step: str, day_start: int | None) -> Floats:
        """A day takes the date on which it ends, and the reading at that hour is its last."""
        if day_start is None and self._stamped_at_ends:
            day_start = 0
        if day_start is None or _unit(step) < DAY:
            return np.zeros(len(self.spacing.times))
        clocked = (self.spacing.times % DAY).any() and self.spacing.pattern == "events"
        within_day = (self.spacing.intervals < DAY) | clocked
        return np.where(within_day, -day_start % 24 * HOUR - 1.0, 0.0)

    @property
    def _requirement(self) -> str:
        if share := NEEDED.get(self.kind.statistic):
            statistic = "total" if self.kind.summed else self.kind.statistic
            return f"a {statistic} needs {share:.0%} of its period"
        return "a mean needs readings spread over its period"

    def _say_how(self, step: str, chosen: bool, day_start: int | None) -> None:
        spacing, (amounts, _) = self.spacing, self._amounts
        verb = _VERBS.get(self.kind.statistic, f"reduced to their {self.kind.statistic}")
        found = []
        if self.kind.statistic == "running total":
            found.append("is a running total, so each reading counts for its increase")
        if spacing.pattern == "events":
            longest = np.diff(spacing.times).max() / DAY
            found.append(
                "has rows only where there is an amount, so the time between them counts as dry "
                f"(at the longest {longest:.1f} days)"
            )
        elif spacing.pattern == "irregular":
            usual = np.median(np.diff(spacing.times)[-RECENT:])
            apart = f"{usual / DAY:.3g} days" if usual >= DAY else f"{usual / 60:.3g} minutes"
            found.append(f"is read at irregular times, lately about {apart} apart")
        elif spacing.pattern == "scheduled" and spacing.step == "MS":
            found.append("is read once a month, and each value takes its month's first day")
        elif spacing.pattern == "scheduled":
            if len(settings := pd.unique(spacing.intervals)) > 1:
                every = ", then every ".join(map(calendar.describe_seconds, settings[:4]))
                found.append(f"is read every {every}")
            moved = np.sum(spacing.times != calendar.seconds(amounts.index))
            if moved and (spacing.intervals.max() <= DAY or step == spacing.step):
                found.append(f"has {moved} of {len(amounts)} times off its schedule")
        if not found:
            same = _ratio(spacing.step, step) == 1
            found.append(f"has a step of {_one(spacing.step)}" + ", at other times" * same)
        if day_start is None and self._day_shift(step, None).any():
            found.append("seems to be stamped at each interval's end, so midnight closes a day")
        advice = " --every chooses another." if chosen else ""
        notices.assumed(
            f"{self.site}: {self.variable} {' and '.join(found)}. "
            f"Its {len(amounts)} readings are {verb} on a step of {_one(step)}.{advice}"
        )

    def _say_what_is_short(
        self, periods: Periods, times: pd.DatetimeIndex, step: str, inner: Flags
    ) -> None:
        """`times` are those of the periods that `inner` marks."""
        where, counts = f"{self.site}: {self.variable}", periods.counts[inner]
        short = np.isnan(periods.values[inner]) & (counts > 0)
        if periods.lost.any():
            notices.dropped(
                f"{where}: {periods.lost.sum()} readings follow a gap too long to tell when the "
                "total rose, so their increase is left out."
            )
        if short.any():
            notices.dropped(
                f"{where}: {short.sum()} of {len(times)} periods of {_one(step)} are incomplete "
                f"and left out, with their {counts[short].sum()} readings, since "
                f"{self._requirement}. The last of them is {calendar.stamp(times[short][-1])}."
            )
        if partial := periods.partial[inner].sum():
            remedy = "scaled up from" if self.kind.summed else "taken over"
            notices.assumed(
                f"{where}: {partial} of {len(times)} periods of {_one(step)} have readings "
                f"missing, and are {remedy} those that they have."
            )


def _one(step: str) -> str:
    words = calendar.describe(step)
    return words if words[0].isdigit() else f"one {words}"


def _unit(step: str) -> float:
    """Seconds in a step, or in a day if the step is longer."""
    return min(calendar.fixed_length(step) or DAY, DAY)


def _ratio(step: str, other: str) -> float:
    """How many times longer one step is than another. A working day is a day."""
    own, others = (calendar.steps_per_year("D" if name == "B" else name) for name in (step, other))
    return others / own
