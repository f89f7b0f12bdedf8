from functools import partial

import numpy as np
import pytest
from statsforecast.models import AutoETS

from afluente.models import AutoEts


@pytest.mark.parametrize(
    "form", ["A,N,N", "A,A,N", "M,Ad,N", "A,N,A", "A,A,A", "A,Ad,A", "M,N,M", "M,A,M", "M,Ad,M"]
)
def test_every_form_forecasts_as_statsforecast_does(form, seasonal, monkeypatch):
    letters = "".join(part[0] for part in form.split(","))
    only_this_form = partial(AutoETS, model=letters, damped="Ad" in form)
    monkeypatch.setattr("afluente.models.ets.AutoETS", only_this_form)
    record = seasonal.with_values(seasonal.values * np.linspace(1, 2, len(seasonal)))
    model = AutoEts().fit(record.until("2007-12-01"))
    assert model.form_ == f"ETS({form})"
    origins = [119, 40, 101]
    theirs = [model.ets_.forward(record.values[: origin + 1], 27)["mean"] for origin in origins]
    np.testing.assert_allclose(model.predict(record, record.times[origins], 27).point, theirs)
