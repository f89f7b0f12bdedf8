"""`afluente.studies.clustering.estimators`, whose classes are now in `models`."""

from afluente.models.changes import OnChanges
from afluente.models.groupings import PeakBands, RandomGroups

__all__ = ["OnChanges", "PeakBands", "RandomGroups"]
