"""One verdict from several runs of a protocol: its seeds, and its readings of the thesis."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from afluente.report.claims import Finding, Verdict

SEEDS = 5
"""A random result needs this many seeds, and they must all give the same verdict."""
MORE_SEEDS = 10
"""Where all seeds but one agree, a verdict can be rescued by all but one of this many."""
_MOST_NAMED = 6  # readings in one note; with more, it gives only their total


def agreed(readings: Mapping[str, Sequence[Iterable[Finding]]], random: bool) -> list[Finding]:
    """One finding for each claim and protocol, from each reading's findings in each of its runs.

    A claim holds, or fails, only if the seeds of every reading agree on that. The row shows what
    was measured in the first run that had the commonest verdict.

    Args:
        random: Whether the runs differ by their seeds. The note then says if they are too few.
    """
    rows: dict[tuple[int, str], dict[str, list[Finding]]] = {}
    for reading, runs in readings.items():
        for finding in (finding for run in runs for finding in run):
            by_reading = rows.setdefault((finding.claim, finding.protocol), {})
            by_reading.setdefault(reading, []).append(finding)
    expected = {reading: len(runs) for reading, runs in readings.items()}
    for (claim, _), by_reading in rows.items():
        if {reading: len(runs) for reading, runs in by_reading.items()} != expected:
            raise ValueError(f"Claim {claim} must be judged once in every run.")
    return [_merged(by_reading, random) for by_reading in rows.values()]


def one_short(findings: Iterable[Finding]) -> bool:
    """Whether more seeds could settle a claim: all but one of its five say holds, or say fails."""
    counts: dict[tuple[int, str], Counter[Verdict]] = {}
    for finding in findings:
        counts.setdefault((finding.claim, finding.protocol), Counter())[finding.verdict] += 1
    return any(
        count.total() == SEEDS and SEEDS - 1 in (count["holds"], count["fails"])
        for count in counts.values()
    )


def _verdict_of_seeds(findings: Sequence[Finding]) -> Verdict:
    ((verdict, count),) = Counter(finding.verdict for finding in findings).most_common(1)
    return verdict if len(findings) - count <= len(findings) // MORE_SEEDS else "inconclusive"


def _merged(by_reading: Mapping[str, Sequence[Finding]], random: bool) -> Finding:
    every = [finding for findings in by_reading.values() for finding in findings]
    ((commonest, agreeing),) = Counter(finding.verdict for finding in every).most_common(1)
    typical = next(finding for finding in every if finding.verdict == commonest)
    verdicts = {_verdict_of_seeds(findings) for findings in by_reading.values()}
    if verdicts == {"not testable"}:
        return typical
    notes = [typical.note]
    if len(every) > 1:
        tallies = [
            f"{reading}: " * (len(by_reading) > 1) + _tally(findings)
            for reading, findings in by_reading.items()
        ]
        if len(tallies) > _MOST_NAMED:
            tallies = [f"over {len(tallies)} readings, {_tally(every)}"]
        notes.append(f"That is one run of {len(every)} ({'; '.join(tallies)}).")
    if random and min(map(len, by_reading.values())) < SEEDS:
        notes.append(f"A finding needs {SEEDS} seeds.")
    verdict = verdicts.pop() if len(verdicts) == 1 else "inconclusive"
    return replace(
        typical, verdict=verdict, note=" ".join(notes), runs=len(every), agreeing=agreeing
    )


def _tally(findings: Sequence[Finding]) -> str:
    counts = Counter(finding.verdict for finding in findings)
    return ", ".join(f"{verdict} in {count}" for verdict, count in counts.most_common())
