"""Verdicts on the claims of Torres (2024), chapter 3, that concern SEAS5 alone."""

from collections.abc import Iterator

import pandas as pd

from afluente.report.claims import Claim, Finding, listed
from afluente.studies.seasonal.claims import SEAS5, TROPICS, in_brazil
from afluente.studies.seasonal.outcome import Outcome
from afluente.studies.seasonal.predictors import DYNAMICAL

_ERRORS = Claim(
    1,
    "SEAS5's DJF hindcast MAE grows with lead, and is lowest in NE.",
    "leads 1 to 7: S 58.79-62.55, SE 62.73-84.51, N 69.06-79.55, NE 43.93-61.79, CO 69.35-78.87",
)
_BIAS = Claim(
    2,
    "Its regional bias is positive, except in NE at lead 3, and rises with lead in SE, CO and N.",
    "leads 1 to 7: SE 20.06-38.74, CO 22.55-36.55, N 8.64-21.97",
)
_LATER = Claim(
    3, "Its DJF errors and wet bias in N, CO and SE are larger in the test years.", "by eye"
)
_TOLERANCE = 5  # mm/month


def about_hindcast(
    past: Outcome | None, tests: list[Outcome], printed: pd.DataFrame, substitute: bool
) -> Iterator[Finding]:
    """Claims 1-3. The raw model is fitted to nothing, so the protocols can only agree."""
    if past is None or not in_brazil(past):
        for claim in (_ERRORS, _BIAS, _LATER):
            yield from (claim.untestable(test.protocol, SEAS5) for test in tests)
        return
    table = past.scores("region", "lead", season="DJF").xs(DYNAMICAL, level="model")
    mae, bias = table["mae"].unstack("lead"), table["bias"].unstack("lead")

    def matched(metric: str) -> dict[str, bool]:
        theirs = printed.set_index(["region", "lead_month"])[f"{metric}_mm_per_month"]
        apart = (table[metric] - theirs.rename_axis(table.index.names)).abs()
        rule = f"Table 6 is matched within {_TOLERANCE} mm/month"
        return {} if substitute else {rule: (apart <= _TOLERANCE).all()}

    def ends(values: pd.DataFrame) -> str:
        return "; ".join(f"lead {n}: {listed(values[n], '.1f')}" for n in values.columns[[0, -1]])

    def rises(values: pd.DataFrame) -> bool:
        return bool((values.iloc[:, -1] > values.iloc[:, 0]).all())

    before = past.scores("region", season="DJF").xs(DYNAMICAL, level="model").loc[TROPICS]
    for test in tests:
        rules = {
            "it is higher at the last lead than at the first in every region": rises(mae),
            "NE is lowest at every lead": (mae.idxmin() == "NE").all(),
        }
        yield _ERRORS.judge(test.protocol, ends(mae), rules | matched("mae"))
        rules = {
            "it is positive everywhere but in NE at lead 3": (
                bias.stack().drop(("NE", 3), errors="ignore") > 0
            ).all(),
            "it is higher at the last lead in SE, CO and N": rises(bias.loc[TROPICS]),
        }
        yield _BIAS.judge(test.protocol, ends(bias), rules | matched("bias"))
        after = test.scores("region", season="DJF").xs(DYNAMICAL, level="model").loc[TROPICS]
        change = after - before
        yield _LATER.judge(
            test.protocol,
            f"change in MAE: {listed(change['mae'], '.1f')}; "
            f"in bias: {listed(change['bias'], '.1f')}",
            {"both rise in all three regions": (change[["mae", "bias"]] > 0).all(axis=None)},
        )
