import numpy as np
import pandas as pd
import pytest

from afluente import Record, audit
from afluente.data.curves import ForwardCurve, month_number
from afluente.evaluation import Runner, trading
from afluente.studies.prices import audits, market, networks, outcome
from afluente.studies.prices.market import Market
from afluente.studies.prices.settings import Training

TOKEN = Training(
    layers=[1], units=[3], lags=[3, 4], epochs=2, batch_size=2048, learning_rate=0.02, folds=2
)


def walk(days, step=1.0, contango=0.0):
    """Weekday quotes of contracts that share one random walk, each later one `contango` dearer."""
    times = pd.bdate_range("2000-01-03", periods=days)
    level = 1000 + np.cumsum(np.random.default_rng(0).normal(0, step, days))
    return pd.DataFrame(
        {f"M+{k}": level + contango * (month_number(times) + k - 24000) for k in range(3)}, times
    )


def market_of(table):
    return Market(ForwardCurve.from_maturities(table), [1, 2])


def held_out(panel, first):
    return networks.Test(panel, *panel.split(pd.Timestamp(first), panel.level.index[-1], lags=14))


def test_interpolated_weekends_give_momentum_a_hit_rate_that_trading_days_do_not():
    hits = outcome.weekend_effect(market_of(walk(20000)))["hit_rate"]
    assert list(hits) == pytest.approx([0.64, 0.5], abs=0.01)


def test_no_strategy_earns_money_on_a_random_walk(definitions):
    notebook, test = (
        definitions("prices"),
        held_out(market_of(walk(2500)).without_leaks(), "2003-01-01"),
    )
    _, forecasts, _ = networks.without_leaks(
        test, test.grid(TOKEN)[:1], notebook["builder"](TOKEN), 1, Runner(), True
    )
    forecasts |= networks.baselines(test, notebook["REGRESSORS"])
    trades = outcome.Outcome("leak_free", test, forecasts, cost=0.1).trades
    assert trades.loc[outcome.PERFECT, "p_luck"] < 0.001
    assert trades["p_holm"].min() > 0.05
    assert trades.drop(outcome.PERFECT)["after_costs"].max() < 0


def test_a_roll_creates_no_profit():
    flat = market_of(walk(300, step=0, contango=5))
    gains = [
        trading.returns(np.ones(len(p.change)), p.change).sum()
        for p in (flat.without_leaks(), flat.as_published())
    ]
    assert gains == pytest.approx([0, 2 * 5 * 13])
    assert np.ptp(flat.without_leaks().history(14)[20:], axis=2).max() == 0


def test_no_change_on_the_weekly_curve(mirror, open_chapter):
    chapter = open_chapter("prices", "thesis", {"inputs": {}, "maturities": [0, 1, 2, 3]})
    test = networks.Test(
        panel := market.load(chapter).as_published(),
        *panel.split(*pd.to_datetime(["2021-03-01", "2022-02-24"]), 14),
    )
    assert outcome.errors(test, np.zeros(test.change.shape))["mae"] == pytest.approx(27.3, abs=0.05)


@pytest.mark.parametrize("leak_free", [True, False])
def test_only_the_leak_free_protocol_passes_the_audit(definitions, leak_free):
    table, build = (
        walk(260).assign(rain=np.arange(260.0) % 9),
        definitions("prices")["builder"](TOKEN),
    )
    record = Record("curve", table["M+0"], table.drop(columns="M+0"), delays={"rain": 1})

    def issued(record, origin):
        curve = ForwardCurve.from_maturities(record.inputs.assign(**{"M+0": record.target}))
        own = Market(curve, [1, 2], {"rain": record.inputs[["rain"]]}, {"rain": 1})
        test = held_out(own.without_leaks() if leak_free else own.as_published(), "2000-11-01")
        options = test.grid(TOKEN)[1:3]
        if leak_free:
            forecasts = networks.without_leaks(test, options, build, 1, Runner())[1]["GRU"][0]
        else:
            forecasts = networks.as_published(test, {"GRU": options}, build, 2, Runner())[
                "GRU", options[0]
            ]
        return forecasts[test.panel.level.index[test.rows] <= origin]

    assert audit(issued, record, ["2000-11-08"], draws=1).passed is leak_free


def test_one_path_switches_to_a_curve_built_from_trades(open_chapter):
    chapter = open_chapter("prices", changes={"trades": "deals.csv", "expiries": None})
    months = ["FEV", "MAR", "ABR", "MAI", "JUN", "JUL"]
    lines = [
        f"SE CON MEN {m}/20 - Preço Fixo;{day}/01/2020;{100 + i};NÃO"
        for day in (14, 15)
        for i, m in enumerate(months)
    ]
    (chapter.params.root / "data/sample/deals.csv").write_text(
        "\n".join(["Produto;Data;Preço;Cancelado?", *lines]), "utf-8"
    )
    assert list(market.load(chapter).as_published().level.iloc[0]) == [100, 101, 102, 103, 104, 105]
    assert not chapter.substitute


def test_a_seed_that_diverges_is_listed_and_left_out_of_the_trades():
    test = held_out(market_of(walk(2500)).without_leaks(), "2003-01-01")
    seeds = np.stack([test.change, np.full(test.change.shape, np.nan)])
    result = outcome.Outcome("leak_free", test, {"GRU": seeds}, cost=0)
    assert [(fit.model, fit.failure) for fit in result.failed] == [
        ("GRU", "it diverged or crashed with 1 of 2 seeds.")
    ]
    assert result.trades["total"]["GRU"] == result.trades["total"][outcome.PERFECT]


def test_the_chapter_s_audit_tells_the_protocols_apart_on_the_weekly_curve(
    mirror, open_chapter, definitions
):
    chapter = open_chapter("prices", "thesis")
    period, build = pd.to_datetime(chapter.settings.tests[0]), definitions("prices")["builder"]
    table = audits.audit_both(market.load(chapter), period, TOKEN, build(TOKEN), Runner())
    assert table["passed"].to_dict() == {"published": False, "leak_free": True}
