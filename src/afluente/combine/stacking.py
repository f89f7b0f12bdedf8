"""A tuned regressor as a combiner."""

from collections.abc import Callable

from afluente.combine.weights import Combiner
from afluente.data.arrays import Floats
from afluente.data.errors import InputError
from afluente.evaluation.metrics import mse
from afluente.evaluation.protocol import Regressor
from afluente.evaluation.search import Search, Settings, Space
from afluente.models.prepared import Scale
from afluente.models.tuned import Contest


class Stacked(Combiner):
    """Maps the members to the target with the regressor that does best on the last rows.

    Args:
        build: Makes a regressor from settings given as keywords.
        validation: Rows held out at the end: a count, or a share below 1.
        refit: Fit the winner again on all rows.
        rescale: Put members and target on one scale, the training target spanning [-1, 1].
    """

    def __init__(
        self,
        build: Callable[..., Regressor],
        space: Space,
        search: Search,
        validation: float = 0.25,
        refit: bool = True,
        rescale: bool = True,
    ) -> None:
        self.build = build
        self.space = space
        self.search = search
        self.validation = validation
        self.refit = refit
        self.rescale = rescale

    def _learn(self, members: Floats, observed: Floats) -> None:
        self.scale_ = Scale.to_range(observed) if self.rescale else Scale()
        x, y = self.scale_.apply(members), self.scale_.apply(observed)
        held = max(1, round(self.validation * len(y) if self.validation < 1 else self.validation))
        if held >= len(y):
            raise InputError(f"{len(y)} sample(s) are too few to hold out {held} for validation.")

        def trial(settings: Settings) -> tuple[Regressor, float]:
            model = self.build(**settings).fit(x[:-held], y[:-held])
            return model, mse(y[-held:], model.predict(x[-held:]))

        winner, self.settings_ = Contest(trial).run(self.search, self.space)
        self.model_ = self.build(**self.settings_).fit(x, y) if self.refit else winner

    def _combine(self, members: Floats) -> Floats:
        return self.scale_.invert(self.model_.predict(self.scale_.apply(members)))
