"""How the thesis goes from its grid to one pair of settings (Steffen 2024, §3.3.5, §4.2.2)."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

_PAIR = ["C", "gamma"]


def _middle_half(scores: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = scores.groupby(by)
    place = (groups.rank(method="first") - 0.5) / groups.transform("count")
    return (place > 0.25) & (place < 0.75)


@dataclass(frozen=True)
class Selection:
    """Each table has a column per metric, and is empty where a pair was not passed on."""

    scores: pd.DataFrame

    @cached_property
    def train(self) -> pd.DataFrame:
        return self.scores.xs("train", level="phase")

    @cached_property
    def test(self) -> pd.DataFrame:
        """The pairs between the training quartiles of their model, sample and metric."""
        passed = _middle_half(self.train, ["model", "sample"])
        return self.scores.xs("test", level="phase").where(passed)

    @cached_property
    def shared(self) -> pd.DataFrame:
        """Those of them that every sample of a model passed on."""
        return self.test.where(self.test.notna().groupby(["model", *_PAIR]).transform("all"))

    @cached_property
    def means(self) -> dict[str, pd.DataFrame]:
        """Means over the samples. The test has the middle half of the pairs, by training mean."""
        means = self.scores.groupby(["phase", "model", *_PAIR]).mean()
        train = means.loc["train"]
        return {"train": train, "test": means.loc["test"].where(_middle_half(train, ["model"]))}

    def summary(self) -> pd.DataFrame:
        """Tables 4.11-4.14 and 4.23-4.26: the spread of those means over the grid."""
        long = pd.concat(self.means, names=["phase"]).rename_axis(columns="metric")
        table = (
            long.stack(future_stack=True)
            .groupby(["phase", "metric", "model"], sort=False)
            .describe()
        )
        names = {"count": "pairs", "std": "sd", "25%": "q25", "50%": "median", "75%": "q75"}
        return table.rename(columns=names).eval("iqr = q75 - q25").astype({"pairs": int})

    def ranking(self) -> pd.DataFrame:
        """The thesis's judgement as a rule: first the pairs that most models and metrics share,
        then those nearest the median test score, then the smallest."""
        means = self.means["test"]
        by_model = means.groupby("model")
        off_median = ((by_model.rank() - 0.5) / by_model.transform("count") - 0.5).abs()
        table = pd.DataFrame(
            {
                "shared_by": means.notna().sum(axis=1).groupby(_PAIR).sum(),
                "off_median": off_median.stack(future_stack=True).groupby(_PAIR).mean(),
            }
        ).sort_values(["shared_by", "off_median", *_PAIR], ascending=[False, True, True, True])
        best = self.scores.xs("test", level="phase")["skill"].groupby(_PAIR).median()
        return table.assign(place=range(1, len(table) + 1), median_test_skill=best)
