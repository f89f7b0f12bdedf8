"""One test's forecasts: their errors, their tests and their trades (Torres 2024, §4.5)."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from afluente.data.arrays import Flags, Floats, floats
from afluente.data.record import Record
from afluente.evaluation import trading
from afluente.evaluation.backtesting import Fit, Fold
from afluente.evaluation.loss_tests import ALPHA, LossTests
from afluente.evaluation.metrics import METRICS
from afluente.evaluation.significance import holm
from afluente.report.claims import ProtocolName
from afluente.studies.failures import failed_fit
from afluente.studies.prices.market import Market
from afluente.studies.prices.networks import KINDS, Setting, Test, described
from afluente.studies.scored import VARIANCE

EIGHT = ["mae", "mape", "bias", "rmse", "mse", "nse", "willmott", "correlation"]
NAIVE, MOMENTUM, RANDOM, PERFECT = "no change", "momentum", "random guess", "perfect foresight"


def errors(test: Test, forecast: Floats, maturity: int | slice = slice(None)) -> pd.Series:
    """The eight metrics of the price, and skill over no change, pooling the maturities."""
    level, change = floats(test.panel.level)[test.rows, maturity], test.change[:, maturity]
    quoted = np.isfinite(change)
    y, f = (level + change)[quoted], (level + forecast[:, maturity])[quoted]
    found = {name: METRICS[name](y, f) for name in EIGHT}
    return pd.Series(found | {"skill": 1 - found["mse"] / np.mean(change[quoted] ** 2)})


def searched(test: Test, forecasts: Mapping[tuple[str, Setting], Floats]) -> pd.DataFrame:
    """Every setting tried, with its test errors."""
    return described(list(forecasts)).join(
        pd.DataFrame([errors(test, f) for f in forecasts.values()])
    )


def _diverged(test: Test, model: str, lost: Flags) -> Fit:
    level = test.panel.level
    fold = Fold(Record("all maturities", level.mean(axis=1), step="D"), level.index[test.rows], 1)
    return failed_fit(
        fold, model, f"it diverged or crashed with {lost.sum()} of {len(lost)} seeds."
    )


class Outcome:
    """`forecasts` are changes, as (seeds, rows, maturities). Every figure is a mean over seeds.

    A seed that diverged is left out of it, and listed in `failed`.
    """

    def __init__(
        self, protocol: ProtocolName, test: Test, forecasts: Mapping[str, Floats], cost: float
    ) -> None:
        self.protocol, self.test, self.cost = protocol, test, cost
        self.forecasts, self.failed = dict(forecasts), []
        for model, seeds in forecasts.items():
            if (lost := np.array([np.isnan(seed).all() for seed in seeds])).any():
                self.failed.append(_diverged(test, model, lost))
                self.forecasts[model] = seeds if lost.all() else seeds[~lost]
        self.times = test.panel.level.index[test.rows + 1]
        self.name = f"{self.times[0]:%Y-%m-%d} to {self.times[-1]:%Y-%m-%d}"

    def _errors(self, maturity: int | slice) -> pd.DataFrame:
        rows = {
            m: pd.DataFrame([errors(self.test, f, maturity) for f in seeds]).mean()
            for m, seeds in self.forecasts.items()
        }
        return pd.DataFrame(rows).T.rename_axis("model")

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """Table 12."""
        return self._errors(slice(None))

    def scores(self) -> pd.DataFrame:
        each = {name: self._errors(i) for i, name in enumerate(self.test.panel.level)}
        return pd.concat({"all maturities": self.pooled} | each, names=["site"])

    def tests(self, pairs: Sequence[tuple[str, str]]) -> pd.DataFrame:
        """Diebold-Mariano under both losses, averaged over maturities and seeds; Holm-adjusted."""
        quoted = np.isfinite(self.test.change).any(axis=1)
        columns: dict[str, object] = {}
        for label, power in ("absolute", 1), ("squared", 2):
            loss = {
                m: np.nanmean(np.abs(f - self.test.change)[:, quoted] ** power, axis=(0, 2))
                for m, f in self.forecasts.items()
            }
            tests = LossTests(VARIANCE[self.protocol]).pooled(pd.DataFrame(loss), pairs)
            winner = tests["model"].where(tests["result"] == "better", tests["rival"])
            columns |= {
                f"{label}_p": tests["p_value"].to_numpy(),
                f"{label}_p_holm": tests["p_holm"].to_numpy(),
                f"{label}_better": np.where(tests["p_holm"] < ALPHA, winner, "neither"),
            }
        return pd.DataFrame(columns, pd.MultiIndex.from_tuples(pairs, names=["model", "rival"]))

    @cached_property
    def pairwise(self) -> pd.DataFrame:
        """Table 13."""
        return self.tests(list(combinations(KINDS, 2)))

    @cached_property
    def against_naive(self) -> pd.DataFrame:
        return self.tests([(name, NAIVE) for name in self.forecasts if name != NAIVE]).droplevel(
            "rival"
        )

    @cached_property
    def positions(self) -> dict[str, Floats]:
        """Each strategy's, as (seeds, rows). The random guess is one draw of many."""
        rows = len(self.test.rows)
        rules = {
            MOMENTUM: trading.momentum(self.test.panel.change)[self.test.rows],
            RANDOM: np.random.default_rng(1).choice([-1.0, 1.0], rows),
            "always long": np.ones(rows),
            "always short": -np.ones(rows),
            PERFECT: trading.positions(self.test.change),
        }
        modelled = {
            m: np.array([*map(trading.positions, f)])
            for m, f in self.forecasts.items()
            if m != NAIVE
        }
        return modelled | {name: held[None] for name, held in rules.items()}

    @cached_property
    def gains(self) -> pd.DataFrame:
        """Before costs, by row and strategy."""
        return pd.DataFrame(
            {
                m: trading.returns(held, self.test.change).mean(axis=0)
                for m, held in self.positions.items()
            },
            self.times,
        )

    @cached_property
    def trades(self) -> pd.DataFrame:
        """Table 14, with costs, delay, and the share of coin-tossers who earn as much."""
        change, luck, rows = self.test.change, trading.random_totals(self.test.change), {}
        for name, seeds in self.positions.items():
            plain, net, late = (
                pd.DataFrame(
                    [
                        trading.summary(held, change, self.test.panel.per_year, *terms)
                        for held in seeds
                    ]
                ).mean()
                for terms in ((0.0, 0), (self.cost, 0), (self.cost, 1))
            )
            chance = (1 + (luck >= plain["total"]).sum()) / (1 + len(luck))
            rows[name] = {
                **plain,
                "after_costs": net["total"],
                "and_delayed": late["total"],
                "p_luck": chance,
            }
        table = pd.DataFrame(rows).T.rename_axis("strategy")
        real = table["p_luck"].drop([PERFECT, RANDOM])
        return table.assign(p_holm=pd.Series(holm(real), real.index))

    def answer(self) -> str:
        networks = [name for name in self.forecasts if name.split()[0] in KINDS]
        verdicts, skill = (
            self.against_naive.loc[networks, "squared_better"],
            self.pooled.loc[networks, "skill"],
        )
        trades = self.trades.drop([PERFECT, RANDOM])
        gaining = (trades["after_costs"] > 0).sum()
        surviving = trades[(trades["after_costs"] > 0) & (trades["p_holm"] < 0.05)]
        return (
            f"- **{self.name}.** {(skill > 0).sum()} of {len(networks)} networks have a lower "
            f"squared error than no change (best: {skill.idxmax()}, skill {skill.max():.3f}). "
            f"Significantly better: **{', '.join(verdicts[verdicts == verdicts.index]) or 'none'}"
            f"**; significantly worse: {(verdicts == NAIVE).sum()}. After costs, {gaining} of "
            f"{len(trades)} strategies gain. Those that also beat luck: "
            f"**{', '.join(surviving.index) or 'none'}**; and still gain with delayed entry: "
            f"**{', '.join(surviving.index[surviving['and_delayed'] > 0]) or 'none'}**."
        )


def quantile_scores(test: Test, quantiles: Floats, levels: Sequence[float]) -> pd.DataFrame:
    """Pinball loss and coverage of (seeds, rows, maturities, levels), and of past changes."""
    usual = np.quantile(floats(test.panel.change)[test.training], levels, axis=0).T
    rows, quoted, level = {}, np.isfinite(test.change), floats(levels)
    for name, values in {
        "GRU quantiles": quantiles,
        "past changes": usual + np.zeros_like(quantiles),
    }.items():
        error = (test.change[..., None] - values)[:, quoted]
        inside = (error[..., 0] >= 0) & (error[..., -1] <= 0)
        rows[name] = {
            "pinball": np.maximum(level * error, (level - 1) * error).mean(),
            "coverage": inside.mean(),
        }
    return pd.DataFrame(rows).T.rename_axis("model").assign(nominal=level[-1] - level[0])


def weekend_effect(market: Market) -> pd.DataFrame:
    """Momentum on a daily curve, with its weekends interpolated and with trading days alone."""
    panels = {
        "weekends interpolated": market.as_published(),
        "trading days": market.without_leaks(),
    }
    rows = {
        n: trading.summary(trading.momentum(p.change), p.change, p.per_year)
        for n, p in panels.items()
    }
    return pd.DataFrame(rows).T.rename_axis("curve")[["hit_rate", "total", "sharpe"]]
