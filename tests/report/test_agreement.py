import pandas as pd
import pytest

from afluente.evaluation import Runner
from afluente.report import Claim, compared
from afluente.report.agreement import agreed
from afluente.report.claims import share_of
from afluente.report.runs import Runs, repeat

CLAIM = Claim(1, "It works.", "")
MET = {"h": True, "f": False, "i": None}


def judged(letter):
    return [CLAIM.judge("published", letter, {"a rule": MET[letter]})]


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        (["hhhhh"], ("holds", 5, 5)),
        (["fffff"], ("fails", 5, 5)),
        (["hhhhf"], ("inconclusive", 5, 4)),
        (["ffffi"], ("inconclusive", 5, 4)),
        (["hhffi"], ("inconclusive", 5, 2)),
        (["iiiii"], ("inconclusive", 5, 5)),
        (["fhhhhhhhhh"], ("holds", 10, 9)),
        (["ffhhhhhhhh"], ("inconclusive", 10, 8)),
        (["hhhhh", "hhhhh"], ("holds", 10, 10)),
        (["hhhhh", "hhhhf"], ("inconclusive", 10, 9)),
        (["hhhhh", "fffff"], ("inconclusive", 10, 5)),
    ],
)
def test_a_verdict_needs_the_agreement_of_every_reading_s_seeds(readings, expected):
    runs = {f"reading {n}": [judged(c) for c in seeds] for n, seeds in enumerate(readings)}
    (finding,) = agreed(runs, random=True)
    assert (finding.verdict, finding.runs, finding.agreeing) == expected
    assert "needs 5 seeds" not in finding.note


def test_the_row_shows_a_typical_run_and_says_what_the_others_gave():
    (finding,) = agreed({"only": [judged(c) for c in "fhh"]}, random=True)
    assert finding.measured == "h"
    assert finding.note.endswith("one run of 3 (holds in 2, fails in 1). A finding needs 5 seeds.")


def test_a_claim_that_cannot_be_tested_counts_no_run():
    (finding,) = agreed({"only": [[CLAIM.untestable("published", "rain")]] * 5}, random=True)
    assert (finding.verdict, finding.runs, finding.note) == ("not testable", 0, "Needs rain.")


def test_a_claim_that_a_run_skips_is_an_error():
    with pytest.raises(ValueError, match="once in every run"):
        agreed({"only": [judged("h"), []]}, random=True)


@pytest.mark.parametrize(
    ("outcomes", "expected"),
    [
        ("hhhhhfffff", ("holds", 5)),
        ("hhfhhhhhhh", ("holds", 10)),
        ("hhfhhhhhhf", ("inconclusive", 10)),
        ("hhffhhhhhh", ("inconclusive", 5)),
    ],
)
def test_five_more_seeds_run_only_where_four_of_five_agree(outcomes, expected):
    runs = repeat(lambda runner: outcomes[runner.seed - 37], Runner(seed=37), seeds=5)
    (finding,) = runs.judge(judged)
    assert (finding.verdict, finding.runs) == expected


def test_a_deterministic_protocol_runs_once_and_is_a_finding():
    (finding,) = repeat(lambda runner: "h", Runner(), seeds=None).judge(judged)
    assert (finding.runs, finding.note) == (1, "Holds if a rule (met).")


@pytest.mark.parametrize(
    ("other", "kept"), [([2.0] * 12, ["near"]), ([2.0, 1.0] * 6, ["near", "other"])]
)
def test_a_reading_is_kept_alone_only_if_clearly_closer_to_the_printed_numbers(other, kept):
    printed = pd.DataFrame({"rmse": [1.0] * 12})
    readings = {"near": lambda runner: printed + 0.1, "other": lambda _: printed.assign(rmse=other)}
    runs = repeat(readings, Runner(), seeds=None)
    chosen = runs.closest(lambda own: compared("Table 1", own, printed, "deterministic", "own"))
    assert list(chosen.results) == kept


@pytest.mark.parametrize(
    ("rules", "met"),
    [
        ([True] * 5 + [False], True),
        ([True] * 4 + [None, False], None),
        ([True] * 4 + [False] * 2, False),
        ([], None),
    ],
)
def test_a_share_of_rules_fails_only_when_the_unsettled_could_not_make_it_up(rules, met):
    assert share_of(rules, 5 / 6) is met


def test_claims_with_nothing_random_are_judged_once_for_each_reading():
    runs = Runs.of_seeds({"a": lambda seed: seed, "b": lambda seed: 10 + seed}, 5)
    claim = Claim(1, "", "")

    def rules(value):
        return [claim.judge("published", "", {"it is round": value % 10 == 0})]

    ((once,), (every,)) = runs.once().judge(rules), runs.judge(rules, more=False)
    assert (once.verdict, once.runs, every.verdict, every.runs) == ("holds", 2, "inconclusive", 10)


def test_many_readings_are_totalled_in_the_note_and_each_keeps_its_own_verdict():
    runs = Runs({f"reading {n}": [letter] for n, letter in enumerate("hhhhhhf")})
    (finding,) = runs.judge(judged)
    assert finding.note.endswith("one run of 7 (over 7 readings, holds in 6, fails in 1).")
    assert list(runs.verdicts(judged)[1]) == ["holds"] * 6 + ["fails"]
