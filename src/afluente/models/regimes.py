"""One model for each kind of flood, and a choice among them as the flood unfolds."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self, get_args

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.preprocessing import MinMaxScaler

from afluente.data.arrays import Floats, Ints, floats
from afluente.data.errors import InputError
from afluente.data.events import EventRule, event_numbers, indicators
from afluente.data.record import Record
from afluente.evaluation.protocol import Forecaster, Prediction
from afluente.models.cmeans import FuzzyCMeans, memberships
from afluente.models.expert import Expert

Routing = Literal["mean", "nearest", "distance", "membership"]


class EventGroups:
    """Clusters of events on min-max scaled indicators, numbered from 1 by rising size.

    A group's size is the mean of all its scaled indicators. The peak alone would not do: groups
    that differ in their initial flow can tie on it, and would swap numbers by chance.
    """

    def __init__(self, clusterer: Any, described: pd.DataFrame) -> None:
        wanted = getattr(clusterer, "n_clusters", 1)
        if len(described) < wanted:
            raise InputError(
                f"{len(described)} events cannot form {wanted} groups. Lower the multiplier, or "
                "use a longer record."
            )
        self.scaler = MinMaxScaler().fit(described)
        self.clusterer = clone(clusterer)
        scaled = self.scaler.transform(described)
        found = self.clusterer.fit_predict(scaled)
        sizes = pd.Series(scaled.mean(axis=1)).groupby(found).mean().sort_values(kind="stable")
        if len(sizes) < wanted:
            raise InputError(f"The events fill only {len(sizes)} of {wanted} groups. Use fewer.")
        self.order = sizes.index.to_numpy()
        self.labels = pd.Series(np.argsort(self.order)[found] + 1, described.index)

    def __len__(self) -> int:
        return len(self.order)

    @property
    def scaled_centres(self) -> pd.DataFrame:
        numbers = pd.RangeIndex(1, len(self) + 1, name="group")
        centres = self.clusterer.cluster_centers_[self.order]
        return pd.DataFrame(centres, numbers, self.scaler.feature_names_in_)

    @property
    def centres(self) -> pd.DataFrame:
        scaled = self.scaled_centres
        return pd.DataFrame(self.scaler.inverse_transform(scaled), scaled.index, scaled.columns)

    def nearest(self, described: pd.DataFrame) -> Ints:
        found = self.clusterer.predict(self.scaler.transform(described))
        return np.asarray(np.argsort(self.order)[found] + 1, dtype=np.intp)

    def distances(self, described: pd.DataFrame) -> Floats:
        return floats(self.clusterer.transform(self.scaler.transform(described))[:, self.order])

    def weights(self, described: pd.DataFrame, routing: Routing) -> Floats:
        """One row per event and one column per group. Each row sums to 1."""
        if routing == "mean":
            return np.full((len(described), len(self)), 1 / len(self))
        if routing == "nearest":
            return floats(np.eye(len(self))[self.nearest(described) - 1])
        if routing == "distance":
            return memberships(self.distances(described), fuzziness=2)
        return floats(self.clusterer.predict_proba(self.scaler.transform(described))[:, self.order])

    def weights_so_far(
        self, record: Record, rule: EventRule, upstream: Mapping[str, int], routing: Routing
    ) -> pd.DataFrame:
        """`weights` at every time above the rule's level, for the flood as it stood then."""
        starts = rule.under_way(record)
        spans = pd.DataFrame({"start": starts, "end": starts.index})
        so_far = indicators(record, spans, upstream).dropna()
        shares = self.weights(so_far, routing) if len(so_far) else None
        return pd.DataFrame(shares, so_far.index, range(1, len(self) + 1), dtype=float)


@dataclass
class Regimes:
    """Clusters the training floods, fits an expert to each cluster, and routes between them.

    While the target is above its training mean, the flood so far is compared with the clusters
    and the experts are weighted accordingly. The weights at the origin serve every lead. After
    Steffen (2024), §3.4.

    Args:
        expert: Copied for each cluster, and tuned there on its own.
        upstream: Inputs that help to describe a flood, with the steps before its peak at which
            to read each.
        clusterer: A scikit-learn clusterer with `predict`.
        routing: Equal weights ("mean"); the "nearest" cluster alone; 1 / d² ("distance", which
            needs the clusterer's `transform`); or "membership" (its `predict_proba`).
        multiplier: A flood peaks above this many standard deviations of the target.
        between: Forecasts between floods. By default, the expert fitted on all times.
    """

    expert: Expert
    upstream: Mapping[str, int] = field(default_factory=dict)
    clusterer: Any = field(default_factory=lambda: FuzzyCMeans(random_state=0))
    routing: Routing = "membership"
    multiplier: float = 1.48
    between: Forecaster | None = None

    def fit(self, record: Record) -> Self:
        if self.routing not in get_args(Routing):
            raise InputError(f"The routing is one of {get_args(Routing)}, not {self.routing!r}.")
        needed = {"distance": "transform", "membership": "predict_proba"}.get(self.routing)
        if needed and not hasattr(self.clusterer, needed):
            raise InputError(f"Routing by {self.routing} needs a clusterer with `{needed}`.")
        lead = 1 + max(self.upstream.values(), default=0)
        self.rule_ = EventRule.of(record, self.multiplier, lead)
        events = self.rule_.find(record)
        described = indicators(record, events, self.upstream).dropna()
        self.groups_ = EventGroups(self.clusterer, described)
        self.events_ = events.join(self.groups_.labels.rename("group"), how="inner")
        self.experts_ = [
            copy.deepcopy(self.expert).fit(record, event_numbers(record, members))
            for _, members in self.events_.groupby("group")
        ]
        self.between_ = copy.deepcopy(self.between or self.expert).fit(record)
        return self

    def weights(self, record: Record) -> pd.DataFrame:
        """Each group's weight at every time when a flood is under way, from what was known then."""
        return self.groups_.weights_so_far(record, self.rule_, self.upstream, self.routing)

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        point = self.between_.predict(record, origins, horizon).point.copy()
        weights = self.weights(record)
        if (flood := origins.isin(weights.index)).any():
            parts = [e.predict(record, origins[flood], horizon).point for e in self.experts_]
            point[flood] = np.einsum("ok,koh->oh", weights.loc[origins[flood]], np.array(parts))
        return Prediction(point)
