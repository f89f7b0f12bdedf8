"""What a release offered keeps working. `record.py` wrote each folder beside this file."""

import ast
import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from afluente.models import Emg, Network
from afluente.studies import params

HERE = Path(__file__).parent
RECORD = runpy.run_path(str(HERE / "record.py"))
each_release = pytest.mark.parametrize("release", sorted(HERE.glob("v*")), ids=lambda p: p.name)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


def described(parameters):
    """The names that may be given by position, and each name's default: None if it has none."""
    given = ast.parse(f"lambda {parameters}: 0").body[0].value.args
    positional = [one.arg for one in (*given.posonlyargs, *given.args)]
    padding = [None] * (len(positional) - len(given.defaults))
    defaults = dict(zip(positional, [*padding, *given.defaults], strict=True))
    defaults |= zip((one.arg for one in given.kwonlyargs), given.kw_defaults, strict=True)
    defaults |= {
        star: ast.Constant(...)
        for star, has in {"*": given.vararg, "**": given.kwarg}.items()
        if has
    }
    return positional, {name: value and ast.unparse(value) for name, value in defaults.items()}


def accepts_every_call(new, old):
    """Whether each call that suited the `old` parameters suits the `new`, with the same meaning."""
    (new_order, new_defaults), (old_order, old_defaults) = described(new), described(old)
    kept = all(
        name in new_defaults and default in (None, new_defaults[name])
        for name, default in old_defaults.items()
    )
    added = new_defaults.keys() - old_defaults.keys()
    optional = all(new_defaults[name] is not None for name in added)
    return kept and optional and new_order[: len(old_order)] == old_order


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        ("a, b=1, d=0, *, c=2, e=None", True),
        ("a=0, b=1, c=2", True),
        ("b, a=1, *, c=2", False),
        ("a, b=2, *, c=2", False),
        ("a, b, *, c=2", False),
        ("a, *, b=1, c=2", False),
        ("a, b=1", False),
        ("a, b=1, *, c=2, d", False),
    ],
)
def test_a_breaking_change_of_parameters_is_told_from_a_harmless_one(new, accepted):
    assert accepts_every_call(new, "a, b=1, *, c=2") is accepted


@each_release
def test_every_name_is_there_and_takes_its_old_arguments(release):
    broken = []
    for name, old in recorded(release, "names").items():
        new = RECORD["parameters"](RECORD["resolve"](name))
        if old is not None and (new is None or not accepts_every_call(new, old)):
            broken.append(f"{name}({old}) became ({new})")
    assert broken == []


@each_release
def test_every_command_has_its_flags(release):
    now = RECORD["flags"]()
    for command, flags in recorded(release, "flags").items():
        assert set(flags) <= set(now[command])


@each_release
def test_saved_models_forecast_and_learn_as_they_did(release):
    (x, y), expected = RECORD["rows"](), recorded(release, "predictions")
    network, emg = Network.load(release / "network.npz"), Emg.load(release / "emg.npz")
    np.testing.assert_allclose(network.predict(x[70:]), expected["network"], rtol=1e-6)
    np.testing.assert_allclose(emg.predict(x[70:]), expected["emg"], rtol=1e-6)
    emg.partial_fit(x[60:70], y[60:70])
    np.testing.assert_allclose(emg.predict(x[70:]), expected["emg after learning more"], rtol=1e-6)


def cut_to(new, old):
    """`new` without the keys that `old` lacks, at any depth."""
    if isinstance(old, dict):
        return {key: cut_to(new[key], value) for key, value in old.items()}
    if isinstance(old, list):
        return [cut_to(*pair) for pair in zip(new, old, strict=True)]
    return new


@each_release
def test_every_setting_keeps_its_value_and_default(release, tmp_path, monkeypatch):
    shutil.copy(release / "params.yaml", tmp_path)
    monkeypatch.chdir(tmp_path)
    for block, old in recorded(release, "settings").items():
        profile, chapter = block.split(".")
        new = params.load(chapter, profile).settings.model_dump(mode="json")
        assert cut_to(new, old) == old
