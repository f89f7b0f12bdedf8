"""Results in words: a chapter's tests, verdicts, fidelity and leak audit."""

from collections.abc import Iterator, Sequence

import pandas as pd

from afluente.report import fidelity
from afluente.report.claims import PROTOCOL_TITLES
from afluente.report.verdicts import DATA_TITLES, NOT_CARRIED, verdict_counts

_VERBS = {
    "holds": ("holds", "hold"),
    "inconclusive": ("is inconclusive", "are inconclusive"),
    "fails": ("fails", "fail"),
    "not testable": ("is not testable", "are not testable"),
    NOT_CARRIED: (NOT_CARRIED, "do not carry over"),
}
_KINDS = {
    "statistic": "statistics of the data",
    "deterministic": "deterministic results",
    "random": "random results",
}


def about_claims(claims: pd.DataFrame) -> Iterator[str]:
    """A sentence for each protocol and kind of data, then one on the verdicts that differ."""
    for (protocol, data), counts in verdict_counts(claims, ["protocol", "data"]).iterrows():
        parts = [f"{n} {_VERBS[verdict][int(n > 1)]}" for verdict, n in counts.items() if n]
        judged = "the one claim" if counts.sum() == 1 else f"the {counts.sum()} claims"
        how = f"{PROTOCOL_TITLES[protocol]} on {DATA_TITLES[data]}"
        yield f"Of {judged} judged {how}, {_joined(parts)}."
    verdicts = claims.groupby("claim")["verdict"].nunique()
    if changed := [str(claim) for claim in verdicts.index[verdicts > 1]]:
        yield f"The two protocols differ on claim{'s' * (len(changed) > 1)} {_joined(changed)}."


def about_fidelity(rows: pd.DataFrame) -> Iterator[str]:
    for data, kinds in fidelity.shares(rows).groupby("data"):
        parts = [
            f"{row.matched} of the {row.numbers} printed {_KINDS[row.Index[1]]}"
            for row in kinds.itertuples()
        ]
        yield f"On {DATA_TITLES[data]}, we match {_joined(parts)}."


def about_audit(audits: pd.DataFrame) -> Iterator[str]:
    for protocol, passed in audits["passed"].dropna().items():
        yield f"The leak audit finds {'no leak' if passed else 'a leak'} in `{protocol}`."


def in_words(heading: str, tests: pd.DataFrame) -> str:
    """A Markdown bullet on tests against one rival, from `skill` and `result` by model."""
    skill = tests["skill"].dropna()
    best = f" (the best is {skill.idxmax()}, with skill {skill.max():.3f})" if len(skill) else ""
    better, worse = (
        ", ".join(tests.index[tests["result"] == result]) or "none"
        for result in ("better", "worse")
    )
    return (
        f"- **{heading}**: {(skill > 0).sum()} of {len(tests)} have a lower squared error{best}. "
        f"Significantly better: **{better}**. Significantly worse: {worse}."
    )


def _joined(parts: Sequence[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]
