import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax

from afluente import InputError
from afluente.models import Emg, EvolvingTakagiSugeno, GranularFts, Network

STEPS = {
    "fixed": lambda level, step: (level, level),
    "vs": lambda level, step: (level / step, level * step),
    "vsa": lambda level, step: (level + step, level - step),
    "mvsa": lambda level, step: (level + step, 0),
    "mvs": lambda level, step: (level / step, 0),
}


def plain_emg(xs, ys, p):
    """The algorithm as the specification words it. Yields each forecast, λ and rule count."""
    corrected, m, level = p.form == "corrected", xs.shape[1], p.level

    def rule(centre, consequent):
        spread, gain = p.dispersion * np.eye(m), p.gain * np.eye(m + 1)
        return {"v": centre, "S": spread, "g": consequent, "Q": gain, "flags": []}

    def distance(r, x):
        return (x - r["v"]) @ np.linalg.solve(r["S"], x - r["v"])

    rules = [rule(xs[0], np.r_[ys[0], np.zeros(m)])]
    for k, (x, y) in enumerate(zip(xs[1:], ys[1:], strict=True), 2):
        threshold = p.level if p.form == "printed" else level
        limit, row = stats.chi2.isf(threshold, m), np.r_[1, x]
        far = np.array([distance(r, x) for r in rules])
        for r, own in zip(rules, far, strict=True):
            r["flags"].append(own >= limit)
        blend, b = softmax(-far / 2) @ [r["g"] for r in rules], far.argmin()
        broken = sum(rules[b]["flags"][-p.window :]) if k > p.window else 0
        arousal = stats.binom.cdf(broken - 1, p.window, level)
        if far[b] > limit and arousal > 1 - threshold:
            rules, b = [*rules, rule(x, blend)], len(rules)
        else:
            r, pull = rules[b], p.learning_rate * np.exp(-far[b] / 2) ** (1 - arousal)
            d = x - r["v"]
            moved = (1 - pull) * (r["S"] + (pull if corrected else -pull) * np.outer(d, d))
            r["v"], r["S"] = (
                r["v"] + pull * d,
                moved if min(np.linalg.eigvalsh(moved)) > 0 else r["S"],
            )
            level = STEPS[p.variant](level, p.step)[int(abs(y - blend @ row) <= p.tolerance)]
            level = np.clip(level, *((0.001, 0.5) if corrected else (0, 1)))
        far = np.array([distance(r, x) for r in rules])
        for r, share in zip(rules, softmax(-far / 2), strict=True):
            r["Q"] = r["Q"] - share * np.outer(r["Q"] @ row, row @ r["Q"]) / (
                1 + share * row @ r["Q"] @ row
            )
            r["g"] = r["g"] + share * r["Q"] @ row * (y - r["g"] @ row)
        limit = stats.chi2.isf(p.level, m) if p.form == "creating" else limit
        for j, r in enumerate(rules):
            if j != b and min(distance(r, rules[b]["v"]), distance(rules[b], r["v"])) < limit:
                consequent = softmax(-far[[b, j]] / 2) @ [rules[b]["g"], r["g"]]
                rules[min(b, j)] = rule((r["v"] + rules[b]["v"]) / 2, consequent)
                del rules[max(b, j)]
                break
        yield blend @ row, level, len(rules)


def stream(rows=300):
    """Inputs that wander over the unit square, and a target that bends."""
    rng, t = np.random.default_rng(0), np.arange(rows)
    x = (
        0.5
        + 0.4 * np.column_stack([np.sin(t / 17), np.cos(t / 29)])
        + rng.normal(0, 0.03, (rows, 2))
    )
    return x, np.abs(x[:, 0] - 0.5) + x[:, 1] ** 2 + rng.normal(0, 0.005, rows)


@pytest.mark.parametrize("form", ["printed", "moving", "creating", "corrected"])
@pytest.mark.parametrize("variant", STEPS)
def test_the_compiled_loop_matches_plain_numpy(variant, form):
    x, y = stream()
    model = Emg(
        variant, form, window=5, tolerance=0.02, step=0.7, learning_rate=0.05, rescale=False
    )
    expected = np.array(list(plain_emg(x, y, model)))
    np.testing.assert_allclose(model.fit(x, y).trace_[1:], expected, atol=1e-6)
    # With thresholds that follow it, MVS's λ falls to zero for good before a second rule is born.
    assert (expected[:, 2].max() > 1) == (variant != "mvs" or form in ("printed", "corrected"))


@pytest.mark.parametrize("form", ["printed", "moving", "corrected"])
def test_dispersions_stay_positive_definite(form):
    x, y = stream(3000)
    model = Emg("vsa", form, learning_rate=0.5)
    for rows in np.split(np.arange(3000), 60):
        assert np.linalg.eigvalsh(model.partial_fit(x[rows], y[rows]).dispersions_).min() > 0


def test_one_rule_is_recursive_least_squares():
    x, y = stream()
    rows, prior = np.column_stack([np.ones(len(x)), x])[1:], np.array([y[0], 0, 0])
    exact = np.linalg.solve(rows.T @ rows + np.eye(3) / 100, rows.T @ y[1:] + prior / 100)
    np.testing.assert_allclose(
        Emg(max_rules=1, rescale=False).fit(x, y).predict(x[1:]), rows @ exact
    )


@pytest.mark.parametrize(
    "model", [Emg(dispersion=0.003), EvolvingTakagiSugeno(0.2), GranularFts(15)]
)
def test_recovers_a_bend_that_a_line_cannot(model):
    x, y = stream(3000)
    line = Emg(max_rules=1).fit(x[:2500], y[:2500]).score(x[2500:], y[2500:])
    assert 1 - model.fit(x[:2500], y[:2500]).score(x[2500:], y[2500:]) < (1 - line) / 2


def test_a_saved_stream_carries_on_as_if_unbroken(tmp_path):
    x, y = stream()
    Emg("vs", rescale=False).partial_fit(x[:100], y[:100]).save(tmp_path / "emg")
    resumed = Emg.load(tmp_path / "emg").partial_fit(x[100:], y[100:])
    assert (resumed.predict(x) == Emg("vs", rescale=False).fit(x, y).predict(x)).all()
    with pytest.raises(InputError, match="not a Network"):
        Network.load(tmp_path / "emg")


def test_rules_read_in_the_units_of_the_data():
    x = pd.DataFrame(stream()[0] * [1000, 5] + 20, columns=["flow", "rain"])
    rules = Emg(max_rules=1, gain=1e8).fit(x, 2 * x["flow"] - 30 * x["rain"] + 7).rules()
    assert dict(rules.loc[1, "coefficient"]) == pytest.approx(
        {"flow": 2, "rain": -30, "constant": 7}, rel=1e-3
    )
