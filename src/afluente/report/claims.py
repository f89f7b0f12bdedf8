"""Verdicts on a thesis's claims, each computed from rules that its row states."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

ProtocolName = Literal["published", "leak_free"]
PROTOCOL_TITLES = {"published": "as published", "leak_free": "without leaks"}
Verdict = Literal["holds", "fails", "inconclusive", "not testable"]
DataKind = Literal["own", "partly", "substitute"]
"""The thesis's own series; its target with other inputs or another period; or neither."""


@dataclass(frozen=True)
class Finding:
    """One row of `claims.csv`.

    Attributes:
        data: Whose data it rests on. None stands for the chapter's.
        runs, agreeing: How many runs were judged, and how many had the commonest verdict.
    """

    claim: int
    statement: str
    protocol: ProtocolName
    published: str
    measured: str
    verdict: Verdict
    note: str
    data: DataKind | None = None
    runs: int = 1
    agreeing: int = 1


@dataclass(frozen=True)
class Claim:
    """What a thesis asserts, and the numbers that it prints for it."""

    number: int
    statement: str
    published: str

    def judge(
        self,
        protocol: ProtocolName,
        measured: str,
        rules: Mapping[str, bool | None],
        note: str = "",
        data: DataKind | None = None,
    ) -> Finding:
        """It fails if any rule does, holds if all do, and is otherwise inconclusive.

        `rules` maps each condition, in words, to whether it was met; None means that the evidence
        cannot settle it. `data` is needed where the claim rests on other data than the chapter.
        """
        if not rules:
            raise ValueError(f"Claim {self.number} needs at least one rule.")
        marks = ["unsettled" if ok is None else "met" if ok else "not met" for ok in rules.values()]
        verdict: Verdict = (
            "fails" if "not met" in marks else "inconclusive" if "unsettled" in marks else "holds"
        )
        stated = "; ".join(f"{rule} ({mark})" for rule, mark in zip(rules, marks, strict=True))
        note = f"Holds if {stated}. {note}".strip()
        return Finding(
            self.number, self.statement, protocol, self.published, measured, verdict, note, data
        )

    def untestable(self, protocol: ProtocolName, missing: str) -> Finding:
        """The row for a claim that needs data which the profile lacks."""
        row = self.number, self.statement, protocol, self.published, ""
        return Finding(*row, "not testable", f"Needs {missing}.", runs=0, agreeing=0)


def significant(effect: float, p_value: float, alpha: float = 0.05) -> bool | None:
    """The rule "`effect` is positive": settled either way only when the test rejects."""
    return bool(effect > 0) if p_value < alpha else None


def all_of(rules: Iterable[bool | None]) -> bool | None:
    """Several rules as one: not met if any is not, and else unsettled if any is."""
    met = [None if rule is None else bool(rule) for rule in rules]
    return False if False in met else None if None in met else True


def share_of(rules: Iterable[bool | None], share: float) -> bool | None:
    """Met if that share of the rules are, and not met if those that fail leave no room for it."""
    met = [None if rule is None else bool(rule) for rule in rules]
    needed = share * len(met) - 1e-9  # five sixths of six is not quite five
    if met and met.count(True) >= needed:
        return True
    return False if len(met) - met.count(False) < needed else None


def listed(values: pd.Series, form: str = ".2f") -> str:
    """Such as "MLR 0.25, SVM 0.31", in the order given."""
    return ", ".join(f"{name} {value:{form}}" for name, value in values.items())


def counted(values: pd.Series) -> str:
    """Such as "ARIMA 5, LSTM 4": the largest first, zeros left out."""
    ordered = values[values != 0].sort_values(ascending=False, kind="stable")
    return ", ".join(
        f"{name} {value:{'.0f' if abs(value) >= 100 else '.3g'}}" for name, value in ordered.items()
    )
