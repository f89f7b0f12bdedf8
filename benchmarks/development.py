"""The default forecaster on its development benchmark, beside least squares.

Use it to judge any change to `Blend`: it holds no test period of the synthesis. It needs the
source files, and about five minutes. Writes development.csv and its table in docs/default.md.
"""

import development_cases
import pandas as pd
from report import HERE, save
from sklearn.linear_model import LinearRegression

from afluente import Blend, models
from afluente.evaluation import Runner, fit_folds
from afluente.studies.synthesis.outcome import BLEND, Outcome

NAIVE = {
    "persistence": models.Persistence(),
    "climatology": models.Climatology(),
    "seasonal naive": models.SeasonalNaive(),
}


def lineup(case):
    record = case.records[0]
    inputs, ahead = dict.fromkeys(record.inputs, 3), list(record.ahead)
    linear = models.Direct(LinearRegression(), 3, inputs, ahead, horizon=case.horizon)
    return {
        case.naive: NAIVE[case.naive],
        "least squares": linear if case.naive == "persistence" else models.Anomalies(linear),
        BLEND: Blend(case.horizon),
    }


if __name__ == "__main__":
    runner = Runner(workers=-1)
    rows = [["case", "sites", "leads", "naive", "least squares", "blend", "80%", "95%"]]
    for case in development_cases.load():
        outcome = Outcome(case, fit_folds(lineup(case), case.plan, runner, case.name))
        skill = outcome.skill(draws=1)["skill"][["least squares", BLEND]].map("{:.3f}".format)
        covered = pd.Series(outcome.coverage()).map("{:.0f}".format)
        rows.append([case.name, len(case.sites), case.horizon, case.naive, *skill, *covered])
        print(*rows[-1], sep=",", flush=True)
    save(HERE / "development.csv", rows, HERE.parent / "docs" / "default.md")
