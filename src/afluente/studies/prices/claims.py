"""Verdicts on the twelve claims of Torres (2024), chapter 4."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS

from afluente.report.claims import Claim, Finding, ProtocolName, counted, listed, significant
from afluente.studies.prices.networks import KINDS
from afluente.studies.prices.outcome import EIGHT, MOMENTUM, PERFECT, Outcome

_DEPTH = Claim(5, "One hidden layer beats two.", "MAPE under 6% against over 8%")
_WIDTH = Claim(6, "The narrowest networks are the worst.", "150 units best, 60 worst")
_INPUTS = Claim(7, "Outside inputs do not help.", "MAE within 16 without, over 25 with")
_LAGS = Claim(8, "Fourteen price lags beat seven.", "by inspection")
_OF_THE_SEARCH = {  # each with its factor, the sign of the effect claimed, and that in words
    _DEPTH: ("deeper", 1, "more layers raise"),
    _WIDTH: ("narrowest", 1, "the least width raises"),
    _INPUTS: ("outside", 1, "outside inputs raise"),
    _LAGS: ("longer", -1, "the longer window lowers"),
}


def _beats_all(outcome: Outcome, model: str, rivals: list[str]) -> bool | None:
    better = outcome.tests([(model, rival) for rival in rivals])["squared_better"]
    return True if (better == model).all() else False if better.isin(rivals).any() else None


def about_errors(outcome: Outcome) -> Iterator[Finding]:
    """Claims 1-4 and 9."""
    protocol, table = outcome.protocol, outcome.pooled.loc[KINDS]
    loss = table.assign(
        bias=table["bias"].abs(), **{m: -table[m] for m in ("nse", "willmott", "correlation")}
    )
    leaders = [
        (
            Claim(1, "GRU leads on RMSE, MSE, NSE, d and r.", "RMSE 26.801"),
            "GRU",
            ["rmse", "willmott", "correlation"],
        ),
        (
            Claim(2, "BRNN leads on MAE, MAPE and absolute bias.", "MAE 13.172"),
            "BRNN",
            ["mae", "mape", "bias"],
        ),
    ]
    for claim, model, metrics in leaders:
        best = loss[metrics].idxmin()
        measured = "; ".join(
            f"{m}: {listed(table.loc[[model, rival], m], '.4g')}"
            for m, rival in loss[metrics].drop(model).idxmin().items()
        )
        yield claim.judge(
            protocol,
            measured,
            {f"{model} is the best network on {m}": best[m] == model for m in metrics},
        )

    worst, mean_price = loss.max(), np.nanmean(outcome.test.panel.level.iloc[outcome.test.rows])
    yield Claim(
        3,
        "Every network is highly accurate.",
        "MAPE < 10%, |bias| < 3 R$/MWh, NSE > 0.75, d >= 0.99, r > 0.9",
    ).judge(
        protocol,
        f"at worst MAPE {worst['mape']:.1f}%, |bias| {worst['bias']:.3g}, NSE {-worst['nse']:.2f}, "
        f"d {-worst['willmott']:.3f}, r {-worst['correlation']:.2f}; no change has NSE "
        f"{outcome.pooled.loc['no change', 'nse']:.2f}",
        {
            "every MAPE is under 10%": worst["mape"] < 10,
            "every |bias| is under 1% of the mean price": worst["bias"] < mean_price / 100,
            "every NSE exceeds 0.75": -worst["nse"] > 0.75,
            "every d is 0.99 or more": -worst["willmott"] >= 0.99,
            "every r exceeds 0.9": -worst["correlation"] > 0.9,
        },
    )
    others = [kind for kind in KINDS if kind != "GRU"]
    decided = outcome.pairwise["squared_better"]
    yield Claim(
        4, "GRU significantly beats all rivals, and BRNN all but GRU.", "20 of 21 pairs decided"
    ).judge(
        protocol,
        f"{(decided != 'neither').sum()} of 21 pairs decided; wins: "
        f"{counted(decided[decided != 'neither'].value_counts()) or 'none'}",
        {
            "GRU beats all six (squared loss, Holm, 5%; a significant loss refutes)": _beats_all(
                outcome, "GRU", others
            ),
            "BRNN beats the other five": _beats_all(
                outcome, "BRNN", [k for k in others if k != "BRNN"]
            ),
        },
    )
    error = pd.DataFrame(outcome.forecasts["GRU"].mean(axis=0) - outcome.test.change).dropna()
    price = outcome.test.panel.level.iloc[outcome.test.rows[error.index]].mean(axis=1).to_numpy()
    link = stats.spearmanr(price, error.abs().mean(axis=1))
    at_peak = error[price >= np.quantile(price, 0.9)].iloc[:, :2].mean(axis=None)
    yield Claim(
        9, "GRU errs most at high prices, and underestimates the peak.", "by inspection"
    ).judge(
        protocol,
        f"Spearman {link.statistic:.2f}; mean error in the top tenth of prices {at_peak:.3g}",
        {
            "its absolute error rises with the price (Spearman, 5%)": significant(
                link.statistic, link.pvalue
            ),
            "M+1 and M+2 are too low in the top tenth of prices": at_peak < 0,
        },
    )


def about_search(protocol: ProtocolName, search: pd.DataFrame) -> Iterator[Finding]:
    """Claims 5-8: the log MAE regressed on all factors, so that none stands in for another."""
    # Architectures share their settings, so each setting counts once, however many tried it.
    logs = np.log(search["mae"].astype(float).replace(np.inf, np.nan))
    setting = [name for name in search if name not in ("model", "skill", *EIGHT)]
    search = search.assign(error=logs).groupby(setting)["error"].mean().dropna().reset_index()
    widths = sorted(search["units"].unique())
    factors = {
        "deeper": search["layers"] > 1,
        "narrowest": search["units"] == widths[0],
        "outside": search["outside"] > 0,
        "longer": search["lags"] > search["lags"].min(),
    }
    varied = [name for name, flags in factors.items() if flags.nunique() > 1]
    design = pd.DataFrame(factors)[varied].astype(float).assign(constant=1.0)
    identified = np.linalg.matrix_rank(design) == design.shape[1] < len(design)
    fit = OLS(search["error"], design if identified else design["constant"]).fit()
    source = (
        "test errors of the GRU" if protocol == "published" else "validation errors of all networks"
    )
    for claim, (factor, sign, rule) in _OF_THE_SEARCH.items():
        settled = factor in varied and identified
        yield claim.judge(
            protocol,
            f"MAE {np.expm1(fit.params[factor]):+.0%}, p = {fit.pvalues[factor]:.2g}"
            if settled
            else "the settings tried do not isolate it",
            {
                f"{rule} the MAE, other factors held (5%)": significant(
                    sign * fit.params[factor], fit.pvalues[factor]
                )
                if settled
                else None
            },
            f"On the {source}; widths {', '.join(map(str, widths))}.",
        )


def about_trades(outcome: Outcome) -> Iterator[Finding]:
    """Claims 10-12, before costs as in the thesis."""
    protocol, trades = outcome.protocol, outcome.trades
    totals = trades.loc[KINDS, "total"]
    yield Claim(
        10, "Every network profits, LSTM most.", "R$ 829 to 4,356; 22.3% of perfect foresight"
    ).judge(
        protocol,
        f"{counted(totals)}; perfect foresight {trades.loc[PERFECT, 'total']:.4g}",
        {
            "all seven totals are positive": totals.min() > 0,
            "LSTM's is the largest": totals.idxmax() == "LSTM",
        },
    )
    hits = trades["hit_rate"]
    yield Claim(11, "Momentum has the best hit rate.", "0.637 against 0.575").judge(
        protocol,
        f"momentum {hits[MOMENTUM]:.3f}, best network {hits[KINDS].max():.3f}",
        {"it exceeds every network's": hits[MOMENTUM] > hits[KINDS].max()},
    )
    never = outcome.gains[KINDS].cumsum().min() >= 0
    yield Claim(
        12, "The running gain of LSTM, BRNN, MLP and RNN never turns negative.", "those four"
    ).judge(
        protocol,
        f"never negative: {', '.join(never.index[never]) or 'none'}",
        {"it stays at or above zero for all four": never[["LSTM", "BRNN", "MLP", "RNN"]].all()},
    )
