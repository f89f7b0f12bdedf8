"""The ways in which Rocha (2026) can be read, and which of them the printed numbers allow."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import NamedTuple

import pandas as pd

from afluente.report.fidelity import closest_reading
from afluente.studies.fuzzy.settings import Settings

_GAINS = 1e2, 1e4  # the two ends of the range that section 3.1 gives for ω


class Reading(NamedTuple):
    """Whose window dates, `Emg`'s form and ω, and whether it learns within a test window."""

    dates: str
    form: str
    gain: float
    online: bool

    def __str__(self) -> str:
        learning = "online" if self.online else "frozen"
        return f"{self.dates} dates, {self.form} form, ω = {self.gain:g}, {learning}"


def listed(dates: Iterable[str], settings: Settings) -> list[Reading]:
    """Those that the settings ask for, with their `form` and `online` first."""
    others = settings.every_reading
    forms = dict.fromkeys([settings.form, *["printed", "moving", "creating"] * others])
    gains = _GAINS if others else _GAINS[:1]
    treatments = [settings.online, *[not settings.online] * others]
    return [Reading(*choice) for choice in product(dates, forms, gains, treatments)]


def plausible(fidelity: Mapping[Reading, pd.DataFrame]) -> list[Reading]:
    """The readings left once each question is settled, if one answer comes clearly closer.

    An answer is compared with the others under every combination of the remaining questions.
    """
    kept = list(fidelity)
    for question in Reading._fields:
        answers: dict[str, list[pd.DataFrame]] = {}
        for reading, rows in fidelity.items():
            rest = repr(reading._asdict() | {question: None})
            answer = str(getattr(reading, question))
            answers.setdefault(answer, []).append(rows.assign(item=rows["item"] + rest))
        best = closest_reading({answer: pd.concat(rows) for answer, rows in answers.items()})
        kept = [reading for reading in kept if best in (None, str(getattr(reading, question)))]
    return kept


def overview(folds: Mapping[Reading, pd.DataFrame], kept: Iterable[Reading]) -> pd.DataFrame:
    """Each reading's mean MAPE and final rules over all basins and cases, and if it is `kept`."""
    rows = {
        reading: own[["mape", "rules"]].groupby("model", sort=False).mean().dropna().T.stack()
        for reading, own in folds.items()
    }
    table = pd.DataFrame(rows).T.rename_axis(Reading._fields)
    table.columns = table.columns.map(" ".join)
    return table.assign(kept=table.index.isin(list(kept)))
