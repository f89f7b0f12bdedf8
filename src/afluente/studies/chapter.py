"""A notebook's link to the project: its settings, data, saved fits and outputs."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from IPython.display import Markdown

from afluente.data.arrays import Floats
from afluente.data.geography import brazilian_states
from afluente.data.io.reading import read
from afluente.data.long_table import records
from afluente.data.record import Record
from afluente.evaluation.backtesting import Fit
from afluente.execution.tasks import Runner
from afluente.report.printed import with_printed
from afluente.report.results import Results
from afluente.report.runs import Runs, repeat
from afluente.report.style import use_style
from afluente.studies import params

T = TypeVar("T")
_SAMPLE_CAVEAT = (
    "The sample profile only shows the pipeline working: its verdicts are not findings."
)


class Chapter(Results):
    """One chapter in one profile.

    Opened by hand, it writes below `scratch/` and leaves the pipeline's outputs alone. It shares
    the pipeline's saved fits either way.

    Args:
        profile: By default the active one in `params.yaml`.
        changes: Values that override the chapter's block there, such as `{"seed": 1}`.
    """

    def __init__(
        self, name: str, profile: str | None = None, changes: Mapping[str, Any] | None = None
    ) -> None:
        self.name, self.params = name, params.load(name, profile, changes)
        self.settings, root = self.params.settings, self.params.root
        self.runner = Runner(
            self.params.workers,
            root / "data/interim/tasks",
            self.settings.seed,
            self.params.scheduler,
        )
        staging = os.environ.get(params.STAGING)
        super().__init__(
            Path(staging) if staging else root / "scratch",
            f"{self.params.profile}/{name}",
            list(self.published("items")["item"]),
            data=self.settings.data.label,
            substitute=self.settings.data.substitute,
            formats=self.params.formats,
            link_base="../../.." if staging else "../scratch",
            partly=self.settings.data.partly,
            caveat=_SAMPLE_CAVEAT if self.params.profile == "sample" else "",
        )
        use_style()
        pd.set_option("display.precision", 3, "display.max_colwidth", None)
        pd.set_option("display.max_rows", 80, "display.max_columns", 30)

    def __repr__(self) -> str:
        # The default holds a memory address, which would alter the executed notebook on each run.
        return f"Chapter({self.name!r}, {self.params.profile!r})"

    def _repr_markdown_(self) -> str:
        return f"Profile `{self.params.profile}`. Data: **{self.data}**. {self.caveat}".rstrip()

    def read(self, data: params.Data | None = None) -> pd.DataFrame:
        """The files that the chapter's `data` block names, or those of another such block."""
        data = data or self.settings.data
        return read(*self.params.files(*data.files), decimal=data.decimal, dayfirst=data.dayfirst)

    def records(self, data: params.Data | None = None, inputs: Iterable[str] = ()) -> list[Record]:
        """As `read`, with one record per site."""
        return records(self.read(data), (data or self.settings.data).target, list(inputs))

    def repeat(
        self,
        protocol: Callable[[Runner], T] | Mapping[str, Callable[[Runner], T]],
        seeds: int | None,
    ) -> Runs[T]:
        """Run a protocol, or each named reading of it, with each seed. See `runs.repeat`."""
        return repeat(protocol, self.runner, seeds)

    def published(self, name: str, **options: Any) -> pd.DataFrame:
        """One of the tables that the thesis prints. `options` go to `pandas.read_csv`."""
        folder = self.params.root / "data/published" / self.name
        return pd.read_csv(folder / f"{name}.csv", **options)

    def beside(self, ours: pd.DataFrame, printed: pd.DataFrame) -> pd.DataFrame:
        """`with_printed`, unless the data is a substitute, whose sites are not the thesis's."""
        return ours if self.substitute else with_printed(ours, printed)

    def borders(self) -> dict[str, list[Floats]]:
        """Brazil's states, if the chapter's `borders` setting names a file."""
        file = self.settings.borders
        return brazilian_states(self.params.files(file)[0]) if file else {}

    def failures(self, fits: Iterable[Fit]) -> pd.DataFrame | Markdown:
        """Save the list of fits that failed, and return it for display."""
        rows = [(fit.site, fit.model, fit.fold.cut, fit.failure) for fit in fits if fit.failure]
        table = pd.DataFrame(rows, columns=["site", "model", "cut", "failure"]).drop_duplicates()
        self.table("failures", table, note="Fits that failed and are missing from the scores.")
        return table if rows else Markdown("No fit failed.")

    def finish(self, headline: Mapping[str, float]) -> Markdown:
        """As `Results.finish`. With nothing compared or audited, those tables get no rows."""
        if "fidelity" not in self.summaries:
            self.fidelity()
        if "leak_audit" not in self.summaries:
            self.leak_audit(pd.DataFrame(columns=["passed", "note"]))
        return super().finish(headline)
